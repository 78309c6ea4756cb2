"""`run.search`, `run.relax` and `run.step` as users meet them, against SciPy."""

import numpy as np
import pytest
from scipy.sparse import csgraph

import nodeflow as nf
from nodeflow.graph.generators import grid_edges, social_edges


@nf.kernel
def note(v, parent, step, hops, parents, calls):
    hops[v], parents[v] = step, parent
    nf.atomic_add(calls, v, 1)


@nf.app
def search(run, start: nf.Nodes, along: str = "out", within: nf.NodeValues | None = None, limit: int | None = None):
    hops, parents, calls = run.array(fill=np.inf), run.array(nf.Node, -1), run.array(int)
    mask = None if within is None else run.share(within, bool)
    twice = np.concatenate((start, start))
    run.details["found"] = run.search(note, hops, parents, calls, start=twice, along=along, within=mask, limit=limit)
    return {"hops": hops, "parent": parents, "calls": calls}


@nf.kernel
def combine(v, u, value, weight, widest):
    return max(value, weight) if widest else value + weight


@nf.app
def relax(run, start: nf.Nodes, along: str = "out", widest: bool = False, limit: float = 1e308):
    values = run.array(fill=np.inf)
    values[start] = 0
    run.relax(combine, widest, values=values, start=start, along=along, limit=limit)
    return values


SHAPES = {
    "social": lambda: social_edges(20_000),
    "grid": lambda: grid_edges(300, 0.8),
    "path": lambda: np.column_stack((np.arange(30_000), np.arange(1, 30_001))),
    "star": lambda: np.column_stack((np.zeros(9_999, int), np.arange(1, 10_000))),
    "dense": lambda: np.random.default_rng(0).integers(640, size=(150_000, 2)),
}


def graph_of(shape, directed, weigh=None):
    ends = SHAPES[shape]()
    return nf.Graph.from_edges(ends, weigh and weigh(len(ends)), directed=directed, duplicates="min")


