"""How local a numbering is: the measures of the thesis, and a simulated cache."""

from typing import NamedTuple

import numpy as np

from nodeflow_runtime.language import Adjacency, Run, kernel
from nodeflow_runtime.machine.topology import Cache

VALUE_BYTES = 4  # PageRank pulls float32 shares
NODES_PER_LINE = 64 // VALUE_BYTES


@kernel(walks="out")
def gaps(v: int, g: Adjacency) -> tuple[float, float, int, int]:
    total = log_total = 0.0
    far = edges = 0
    for u in g.out_neighbors(v):
        if u > v or (g.directed and u != v):
            total += abs(u - v)
            log_total += np.log2(abs(u - v))
            far += u // NODES_PER_LINE != v // NODES_PER_LINE
            edges += 1
    return total, log_total, far, edges


@kernel(walks="out")
def gorder_score(v: int, g: Adjacency, window: int, parent_of: np.ndarray) -> int:
    """What v adds to F: its short arcs, and the pairs of its out-neighbours that lie close."""
    score = 0
    for u in g.out_neighbors(v):
        if u != v:
            parent_of[u] = v + 1
            score += abs(u - v) <= window
    for u in g.out_neighbors(v):
        if u != v:
            for sibling in range(u + 1, min(u + window + 1, len(parent_of))):
                score += parent_of[sibling] == v + 1
    return score


class Hierarchy(NamedTuple):
    """Set-associative LRU caches. Each set holds its lines in order, the most recent first."""

    lines: np.ndarray  # level, set, way; 0 is empty
    shapes: np.ndarray  # level: sets, ways
    misses: np.ndarray


@kernel
def touch(caches: Hierarchy, line: int) -> None:
    for level in range(len(caches.shapes)):
        row, moving = np.uint64(line) % np.uint64(caches.shapes[level, 0]), line
        for way in range(caches.shapes[level, 1]):
            caches.lines[level, row, way], moving = moving, caches.lines[level, row, way]
            if moving == line:
                return
        caches.misses[level] += 1


@kernel(walks="counted")
def simulate_sweep(_: int, g: Adjacency, caches: Hierarchy, line: int, done: np.ndarray) -> int:
    """The reads and writes of one pull sweep on one core, from cold caches."""
    offsets, targets, values = 1 << 40, 2 << 40, 3 << 40  # the first line of each array
    for v in range(len(g.node_at)):
        touch(caches, offsets + (v + 1) * 8 // line)
        for edge in range(g.into.offsets[v], g.into.offsets[v + 1]):
            if edge * 4 % line == 0:
                touch(caches, targets + edge * 4 // line)
            touch(caches, values + g.into.targets[edge] * VALUE_BYTES // line)
        touch(caches, values + v * VALUE_BYTES // line)
        done[0] += 1
    return len(g.into.targets)


def locality(run: Run, window: int, caches: tuple[Cache, ...]) -> dict[str, float]:
    closeness, log_gaps, far, edges = run.sum(gaps, run.graph) if run.nodes else (0, 0, 0, 0)
    shapes = run.share([(max(1, cache.size // cache.line // cache.ways), cache.ways) for cache in caches])
    lines = run.array(np.int64, shape=(len(caches), *shapes.max(axis=0)))
    hierarchy = Hierarchy(lines, shapes, run.array(np.int64, shape=len(caches)))
    run.once(simulate_sweep, run.graph, hierarchy, caches[0].line, run.counter(run.nodes, "simulating caches"))
    return {
        "closeness": int(closeness),
        "mean_log_gap": log_gaps / max(edges, 1),
        "gorder_score": int(run.sum(gorder_score, run.graph, window, run.scratch(np.uint32))),
        "one_line_misses": far,
        **{f"simulated_l{c.level}_misses": int(n) for c, n in zip(caches, hierarchy.misses, strict=True)},
    }
