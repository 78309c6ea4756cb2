"""Incremental aggregation (Shiokawa et al., 2013), the detector of Rabbit Order (Arai et al., 2016).

Each node, by rising degree, merges into the neighbour with the best positive modularity gain. Its
edges are handed on, and added up only when that neighbour's own turn comes. One pass, on one worker.
"""

from typing import NamedTuple

import numpy as np

from nodeflow_apps.communities.hierarchy import Level, look_ahead, nest, prefetch_neighbors, volumes
from nodeflow_apps.disjoint_sets import find
from nodeflow_runtime.language import Csr, Run, Tally, kernel, prefetch, signed

# Sub-communities are the merge trees as they stand when this share of the nodes has had its turn.
STAGES = (0.9, 0.99, 0.999)
# Columns of Forest.links. A turn reads all four of a node, so they share a cache line.
FIRST_CHILD, NEXT_CHILD, HANDED_AT, HANDED = range(4)
DONE = -2  # a FIRST_CHILD, once the node has had its turn
_AHEAD = 24  # handed edges between a prefetch and its use


class Forest(NamedTuple):
    root: np.ndarray  # a union-find parent
    volume: np.ndarray
    links: np.ndarray
    follower: np.ndarray  # the next node of a depth-first walk of the tree, or -1
    last: np.ndarray  # where the walk of a root's tree ends
    # The edges that merged nodes have handed on, in the order of their turns.
    ends: np.ndarray
    weights: np.ndarray
    used: np.ndarray


@kernel
def gather_edges(v: int, graph: Csr, forest: Forest, tally: Tally) -> int:
    """Tally the edges of v and of the nodes that merged into it, by the tree that they lead to."""
    links, most, child = forest.links, graph.degree(v), forest.links[v, FIRST_CHILD]
    while child >= 0:
        prefetch(forest.ends, links[child, HANDED_AT])
        prefetch(forest.weights, links[child, HANDED_AT])
        most += links[child, HANDED]
        child = links[child, NEXT_CHILD]
    count = tally.open(most)
    for k, u in enumerate(graph.neighbors(v)):
        count = tally.add(count, find(forest.root, u), graph.weights_of(v)[k])
    child = links[v, FIRST_CHILD]
    while child >= 0:
        start, end = links[child, HANDED_AT], links[child, HANDED_AT] + links[child, HANDED]
        for at in range(start, end):
            prefetch(forest.root, forest.ends[min(at + _AHEAD, end - 1)])
            count = tally.add(count, find(forest.root, forest.ends[at]), forest.weights[at])
        links[child, HANDED] = 0
        child = links[child, NEXT_CHILD]
    links[v, FIRST_CHILD] = DONE
    return count


@kernel
def compact(forest: Forest, merged: np.ndarray) -> None:
    """Close the gaps left by edges that have been added up since."""
    used = 0
    for v in merged:
        start = forest.links[v, HANDED_AT]
        forest.links[v, HANDED_AT] = used
        for at in range(start, start + forest.links[v, HANDED]):
            forest.ends[used], forest.weights[used] = forest.ends[at], forest.weights[at]
            used += 1
    forest.used[0] = used


@kernel
def hand_on(v: int, into: int, forest: Forest, tally: Tally, count: int) -> None:
    links, at = forest.links, forest.used[0]
    links[v, HANDED_AT] = at
    for k in range(count):
        tree, weight = tally.look(k)
        if tree != v and tree != into:
            forest.ends[at], forest.weights[at] = tree, weight
            at += 1
    links[v, HANDED] = at - forest.used[0]
    forest.used[0] = at
    links[v, NEXT_CHILD] = links[into, FIRST_CHILD]
    links[into, FIRST_CHILD] = v


@kernel
def prefetch_links(forest: Forest, v: int) -> None:
    prefetch(forest.links[max(signed(v), 0)], 0)  # a negative v stands for none


