"""The Katz index for link prediction: score(x, y) = sum over l = 1..L of beta^l x (walks of length l).

One source at a time, walk counts spread a level at a time through per-worker arrays, so no matrix
power is ever stored. Counts are whole numbers, so no ordering changes a score or a tie.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from nodeflow_apps.common.best import (
    SCORED,
    Best,
    Pairs,
    PerNode,
    Sources,
    emit_best,
    new_best,
    offer,
    scored_pairs,
    sources_or_pairs,
)
from nodeflow_apps.common.groups import members_of
from nodeflow_runtime.csr import NO_WEIGHTS, NODE, Csr
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language import Adjacency, Option, Rows, Run, algorithm, kernel
from nodeflow_runtime.language.results import RowStream
from nodeflow_runtime.native.primitives import int64, prefetch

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
    found = np.uint64(0)
    for i in range(ends):
        walks = w.walks[i]
        prefetch(g.out.targets, g.out.offsets[w.ends[min(i + 2, ends - 1)]])
        for u in g.out_neighbors(w.ends[i]):
            before = w.arriving[u]
            w.arriving[u] = before + walks
            if listing:
                w.found[found] = u
                found += np.uint64(before == 0)
    return int64(found)


@kernel
def spread(v: int, g: Adjacency, w: Walker, beta: float, length: int) -> tuple[int, int, float]:
    """Fill `score` for source v. Returns how many nodes are listed in `ends` and in `scored`, and beta^length."""
    w.ends[0], w.walks[0], ends, scored, factor = v, 1, 1, 0, 1.0
    for _ in range(length):
        ends, factor = extend(g, w, ends, True), factor * beta
        for i in range(ends):
            u = w.found[i]
            w.ends[i], w.walks[i], w.scored[scored] = u, w.arriving[u], u
            scored += w.score[u] == 0
            w.score[u] += factor * w.arriving[u]
            w.arriving[u] = 0
    return ends, scored, factor


@kernel
def predict(v: int, rows: Rows, g: Adjacency, w: Walker, best: Best, beta: float, length: int) -> None:
    """The last level is most of the work, so its counts go straight from `arriving` to the best list."""
    ends, scored, factor = spread(v, g, w, beta, length - 1)
    nodes, edges, factor = len(g.node_at), 0, factor * beta
    for i in range(ends):
        edges += g.out_degree(w.ends[i])
    listing = edges * NODES_PER_EDGE < nodes
    reached = extend(g, w, ends, True) if listing else extend(g, w, ends, False) + nodes
    w.score[v] = w.arriving[v] = 0
    for u in g.out_neighbors(v):
        w.score[u] = w.arriving[u] = 0
    held, least = 0, ANY_SCORE
    for i in range(scored):
        u = w.scored[i]
        held, least = consider(best, g, held, least, u, w.score[u] + factor * w.arriving[u])
        w.score[u] = w.arriving[u] = 0
    for i in range(reached):
        u = w.found[i] if listing else np.uint32(i)
        held, least = consider(best, g, held, least, u, factor * w.arriving[u])
        w.arriving[u] = 0
    emit_best(v, rows, best, held)


@kernel
def consider(best: Best, g: Adjacency, held: int, least: float, u: int, score: float) -> tuple[int, float]:
    """Takes and returns how many targets are held, and the score needed to join them."""
    if score < least:
        return held, least
    held = offer(best, g, held, u, score)
    return held, best.scores[held - 1] if held == len(best.scores) else least


@kernel
def score_pairs(
    v: int, g: Adjacency, w: Walker, asked: Csr, pairs: np.ndarray, scores: np.ndarray, beta: float, length: int
) -> None:
    scored = spread(v, g, w, beta, length)[1]
    for row in asked.neighbors(v):
        scores[row] = w.score[pairs[row, 1]]
    for i in range(scored):
        w.score[w.scored[i]] = 0


@kernel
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
    sources_or_pairs(values)
    if values["beta"] ** values["max_length"] == 0:
        raise InputError("beta to the power of max_length is too small to represent: raise beta or lower max_length.")


@algorithm(weights="unused", sweeps=_sweeps, check=_check)
def katz(
    run: Run,
    beta: Annotated[float, Option("What each further edge of a walk counts for.", above=0, at_most=1)] = 0.1,
    max_length: Annotated[int, Option("The longest walks that count.", at_least=1, at_most=32)] = 3,
    per_node: PerNode = 10,
    source: Sources = None,
    pairs: Pairs = None,
) -> RowStream:
    """Likely links by the Katz index: the non-neighbours that the most short walks lead to."""
    g, cost = run.graph, run.array(fill=1)
    for _ in range(max_length):
        shorter, cost = cost, run.array()
        run.for_each(estimate_cost, g.out._replace(weights=NO_WEIGHTS), shorter, cost)
    # Small counts stay in cache. Between two nodes, there are at most as many walks as choices of inner nodes.
    count = np.uint32 if int(np.diff(g.out.offsets).max(initial=0)) ** (max_length - 1) < 2**32 else float
    # One spare place, as `found` and `scored` are written before it is known whether to keep the entry.
    walker = Walker(*(run.scratch(kind, run.nodes + 1) for kind in (NODE, count, count, NODE, float, NODE)))
    if pairs is not None:
        asked, scores = members_of(run, pairs[:, 0].astype(np.int32), run.nodes), run.array(shape=len(pairs))
        args = g, walker, asked, run.share(pairs), scores, beta, max_length
        run.for_each(score_pairs, *args, over=np.unique(pairs[:, 0]), cost=cost)
        return scored_pairs(run, pairs, scores)
    k = min(per_node, run.nodes)
    return run.rows(
        predict, g, walker, new_best(run, k), beta, max_length, columns=SCORED, per_node=k, over=source, cost=cost
    )
