"""Vertex cuts: each edge goes to one part, and a node is replicated in every part that holds one of its edges.

To add a method, write a function `(edges, parts, seed) -> part of each edge` in a file of its own, and list it here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from nodeflow.partitioning import hashing
from nodeflow.partitioning.block import refined_blocks, update_refined
from nodeflow.partitioning.block_paper import grow_blocks, update_blocks
from nodeflow.partitioning.expansion import expand
from nodeflow.partitioning.greedy import greedily
from nodeflow.partitioning.incidence import Change, EdgeSet, Placement
from nodeflow.partitioning.two_phase import in_two_phases


@dataclass(frozen=True)
class Method:
    place: Callable[[EdgeSet, int, int], np.ndarray | Placement]
    streams: bool = False  # it need not hold the edges
    update: Callable[[Placement, Change, int, int], Placement] | None = None


METHODS = {
    "ne": Method(expand),
    "block": Method(refined_blocks, update=update_refined),
    "block-paper": Method(grow_blocks, update=update_blocks),
    "greedy": Method(greedily),
    "2ps": Method(in_two_phases, streams=True),
    **{name: Method(partial(hashing.by_hash, name), streams=True) for name in hashing.RULES},
}
DEFAULT_METHOD = "ne"  # fast, with about the lowest replication on every graph of docs/benchmarks.md
MAX_PARTS = 1 << 15
