"""Nested communities, and the graph between the communities of each level."""

from typing import NamedTuple

import numpy as np

from nodeflow_runtime.language import Csr, Run, Tally, kernel, prefetch


class Level(NamedTuple):
    group_of: np.ndarray  # for each group of the level below; on the first level, for each node
    graph: Csr  # the weight between this level's groups, without loops

    @property
    def groups(self) -> int:
        return len(self.graph.offsets) - 1


@kernel
def measure_volume(v: int, graph: Csr, volume: np.ndarray) -> None:
    volume[v] = graph.strength(v)
    for i, u in enumerate(graph.neighbors(v)):
        if u == v:  # stored once, but both its ends are here
            volume[v] += graph.weights_of(v)[i]


def volumes(run: Run, graph: Csr) -> np.ndarray:
    """Each node's weighted degree, as modularity counts it."""
    volume = run.array()
    run.for_each(measure_volume, graph, volume)
    return volume


@kernel
def look_ahead(graph: Csr, nodes: np.ndarray, i: int, values: np.ndarray) -> None:
    """For a walk over scattered rows: fetch, in three stages, what the next nodes will need."""
    last = len(nodes) - 1
    prefetch(graph.offsets, nodes[min(i + 6, last)])
    start = graph.offsets[nodes[min(i + 4, last)]]
    prefetch(graph.targets, start)
    prefetch(graph.targets, start + 16)
    if len(graph.weights):
        prefetch(graph.weights, start)
    for u in graph.neighbors(nodes[min(i + 2, last)]):
        prefetch(values, u)


@kernel
def merge_members(
    group: int,
    coarse: Csr,
    counting: bool,
    members: Csr,
    fine: Csr,
    group_of: np.ndarray,
    tally: Tally,
    arcs: np.ndarray,
) -> None:
    tally.clear(int(arcs[group]))
    for i in range(members.offsets[group], members.offsets[group + 1]):
        look_ahead(fine, members.targets, i, group_of)
        neighbors, weights = fine.neighbors(members.targets[i]), fine.weights_of(members.targets[i])
        for k in range(len(neighbors)):
            if group_of[neighbors[k]] != group:
                tally.add(group_of[neighbors[k]], weights[k])
    if counting:
        coarse.offsets[group + 1] = tally.size()
    else:
        for k in range(tally.size()):
            at = coarse.offsets[group] + k
            coarse.targets[at], coarse.weights[at] = tally.keys[k], tally.sums[k]


def contract(run: Run, fine: Csr, labels: np.ndarray) -> Level:
    """Make one node of all that share a label. Two passes, so that nothing is over-allocated."""
    group_of, groups = run.groups(labels)
    arcs = run.share(np.bincount(group_of, np.diff(fine.offsets), groups), float)
    tally = run.tally(min(groups, int(arcs.max(initial=0))))
    args = run.members(group_of, groups), fine, group_of, tally, arcs
    return Level(group_of, run.csr(merge_members, *args, rows=groups, weighted=True, cost=arcs))


def nest(run: Run, graph: Csr, labelings: list[np.ndarray]) -> list[Level]:
    """Levels from ever coarser labelings of the nodes. A label is a node's number."""
    levels = [contract(run, graph, run.share(labelings[0]))]
    for labels in labelings[1:]:
        label_of_group = np.empty(levels[-1].groups, np.int32)
        label_of_group[flatten(levels)[-1]] = labels
        levels.append(
            contract(run, levels[-1].graph, run.share(np.unique(label_of_group, return_inverse=True)[1], np.int32))
        )
    return levels


def flatten(levels: list[Level]) -> list[np.ndarray]:
    """Each node's group, on each level."""
    flat = [levels[0].group_of]
    for level in levels[1:]:
        flat.append(level.group_of[flat[-1]])
    return flat


@kernel
def weight_inside(v: int, graph: Csr, community: np.ndarray) -> float:
    inside = 0.0
    for edge in range(graph.offsets[v], graph.offsets[v + 1]):
        prefetch(community, graph.ahead(edge))
        u, weight = graph.targets[edge], graph.weights_of(v)[edge - graph.offsets[v]]
        inside += weight * (community[u] == community[v]) * (1 + (u == v))
    return inside


def modularity(run: Run, graph: Csr, community: np.ndarray, resolution: float) -> float:
    volume = np.bincount(community, volumes(run, graph))
    if (total := volume.sum()) == 0:
        return 0.0
    return float(run.sum(weight_inside, graph, community) / total - resolution * ((volume / total) ** 2).sum())
