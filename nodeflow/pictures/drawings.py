"""Drawings of nodes and edges: a few as dots and lines, or all as an image of densities."""

import random
from typing import Any

import numpy as np

from nodeflow.graph.build import edges_of
from nodeflow.pictures import density, legends
from nodeflow.pictures.coloring import Coloring
from nodeflow.pictures.figures import DPI, Page, new_axes
from nodeflow.pictures.scene import Scene, highest
from nodeflow_runtime.errors import InputError

LAYOUTS = ("fr", "kk", "drl", "circle")
_INCHES = (10.0, 9.0)
_HEADING = 0.7  # inches above the drawing
_LETTER_WIDTH, _LINE_HEIGHT = 0.07, 0.14  # inches
_MOST_ARROWS = 400  # more would only blacken the picture
_HEAVY_TAIL = 30  # scores whose highest is this many times their median get a logarithmic scale


def check_layout_is_used(layout: str, is_used: bool) -> None:
    if layout != LAYOUTS[0] and not is_used:
        raise InputError(f"The layout {layout!r} places only the top nodes or communities, and only without positions.")


def _laid_out(nodes: int, ends: np.ndarray, layout: str, seed: int) -> np.ndarray:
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


def _axes_around(places: np.ndarray, scene: Scene, page: Page, color_name: str, margin: float) -> tuple[Any, float]:
    """Axes in the units of `places`, which are the same across and up; and how many of those make an inch."""
    inches = np.array(page.inches or _INCHES)
    room = np.maximum(inches - (legends.width_for(scene.color), _HEADING), inches / 2)
    caption = scene.caption + f"; coloured by {color_name}" * bool(color_name)
    axes = new_axes(page, caption, _INCHES, (0, 0, *(room / inches)))
    low, high = (places.min(axis=0), places.max(axis=0)) if len(places) else np.zeros((2, 2))
    per_inch = float(((high - low) / room).max() * (1 + 2 * margin)) or 1.0
    middle, half = (low + high) / 2, per_inch * room / 2
    axes.set(xlim=(middle[0] - half[0], middle[0] + half[0]), ylim=(middle[1] - half[1], middle[1] + half[1]))
    axes.set_aspect("equal")
    axes.set_axis_off()
    return axes, per_inch


def _draw_nodes(axes: Any, places: np.ndarray, area: np.ndarray, color: Coloring | None, color_name: str) -> None:
    """A node without a group or a finite score is drawn hollow."""
    style = {"edgecolors": "white", "linewidths": 0.6, "zorder": 2}
    if color is None:
        axes.scatter(*places.T, area, "tab:blue", **style)
        return
    known = legends.is_known(color)
    fills = color.values[known] if color.names is None else legends.group_colors(color.values[known])
    dots = axes.scatter(*places[known].T, area[known], fills, **style)
    if not known.all():
        axes.scatter(*places[~known].T, area[~known], "white", **style | {"edgecolors": "0.2"})
    legends.explain_colors(axes, color, color_name, dots, unknown_fill="white")


def _draw_arrows(axes: Any, start: np.ndarray, end: np.ndarray) -> None:
    head = {"headwidth": 9, "headlength": 11, "headaxislength": 10}
    way = 0.7 * (end - start)
    axes.quiver(*start.T, *way.T, angles="xy", scale_units="xy", scale=1, width=0.001, color="0.5", **head)


def _name_nodes(axes: Any, places: np.ndarray, labels: list[Any], per_inch: float) -> None:
    """A name that would cover an earlier one moves down, with a line to its node."""
    taken: list[tuple[float, float, float]] = []
    for (x, y), label in zip(places.tolist(), labels, strict=True):
        text = legends.short(label)
        across, down, half = x / per_inch, 0.0, len(text) * _LETTER_WIDTH / 2
        beside = [up - y / per_inch for left, up, its_half in taken if abs(across - left) < half + its_half]
        while any(abs(up + down) < _LINE_HEIGHT for up in beside):
            down += _LINE_HEIGHT / 2
        taken.append((across, y / per_inch - down, half))
        at = y - down * per_inch
        axes.plot([x, x], [y, at], color="black", linewidth=0.5, zorder=3)
        box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
        axes.text(x, at, text, parse_math=False, fontsize=8, ha="center", va="center", bbox=box, zorder=4)


def network(scene: Scene, page: Page, color_name: str, labels: int, layout: str, seed: int) -> Any:
    graph = scene.graph
    ends = edges_of(graph.out, graph.directed)[0]
    ends = ends[ends[:, 0] != ends[:, 1]]
    places = _laid_out(graph.nodes, ends, layout, seed) if scene.places is None else scene.places
    axes, per_inch = _axes_around(places, scene, page, color_name, margin=0.07)
    from matplotlib.collections import LineCollection

    opacity = float(np.clip(12 / np.sqrt(len(ends) + 1), 0.03, 0.7))
    axes.add_collection(LineCollection(list(places[ends]), colors="0.35", linewidths=0.6, alpha=opacity, zorder=1))
    if graph.directed and 0 < len(ends) <= _MOST_ARROWS:
        _draw_arrows(axes, places[ends[:, 0]], places[ends[:, 1]])
    size = np.nan_to_num(scene.size.astype(float), posinf=0, neginf=0)
    above = size - size.min(initial=0)
    area = 12 + above / (above.max(initial=0) or 1) * min(900, 8000 / np.sqrt(graph.nodes + 1))
    rising = np.argsort(size, kind="stable")
    color = None if scene.color is None else scene.color.only(rising)
    _draw_nodes(axes, places[rising], area[rising], color, color_name)
    legends.explain_sizes(axes, size, area, scene.size_name)
    named = rising[::-1][:labels]
    names = graph.labels.take(named).tolist() if scene.names is None else [scene.names[v] for v in named]
    _name_nodes(axes, places[named], names, per_inch)
    return axes.figure


def _scale_for(scores: np.ndarray) -> Any:
    from matplotlib import cm, colors

    low, high = (scores.min(), scores.max()) if len(scores) else (0, 1)
    has_heavy_tail = low > 0 and high > _HEAVY_TAIL * np.median(scores)
    return cm.ScalarMappable((colors.LogNorm if has_heavy_tail else colors.Normalize)(low, high), "viridis")


def whole(scene: Scene, page: Page, color_name: str, labels: int) -> Any:
    """A node without a group or a finite score is black."""
    graph, places, color = scene.graph, scene.places, scene.color
    assert places is not None and color is not None
    axes, per_inch = _axes_around(places, scene, page, color_name, margin=0.02)
    known, fills = legends.is_known(color), np.zeros((graph.nodes, 4), np.float32)
    values = color.values[known]
    scale = _scale_for(values) if color.names is None else None
    fills[known] = legends.group_colors(values) if scale is None else scale.to_rgba(values)
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    shape = round((top - bottom) / per_inch * DPI), round((right - left) / per_inch * DPI)
    pixels = (places - (left, bottom)) / (right - left, top - bottom) * shape[::-1] - 0.5
    image = density.image_of(graph.out, graph.directed, pixels, fills, shape)
    axes.imshow(image, origin="lower", extent=(left, right, bottom, top), interpolation="none")
    legends.explain_colors(axes, color, color_name, scale, unknown_fill="black")
    legends.explain_density(axes)
    named = highest(scene.size, labels)
    _name_nodes(axes, places[named], graph.labels.take(named).tolist(), per_inch)
    return axes.figure