@kernel
def prefetch_coming_turns(graph: Csr, forest: Forest, turns: np.ndarray, i: int) -> None:
    """Nearly every read of a turn would miss the cache, so follow the next turns' pointers a stage at a time."""
    last = len(turns) - 1
    prefetch_links(forest, turns[min(i + 8, last)])
    prefetch_links(forest, forest.links[turns[min(i + 5, last)], FIRST_CHILD])
    child = forest.links[turns[min(i + 3, last)], FIRST_CHILD]
    if child >= 0:
        prefetch(forest.ends, forest.links[child, HANDED_AT])
        prefetch(forest.weights, forest.links[child, HANDED_AT])
        prefetch_links(forest, forest.links[child, NEXT_CHILD])
    v = turns[min(i + 1, last)]
    prefetch(forest.volume, v)
    prefetch(forest.last, v)
    for u in graph.neighbors(v):
        prefetch(forest.root, forest.root[u])
        prefetch(forest.volume, forest.root[u])
    child = forest.links[v, FIRST_CHILD]
    if child >= 0:
        for at in range(
            forest.links[child, HANDED_AT], forest.links[child, HANDED_AT] + min(forest.links[child, HANDED], _AHEAD)
        ):
            prefetch(forest.root, forest.ends[at])


@kernel(walks="counted")
def take_turns(_: int, turns: np.ndarray, first: int, graph: Csr, forest: Forest, tally: Tally, scale: float) -> int:
    edges = 0
    for i in range(first, len(turns)):
        look_ahead(graph, turns, i)
        prefetch_neighbors(graph, turns[min(i + 2, len(turns) - 1)], forest.root)
        prefetch_coming_turns(graph, forest, turns, i)
        v = signed(turns[i])
        count = gather_edges(v, graph, forest, tally)
        edges += graph.degree(v)
        into, best_gain = -1, 0.0
        for k in range(count):
            tree, weight = tally.look(k)
            if weight > best_gain and tree != v:
                gain = weight - forest.volume[v] * forest.volume[tree] * scale
                if gain > best_gain:
                    into, best_gain = tree, gain
        if into >= 0:
            forest.root[v] = into
            forest.volume[into] += forest.volume[v]
            forest.follower[forest.last[into]] = v
            forest.last[into] = forest.last[v]
            if forest.links[into, FIRST_CHILD] != DONE:
                if forest.used[0] + count > len(forest.ends):
                    compact(forest, turns[:i])
                hand_on(v, into, forest, tally, count)
        for k in range(count):
            tally.take(k)
    return edges


@kernel(walks="none")
def label_by_root(v: int, root: np.ndarray, label: np.ndarray) -> None:
    label[v] = find(root, v)


def grow_forest(run: Run, graph: Csr, resolution: float, nested: bool) -> tuple[Forest, list[np.ndarray]]:
    """The merge trees, and each node's root at every stage (if `nested`) and at the end."""
    n, degrees, volume = run.nodes, np.diff(graph.offsets), volumes(run, graph)
    links = run.array(np.int64, shape=(n, 4))
    links[:, FIRST_CHILD] = -1
    # No more than all edges are ever waiting; the slack makes compacting rare.
    room = len(graph.targets) + len(graph.targets) // 8
    root, last = run.share(np.arange(n), np.uint32), run.share(np.arange(n), np.uint32)
    handed = run.array(np.uint32, shape=room), run.array(np.float32, shape=room), run.array(np.int64, shape=1)
    forest = Forest(root, volume, links, run.array(np.int32, -1), last, *handed)
    turns = run.share(np.sort(degrees << 32 | np.arange(n)), np.uint32)  # the cast keeps the low half: the node
    scale, tally = resolution / (float(volume.sum()) or 1.0), run.tally(n, alone=True)
    stages = {int(n * share) for share in STAGES if nested} | {n}
    labelings, first = [], 0
    for end in sorted(stages | set(range(0, n, n // 100 + 1))):
        run.progress(first, n, "aggregating")
        run.once(take_turns, turns[:end], first, graph, forest, tally, scale)
        first = end
        if end in stages:
            labelings.append(run.array(np.int32))
            run.for_each(label_by_root, root, labelings[-1])
    return forest, labelings


def aggregation(run: Run, graph: Csr, resolution: float, nested: bool) -> list[Level]:
    return nest(run, graph, grow_forest(run, graph, resolution, nested)[1])
