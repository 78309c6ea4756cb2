"""Pictures of a graph."""

import io
from typing import Any

import numpy as np

from nodeflow.api.front import record_of
from nodeflow.api.graph import Graph, read
from nodeflow.api.result import Result, node_table
from nodeflow.formats.files import PathLike
from nodeflow.graph.record import GraphRecord
from nodeflow.job.select import values_of
from nodeflow.pictures import figures, scene
from nodeflow_runtime.errors import InputError, check_choice


class Picture:
    """It shows itself in a notebook. `figure` is matplotlib's."""

    def __init__(self, _figure: Any) -> None:
        self.figure = _figure

    def save(self, path: PathLike) -> None:
        """Write .png, .svg or .pdf."""
        figures.save(self.figure, path)

    def _repr_png_(self) -> bytes:
        figures.render(self.figure, file := io.BytesIO(), "png")
        return file.getvalue()


def draw(
    graph: Graph | PathLike,
    path: PathLike | None = None,
    *,
    size: Any = None,
    color: Any = None,
    show: str = "nodes",
    top: int = 300,
    labels: int = 20,
    layout: str = "fr",
    seed: int = 0,
) -> Picture:
    """Draw a graph, and write the picture to `path` if one is given.

    size, color: a result, or numbers by label. The size is by default the degree. Communities, components and any
        other whole numbers that are no result get a colour each; scores get a scale.
    show: "nodes", or "communities": the groups of `color`, or else those that `nf.communities` finds.
    top: how many to show at most. The largest are chosen, and the caption says so.
    labels: how many of the largest to name.
    layout: igraph's "fr" (Fruchterman-Reingold), "kk" (Kamada-Kawai), "drl" or "circle".
    """
    check_choice("show", show, ("nodes", "communities"))
    check_choice("layout", layout, figures.LAYOUTS)
    if top < 1 or labels < 0:
        raise InputError("top must be at least 1, and labels at least 0.")
    record = _record(graph, path)
    colors = None if color is None else _numbers(record, color, "color")
    are_groups = (
        record_of(color).top == "sizes" if isinstance(color, Result) else colors is None or colors.dtype.kind != "f"
    )
    if show == "communities":
        if size is not None or not are_groups:
            raise InputError("Communities are sized by their members: leave out size, and give groups or no color.")
        shown = scene.communities(record, values_of("communities", record, seed) if colors is None else colors, top)
    else:
        sizes = values_of("degree", record) if size is None else _numbers(record, size, "size")
        shown = scene.top_nodes(record, sizes, _name(size, "size") or "degree", colors, top)
    color_name = _name(color, "color") if show == "nodes" else ""
    return _finished(figures.network(shown, record.origin.name, color_name, are_groups, labels, layout, seed), path)


def draw_degrees(graph: Graph | PathLike, path: PathLike | None = None) -> Picture:
    """Plot how many nodes have each degree: in and out, if the graph is directed. Weights are not used."""
    record = _record(graph, path)
    plain = record_of(Graph(record).unweighted())
    modes = {"in": "in-degree", "out": "out-degree"} if record.directed else {"all": "degree"}
    degrees = {name: values_of("degree", plain, mode=mode) for mode, name in modes.items()}
    return _finished(figures.distribution(degrees, record.origin.name), path)


def _record(graph: Graph | PathLike, path: PathLike | None) -> GraphRecord:
    if path is not None:
        figures.check_path(path)
    record: GraphRecord = record_of(graph if isinstance(graph, Graph) else read(graph))
    return record.in_input_order()


def _numbers(graph: GraphRecord, given: Any, name: str) -> np.ndarray:
    """The first column of a result."""
    column = next(iter(node_table(graph.labels, (), {name: given}).content.values()))
    return column if isinstance(column, np.ndarray) else column.nodes


def _name(given: Any, otherwise: str) -> str:
    return (
        "" if given is None else given.report.get("app", otherwise) if isinstance(given, Result) else "the given values"
    )


def _finished(figure: Any, path: PathLike | None) -> Picture:
    if path is not None:
        figures.save(figure, path)
    return Picture(figure)
