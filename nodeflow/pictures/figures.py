"""Figures, with matplotlib: their pages and files, and the charts."""

import textwrap
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nodeflow.extras import require_extra
from nodeflow.formats.files import PathLike, atomic_write, check_output
from nodeflow_dashboard.wording import printable
from nodeflow_runtime.errors import InputError

DPI = 130
_LEAST_INCHES, _MOST_INCHES = 2, 60
_LETTERS_PER_INCH = 11  # of a caption


class Page(NamedTuple):
    title: str
    inches: tuple[float, float] | None  # width and height; each kind of picture has its default


def checked_inches(figsize: Any) -> tuple[float, float] | None:
    if figsize is None:
        return None
    sides = np.asarray(figsize)
    if (
        sides.shape != (2,)
        or sides.dtype.kind not in "iuf"
        or not all(_LEAST_INCHES <= s <= _MOST_INCHES for s in sides)
    ):
        raise InputError(
            f"figsize must be a width and a height in inches, from {_LEAST_INCHES} to {_MOST_INCHES}, not {figsize!r}."
        )
    return float(sides[0]), float(sides[1])


def check_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"Cannot tell the format of the picture {path}: end it with .png, .svg or .pdf.")
    check_output(path)
    require_extra("plot", "matplotlib")


def render(figure: Any, file: Any, kind: str) -> None:
    import matplotlib

    # In SVG, labels stay text, and the viewer's fonts draw them.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "nodeflow"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # one for each character; `choose_fonts` gives them all at once
        figure.savefig(file, format=kind, dpi=DPI)


def save(figure: Any, path: PathLike) -> None:
    check_path(path)
    with atomic_write(path) as file:
        render(figure, file, Path(path).suffix[1:].lower())


def new_axes(page: Page, caption: str, usual_inches: tuple[float, float], box: tuple[float, ...]) -> Any:
    require_extra("plot", "matplotlib")
    from matplotlib.figure import Figure

    width, height = page.inches or usual_inches
    figure = Figure(figsize=(width, height))
    figure.suptitle(printable(page.title), y=1 - 0.12 / height, parse_math=False, fontweight="bold")
    axes = figure.add_axes(box)  # a layout engine would draw everything twice
    lines = textwrap.fill(printable(caption), int(_LETTERS_PER_INCH * width))
    axes.set_title(lines, x=(0.5 - box[0]) / box[2], parse_math=False, fontsize=10, color="0.3")
    return axes


def distribution(degrees: dict[str, np.ndarray], page: Page) -> Any:
    """On logarithmic axes, which cannot show a degree of 0: the legend counts those."""
    axes = new_axes(page, "Degree distribution", (7, 5), (0.15, 0.1, 0.8, 0.77))
    for name, values in degrees.items():
        degree, count = np.unique(values[values > 0], return_counts=True)
        zeros = len(values) - count.sum()
        axes.plot(degree, count, ".", label=name + f" ({zeros:,} nodes have 0)" * bool(zeros))
    if any(values.any() for values in degrees.values()):
        axes.set(xscale="log", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):  # typesetting powers of ten would take longer than all the rest
            axis.set_major_formatter("{x:,.0f}")
            axis.set_minor_formatter("")
    axes.set(xlabel="degree", ylabel="nodes")
    axes.legend()
    return axes.figure


def balance(shares: dict[str, list[float]], page: Page, caption: str) -> Any:
    axes, width = new_axes(page, caption, (8, 4.5), (0.1, 0.12, 0.87, 0.7)), 0.8 / len(shares)
    for number, (name, values) in enumerate(shares.items()):
        workers = np.arange(len(values))
        axes.bar(workers - 0.4 + number * width, values, width, align="edge", label=name)
    axes.axhline(1 / len(workers), color="0.3", linestyle="--", linewidth=1, label="fair share")
    axes.set(xlabel="worker", ylabel="share", xticks=workers[:: -(-len(workers) // 16)])
    axes.margins(y=0.15)
    axes.yaxis.set_major_formatter("{x:.1%}")
    axes.legend(ncols=3, loc="upper right")
    return axes.figure
