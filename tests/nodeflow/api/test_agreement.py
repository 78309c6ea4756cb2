"""nf.agreement, against scikit-learn."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score

import nodeflow as nf
from helpers import groups_of, random_graph


def expected(a, b):
    return pytest.approx({"nmi": normalized_mutual_info_score(a, b), "ari": adjusted_rand_score(a, b)}, abs=1e-12)


@pytest.mark.parametrize(("nodes", "groups"), [(1, 1), (2, 2), (5, 3), (40, 40), (300, 7), (200_000, 2)])
def test_arrays(nodes, groups):
    rng = np.random.default_rng(nodes)
    a, unrelated = rng.integers(groups, size=(2, nodes))
    alike = np.where(rng.random(nodes) < 0.8, a, unrelated)
    together = np.zeros(nodes, int)
    for first, second in ((a, unrelated), (a, 2**31 - 1 - alike), (a, -a), (a, together), (together, together)):
        assert nf.agreement(first, second) == expected(first, second)
    assert nf.agreement(np.arange(nodes), together) == expected(np.arange(nodes), together)


@pytest.mark.parametrize("name", [int, "node {}".format])
def test_every_form_is_matched_by_label(name):
    edges = [(name(u), name(v)) for u, v in random_graph(1, False).edges]
    graph, backwards = nf.Graph.from_edges(edges), nf.Graph.from_edges(edges[::-1])
    a, b = nf.communities(graph), nf.cdlp(backwards, iterations=1)
    beside_a = [b[node] for node in graph.labels]
    scores = expected(a.values, beside_a)

    def forms(result):
        shuffled = pd.Series(result.to_dict()).sample(frac=1, random_state=0)
        return result, shuffled.to_dict(), shuffled.astype("category"), list(groups_of(result))

    assert all(nf.agreement(first, second) == scores for first in forms(a) for second in forms(b))
    assert nf.agreement(a, beside_a) == scores and nf.agreement(beside_a, a.to_dict()) == scores


@pytest.mark.parametrize("b", [{"c": 1, "b": 0, "a": 0}, {"a": 0, "b": 0, "c": 1, "d": None}, [{"a", "b"}, {"c", "z"}]])
def test_nodes_that_one_side_lacks_are_left_out_with_a_warning(b):
    a = {"a": "x", "b": "y", "c": "y", "d": "x"}
    for sides in ((a, b), (b, a)):
        with pytest.warns(UserWarning, match="compared on the 3 nodes"):
            assert nf.agreement(*sides) == expected([0, 1, 1], [0, 0, 1])


@pytest.mark.parametrize(
    ("a", "b", "says"),
    [
        ([0, 1], [0, 1, 2], "each of the 2 nodes"),
        ({"a": 0}, {"b": 0}, "No node has a group in both"),
        ([], [], "No node has a group in both"),
        ([{1}, {2}], [0, 1], "Sets have no order"),
        ([{1}, {1, 2}], {1: 0, 2: 0}, "repeats 1"),
        (np.zeros((2, 2)), [0, 1], "one dimension"),
        (3, [0], "not this int"),
        (nf.communities("karate", levels=True), [0] * 34, "not node, community, level_0"),
    ],
)
def test_what_cannot_be_compared_is_refused(a, b, says):
    with pytest.raises(nf.InputError, match=says):
        nf.agreement(a, b)


@pytest.mark.parametrize("nothing", [None, float("nan"), pd.NA, pd.NaT, np.datetime64("NaT"), Decimal("NaN")], ids=repr)
def test_every_kind_of_missing_value_is_no_group(nothing):
    with pytest.warns(UserWarning, match="left out"):
        found = nf.agreement({1: "a", 2: "a", 3: "b", 4: "b"}, {1: "x", 2: "x", 3: "y", 4: nothing})
    assert found == pytest.approx({"nmi": 1, "ari": 1})


@pytest.mark.parametrize("column", [pa.array, lambda groups: pa.chunked_array([groups]), pl.Series])
def test_columns_of_arrow_and_polars(column):
    a, b = ["x", "x", "y", "z", "y"], [3, 3, 3, 1, 0]
    assert nf.agreement(column(a), column(b)) == expected(a, b)
