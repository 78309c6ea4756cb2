"""Figures, with matplotlib and igraph's layouts."""

import random
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow.extras import require_extra
from nodeflow.formats.files import PathLike, atomic_write, check_output
from nodeflow.graph.build import edges_of
from nodeflow.pictures.coloring import NO_GROUP, Coloring
from nodeflow.pictures.scene import Scene
from nodeflow_dashboard.wording import printable
from nodeflow_runtime.errors import InputError

LAYOUTS = ("fr", "kk", "drl", "circle")
_PALETTE = 18  # groups with a colour of their own; the smaller ones are grey
_LONGEST_LABEL = 28
_LETTER_WIDTH, _LINE_HEIGHT = 0.02, 0.04  # in a picture of radius 1
_MOST_ARROWS = 400  # more would only blacken the picture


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
        figure.savefig(file, format=kind, dpi=130)


def save(figure: Any, path: PathLike) -> None:
    check_path(path)
    with atomic_write(path) as file:
        render(figure, file, Path(path).suffix[1:].lower())


def _axes(title: str, caption: str, size: tuple[float, float], box: tuple[float, ...]) -> Any:
    require_extra("plot", "matplotlib")
    from matplotlib.figure import Figure

    figure = Figure(figsize=size)
    figure.suptitle(printable(title), parse_math=False, fontweight="bold")
    axes = figure.add_axes(box)  # a layout engine would draw everything twice
    axes.set_title(textwrap.fill(printable(caption), 100), parse_math=False, fontsize=10, color="0.3")
    return axes


def _places(nodes: int, ends: np.ndarray, layout: str, seed: int) -> np.ndarray:
    """Nodes without edges go in a ring outside, where a layout would push them far away."""
    import igraph

    linked, local = np.unique(ends, return_inverse=True)
    places, alone = np.zeros((nodes, 2)), np.setdiff1d(np.arange(nodes), linked)
    if len(linked):
        igraph.set_random_number_generator(random.Random(seed))
        try:
            found = np.array(igraph.Graph(len(linked), local.reshape(-1, 2).tolist()).layout(layout).coords)
        finally:
            igraph.set_random_number_generator(random)
        found -= (found.min(axis=0) + found.max(axis=0)) / 2
        places[linked] = found / (np.hypot(*found.T).max() or 1)
    turns = np.linspace(0, 2 * np.pi, len(alone), endpoint=False)
    places[alone] = 1.1 * np.column_stack((np.cos(turns), np.sin(turns)))
    return places


def _group_colors(places: np.ndarray) -> np.ndarray:
    import matplotlib

    strong_first = [i for i in (*range(0, 20, 2), *range(1, 20, 2)) if i not in (14, 15)]  # those two are grey
    return matplotlib.colormaps["tab20"](np.array([*strong_first, 15])[places.clip(0, _PALETTE)])


def _short(label: Any) -> str:
    text = printable(str(label))
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def _draw_nodes(axes: Any, places: np.ndarray, area: np.ndarray, color: Coloring | None, with_legend: bool) -> None:
    """A node without a group or a finite score is drawn hollow, and the legend says so."""
    from matplotlib.lines import Line2D

    def entry(fill: Any, rim: str) -> Any:
        return Line2D([], [], linestyle="", marker="o", markersize=8, markerfacecolor=fill, markeredgecolor=rim)

    style = {"edgecolors": "white", "linewidths": 0.6, "zorder": 2}
    if color is None:
        axes.scatter(*places.T, area, "tab:blue", **style)
        return
    legend = []
    if color.names is None:
        known = np.isfinite(color.values)
        dots = axes.scatter(*places[known].T, area[known], color.values[known], **style)
        if known.any():
            axes.figure.colorbar(dots, shrink=0.5)
    else:
        known = color.values != NO_GROUP
        axes.scatter(*places[known].T, area[known], _group_colors(color.values[known]), **style)
        if with_legend:
            shown = np.unique(color.values[known].clip(max=_PALETTE))
            for place, fill in zip(shown, _group_colors(shown), strict=True):
                legend.append((entry(fill, "white"), _short(color.names[place]) if place < _PALETTE else "others"))
    if not known.all():
        axes.scatter(*places[~known].T, area[~known], "white", **style | {"edgecolors": "0.2"})
        lack = "no finite value" if color.names is None else "no group"
        legend.append((entry("white", "0.2"), f"{lack} ({np.count_nonzero(~known):,})"))
    if legend:
        for text in axes.legend(*zip(*legend, strict=True), loc="upper left", fontsize=8).get_texts():
            text.set_parse_math(False)


