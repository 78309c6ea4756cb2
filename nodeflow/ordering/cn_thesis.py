"""The thesis's Cn-order (algorithms 7 to 10): NumBaCo's chain cut into groups that fit the cache, Gorder inside.

`cn1` runs Gorder once on the whole graph. `cn2` runs it on each group alone, which is much cheaper,
and in parallel.
"""

import numpy as np

from nodeflow.ordering.gorder import gorder, greedy_order
from nodeflow.ordering.numbaco import Layout, lay_out
from nodeflow.ordering.numbering import Numbering, Tuning, stable_order
from nodeflow_runtime.csr import NODE, Csr, inverse, offsets_from
from nodeflow_runtime.language import Adjacency, Run, atomic_add, kernel, prefetch
from nodeflow_runtime.native.jit import jit

BYTES_PER_EDGE = 4  # a community fits the cache if its adjacency lists do


def cache_groups(run: Run, layout: Layout, cache_size: int) -> np.ndarray:
    """Each node's largest community that fits, or else its smallest. Groups are numbered along the chain."""
    degrees = np.diff(run.graph.into.offsets)
    finest = layout.rank_of[0]
    starts_group = np.ones(finest.max() + 1, bool)  # for each of the smallest communities
    for rank_of in layout.rank_of[1:]:
        fits = np.bincount(rank_of, degrees) * BYTES_PER_EDGE <= cache_size
        ancestor = np.empty(len(starts_group), np.int32)
        ancestor[finest] = rank_of
        starts_group[1:] &= ~(fits[ancestor[1:]] & (ancestor[1:] == ancestor[:-1]))
    return (np.cumsum(starts_group) - 1)[finest]


@jit
def induced(graph: Csr, members: np.ndarray, position_of: np.ndarray, start: int) -> Csr:
    """The graph among the members of a group, which lie at the positions from `start` on."""
    room = 0
    for v in members:
        prefetch(graph.targets, graph.offsets[v])
        room += graph.degree(v)
    offsets = np.zeros(len(members) + 1, np.int64)
    targets = np.empty(room + 1, np.uint32)
    size = 0
    for i, v in enumerate(members):
        for u in graph.neighbors(v):
            local = position_of[u] - start
            targets[size] = local  # written in any case and kept only if u is a member, which saves a branch
            size += (local >= 0) & (local < len(members))
        offsets[i + 1] = size
    return Csr(offsets, targets[:size], graph.weights[:0])


@kernel(walks="counted")
def order_group(
    group: int,
    starts: np.ndarray,
    g: Adjacency,
    node_at: np.ndarray,
    position_of: np.ndarray,
    window: int,
    placed: np.ndarray,
) -> int:
    members = node_at[starts[group] : starts[group + 1]]
    edges = 0
    if len(members) > 2:
        out = induced(g.out, members, position_of, starts[group])
        into = induced(g.into, members, position_of, starts[group]) if g.directed else out
        before = members.copy()
        order = np.empty_like(members)
        edges = greedy_order(out, into, window, order, np.zeros(1))
        for i, local in enumerate(order):
            members[i] = before[local]
    atomic_add(placed, 0, len(members))
    return edges


def cn2(run: Run, tuning: Tuning) -> Numbering:
    layout = lay_out(run, tuning)
    group_of = cache_groups(run, layout, tuning.cache_size)
    node_at = run.share(stable_order(layout.rank_of[0]), NODE)
    starts = run.share(offsets_from(np.bincount(group_of)))
    edges = np.bincount(group_of, np.diff(run.graph.into.offsets))
    placed = run.counter(run.nodes, f"Gorder in {len(edges):,} groups")
    args = starts, run.graph, node_at, run.share(inverse(node_at)), tuning.window, placed
    run.for_each(order_group, *args, over=range(len(edges)), cost=edges)
    return layout.numbering(node_at)


def cn1(run: Run, tuning: Tuning) -> Numbering:
    node_at = gorder(run, tuning).node_at
    layout = lay_out(run, tuning)
    return layout.numbering(node_at[stable_order(cache_groups(run, layout, tuning.cache_size)[node_at])])
