"""The other applications against the fastest of NetworKit, igraph and SciPy."""

from collections.abc import Callable
from typing import Any

import networkit as nk
import numpy as np
from scipy.sparse import csgraph

import nodeflow as nf
import peers
from harness import Bench, compute_time, table, target

ROWS_PER_BLOCK = 500


def contest(
    bench: Bench,
    title: str,
    contenders: dict[str, Callable[[], Any]],
    wanted: float,
    canonical: Callable[[Any], Any] = np.asarray,
) -> None:
    timings = bench.race(contenders)
    ours, *others = timings.values()
    answers = [np.minimum(canonical(getattr(t.answer, "values", t.answer)), 1e300) for t in timings.values()]
    rows = [
        (who, t, f"{np.abs(answer - answers[0]).max():.0e}")
        for (who, t), answer in zip(timings.items(), answers, strict=True)
    ]
    table(title, ("", "compute", "largest difference"), rows)
    target("times faster than the fastest peer", min(t.median for t in others) / ours.median, wanted)


def by_first_member(groups: Any) -> np.ndarray:
    _, first, group = np.unique(groups, return_index=True, return_inverse=True)
    return first[group]


def on_large(bench: Bench, runtime: nf.Runtime) -> None:
    edges = peers.edge_arrays(nf.read(bench.large))
    weights = np.random.default_rng(1).uniform(1, 100, edges.nnz)
    graph = nf.Graph.from_edges(np.column_stack((edges.row, edges.col)), weights, directed=False)
    matrix, in_networkit, in_igraph = peers.to_scipy(graph), peers.to_networkit(graph), peers.to_igraph(graph)

    def ours(app: nf.App, *args: Any) -> Callable[[], Any]:
        return lambda: compute_time(app(graph, *args, order="none", runtime=runtime))

    contests = {
        "components": {
            "nodeflow": ours(nf.components),
            "NetworKit": lambda: nk.components.ConnectedComponents(in_networkit).run().getPartition().getVector(),
            "NetworKit, parallel": lambda: (
                nk.components.ParallelConnectedComponents(in_networkit).run().getPartition().getVector()
            ),
            "igraph": lambda: in_igraph.connected_components().membership,
            # The matrix is symmetric, and this spares SciPy a transpose.
            "SciPy": lambda: csgraph.connected_components(matrix, connection="strong")[1],
        },
        "bfs": {
            "nodeflow": ours(nf.bfs, 0),
            "NetworKit": lambda: nk.distance.BFS(in_networkit, 0, storePaths=False).run().getDistances(asarray=True),
            "igraph": lambda: in_igraph.distances(0)[0],
            "SciPy": lambda: csgraph.dijkstra(matrix, indices=0, unweighted=True),
        },
        "sssp": {
            "nodeflow": ours(nf.sssp, 0),
            "NetworKit": lambda: (
                nk.distance.Dijkstra(in_networkit, 0, storePaths=False).run().getDistances(asarray=True)
            ),
            "igraph": lambda: in_igraph.distances(0, weights="weight")[0],
            "SciPy": lambda: csgraph.dijkstra(matrix, indices=0),
        },
        "lcc": {
            "nodeflow": ours(nf.lcc),
            "NetworKit": lambda: nk.centrality.LocalClusteringCoefficient(in_networkit, turbo=True).run().scores(),
            "igraph": lambda: in_igraph.transitivity_local_undirected(mode="zero"),
        },
    }
    for name, contenders in contests.items():
        contest(
            bench,
            f"{name} on {bench.large} (synthetic), unordered",
            contenders,
            2,
            by_first_member if name == "components" else np.asarray,
        )


def scipy_katz(matrix: Any) -> np.ndarray:
    """The ten best scores of each node, from sparse products of a block of rows at a time."""
    best = []
    for start in range(0, matrix.shape[0], ROWS_PER_BLOCK):
        one = matrix[start : start + ROWS_PER_BLOCK]
        two = one @ matrix
        scores = (0.01 * two + 0.001 * (two @ matrix)).toarray()
        scores[one.nonzero()] = scores[np.arange(one.shape[0]), start + np.arange(one.shape[0])] = 0
        top = -np.sort(np.partition(-scores, 10, axis=1)[:, :10], axis=1)
        best.append(top[top > 0])
    return np.concatenate(best)


def run(bench: Bench) -> None:
    with nf.Runtime(bench.workers) as runtime:
        on_large(bench, runtime)
        cells = np.arange(1_000_000).reshape(1000, 1000)
        ends = np.concatenate([np.column_stack((side[:-1].ravel(), side[1:].ravel())) for side in (cells, cells.T)])
        grid = nf.Graph.from_edges(ends, directed=False)
        lattice = peers.to_scipy(grid)
        contenders = {
            "nodeflow": lambda: compute_time(nf.bfs(grid, 0, runtime=runtime)),
            "SciPy": lambda: csgraph.dijkstra(lattice, indices=0, unweighted=True),
        }
        contest(bench, "bfs on a 1000 x 1000 grid", contenders, 1)
        for name, graph in bench.real_graphs("email-Enron"):
            matrix = peers.to_scipy(graph)
            contenders = {
                "nodeflow": lambda g=graph: compute_time(nf.katz(g, runtime=runtime)),
                "SciPy": lambda m=matrix: scipy_katz(m),
            }
            contest(bench, f"katz on {name}", contenders, 5)
