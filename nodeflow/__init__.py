"""Graph analytics that uses every core of one machine well, and shows you that it does.

    import nodeflow as nf

    graph = nf.read("follows.csv")
    nf.pagerank(graph).top(10)

The public interface is `__all__`. Every submodule, and every name with a leading underscore, is private.
"""

# These two subpackages share their names with functions, so they are imported before those are bound.
from nodeflow import order as _order_package  # noqa: F401
from nodeflow import partition as _partition_package  # noqa: F401

# isort: split
from nodeflow.api import App, app, order, read
from nodeflow.graph import Graph
from nodeflow.partitioning import Partition, partition
from nodeflow.result import Ordering, Result
from nodeflow.runtime import Runtime
from nodeflow_apps import APPS as _APPS
from nodeflow_runtime.errors import InputError, NodeflowError, RunError
from nodeflow_runtime.language import (
    Adjacency,
    Node,
    NodePairs,
    Nodes,
    NodeValues,
    Option,
    Run,
    atomic_add,
    atomic_min,
    compare_and_swap,
    kernel,
    random,
)

__version__ = "0.1.0"

_apps = {name.replace("-", "_"): App(algorithm) for name, algorithm in _APPS.items()}
globals().update(_apps)

__all__ = [
    "Adjacency", "App", "Graph", "InputError", "Node", "NodePairs", "NodeValues", "NodeflowError", "Nodes", "Option",
    "Ordering", "Partition", "Result", "Run", "RunError", "Runtime", "app", "atomic_add", "atomic_min",
    "compare_and_swap", "kernel", "order", "partition", "random", "read",
]  # fmt: skip
__all__ += list(_apps)


def __getattr__(name: str) -> App:
    """Tells type checkers what the apps are."""
    raise AttributeError(f"module 'nodeflow' has no attribute {name!r}")
