"""`.nfg`, our own format: the CSR as it lies in memory, with its labels and its ordering."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from nodeflow.formats.container import Container, Damaged, label_arrays, labels_from
from nodeflow.formats.files import PathLike, atomic_write, check_output
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.graph.build import edges_of
from nodeflow.graph.edges import Edges, no_weights
from nodeflow.graph.record import Arrangement, GraphRecord, Origin
from nodeflow_runtime.csr import NODE, Csr
from nodeflow_runtime.errors import InputError

NFG = Container("an .nfg graph", magic=b"\x89NFG\r\n\x1a\n", version=1)


def write(graph: GraphRecord, file: BinaryIO, path: Path | None = None) -> None:
    arrangement = graph.arrangement
    facts = {
        "directed": graph.directed,
        "nodes": graph.nodes,
        "edges": graph.edges,
        "origin": asdict(graph.origin),
        "ordering": {
            "name": arrangement.order,
            "settings": arrangement.settings,
            "sorted_rows": arrangement.sorted_rows,
        },
    }
    sides = {"out": graph.out, "in": graph.into} if graph.directed else {"out": graph.out}
    arrays = {f"{side}_{name}": array for side, rows in sides.items() for name, array in rows._asdict().items()}
    NFG.write(file, facts, {"node_at": arrangement.node_at, **label_arrays(graph.labels), **arrays})


def save(graph: GraphRecord, path: PathLike) -> None:
    check_output(path)
    with atomic_write(path) as file:
        write(graph, file)


def load(path: Path, name: str) -> GraphRecord:
    try:
        facts, arrays = NFG.read(path, name)
        labels, node_at, ordering = labels_from(arrays), arrays["node_at"], facts["ordering"]
        sides = [
            Csr(*(arrays[f"{side}_{part}"] for part in Csr._fields)) for side in ("out", "in")[: 1 + facts["directed"]]
        ]
        origin = Origin(**facts["origin"] | {"notes": tuple(facts["origin"]["notes"])})
        arrangement = Arrangement(node_at, ordering["name"], ordering["settings"], ordering["sorted_rows"])
        # Checksums catch accidents. Kernels trust these arrays, so a wrong writer must be caught too.
        sound = all(_is_sound(rows, len(labels)) for rows in sides) and _is_permutation(node_at, len(labels))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise Damaged(name, f"its header is incomplete: {error}") from None
    if not sound:
        raise Damaged(name, "its arrays do not form a graph")
    return GraphRecord(labels, sides[0], facts["directed"], origin, arrangement, sides[-1])


def _is_sound(rows: Csr, nodes: int) -> bool:
    offsets, targets, weights = rows
    return bool(
        (offsets.dtype, targets.dtype, weights.dtype) == (np.int64, NODE, np.float64)
        and (offsets.shape, offsets[0], targets.shape) == ((nodes + 1,), 0, (offsets[-1],))
        and weights.shape in ((0,), targets.shape)
        and (offsets[1:] >= offsets[:-1]).all()
        and (len(targets) == 0 or targets.max() < nodes)
    )


def _is_permutation(node_at: np.ndarray, nodes: int) -> bool:
    if (node_at.dtype, node_at.shape) != (NODE, (nodes,)) or (nodes and node_at.max() >= nodes):
        return False
    seen = np.zeros(nodes, bool)
    seen[node_at] = True
    return bool(seen.all())


def read(source: Source, options: Reading) -> GraphRecord | Edges:
    """The graph as it was stored, with its weights; or its edges, if it must change direction."""
    graph = load(source.unpacked().path, source.name)
    if options.weighted and not graph.weighted and graph.edges:
        raise no_weights(source.name, "convert it again with --weighted")
    if options.directed in (None, graph.directed):
        graph.origin = replace(graph.origin, name=source.name)
        return graph
    ends, weights = edges_of(graph.out, graph.directed)
    return Edges(graph.labels, graph.arrangement.node_at[ends], weights, graph.directed)
