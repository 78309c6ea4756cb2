"""Betweenness (Brandes, 2001), with one source at a time on each worker.

A search counts the shortest paths to each node, and lists the edges that lie on one. Then, farthest first,

    dependency(v) = sum over such edges v -> u of  paths(v) / paths(u) x (1 + dependency(u))

Paths are counted in floats, since on a grid of 35 x 35 nodes they already pass 2^64.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from nodeflow_apps.paths.all_sources import Samples, searches_needed, sources_of
from nodeflow_apps.paths.dijkstra import Search, searches, settle_all
from nodeflow_apps.units import TIE, is_no_longer
from nodeflow_runtime.language import (
    Adjacency,
    Csr,
    InputError,
    Option,
    Run,
    RunError,
    app,
    atomic_add,
    kernel,
    unsigned,
)

RISK = 0.05  # that any estimate misses by more than the stated error
UNSEEN = np.iinfo(np.int32).max


class Paths(NamedTuple):
    order: Any  # the nodes reached, nearest first
    hops: Any
    count: Any  # of shortest paths; on the way back, (1 + dependency) over that
    onward: Any  # the far end of each edge that lies on a shortest path
    starts: Any  # where those of each node of `order` start


@kernel
def count_by_hops(source: int, rows: Csr, p: Paths) -> tuple[int, int]:
    """Returns the nodes reached and the edges read.

    No branch here could be guessed. So a node is written to the end of a list in any case, and then counted or not.
    """
    p.order[0] = source
    p.starts[0] = 0
    p.hops[source], p.count[source] = 0, 1.0
    nodes, reached = len(rows.offsets) - 1, 1
    done = listed = edges = 0
    while done < reached:
        v = p.order[unsigned(done)]
        further = p.hops[v] + 1
        if reached == nodes and p.hops[p.order[unsigned(reached - 1)]] < further:
            p.starts[done : reached + 1] = listed  # the last level leads nowhere
            break
        first = listed
        for u in rows.neighbors(v):
            p.onward[unsigned(listed)] = u
            listed += p.hops[u] >= further
        paths = p.count[v]
        for u in p.onward[first:listed]:
            p.order[unsigned(reached)] = u
            reached += p.hops[u] == UNSEEN
            p.hops[u] = further
            p.count[u] += paths
        edges += rows.degree(v)
        done += 1
        p.starts[unsigned(done)] = listed
    return reached, edges


@kernel
def count_by_length(source: int, rows: Csr, s: Search, p: Paths, tie: float) -> tuple[int, int]:
    """As `count_by_hops`, but only once all distances are final, so that no count has to be taken back."""
    reached, edges = settle_all(source, rows, s)
    p.count[source] = 1.0
    p.starts[0] = listed = 0
    for i, v in enumerate(s.order[:reached]):
        lengths = rows.weights_of(v)
        for k, u in enumerate(rows.neighbors(v)):
            if is_no_longer(s.distance[v] + lengths[k], s.distance[u], tie) and s.place[u] > i:
                p.onward[listed] = u
                listed += 1
                p.count[u] += p.count[v]
        p.order[i] = v
        p.starts[i + 1] = listed
    for v in s.order[:reached]:
        s.distance[v] = np.inf
    return reached, edges


@kernel
def hand_back(reached: int, rows: Csr, p: Paths, of_nodes: np.ndarray, of_edges: np.ndarray) -> None:
    for i in range(reached - 1, -1, -1):
        v = p.order[unsigned(i)]
        onward = p.onward[p.starts[unsigned(i)] : p.starts[unsigned(i + 1)]]
        share = 0.0
        for u in onward:
            share += p.count[u]
        if len(of_edges):
            edge = rows.offsets[v]
            for u in onward:
                while rows.targets[unsigned(edge)] != u:
                    edge += 1
                of_edges[unsigned(edge)] += p.count[v] * p.count[u]
        of_nodes[v] += p.count[v] * share * (i > 0)
        p.count[v] = 1 / p.count[v] + share
    for v in p.order[:reached]:
        p.hops[v], p.count[v] = UNSEEN, 0.0


@kernel(walks="counted")
def from_source(
    i: int, sources: np.ndarray, rows: Csr, s: Search, p: Paths, tie: float, of_nodes: Any, of_edges: Any, done: Any
) -> int:
    if len(rows.weights):
        reached, edges = count_by_length(sources[i], rows, s, p, tie)
    else:
        reached, edges = count_by_hops(sources[i], rows, p)
    hand_back(reached, rows, p, of_nodes, of_edges)
    atomic_add(done, 0, 1)
    return edges


def dependencies(run: Run, sources: np.ndarray, of_edges: bool, tie: float = 0.0) -> np.ndarray:
    """Summed over the sources. Lengths that differ by less than the part `tie` are equal; NetworkX allows none."""
    rows, n = run.graph.out, run.nodes
    if len(rows.weights) and rows.weights.min() == 0:
        raise InputError("betweenness needs weights above 0, or there is no end of shortest paths: raise those of 0.")
    paths = Paths(
        run.scratch(np.uint32, n + 1, None),
        run.scratch(np.int32, n, UNSEEN),
        run.scratch(),
        run.scratch(np.uint32, len(rows.targets) + 1, None),
        run.scratch(np.int64, n + 1, None),
    )
    sums = run.scratch(), run.scratch(float, len(rows.targets) * of_edges)
    args = sources, rows, searches(run), paths, tie, *sums, run.counter(len(sources))
    run.for_each(from_source, *args, over=range(len(sources)))
    total = run.copies(sums[of_edges]).sum(axis=0)
    if not np.isfinite(total).all():
        raise RunError("Two nodes have more than 1e308 shortest paths between them, which betweenness cannot count.")
    if 1 < len(sources) < n:  # by Hoeffding's inequality, on the normalised scale
        run.details["error_bound"] = math.sqrt(math.log(2 * max(len(total), 1) / RISK) / (2 * len(sources) - 2))
    return total


@kernel(walks="out")
def add_mirror_image(v: int, g: Adjacency, one_way: np.ndarray, both_ways: np.ndarray) -> None:
    for edge in range(g.out.offsets[v], g.out.offsets[v + 1]):
        both_ways[edge] = one_way[edge] + one_way[g.out.find(g.out.targets[edge], v)]


def edge_table(run: Run, scores: np.ndarray) -> Any:
    g = run.graph
    if not g.directed:
        one_way, scores = run.share(scores), run.array(fill=None, shape=len(scores))
        run.for_each(add_mirror_image, g, one_way, scores)
    return run.edge_table({"score": scores})


@app(weights="distances", sweeps=searches_needed, in_edges=False)
def betweenness(
    run: Run,
    samples: Samples = None,
    normalized: Annotated[bool, Option("Divide by the number of pairs.")] = True,
    edges: Annotated[bool, Option("Score the edges instead of the nodes.")] = False,
) -> Any:
    """Betweenness centrality: the share of all shortest paths that pass through a node, or along an edge.

    Weights are lengths, and must be above 0. Paths whose lengths differ only by rounding are equally short.

        score(v) = sum over pairs s, t of (shortest paths from s to t through v) / (shortest paths from s to t)

    With `samples`, `report["details"]["error_bound"]` holds with 95% confidence for all normalised scores.

    Cost: a search from every node: nodes x edges, or `samples` x edges.

    Returns:
        The columns node and score; with `edges`, source, target and score.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> nf.betweenness(path).to_dict()
        {'a': 0.0, 'b': 1.0, 'c': 0.0}
    """
    n, sources = run.nodes, sources_of(run, samples)
    total, times_counted = dependencies(run, sources, edges, TIE), 1 if run.graph.directed else 2
    if edges:
        mean = total / max(len(sources), 1)
        return edge_table(run, mean / max(n - 1, 1) if normalized else mean * n / times_counted)
    others = np.full(n, len(sources))
    others[sources] -= 1
    mean = total / np.maximum(others, 1)
    return mean / max(n - 2, 1) if normalized else mean * (n - 1) / times_counted