@pytest.mark.parametrize("workers", [1, 2, 5])
@pytest.mark.parametrize("along", ["out", "in", "both"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_search_reaches_each_node_once_from_the_step_before(shape, along, workers, pools):
    graph, rng = graph_of(shape, directed=True), np.random.default_rng(workers)
    matrix, within = graph.to_scipy(), rng.random(graph.nodes) < (1 if workers == 2 else 0.9)
    matrix = {"out": matrix, "in": matrix.T, "both": matrix + matrix.T}[along].tocsr()
    start = np.array([0, graph.nodes // 2, graph.nodes - 1])
    within[start], limit = True, 3 if workers == 5 else None
    allowed = matrix.multiply(within[None, :]).tocsr()
    allowed.eliminate_zeros()
    expected = csgraph.dijkstra(allowed, indices=start, unweighted=True, min_only=True, limit=limit or np.inf)
    mask = None if within.all() else within
    result = search(graph, graph.labels[start], along, mask, limit, runtime=pools[workers], order="none")
    (hops, parent, calls), reached = result.values.T, np.isfinite(expected)
    assert np.array_equal(hops, expected) and np.array_equal(calls, reached)
    assert result.report["details"]["found"] == [reached.sum(), expected[reached].max()]
    later, parent = np.flatnonzero(reached & (expected > 0)), parent.astype(int)
    assert (hops[parent[later]] == hops[later] - 1).all() and matrix[parent[later], later].astype(bool).sum() == len(
        later
    )


WEIGHTS = {
    "whole": lambda count: np.random.default_rng(1).integers(1, 256, count),
    "mostly zero": lambda count: np.random.default_rng(2).integers(-5, 3, count).clip(0),
    "wild": lambda count: 10.0 ** np.random.default_rng(3).uniform(-150, 150, count),
    "a few long": lambda count: np.where(np.random.default_rng(4).random(count) < 0.3, 1e9, 1e-3),
}


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_relaxing_gives_shortest_paths_whatever_the_weights(shape, weights, pools):
    graph = graph_of(shape, shape == "dense", WEIGHTS[weights])
    expected = csgraph.dijkstra(graph.to_scipy(), indices=[0, 7], min_only=True)
    for workers, dispatch in ((1, "static"), (2, "dynamic"), (5, "static")):
        assert np.array_equal(
            relax(graph, graph.labels[[0, 7]], runtime=pools[workers], dispatch=dispatch).values, expected
        )
    limit = np.median(expected[np.isfinite(expected)])
    limited = relax(graph, graph.labels[[0, 7]], limit=limit, runtime=pools[2]).values
    assert np.array_equal(np.where(limited <= limit, limited, -1), np.where(expected <= limit, expected, -1))


def test_relaxing_survives_a_node_being_lowered_more_often_than_there_is_room_for(pool):
    lower, higher = np.triu_indices(1500, 1)
    graph = nf.Graph.from_edges(
        np.column_stack((lower, higher)), np.where(higher == lower + 1, 1, 3 * (higher - lower) * 500.0)
    )
    assert np.array_equal(relax(graph, 0, runtime=pool).values, np.arange(1500))
    assert np.array_equal(relax(graph, 1499, "in", runtime=pool).values, np.arange(1500)[::-1])


def test_relaxing_by_the_maximum_gives_the_bottlenecks_of_a_spanning_tree(pool):
    graph = graph_of("social", False, WEIGHTS["whole"])
    matrix = graph.to_scipy()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)  # for SciPy 1.15
    tree = csgraph.minimum_spanning_tree(matrix)
    tree, expected = (tree + tree.T).tocsr(), np.full(graph.nodes, np.inf)
    (first, *order), parent = csgraph.breadth_first_order(tree, 0)
    expected[first] = 0
    for v, weight in zip(order, tree[parent[order], order], strict=True):
        expected[v] = max(expected[parent[v]], weight)
    assert np.array_equal(relax(graph, graph.labels[0], widest=True, runtime=pool).values, expected)


def test_each_worker_has_a_share_of_a_traversal(pool):
    for app in (search, relax):
        report = app(graph_of("social", False), [5], runtime=pool, dispatch="static").report
        assert all(worker["edges"] > 1000 and worker["busy_seconds"] > 0 for worker in report["workers"])


@nf.kernel
def divide(v, parent, step, out):
    out[v] = 1 // (step - 3)


@nf.kernel
def shorten(v, u, value, weight):
    return value + 1 if value < 3 else -1.0


@nf.kernel
def count_up(i, counts):
    counts[i] += 1
    return 1, 2, i


@nf.kernel
def repeat(_, step, items, times):
    total = 0.0
    for time in range(times):
        total += step.over(items, 10_000 * (time % 2))[2]
    return total


@nf.app
def misuse(run, how: str):
    out = run.array()
    if how == "raise":
        run.search(divide, out, start=5)
    elif how == "fall":
        out[:], out[5] = np.inf, 0
        run.relax(shorten, values=out, start=5)
    elif how == "parallel":
        run.for_each(repeat, run.step(count_up, out), run.nodes, 1)
    else:
        run.details["total"] = run.once(repeat, run.step(count_up, out), run.nodes, 1000)
    return out


@pytest.mark.parametrize(
    ("how", "says"),
    [
        ("raise", "kernel divide .*test_traversals.py.* ZeroDivisionError"),
        ("fall", "lower than"),
        ("parallel", "only in the kernel that run.once"),
    ],
)
def test_a_fault_inside_compiled_steps_is_named_and_the_workers_go_on(how, says, pool):
    with pytest.raises(nf.RunError, match=says):
        misuse(graph_of("social", False), how, runtime=pool)
    result = misuse("karate", "well", runtime=pool)
    assert result.values.tolist() == [1000] * 34 and result.report["details"]["total"] == 1000 * sum(range(34))
    assert sum(worker["edges"] for worker in result.report["workers"]) == 2 * 34 * 1000


def test_an_app_that_has_given_up_the_in_edges_is_not_led_along_the_wrong_ones(pool):
    @nf.app(in_edges=False)
    def forward_only(run):
        run.search(note, run.array(), run.array(nf.Node), run.array(int), start=0)

    with pytest.raises(nf.InputError, match=r"run\.search reads the in-edges"):
        forward_only(graph_of("star", directed=True), runtime=pool)
