"""Frames, Series and matrices, as people have them at hand."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.sparse import csr_array

import nodeflow as nf
from helpers import edge_set
from nodeflow.api.front import record_of
from nodeflow.graph import build

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("labels", [[1, 2, 3, 4], [0, 1, 2, 3], list("dcba")])
def test_a_column_of_a_results_frame_goes_by_row(labels):
    a, b, hub, c = labels
    star = nf.Graph.from_edges([(a, hub), (b, hub), (c, hub)], directed=False)
    frame = nf.degree(star).to_pandas()
    degrees = {a: 1, b: 1, hub: 3, c: 1}
    for column in (
        frame.degree,
        frame.sort_values("degree").degree,
        frame.set_index("node").degree,
        pd.Series(degrees),
    ):
        for mask in (column > 1, column.convert_dtypes() > 1):
            assert star.subgraph(mask).labels.tolist() == [hub]
            assert nf.bfs(star, source=mask)[hub] == 0
        assert nf.join(nf.degree(star), again=column)[hub] == (3, 3)
        assert nf.pagerank(star, personalization=column)[a] == nf.pagerank(star, personalization=degrees)[a]
        assert edge_set(star.quotient(column))[1, 3] == 3
    ordering = nf.order(star, [hub, c, a, b])
    assert nf.order(star, ordering.to_pandas().position).to_dict() == {hub: 0, c: 1, a: 2, b: 3}


def test_an_index_that_may_be_rows_or_labels():
    star = nf.Graph.from_edges([(1, 3), (2, 3), (4, 3)])
    with pytest.warns(UserWarning, match="may only number the rows"):
        assert star.subgraph(pd.Series({1: True, 2: False})).labels.tolist() == [1]


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_a_matrix_that_is_symmetric_up_to_rounding(kind):
    upper = np.triu(np.random.default_rng(0).random((20, 20)), 1).astype(kind)
    lower = np.where(upper > 0.3, np.nextafter(upper, kind(2)), upper).T
    lower[1, 0] = 0  # among nearest neighbours, some edges go only one way
    for rule in (None, "error"):
        graph = nf.Graph.from_scipy(csr_array(upper + lower), directed=False, weighted=True, duplicates=rule)
        assert graph.to_scipy().toarray() == pytest.approx(upper + upper.T, rel=1e-6)


@pytest.mark.parametrize("weights", [[10_000_000, 10_000_001], [0.3, 0.301]])
def test_a_small_real_difference_is_no_rounding(weights):
    assert edge_set(nf.Graph.from_edges([(1, 2), (2, 1)], weights, directed=False))[1, 2] == sum(weights)


def test_a_payment_and_its_refund(saved):
    path = saved("ann bob 5\nbob ann 5\nbob cy 2\n")
    once = nf.read(path, directed=False, weighted=True)
    assert edge_set(once)["ann", "bob"] == 5 and 'duplicates="sum-all"' in " ".join(once.notes)
    for graph in (
        nf.read(path, directed=False, weighted=True, duplicates="sum-all"),
        nf.read(path, weighted=True).to_undirected("sum-all"),
    ):
        assert graph.to_pandas().weight.tolist() == [10, 2]


@pytest.mark.parametrize(
    "held_as",
    [
        list,
        np.array,
        np.ma.masked_invalid,
        pd.Series,
        lambda groups: dict(enumerate(groups)),
        lambda groups: pd.Series(groups, dtype="Int64"),
        lambda groups: pd.Series(groups, dtype="category"),
    ],
)
def test_a_missing_group_is_refused(held_as):
    groups = [math.nan if v in (5, 9) else v % 2 for v in range(34)]
    for use in (lambda given: nf.modularity("karate", given), nf.read("karate").quotient):
        with pytest.raises(nf.InputError, match=r"node 5 is missing \(2 such\)"):
            use(held_as(groups))


def test_none_is_a_group_but_not_in_silence():
    with pytest.warns(UserWarning, match="group is None"):
        assert nf.read("karate").quotient({v: "in" if v else None for v in range(34)}).nodes == 2


class Stream:
    """Like a DuckDB query: it lists its columns, but gives their values only through Arrow's interface."""

    columns = ("source", "target")

    def __arrow_c_stream__(self, requested_schema=None):
        return pa.table({"source": ["a", "b"], "target": ["b", "c"]}).__arrow_c_stream__(requested_schema)


