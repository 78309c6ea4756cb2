"""What an algorithm is written in: kernels, the `Run` that loops over them, and the `Algorithm` around both."""

from nodeflow_runtime.containers import Frontier, Rows
from nodeflow_runtime.csr import Adjacency
from nodeflow_runtime.language.app import Algorithm, algorithm
from nodeflow_runtime.language.parameters import Node, NodePairs, Nodes, NodeValues, NodeWeights, Option
from nodeflow_runtime.language.random import random
from nodeflow_runtime.language.run import Run
from nodeflow_runtime.native.jit import kernel
from nodeflow_runtime.native.primitives import atomic_add, atomic_min, compare_and_swap, prefetch

__all__ = [
    "Adjacency", "Algorithm", "Frontier", "Node", "NodePairs", "NodeValues", "NodeWeights", "Nodes", "Option", "Rows",
    "Run", "algorithm", "atomic_add", "atomic_min", "compare_and_swap", "kernel", "prefetch", "random",
]  # fmt: skip
