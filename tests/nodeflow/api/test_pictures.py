"""Colours and labels, as they are in the figure."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.collections import PathCollection

import nodeflow as nf

WHITE = (1, 1, 1, 1)


def colors_by_name(picture):
    """Of the dots that have a name. A name's line starts at its dot."""
    axes = picture.figure.axes[0]
    picture.figure.draw_without_rendering()
    color_at = {}
    for dots in (each for each in axes.collections if isinstance(each, PathCollection)):
        fills = np.broadcast_to(dots.get_facecolors(), (len(dots.get_offsets()), 4))
        color_at |= dict(zip(map(tuple, dots.get_offsets().tolist()), map(tuple, fills.tolist()), strict=True))
    named = zip(axes.texts, axes.lines, strict=True)
    return {text.get_text(): color_at[tuple(line.get_xydata()[0])] for text, line in named}


def legend_of(picture):
    legend = picture.figure.axes[0].get_legend()
    entries = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {text.get_text(): dot.get_markerfacecolor() for text, dot in entries}


@pytest.mark.parametrize(
    "held",
    [
        dict,
        lambda sides: [sides[v] for v in range(34)],
        lambda sides: pd.Series(sides, dtype="category"),
        lambda sides: pd.Series(sides, dtype="string"),
    ],
)
def test_text_categories(held):
    sides = {v: None if v == 7 else "$left" if v % 3 else "_right$" for v in reversed(range(34))}
    picture = nf.draw("karate", color=held(sides), labels=34)
    legend, drawn = legend_of(picture), colors_by_name(picture)
    assert list(legend) == ["$left", "_right$", "no group (1)"] and drawn.pop("7") == WHITE
    assert drawn == {str(v): tuple(legend[side]) for v, side in sides.items() if side} and len(set(drawn.values())) == 2
    groups = colors_by_name(nf.draw("karate", color=held(sides), show="communities"))
    assert groups == {"$left": drawn["1"], "_right$": drawn["0"], "no group": WHITE}


def test_a_node_whose_score_is_not_finite_is_drawn_hollow():
    graph = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("d", "c")])
    for color in (nf.bfs(graph, "b"), [np.nan, 0.5, 2, -np.inf]):
        picture = nf.draw(graph, color=color)
        drawn = colors_by_name(picture)
        assert drawn["a"] == drawn["d"] == WHITE and len(set(drawn.values())) == 3
        assert list(legend_of(picture)) == ["no finite value (2)"]


@pytest.mark.parametrize("app", [nf.communities, nf.cdlp])
def test_a_community_has_one_colour_in_every_picture(app):
    """The largest community is a wheel, whose nodes of low degree are not among the top ones."""
    parts = nx.disjoint_union_all([nx.complete_graph(6), nx.wheel_graph(12), nx.complete_graph(8)])
    graph = nf.Graph.from_networkx(parts)
    groups = app(graph)
    whole = colors_by_name(nf.draw(graph, color=groups, labels=26))
    assert len(set(whole.values())) == 3
    for part in (nf.draw(graph, color=groups, top=12), nf.draw(graph.subgraph([1, 2, 3, 9, 20, 21]), color=groups)):
        assert colors_by_name(part).items() <= whole.items()
    between = colors_by_name(nf.draw(graph, color=groups, show="communities"))
    assert between == {str(group): whole[str(v)] for v, group in groups}


def test_a_label_takes_an_installed_font_that_has_it(tmp_path):
    letter = "\N{CIRCLED LATIN CAPITAL LETTER A}"  # of matplotlib's own fonts, STIX has it and DejaVu Sans does not
    with warnings.catch_warnings(action="error"):
        picture = nf.draw(nf.Graph.from_edges([(letter, "b")]), tmp_path / "letter.png")
        picture.figure.draw_without_rendering()  # matplotlib would warn of a missing glyph
    assert any(len(text.get_fontfamily()) > 1 for text in picture.figure.axes[0].texts)


def test_labels_that_no_font_has_get_one_warning(tmp_path, monkeypatch):
    own = [font for font in font_manager.fontManager.ttflist if "mpl-data" in font.fname]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    graph = nf.Graph.from_edges([("東京", "北京")])
    with pytest.warns(UserWarning, match="No installed font has .* 京北東") as caught:
        nf.draw(graph, tmp_path / "cities.png")
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        nf.draw(graph, tmp_path / "cities.svg")