def test_tables_of_other_kinds():
    import dask.dataframe as dd
    import polars as pl

    frame = pl.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})
    for table in (Stream(), frame.lazy(), frame.cast(pl.Categorical), frame.cast(pl.Enum(["c", "b", "a"]))):
        assert set(edge_set(nf.Graph.from_arrow(table))) == {("a", "b"), ("b", "c")}
    with pytest.raises(nf.InputError, match=r"compute\(\)"):
        nf.Graph.from_pandas(dd.from_pandas(pd.DataFrame({"source": [1], "target": [2]})))
    with pytest.raises(nf.InputError, match="Expected a data frame"):
        nf.Graph.from_arrow(7)


def test_a_first_column_that_numbers_the_rows():
    import polars as pl

    rows = np.arange(30)
    paid = {"debtor": rows % 7, "creditor": rows % 5}
    for frame_of in (pd.DataFrame, pl.DataFrame, pa.table):
        graph = nf.Graph.from_pandas(frame_of({"payment": rows + 900} | paid))
        assert set(edge_set(graph)) == {(row % 7, row % 5) for row in range(30)}
        assert nf.Graph.from_pandas(frame_of({"a": rows + 1, "up": (rows + 1) // 2, "c": rows % 3})).nodes == 31
        with pytest.warns(UserWarning, match='source="debtor", target="creditor"'):
            assert nf.Graph.from_pandas(frame_of({"id": rows} | paid)).nodes == 30


@pytest.mark.parametrize("options", [{"order": "random"}, {"order": "cn", "neighbors": "community"}])
def test_the_renumbered_matrix_lies_beside_permuted_features(options):
    rng = np.random.default_rng(0)
    graph = nf.Graph.from_edges(rng.integers(10, 50, (200, 2)), rng.random(200))
    ordering = nf.order(graph, **options)
    node_at, matrix = ordering.node_at, ordering.renumbered.to_scipy()
    assert (
        np.array_equal(matrix.toarray(), graph.to_scipy().toarray()[node_at][:, node_at]) and matrix.has_sorted_indices
    )
    assert np.array_equal(
        nf.sssp(ordering.renumbered, 0).values, nf.sssp(graph, graph.labels[node_at[0]]).values[node_at]
    )


@pytest.mark.parametrize("undirected", [False, True])
def test_a_small_ego_runs_no_job_and_a_large_one_agrees(undirected):
    rng = np.random.default_rng(0)
    ends = np.r_[np.unique(rng.integers(50_000, size=(100_000, 2)), axis=0), [[50_000, 7], [7, 7], [7, 50_001]]]
    graph = nf.Graph.from_edges(ends, weights := rng.random(len(ends)))
    reference = nx.DiGraph()
    reference.add_weighted_edges_from(zip(*ends.T.tolist(), weights, strict=True))
    searched = reference.to_undirected(as_view=True) if undirected else reference
    with nf.Runtime() as closed:  # a job on it would fail
        pass
    for radius, runtime in ((0, closed), (2, closed), (6, None)):
        part = reference.subgraph(nx.single_source_shortest_path_length(searched, 7, radius))
        ego = graph.ego(7, radius, undirected, runtime=runtime)
        assert edge_set(ego) == {(u, v): weight for u, v, weight in part.edges(data="weight")}
        assert ego.labels.tolist() == sorted(part) and ego.info()["self_loops"] == nx.number_of_selfloops(part)


def test_a_summary_needs_no_transpose(monkeypatch):
    graph = nf.Graph.from_edges([(1, 3), (2, 3), (3, 3)], nodes=[9])
    monkeypatch.delattr(build, "transpose")
    monkeypatch.delattr(type(record_of(graph)), "info")  # which sorts the degrees
    assert "Degree: mean 1.5, highest 4. Isolated nodes: 1. Loops: 1." in graph._repr_html_()


def test_a_column_of_arrow_is_a_mask_or_labels_and_a_gap_in_a_mask_is_named():
    path = nf.Graph.from_edges([("a", "b"), ("b", "c")])
    for column in ([False, True, True], ["b", "c"]):
        assert path.subgraph(pa.chunked_array([column])).labels.tolist() == ["b", "c"]
    with pytest.raises(nf.InputError, match=r"The mask has missing values \(1 such\)"):
        path.subgraph(pa.array([None, True, True]))
