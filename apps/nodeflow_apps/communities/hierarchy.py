"""Nested communities, and the graph between the communities of each level.

With W(c) the weight of the edges that leave community c, V(c) the sum of its nodes' weighted degrees, and V their
sum over all communities,

    modularity = 1 - sum of W(c) / V - resolution x sum of (V(c) / V)^2
"""

from typing import NamedTuple

import numpy as np

from nodeflow_runtime.language import Csr, Run, Tally, kernel, prefetch, unsigned

ITEM_EDGES = 4096  # groups are merged in runs of about this many edges, so that prefetching can run ahead
CACHED_NODES = 1 << 18  # an array of fewer items is mostly in the L2 cache, and prefetching it only costs instructions


class Level(NamedTuple):
    group_of: np.ndarray  # for each group of the level below; on the first level, for each node
    graph: Csr  # the weight between this level's groups, without loops
    volume: np.ndarray  # V of each group

    @property
    def groups(self) -> int:
        return len(self.volume)


@kernel(walks="counted")
def measure_volume(v: int, graph: Csr, has_loops: bool, volume: np.ndarray) -> int:
    volume[v] = graph.strength(v)
    if has_loops:
        for k, u in enumerate(graph.neighbors(v)):
            if u == v:  # stored once, but both its ends are here
                volume[v] += graph.weights_of(v)[k]
    return graph.degree(v) if has_loops or len(graph.weights) else 0


def volumes(run: Run, graph: Csr) -> np.ndarray:
    """Each node's weighted degree, as modularity counts it."""
    volume = run.array(fill=None)
    run.for_each(measure_volume, graph, run.graph.loops > 0, volume)
    return volume


@kernel
def look_ahead(graph: Csr, nodes: np.ndarray, i: int) -> None:
    """For a walk over scattered rows: fetch, in two stages, those of the next nodes."""
    last = len(nodes) - 1
    prefetch(graph.offsets, nodes[unsigned(min(i + 8, last))])
    start = graph.offsets[nodes[unsigned(min(i + 4, last))]]
    prefetch(graph.targets, start)
    prefetch(graph.targets, start + 16)
    if len(graph.weights):
        prefetch(graph.weights, start)
        prefetch(graph.weights, start + 8)


@kernel
def prefetch_neighbors(graph: Csr, v: int, values: np.ndarray) -> None:
    if len(values) > CACHED_NODES:
        for u in graph.neighbors(v):
            prefetch(values, u)


@kernel(walks="none")
def measure_group(group: int, members: Csr, fine: Csr, volume: np.ndarray, arcs: np.ndarray, total: np.ndarray) -> int:
    edges, weight = 0, 0.0
    for v in members.neighbors(group):
        edges += fine.degree(v)
        weight += volume[v]
    arcs[group + 1] = edges
    total[group] = weight
    return edges


class Grouping(NamedTuple):
    members: Csr
    volume: np.ndarray
    arcs: np.ndarray  # running totals of the members' degrees
    cuts: np.ndarray  # the groups at which each item of a loop starts
    most_arcs: int


def grouping_of(run: Run, fine: Csr, volume: np.ndarray, group_of: np.ndarray, groups: int) -> Grouping:
    members = run.members(group_of, groups)
    arcs = run.array(np.int64, None, groups + 1)
    total = run.array(float, None, groups)
    arcs[0] = 0
    most = run.max(measure_group, members, fine, volume, arcs, total, over=range(groups))
    cuts = np.cumsum(arcs, out=arcs).searchsorted(np.arange(0, arcs[-1] + ITEM_EDGES + 1, ITEM_EDGES))
    cuts[-1] = groups
    return Grouping(members, total, arcs, run.share(cuts.clip(max=groups)), int(max(most, 0)))


