"""The Katz index for link prediction.

One source at a time, walk counts spread a level at a time through per-worker arrays, so no matrix
power is ever stored. Counts are whole numbers, so no ordering changes a score or a tie.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from nodeflow_apps.links.options import COLUMNS, Pairs, PerNode, Sources, pair_table
from nodeflow_runtime.language import (
    Adjacency,
    Best,
    Csr,
    InputError,
    Option,
    Rows,
    Run,
    app,
    kernel,
    prefetch,
    signed,
    unsigned,
)

# Once a level reads an edge for every so many nodes, scanning all nodes beats listing those reached.
NODES_PER_EDGE = 4
ANY_SCORE = 5e-324  # the least above zero


class Walker(NamedTuple):
    """`arriving` and `score` are all zero between sources."""

    ends: Any  # where the walks of the current length end
    walks: Any  # how many end at each of those
    arriving: Any  # per node
    found: Any
    score: Any  # per node
    scored: Any  # the nodes with a score


@kernel
def extend(g: Adjacency, w: Walker, ends: int, listing: bool) -> int:
    """Make every walk one edge longer, and count them in `arriving`. If `listing`, the new ends go in `found`."""
    found = unsigned(0)
    for i in range(ends):
        walks = w.walks[i]
        prefetch(g.out.targets, g.out.offsets[w.ends[min(i + 2, ends - 1)]])
        for u in g.out_neighbors(w.ends[i]):
            before = w.arriving[u]
            w.arriving[u] = before + walks
            if listing:
                w.found[found] = u
                found += unsigned(before == 0)
    return signed(found)


@kernel
def edges_from_ends(g: Adjacency, w: Walker, ends: int) -> int:
    edges = 0
    for i in range(ends):
        edges += g.out_degree(w.ends[i])
    return edges


@kernel
def spread(v: int, g: Adjacency, w: Walker, beta: float, length: int) -> tuple[int, int, int, float]:
    """Fill `score` for source v. Returns the edges read, the lengths of `ends` and `scored`, and beta^length."""
    w.ends[0], w.walks[0] = v, 1
    ends, factor = 1, 1.0
    edges = scored = 0
    for _ in range(length):
        edges += edges_from_ends(g, w, ends)
        ends = extend(g, w, ends, True)
        factor *= beta
        for i in range(ends):
            u = w.found[i]
            w.ends[i], w.walks[i] = u, w.arriving[u]
            w.scored[scored] = u
            scored += w.score[u] == 0
            w.score[u] += factor * w.arriving[u]
            w.arriving[u] = 0
    return edges, ends, scored, factor


@kernel(walks="counted")
def predict(v: int, rows: Rows, g: Adjacency, w: Walker, best: Best, beta: float, length: int) -> int:
    """The last level is most of the work, so its counts go straight from `arriving` to the best list."""
    earlier_edges, ends, scored, factor = spread(v, g, w, beta, length - 1)
    factor *= beta
    nodes, edges = len(g.node_at), edges_from_ends(g, w, ends)
    listing = edges * NODES_PER_EDGE < nodes
    if listing:  # two calls, so that each is compiled without the test
        reached = extend(g, w, ends, True)
    else:
        extend(g, w, ends, False)
        reached = nodes
    w.score[v] = w.arriving[v] = 0
    for u in g.out_neighbors(v):
        w.score[u] = w.arriving[u] = 0
    least = ANY_SCORE
    for i in range(scored):
        u = w.scored[i]
        least = consider(best, least, u, w.score[u] + factor * w.arriving[u])
        w.score[u] = w.arriving[u] = 0
    for i in range(reached):
        u = w.found[i] if listing else np.uint32(i)
        least = consider(best, least, u, factor * w.arriving[u])
        w.arriving[u] = 0
    best.emit(v, rows)
    return earlier_edges + edges


@kernel
def consider(best: Best, least: float, u: int, score: float) -> float:
    """Takes and returns the score that a target needs to be among the best."""
    if score < least:
        return least
    best.offer(u, score)
    return best.least(ANY_SCORE)


@kernel(walks="counted")
def score_pairs(
    v: int, g: Adjacency, w: Walker, asked: Csr, pairs: np.ndarray, scores: np.ndarray, beta: float, length: int
) -> int:
    edges, _, scored, _ = spread(v, g, w, beta, length)
    for row in asked.neighbors(v):
        scores[row] = w.score[pairs[row, 1]]
    for i in range(scored):
        w.score[w.scored[i]] = 0
    return edges


@kernel(walks="out")
def estimate_cost(v: int, rows: Csr, shorter: np.ndarray, cost: np.ndarray) -> None:
    """The walks from v, but a level never reads more than all edges."""
    cost[v] = min(1 + rows.gather(v, shorter), len(rows.targets) + 1)


def _sweeps(graph: Adjacency, values: dict[str, Any]) -> float:
    degrees, arcs = np.diff(graph.out.offsets).astype(float), max(len(graph.out.targets), 1)
    chosen = values["source"] if values["pairs"] is None else values["pairs"]
    branching = max(float(degrees @ np.diff(graph.into.offsets)) / arcs, 1)
    per_source = min(branching ** min(values["max_length"] - 1, 16) / max(len(degrees), 1), values["max_length"])
    return per_source * len(degrees if chosen is None else chosen)


def _check(values: dict[str, Any]) -> None:
    if values["beta"] ** values["max_length"] == 0:
        raise InputError("beta to the power of max_length is too small to represent: raise beta or lower max_length.")


@app(weights="unused", sweeps=_sweeps, check=_check, sorted_rows=False)
def katz(
    run: Run,
    beta: Annotated[float, Option("What each further edge of a walk counts for.", above=0, at_most=1)] = 0.1,
    max_length: Annotated[int, Option("The longest walks that count.", at_least=1, at_most=32)] = 3,
    per_node: PerNode = 10,
    source: Sources = None,
    pairs: Pairs = None,
) -> Any:
    """Likely links by the Katz index: the non-neighbours that the most short walks lead to.

    This is the index of a pair, and not `katz_centrality`:

        score(s, t) = sum over l = 1 .. max_length of beta^l x (walks of l edges from s to t)

    Cost: the edges within `max_length` of each source.

    Returns:
        The columns source, target and score: for each source, the best nodes that it has no edge to.

    Examples:
        >>> chain = nf.Graph.from_edges([("a", "b"), ("b", "c")])
        >>> nf.katz(chain, beta=0.5)["a", "c"]
        0.25
    """
    g, cost = run.graph, run.array(fill=1)
    for _ in range(max_length):
        shorter, cost = cost, run.array()
        run.for_each(estimate_cost, g.out._replace(weights=np.empty(0)), shorter, cost)
    # Small counts stay in cache. Between two nodes, there are at most as many walks as choices of inner nodes.
    count = np.uint32 if int(np.diff(g.out.offsets).max(initial=0)) ** (max_length - 1) < 2**32 else float
    # One spare place, as `found` and `scored` are written before it is known whether to keep the entry.
    kinds = (np.uint32, None), (count, None), (count, 0), (np.uint32, None), (float, 0), (np.uint32, None)
    walker = Walker(*(run.scratch(kind, run.nodes + 1, fill) for kind, fill in kinds))
    if pairs is not None:
        asked, scores = run.members(run.share(pairs[:, 0], np.int32), run.nodes), run.array(shape=len(pairs))
        args = g, walker, asked, run.share(pairs), scores, beta, max_length
        run.for_each(score_pairs, *args, over=np.unique(pairs[:, 0]), cost=cost)
        return pair_table(run, pairs, scores)
    k = min(per_node, run.nodes)
    return run.rows(
        predict, g, walker, run.best(k), beta, max_length, columns=COLUMNS, per_node=k, over=source, cost=cost
    )
