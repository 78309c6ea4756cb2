"""Vertex cuts: each edge goes to one part, and a node is replicated in every part that holds one of its edges.

To add a method, write a function `(edges, parts, seed) -> part of each edge` in a file of its own, and list it here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from nodeflow.partitioning import hashing
from nodeflow.partitioning.block import Blocks, by_blocks, grow_blocks
from nodeflow.partitioning.expansion import expand
from nodeflow.partitioning.greedy import greedily
from nodeflow.partitioning.incidence import EdgeSet


@dataclass(frozen=True)
class Method:
    place: Callable[[EdgeSet, int, int], np.ndarray]
    streams: bool = False  # it can place an edge without seeing the others
    blocks: Callable[[EdgeSet, int], Blocks] | None = None  # gives the state that an update goes on from


METHODS = {
    "ne": Method(expand),
    "block": Method(by_blocks, blocks=grow_blocks),
    "greedy": Method(greedily),
    **{name: Method(partial(hashing.by_hash, name), streams=True) for name in hashing.RULES},
}
DEFAULT_METHOD = "ne"  # the lowest replication on every graph of docs/benchmarks.md
MAX_PARTS = 1 << 15