def _name_nodes(axes: Any, places: np.ndarray, labels: list[Any]) -> None:
    """A name that would cover an earlier one moves down, with a line to its node."""
    taken: list[tuple[float, float, float]] = []
    for (x, y), label in zip(places.tolist(), labels, strict=True):
        text = _short(label)
        at, half = y, len(text) * _LETTER_WIDTH / 2
        while any(abs(x - left) < half + its_half and abs(at - up) < _LINE_HEIGHT for left, up, its_half in taken):
            at -= _LINE_HEIGHT / 2
        taken.append((x, at, half))
        axes.plot([x, x], [y, at], color="black", linewidth=0.5, zorder=3)
        box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
        axes.text(x, at, text, parse_math=False, fontsize=8, ha="center", va="center", bbox=box, zorder=4)


def network(scene: Scene, title: str, color_name: str, labels: int, layout: str, seed: int) -> Any:
    graph, caption = scene.graph, scene.caption + f"; coloured by {color_name}" * bool(color_name)
    axes = _axes(title, caption, (9, 9), (0.02, 0.01, 0.96, 0.9))
    from matplotlib.collections import LineCollection

    ends = edges_of(graph.out, graph.directed)[0]
    ends = ends[ends[:, 0] != ends[:, 1]]
    places, opacity = _places(graph.nodes, ends, layout, seed), float(np.clip(12 / np.sqrt(len(ends) + 1), 0.03, 0.7))
    axes.add_collection(LineCollection(list(places[ends]), colors="0.35", linewidths=0.6, alpha=opacity, zorder=1))
    if graph.directed and 0 < len(ends) <= _MOST_ARROWS:
        start, way = places[ends[:, 0]], places[ends[:, 1]] - places[ends[:, 0]]
        axes.quiver(
            *start.T,
            *(0.7 * way).T,
            angles="xy",
            scale_units="xy",
            scale=1,
            width=0.001,
            headwidth=9,
            headlength=11,
            headaxislength=10,
            color="0.5",
        )
    size = np.nan_to_num(scene.size.astype(float), posinf=0, neginf=0)
    size -= size.min(initial=0)
    area = 12 + size / (size.max(initial=0) or 1) * min(900, 8000 / np.sqrt(graph.nodes + 1))
    rising = np.argsort(size, kind="stable")
    color = None if scene.color is None else scene.color.only(rising)
    has_categories = bool(color and color.names and isinstance(color.names[0], str))
    _draw_nodes(axes, places[rising], area[rising], color, with_legend=has_categories and scene.names is None)
    named = rising[::-1][:labels]
    names = graph.labels.take(named).tolist() if scene.names is None else [scene.names[v] for v in named]
    _name_nodes(axes, places[named], names)
    axes.set(aspect="equal", xlim=(-1.15, 1.15), ylim=(-1.15, 1.15))
    axes.set_axis_off()
    return axes.figure


def distribution(degrees: dict[str, np.ndarray], title: str) -> Any:
    """On logarithmic axes, which cannot show a degree of 0: the legend counts those."""
    axes = _axes(title, "Degree distribution", (7, 5), (0.15, 0.1, 0.8, 0.77))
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


def balance(shares: dict[str, list[float]], title: str, caption: str) -> Any:
    axes, width = _axes(title, caption, (8, 4.5), (0.1, 0.12, 0.87, 0.7)), 0.8 / len(shares)
    for number, (name, values) in enumerate(shares.items()):
        workers = np.arange(len(values))
        axes.bar(workers - 0.4 + number * width, values, width, align="edge", label=name)
    axes.axhline(1 / len(workers), color="0.3", linestyle="--", linewidth=1, label="fair share")
    axes.set(xlabel="worker", ylabel="share", xticks=workers[:: -(-len(workers) // 16)])
    axes.margins(y=0.15)
    axes.yaxis.set_major_formatter("{x:.1%}")
    axes.legend(ncols=3, loc="upper right")
    return axes.figure
