"""Vertex cuts: each edge goes to one part, and a node is replicated in every part that holds one of its edges.

A method is a function `(edges, parts, seed) -> part of each edge`. To add one, write its file and list it here.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from nodeflow.partition import hashing
from nodeflow.partition.block import block
from nodeflow.partition.expansion import expand
from nodeflow.partition.greedy import greedy
from nodeflow.partition.incidence import EdgeSet

METHODS: dict[str, Callable[[EdgeSet, int, int], np.ndarray]] = {
    "ne": expand,
    "block": block,
    "greedy": greedy,
    **{name: partial(hashing.by_hash, name) for name in hashing.RULES},
}
DEFAULT_METHOD = "ne"  # the lowest replication on every graph of docs/benchmarks.md
MAX_PARTS = 1 << 15
