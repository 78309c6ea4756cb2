"""What kernels write into besides arrays: a frontier of nodes, and rows of output."""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.native.frames import Scratch
from nodeflow_runtime.native.jit import jit, with_compiled_methods
from nodeflow_runtime.native.primitives import atomic_add, store_row

# Nodes that a worker collects before it touches the shared counter.
FRONTIER_BATCH = 254
_NEXT, _START = 0, 1  # FrontierHandle.cursor


@with_compiled_methods
class FrontierHandle(NamedTuple):
    """A frontier as a kernel sees it."""

    halves: np.ndarray  # kernels fill one half while the loop reads the other
    cursor: np.ndarray
    held: Any  # per worker: how many nodes it holds, then those nodes

    def add(self, v: int) -> None:
        """Put v in the next frontier. Guard the call with an atomic, so that v is added once."""
        self.held[0] += 1
        self.held[self.held[0]] = v
        if self.held[0] == FRONTIER_BATCH:
            self.hand_in(self.held)

    def hand_in(self, held: np.ndarray) -> None:
        count = np.int64(held[0])
        held[0] = 0
        at = atomic_add(self.cursor, _NEXT, count)
        if at + count > self.cursor[_START] + len(self.halves) // 2:
            raise OverflowError("the frontier is full; add each node once, or give run.frontier a capacity")
        for i in range(count):
            self.halves[at + i] = held[i + 1]


@jit
def _swap_halves(frontier: FrontierHandle) -> tuple[int, int]:
    for held in frontier.held:
        frontier.hand_in(held)
    start, end = frontier.cursor[_START], frontier.cursor[_NEXT]
    frontier.cursor[_START] = frontier.cursor[_NEXT] = len(frontier.halves) // 2 - start
    return start, end


class Frontier:
    """Nodes that kernels collect with `frontier.add(v)`, for the next loop to run over.

    Examples:
        >>> @nf.kernel
        ... def add_if_hub(v, g, hubs):
        ...     if g.degree(v) > 15:
        ...         hubs.add(v)
        >>> @nf.app(gives="number")
        ... def count_hubs(run):
        ...     run.for_each(add_if_hub, run.graph, hubs := run.frontier())
        ...     return len(hubs.take())
        >>> count_hubs("karate")
        2
    """

    def __init__(self, halves: np.ndarray, cursor: np.ndarray, held: Scratch) -> None:
        self._handle = FrontierHandle(halves, cursor, held)
        self._everyones = FrontierHandle(halves, cursor, held.padded)

    def __in_kernel__(self) -> FrontierHandle:
        return self._handle

    def add(self, v: int) -> None:
        """In a kernel: put v in the frontier."""
        raise TypeError("frontier.add works only in a kernel; pass the first nodes as over=[...]")

    def take(self) -> np.ndarray:
        """Empty the frontier. The nodes come in no fixed order, and stay valid until the next `take`."""
        start, end = _swap_halves(self._everyones)
        return self._handle.halves[start:end]


@with_compiled_methods
class Rows(NamedTuple):
    """Room for a bounded number of output rows per node. `run.rows` gives it to its kernel.

    Examples:
        >>> @nf.kernel
        ... def only_friend(v, rows, g):
        ...     if g.degree(v) == 1:
        ...         rows.emit(v, g.out_neighbors(v)[0])
        >>> @nf.app
        ... def lonely(run):
        ...     return run.rows(only_friend, run.graph, columns={"friend": nf.Node}, per_node=1)
        >>> list(lonely("karate"))
        [(11, 0)]
    """

    cells: np.ndarray  # slot, row, column
    used: np.ndarray  # rows per slot
    slot_of: np.ndarray

    def emit(self, v: int, *values: Any) -> None:
        """Output a row for v, the node that the kernel is at."""
        slot = self.slot_of[v]
        if self.used[slot] == self.cells.shape[1] or len(values) != self.cells.shape[2]:
            raise OverflowError("emit was called more than per_node times, or not with one value per column")
        store_row(self.cells[slot, self.used[slot]], values)
        self.used[slot] += 1
