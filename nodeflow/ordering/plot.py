"""Pictures of the adjacency matrix."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from nodeflow.extras import require_extra
from nodeflow.formats.files import atomic_write
from nodeflow_runtime import threads
from nodeflow_runtime.csr import Csr

_PIXELS = 400


def density(rows: Csr) -> np.ndarray:
    """Edges per pixel."""
    n = max(len(rows.offsets) - 1, 1)
    size = min(n, _PIXELS)
    cells = np.zeros(size * size, np.int64)
    for piece in threads.pieces(len(rows.targets)):
        sources = np.searchsorted(rows.offsets, np.arange(piece.start, piece.stop), side="right") - 1
        cells += np.bincount(
            sources * size // n * size + rows.targets[piece].astype(np.int64) * size // n, minlength=len(cells)
        )
    return cells.reshape(size, size)


def draw(densities: Mapping[str, np.ndarray], title: str, nodes: int, path: Path) -> None:
    require_extra("plot", "matplotlib")
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    columns = min(len(densities), 3)
    rows = -(-len(densities) // columns)
    figure = Figure(figsize=(4.2 * columns + 1, 4.2 * rows + 0.3), layout="constrained")
    figure.suptitle(title, parse_math=False)
    scale = LogNorm(1, max(2, *(cells.max() for cells in densities.values())))
    for i, (name, cells) in enumerate(densities.items()):
        axes = figure.add_subplot(rows, columns, i + 1)
        image = axes.imshow(cells, norm=scale, cmap="magma_r", extent=(0, max(nodes, 1), max(nodes, 1), 0))
        axes.set_title(name, parse_math=False)
        axes.locator_params(nbins=4)
    figure.colorbar(image, ax=figure.axes, label="edges per pixel", shrink=0.8)
    with atomic_write(path) as file:
        figure.savefig(file, format=path.suffix[1:], dpi=110)
