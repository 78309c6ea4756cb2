"""The colours of groups, and the legends that say what colours and sizes stand for."""

from typing import Any

import numpy as np

from nodeflow.pictures.coloring import NO_GROUP, Coloring
from nodeflow_dashboard.wording import printable

_PALETTE = 18  # groups with a colour of their own; the smaller ones are grey
_LONGEST_LABEL = 28
_STYLE: dict[str, Any] = {"fontsize": 8, "title_fontsize": 8, "frameon": False, "alignment": "left"}


def short(label: Any) -> str:
    text = printable(str(label))
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def group_colors(places: np.ndarray) -> np.ndarray:
    import matplotlib

    strong_first = [i for i in (*range(0, 20, 2), *range(1, 20, 2)) if i not in (14, 15)]  # those two are grey
    return matplotlib.colormaps["tab20"](np.array([*strong_first, 15]))[places.clip(0, _PALETTE)]


def is_known(color: Coloring) -> np.ndarray:
    """Which nodes have a group, or a finite score."""
    return np.isfinite(color.values) if color.names is None else color.values != NO_GROUP


def width_for(color: Coloring | None) -> float:
    """The inches that the legends need beside the drawing."""
    names = [] if color is None or color.names is None else color.names[:_PALETTE]
    return max([1.4, *(0.6 + 0.075 * len(short(name)) for name in names)])


def _dot(fill: Any, rim: str, width: float = 8) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], linestyle="", marker="o", markersize=width, markerfacecolor=fill, markeredgecolor=rim)


def explain_colors(axes: Any, color: Coloring, name: str, scale: Any, unknown_fill: str) -> None:
    """Groups are listed, and scores get a bar for their `scale`."""
    known, entries = is_known(color), []
    if color.names is not None:
        shown = np.unique(color.values[known].clip(max=_PALETTE))
        for place, fill in zip(shown, group_colors(shown), strict=True):
            entries.append((_dot(fill, "white"), short(color.names[place]) if place < _PALETTE else "others"))
    elif known.any():
        box = axes.get_position(original=True)
        bar = axes.figure.add_axes((box.x1 + 0.02, box.y0 + 0.4 * box.height, 0.015, 0.45 * box.height))
        axes.figure.colorbar(scale, bar, label=name).ax.tick_params(which="both", labelsize=8)
    if not known.all():
        lack = "no finite value" if color.names is None else "no group"
        entries.append((_dot(unknown_fill, "0.2"), f"{lack} ({np.count_nonzero(~known):,})"))
    if entries:
        dots, texts = zip(*entries, strict=True)
        legend = axes.legend(dots, texts, title=name, loc="upper left", bbox_to_anchor=(1, 1), **_STYLE)
        for text in legend.get_texts():
            text.set_parse_math(False)


def _explain_below(axes: Any, marks: list[Any], texts: list[str], title: str, spacing: float) -> None:
    corner = {"loc": "lower left", "bbox_to_anchor": (1, 0), "bbox_transform": axes.transAxes}
    axes.figure.legend(marks, texts, title=title, labelspacing=spacing, handletextpad=1.5, **corner, **_STYLE)


def explain_sizes(axes: Any, sizes: np.ndarray, areas: np.ndarray, name: str) -> None:
    """By the smallest dot, the largest, and the one that is nearest to a third of the way."""
    sizes, first = np.unique(sizes, return_index=True)
    if len(sizes):
        shown = sorted({0, int(np.abs(sizes - (2 * sizes[0] + sizes[-1]) / 3).argmin()), len(sizes) - 1})
        dots = [_dot("0.7", "white", np.sqrt(area)) for area in areas[first[shown]]]
        texts = [f"{size:,.0f}" if abs(size) >= 100 else f"{size:.3g}" for size in sizes[shown].tolist()]
        _explain_below(axes, dots, texts, name, spacing=2)


def explain_density(axes: Any) -> None:
    from matplotlib.patches import Patch

    shades = [Patch(color="0.85"), Patch(color="0.3")]
    _explain_below(axes, shades, ["few", "many"], "nodes and edges", spacing=0.5)
