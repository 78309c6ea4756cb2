"""Rabbit Order (thesis, algorithms 3 and 5): number the trees of incremental aggregation depth-first."""

import numpy as np

from nodeflow.ordering.numbering import Numbering, Tuning
from nodeflow_apps.communities.aggregation import grow_forest
from nodeflow_runtime.csr import NODE
from nodeflow_runtime.language import Run, kernel


@kernel(walks="none")
def walk_trees(_: int, root: np.ndarray, follower: np.ndarray, node_at: np.ndarray) -> None:
    position = 0
    for top in range(len(root)):
        v = top if root[top] == top else -1
        while v >= 0:
            node_at[position] = v
            position += 1
            v = follower[v]


def rabbit(run: Run, tuning: Tuning) -> Numbering:
    nested = tuning.neighbors == "community"
    forest, roots = grow_forest(run, run.undirected(), 1.0, nested)
    node_at = run.array(NODE)
    run.once(walk_trees, forest.root, forest.follower, node_at)
    return Numbering(node_at, (roots[0], roots[-1]))
