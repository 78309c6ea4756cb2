"""What a user's kernel walks, if it does not say. Names in its code are all that there is to go by."""

import functools
from typing import Any

from nodeflow_runtime.csr import Adjacency, Csr
from nodeflow_runtime.native.jit import Kernel, Walks, reachable
from nodeflow_runtime.native.stamp import names_in

_WALKS_IN = {"in_neighbors", "in_sum", "into"}
_WALKS_OUT = {"out_neighbors", "out"}
_WALKS_A_CSR = {"neighbors", "gather", "targets"}


@functools.lru_cache(256)
def _vocabulary(kernel: Kernel) -> frozenset[str]:
    return frozenset(name for function in reachable(kernel.__wrapped__) for name in names_in(function.__code__))


def guess_walks(kernel: Kernel, args: tuple[Any, ...]) -> tuple[Walks, Adjacency | Csr | None]:
    """Which edges, and of which of its arguments."""
    names = _vocabulary(kernel)
    for arg in args:
        if isinstance(arg, Csr) and names & _WALKS_A_CSR:
            return "out", arg
        if isinstance(arg, Adjacency):
            if names & _WALKS_IN:
                return "both" if names & _WALKS_OUT else "in", arg
            return "out" if names & _WALKS_OUT else "none", arg
    return "none", None
