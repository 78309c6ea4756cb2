"""Images of densities, judged by their pixels; and the positions, titles, sizes and legends of all pictures."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from matplotlib import image as images

import nodeflow as nf
from helpers import nodeflow

CORNERS = {"007": (0, 0), "=b": (10, 0), "c": (10, 5), "d": (0, 5)}
FRAME = pd.DataFrame(CORNERS, index=["x", "y"]).T


def hook(directed=True):
    return nf.Graph.from_edges([("007", "=b"), ("c", "=b")], nodes=list(CORNERS), directed=directed)


def darkest_near(picture, x, y):
    image = picture.figure.axes[0].images[0]
    pixels, (left, right, bottom, top) = np.asarray(image.get_array()), image.get_extent()
    row, column = int((y - bottom) / (top - bottom) * len(pixels)), int((x - left) / (right - left) * pixels.shape[1])
    near = pixels[row - 2 : row + 3, column - 2 : column + 3].reshape(-1, 3)
    return near[near.sum(axis=1).argmin()]


def dots_of(picture):
    return sorted(map(tuple, picture.figure.axes[0].collections[-1].get_offsets().tolist()))


def texts_of(legend):
    return [text.get_text() for text in legend.get_texts()]


@pytest.mark.parametrize("directed", [False, True])
def test_ink_lies_on_nodes_and_edges_in_their_colours(directed):
    sides = {"007": "blue", "=b": "orange", "c": "blue", "d": None}
    picture = nf.draw(hook(directed), show="all", positions=CORNERS, color=sides, figsize=(5, 3))
    for x, y, strongest in [(0, 0, 2), (2, 0, 2), (8, 0, 0), (10, 1, 0), (10, 4, 2)]:
        color = darkest_near(picture, x, y)
        assert color.argmax() == strongest and np.ptp(color) > 0.02
    assert all(darkest_near(picture, x, y).min() == 1 for x, y in [(5, 5), (0, 2.5), (5, 2.5)])
    assert darkest_near(picture, 0, 5).max() < 0.1
    assert texts_of(picture.figure.axes[0].get_legend()) == ["blue", "orange", "no group (1)"]


def test_more_nodes_are_darker_and_scores_have_a_scale():
    places = [(0, 0)] * 200 + [(1, 1)] * 3 + [(0, 1)]
    graph = nf.Graph.from_edges([], nodes=range(204))
    picture = nf.draw(graph, show="all", positions=places, color=np.append(np.ones(203), 1000), figsize=(4, 3))
    assert darkest_near(picture, 0, 0).sum() < darkest_near(picture, 1, 1).sum() - 0.5
    assert darkest_near(picture, 0, 1).argmin() == 2  # yellow
    bar = picture.figure.axes[1]
    assert bar.get_yscale() == "log" and bar.get_ylim() == pytest.approx((1, 1000))


def test_positions_in_every_form(tmp_path):
    graph, table = hook(), FRAME.rename_axis("node").reset_index()[::-1]
    table.to_csv(tmp_path / "at.csv", index=False)
    table.to_parquet(tmp_path / "at.parquet")
    table.assign(town="Rome").rename(columns=str.upper).to_csv(tmp_path / "sheet.csv", sep=";", decimal=",")
    beside = np.array([CORNERS[label] for label in graph.labels])
    for given in (
        CORNERS | {"other": (9, 9)},
        FRAME[::-1],
        table,
        pa.table(table),
        pa.table({"y": beside[:, 1], "x": beside[:, 0]}),
        beside,
        tmp_path / "sheet.csv",
        tmp_path / "at.csv",
        tmp_path / "at.parquet",
    ):
        axes = nf.draw(graph, positions=given).figure.axes[0]
        assert {
            t.get_text(): tuple(line.get_xydata()[0]) for t, line in zip(axes.texts, axes.lines, strict=True)
        } == CORNERS


def test_a_layout_serves_a_part_and_survives_a_file(tmp_path):
    places = nf.layout(hook())
    with pytest.warns(UserWarning, match="apostrophe"):
        places.save(tmp_path / "at.csv")
    for given in (places, tmp_path / "at.csv"):
        assert dots_of(nf.draw(hook().subgraph(["=b", "d"]), positions=given)) == sorted([places["=b"], places["d"]])
        assert dots_of(nf.draw(hook(), positions=given, top=1)) == [places["=b"]]


def test_a_community_lies_amid_its_members():
    sides = {"007": 0, "=b": 1, "c": 1, "d": 0}
    assert dots_of(nf.draw(hook(), show="communities", color=sides, positions=CORNERS)) == [(0, 2.5), (10, 2.5)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"positions": {"007": (0, 0)}}, "no position for node '=b'"),
        ({"positions": pd.concat([FRAME, FRAME[2:3]])}, "several positions for node 'c'"),
        ({"positions": CORNERS | {"c": (1, np.nan)}}, "node 'c' is missing or not finite"),
        ({"positions": CORNERS | {"c": (1, 2, 3)}}, "two numbers"),
        ({"positions": np.zeros((3, 2))}, "each of the 4 nodes"),
        ({"positions": FRAME[["x"]]}, "columns x and y"),
        ({"positions": pa.table({"node": ["c"], "x": [1]})}, "one each called x and y"),
        ({"show": "all", "layout": "kk"}, "places only the top nodes"),
        ({"figsize": (800, 600)}, "in inches"),
        ({"figsize": 5}, "a width and a height"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(nf.InputError, match=message):
        nf.draw(hook(), **options)


def test_every_picture_has_a_title_a_size_and_a_legend():
    page = {"title": "$5 a_b$", "figsize": (6, 4)}
    pictures = [nf.draw("karate", show=show, **page) for show in ("nodes", "communities", "all")]
    for picture in [*pictures, nf.draw_degrees("karate", **page), nf.draw_balance(nf.degree("karate"), **page)]:
        figure = picture.figure
        assert figure.get_suptitle() == "$5 a_b$" and tuple(figure.get_size_inches()) == (6, 4)
        assert figure.legends or figure.axes[0].get_legend()
    assert texts_of(pictures[0].figure.legends[0]) == ["1", "6", "17"]


@pytest.mark.parametrize("nodes", [0, 1])
def test_all_of_next_to_nothing(nodes):
    picture = nf.draw(nf.Graph.from_edges([], nodes=range(nodes)), show="all", figsize=(3, 3))
    assert (np.asarray(picture.figure.axes[0].images[0].get_array()).min() < 1) == bool(nodes)


def test_the_commands_draw_what_python_draws(tmp_path):
    options = "--show", "all", "--title", "Club", "--figsize", 5, 4
    nodeflow("run", "layout", "karate", "--seed", 2, "-o", tmp_path / "at.csv")
    nodeflow("draw", "karate", *options, "--seed", 2, "-o", tmp_path / "own.png")
    nodeflow("draw", "karate", *options, "--seed", 2, "--positions", tmp_path / "at.csv", "-o", tmp_path / "given.png")
    nf.draw("karate", tmp_path / "python.png", show="all", title="Club", figsize=(5, 4), seed=2)
    own, given, python = (images.imread(tmp_path / f"{name}.png") for name in ("own", "given", "python"))
    assert own.shape[:2] == (520, 650) and np.array_equal(own, python) and np.array_equal(given, python)