@kernel(walks="counted")
def merge_members(item: int, groups: Grouping, fine: Csr, group_of: np.ndarray, tally: Tally, rough: Csr) -> int:
    """The rows of an item go one after the other, from where its members' edges would start."""
    members, at = groups.members, groups.arcs[groups.cuts[item]]
    for group in range(groups.cuts[item], groups.cuts[item + 1]):
        count = tally.open(groups.arcs[group + 1] - groups.arcs[group] + 1)
        count = tally.add(count, group, 0.0)  # first, so that the loop is easy to leave out
        for i in range(members.offsets[group], members.offsets[group + 1]):
            look_ahead(fine, members.targets, i)
            prefetch_neighbors(fine, members.targets[min(i + 2, len(members.targets) - 1)], group_of)
            neighbors, weights = fine.neighbors(members.targets[i]), fine.weights_of(members.targets[i])
            for k in range(len(neighbors)):
                count = tally.add(count, group_of[neighbors[k]], weights[k])
        tally.take(0)
        for k in range(1, count):
            rough.targets[unsigned(at)], rough.weights[unsigned(at)] = tally.take(k)
            at += 1
        rough.offsets[group + 1] = count - 1
    return groups.arcs[groups.cuts[item + 1]] - groups.arcs[groups.cuts[item]]


@kernel(walks="counted")
def close_gaps(item: int, groups: Grouping, rough: Csr, coarse: Csr) -> int:
    start, stop = coarse.offsets[groups.cuts[item]], coarse.offsets[groups.cuts[item + 1]]
    gap = groups.arcs[groups.cuts[item]] - start
    for at in range(start, stop):
        coarse.targets[unsigned(at)] = rough.targets[unsigned(at + gap)]
        coarse.weights[unsigned(at)] = rough.weights[unsigned(at + gap)]
    return stop - start


def contract(run: Run, fine: Csr, volume: np.ndarray, labels: np.ndarray) -> Level:
    """Make one node of all that share a label."""
    group_of, count = run.groups(labels)
    groups, room = grouping_of(run, fine, volume, group_of, count), len(fine.targets)
    items, tally = range(len(groups.cuts) - 1), run.tally(min(count, groups.most_arcs + 1))
    rough = Csr(run.array(np.int64, 0, count + 1), run.array(np.uint32, None, room), run.array(float, None, room))
    run.for_each(merge_members, groups, fine, group_of, tally, rough, over=items)
    size = int(np.cumsum(rough.offsets, out=rough.offsets)[-1])
    coarse = Csr(rough.offsets, run.array(np.uint32, 0, size), run.array(float, 0, size))
    run.for_each(close_gaps, groups, rough, coarse, over=items)
    return Level(group_of, coarse, groups.volume)


def nest(run: Run, graph: Csr, labelings: list[np.ndarray]) -> list[Level]:
    """Levels from ever coarser labelings of the nodes. A label is a node's number."""
    levels = [contract(run, graph, volumes(run, graph), run.share(labelings[0], np.int32))]
    for labels in labelings[1:]:
        label_of_group = np.empty(levels[-1].groups, np.int32)
        label_of_group[flatten(run, levels)] = labels
        dense = run.share(np.unique(label_of_group, return_inverse=True)[1], np.int32)
        levels.append(contract(run, levels[-1].graph, levels[-1].volume, dense))
    return levels


@kernel(walks="none")
def look_up(i: int, table: np.ndarray, keys: np.ndarray, found: np.ndarray) -> None:
    found[i] = table[np.uint32(keys[i])]


def flatten(run: Run, levels: list[Level]) -> np.ndarray:
    """Each node's group on the last level."""
    group_of = levels[-1].group_of
    for level in levels[-2::-1]:
        above, group_of = group_of, run.array(np.int32, None, len(level.group_of))
        run.for_each(look_up, above, level.group_of, group_of, over=range(len(group_of)))
    return group_of


def modularity(level: Level, resolution: float) -> float:
    if (whole := level.volume.sum()) == 0:
        return 0.0
    return float(1 - level.graph.weights.sum() / whole - resolution * ((level.volume / whole) ** 2).sum())
