"""What each node's distances from many sources add up to.

Without weights, a worker searches from 64 sources at once, with one bit of a word for each (Then et al., 2014).
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from nodeflow_apps.paths.dijkstra import Search, searches, settle_all
from nodeflow_runtime.language import Adjacency, Csr, Option, Run, atomic_add, count_bits, kernel, unsigned

LANES = 64
PULL_FROM = 3  # pull once the frontier has an edge for every so many of the graph's
Samples = Annotated[int | None, Option("Estimate from this many random sources.", at_least=2)]


class Totals(NamedTuple):
    """For each node, over the other sources that reach it."""

    count: Any
    distance: Any
    inverse: Any  # of 1 / distance
    farthest: Any


class Words(NamedTuple):
    seen: Any
    now: Any  # the sources whose searches have just reached a node
    soon: Any
    frontier: Any
    found: Any


def sources_of(run: Run, samples: int | None) -> np.ndarray:
    if samples is None or samples >= run.nodes:
        return run.share(np.arange(run.nodes), np.uint32)
    run.details["samples"] = samples
    return run.share(np.sort(run.input_order[np.random.default_rng(run.seed).choice(run.nodes, samples, False)]))


def searches_needed(graph: Adjacency, values: dict[str, Any]) -> float:
    return min(values.get("samples") or len(graph.node_at), len(graph.node_at))


def sweeps_needed(graph: Adjacency, values: dict[str, Any]) -> float:
    """A node is in the frontier of 64 searches for some four steps."""
    return searches_needed(graph, values) * (2 if len(graph.out.weights) else 4 / LANES)


@kernel
def record(totals: Totals, v: int, count: int, distance: float) -> None:
    totals.count[v] += count
    totals.distance[v] += count * distance
    totals.inverse[v] += count / distance if distance else 0.0
    totals.farthest[v] = max(totals.farthest[v], distance)


@kernel
def push(rows: Csr, w: Words, size: int) -> tuple[int, int]:
    """Returns how many nodes are listed in `found`, and the edges read."""
    found = edges = 0
    for v in w.frontier[:size]:
        lanes = w.now[v]
        edges += rows.degree(v)
        for u in rows.neighbors(v):
            w.found[unsigned(found)] = u
            found += w.soon[u] == 0
            w.soon[u] |= lanes
    return found, edges


@kernel
def pull(back: Csr, w: Words, all_lanes: int) -> tuple[int, int]:
    """As `push`."""
    found = edges = 0
    for v in range(len(back.offsets) - 1):
        if w.seen[v] != all_lanes:
            lanes = 0
            for u in back.neighbors(v):
                lanes |= w.now[u]
            w.soon[v] = lanes
            w.found[found] = v
            found += lanes != 0
            edges += back.degree(v)
    return found, edges


@kernel(walks="counted")
def search_lanes(batch: int, sources: np.ndarray, rows: Csr, back: Csr, w: Words, totals: Totals, done: Any) -> int:
    mine = sources[batch * LANES : (batch + 1) * LANES]
    w.seen[:] = 0
    all_lanes = 0
    for lane, v in enumerate(mine):
        w.frontier[lane] = v
        w.now[v] = w.seen[v] = np.int64(1) << lane
        all_lanes |= w.now[v]
    size = len(mine)
    frontier_edges = steps = walked = 0
    while size:
        is_large = frontier_edges * PULL_FROM > len(rows.targets)
        found, edges = pull(back, w, all_lanes) if is_large else push(rows, w, size)
        walked += edges
        steps += 1
        for v in w.frontier[:size]:
            w.now[v] = 0
        size = frontier_edges = 0
        for v in w.found[:found]:
            new = w.soon[v] & ~w.seen[v]
            w.soon[v] = 0
            if new:
                w.now[v] = new
                w.seen[v] |= new
                w.frontier[size] = v
                size += 1
                frontier_edges += rows.degree(v)
                record(totals, v, count_bits(new), float(steps))
    atomic_add(done, 0, len(mine))
    return walked


@kernel(walks="counted")
def search_lengths(i: int, sources: np.ndarray, rows: Csr, s: Search, totals: Totals, done: Any) -> int:
    reached, edges = settle_all(sources[i], rows, s)
    for v in s.order[:reached]:
        record(totals, v, v != sources[i], s.distance[v])
        s.distance[v] = np.inf
    atomic_add(done, 0, 1)
    return edges


def totals_from(run: Run, sources: np.ndarray, rows: Csr, back: Csr) -> Totals:
    """Searches follow `rows`, whose transpose is `back`."""
    totals, done = Totals(*(run.scratch() for _ in Totals._fields)), run.counter(len(sources))
    if len(rows.weights):
        run.for_each(search_lengths, sources, rows, searches(run), totals, done, over=range(len(sources)))
    else:
        words = Words(*(run.scratch(kind, run.nodes + 1) for kind in (np.int64,) * 3 + (np.uint32,) * 2))
        run.for_each(search_lanes, sources, rows, back, words, totals, done, over=range(-(-len(sources) // LANES)))
    *sums, farthest = map(run.copies, totals)
    return Totals._make([*(copies.sum(axis=0) for copies in sums), farthest.max(axis=0)])
