"""Leiden (Traag et al., 2019): Louvain with a refinement before each contraction, so every community is connected.

Inside each community, nodes that are still alone join their best neighbour's part, in one greedy sweep (Sahu, 2023).
The parts become the nodes of the next level, and start there in the communities that they came from. Communities
are refined independently of each other, and so in parallel.
"""

import numpy as np

from nodeflow_apps.communities.hierarchy import (
    Grouping,
    Level,
    contract,
    grouping_of,
    look_ahead,
    prefetch_neighbors,
    volumes,
)
from nodeflow_apps.communities.louvain import LEAST_GAIN, tolerance
from nodeflow_apps.communities.passes import move_nodes
from nodeflow_apps.disjoint_sets import find
from nodeflow_runtime.language import Csr, Run, Tally, kernel, signed, unsigned

# A level may gain nothing while its parts are still too small to carry a community along. So many in a row may.
PATIENCE = 1
MAX_LEVELS = 40  # each shrinks the graph by a good part, so only blocks that undo each other's moves get this far


@kernel
def place_in(community: int, part: int) -> int:
    """Both in one word, so that looking at a neighbour costs one cache miss and not two."""
    return signed(community) << 32 | part


@kernel
def community_and_part(place: int) -> tuple[int, int]:
    return place >> 32, place & 0xFFFFFFFF


@kernel(walks="none")
def set_apart(v: int, community: np.ndarray, place: np.ndarray, joined: np.ndarray) -> None:
    place[v] = place_in(community[v], v)
    joined[v] = 0.0


@kernel(walks="counted")
def refine(
    item: int,
    groups: Grouping,
    graph: Csr,
    volume: np.ndarray,
    scale: float,
    place: np.ndarray,
    joined: np.ndarray,
    tally: Tally,
    part: np.ndarray,
) -> int:
    """A part is named after its first node. `joined` is the volume of those who have joined a node's part."""
    members, edges = groups.members, 0
    for i in range(members.offsets[groups.cuts[item]], members.offsets[groups.cuts[item + 1]]):
        look_ahead(graph, members.targets, i)
        prefetch_neighbors(graph, members.targets[min(i + 2, len(members.targets) - 1)], place)
        v = signed(members.targets[i])
        best, most = v, 0.0
        if joined[v] == 0:
            neighbors, weights = graph.neighbors(v), graph.weights_of(v)
            home = community_and_part(place[v])[0]
            count = tally.add(tally.open(len(neighbors) + 1), v, 0.0)
            for k in range(len(neighbors)):
                community, other = community_and_part(place[neighbors[k]])
                # An edge that leaves the community counts for v's own part, which is not looked at. It saves a branch.
                count = tally.add(count, v + (other - v) * (community == home), weights[k])
            tally.take(0)
            for k in range(1, count):
                other, weight = tally.take(k)
                gain = weight - scale * volume[v] * (volume[unsigned(other)] + joined[unsigned(other)])
                if gain > most:
                    best, most = other, gain
            place[v] = place_in(home, best)
            joined[best] += volume[v] * (best != v)
            edges += len(neighbors)
        part[v] = best
    return edges


@kernel(walks="counted")
def split(item: int, groups: Grouping, graph: Csr, community: np.ndarray, root: np.ndarray) -> int:
    """Each community into its connected pieces, which can only add to modularity."""
    first, stop = groups.cuts[item], groups.cuts[item + 1]
    nodes = groups.members.targets[groups.members.offsets[first] : groups.members.offsets[stop]]
    for v in nodes:
        root[v] = v
    for v in nodes:
        for u in graph.neighbors(v):
            if community[u] == community[v]:
                root[find(root, u)] = find(root, v)
    for v in nodes:
        root[v] = find(root, v)
    return groups.arcs[stop] - groups.arcs[first]


@kernel(walks="none")
def lift(v: int, groups: Grouping, community: np.ndarray, group_of: np.ndarray, start: np.ndarray) -> None:
    """On the next level, a community is named after the part of its first member."""
    start[group_of[v]] = group_of[groups.members.targets[groups.members.offsets[community[v]]]]


def leiden(run: Run, graph: Csr, resolution: float, nested: bool) -> list[Level]:
    volume, levels, start = volumes(run, graph), list[Level](), None
    scale = resolution / (float(volume.sum()) or 1.0)
    idle_levels = 0
    while True:
        nodes, depth = range(len(volume)), len(levels)
        labels, gained = move_nodes(run, graph, volume, resolution, tolerance(graph, depth), depth, start)
        community, count = run.groups(labels)
        groups, part = grouping_of(run, graph, volume, community, count), run.array(np.int32, None, len(nodes))
        items = range(len(groups.cuts) - 1)
        idle_levels = idle_levels + 1 if gained < LEAST_GAIN else 0
        if count == len(nodes) or idle_levels > PATIENCE or depth == MAX_LEVELS:
            run.for_each(split, groups, graph, community, part, over=items)
            return [*levels, contract(run, graph, volume, part)]
        place, joined = run.array(np.int64, None, len(nodes)), run.array(float, None, len(nodes))
        run.for_each(set_apart, community, place, joined, over=nodes)
        tally = run.tally(min(len(nodes), groups.most_arcs) + 1)
        run.for_each(refine, groups, graph, volume, scale, place, joined, tally, part, over=items)
        levels.append(contract(run, graph, volume, part))
        start = run.array(np.int32, None, levels[-1].groups)
        run.for_each(lift, groups, community, levels[-1].group_of, start, over=nodes)
        _, graph, volume = levels[-1]
