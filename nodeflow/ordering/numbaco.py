"""NumBaCo (thesis, algorithm 6): communities in a chain, each followed by its closest sibling."""

from typing import NamedTuple

import numpy as np

from nodeflow.ordering.numbering import Numbering, Tuning, stable_order
from nodeflow_apps.communities.detect import DETECTORS
from nodeflow_apps.communities.hierarchy import Level, flatten
from nodeflow_runtime.csr import Csr
from nodeflow_runtime.language import Run, kernel
from nodeflow_runtime.native.primitives import signed


class Layout(NamedTuple):
    """For each level, finest first, each node's community. Communities are numbered along the chain."""

    rank_of: list[np.ndarray]

    def numbering(self, node_at: np.ndarray) -> Numbering:
        return Numbering(node_at, (self.rank_of[0], self.rank_of[-1]))


@kernel(walks="counted")
def chain(parent: int, children: Csr, between: Csr, parent_of: np.ndarray, rank: np.ndarray) -> int:
    """Rank one community's children. Only the last one's own edges are searched, so this is linear."""
    siblings = children.neighbors(parent)
    unplaced = 0
    current = -1
    edges = 0
    for place in range(len(siblings)):
        if current < 0:  # the last one shares no edge with those that are left
            while rank[siblings[unplaced]] >= 0:
                unplaced += 1
            current = signed(siblings[unplaced])
        rank[current] = children.offsets[parent] + place
        others = between.neighbors(current)
        shared = between.weights_of(current)
        edges += len(others)
        current, most = -1, 0.0
        for k in range(len(others)):
            if shared[k] > most and parent_of[others[k]] == parent and rank[others[k]] < 0:
                current, most = signed(others[k]), shared[k]
    return edges


def lay_out(run: Run, tuning: Tuning) -> Layout:
    levels = DETECTORS[tuning.communities](run, run.undirected(), 1.0, True)
    return Layout([rank[flatten(run, levels[: depth + 1])] for depth, rank in enumerate(chained(run, levels))])


def chained(run: Run, levels: list[Level]) -> list[np.ndarray]:
    """For each level, finest first, the place of each of its communities in the chain."""
    run.progress(0, 0, "chaining communities")
    ranks: list[np.ndarray] = []
    parent_of = run.array(np.int32, shape=levels[-1].groups)
    parents = 1
    for level in reversed(levels):
        if ranks:
            parent_of = run.share(ranks[0][levels[-len(ranks)].group_of])
            parents = len(ranks[0])
        ranks.insert(0, run.array(np.int32, -1, level.groups))
        run.for_each(chain, run.members(parent_of, parents), level.graph, parent_of, ranks[0], over=range(parents))
    return ranks


def numbaco(run: Run, tuning: Tuning) -> Numbering:
    layout = lay_out(run, tuning)
    return layout.numbering(stable_order(layout.rank_of[0]))
