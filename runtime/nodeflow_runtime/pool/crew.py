"""Inside the worker processes: the leader, who runs a job's Python, and the followers, who only run its loops."""

import ctypes
import math
import pickle
from collections.abc import Callable
from typing import Any

import numpy as np

from nodeflow_runtime.native import linker
from nodeflow_runtime.native.jit import Kernel
from nodeflow_runtime.native.packing import address_of
from nodeflow_runtime.native.piece import Code
from nodeflow_runtime.pool import faults, pages, steps
from nodeflow_runtime.pool.arena import Arena
from nodeflow_runtime.pool.board import Board, write_text
from nodeflow_runtime.pool.control import APART, COMMITTED, ERRAND, ERRAND_AT, ERRAND_SIZE, Control
from nodeflow_runtime.pool.team import Team, record_fault
from nodeflow_runtime.schedule import Homes
from nodeflow_runtime.system import host, trim_heap
from nodeflow_runtime.system.interface import HUGE_PAGE

# Small arrays are cut from one slab, which every job reuses. That is ten times as quick as allocating each.
_SLAB_BYTES, _SMALL_BYTES = 8 << 20, 1 << 19
_ALIGNMENT = 128  # so that no two arrays share a pair of cache lines


class Leader(Team):
    for_users_code = False

    def __init__(self, control: Control, board: Board, arena: Arena, numa_nodes: list[int]) -> None:
        super().__init__(control, board, arena.holds)
        self._arena, self._numa_nodes = arena, numa_nodes
        self._announced: Kernel | None = None
        self._slab, self._slab_used = arena.zeros((_SLAB_BYTES,), np.uint8), 0

    def allocate(
        self, shape: tuple[int, ...], dtype: np.dtype, zero: bool, homes: Callable[[], Homes | None] | None
    ) -> tuple[Any, bool]:
        size = math.prod(shape) * dtype.itemsize
        if size <= _SMALL_BYTES and self._slab_used + size <= len(self._slab) and not self._is_keeping:
            array = np.ndarray(shape, dtype, self._slab, self._slab_used)
            self._slab_used += -(-size // _ALIGNMENT) * _ALIGNMENT
            return array, False
        array, is_new = self._arena.empty(shape, dtype)
        self.show_followers_new_memory()
        # An uninitialised array without a row for each node is often spare room, so its pages are left untouched.
        if is_new and (zero or homes) and size >= HUGE_PAGE // 2:
            spans = pages.spans_of(array, self._homes_of(array, homes), self._numa_nodes)
            self._errand(_touch_own_part, spans, meanwhile=lambda: pages.touch(spans[0]))
        return array, is_new

    def _homes_of(self, array: np.ndarray, homes: Callable[[], Homes | None] | None) -> Homes | None:
        if homes:
            return homes()
        is_scratch = array.ndim == 2 and len(array) <= self.workers
        return Homes(np.arange(len(array) + 1), np.arange(len(array))) if is_scratch else None

    def show_followers_new_memory(self) -> None:
        """Where each process must commit shared pages before it touches them, they catch up at any errand."""
        if host.needs_commit and self.control.state[COMMITTED].tolist() != self._arena.committed:
            self._errand(_do_nothing, None)

    def give_back_memory(self) -> None:
        self.let_go()
        self._packer.forget()
        self._arena.limit_spares(0)
        trim_heap()

    def end_job(self) -> None:
        super().end_job()
        self._slab_used = 0

    def is_shared(self, array: np.ndarray) -> bool:
        return array.flags.c_contiguous and self._arena.holds(address_of(array))

    def _announce(self, kernel: Kernel, args: tuple[Any, ...]) -> None:
        if self.for_users_code:
            kernel = faults.to_blame(kernel, args)
        if kernel is not self._announced:
            self._announced = kernel
            write_text(self.board.kernel, faults.describe(kernel))

    def _distribute(self, loaded: linker.Loaded) -> np.ndarray:
        rows = self._arena.zeros((self.workers, APART), np.int64)
        if self.workers > 1:
            self._errand(_load_task, (loaded.code, address_of(rows)))
        return rows

    def _errand(self, function: Callable[..., None], argument: Any, meanwhile: Callable[[], Any] = tuple) -> None:
        """Have every follower call a Python function."""
        message = np.frombuffer(pickle.dumps((function, argument)), np.uint8)
        shared = self._arena.zeros(message.shape, np.uint8)
        shared[:] = message
        state = self.control.state
        state[ERRAND_AT], state[ERRAND_SIZE] = address_of(shared), len(shared)
        state[COMMITTED] = self._arena.committed
        steps.publish(state, ERRAND, self.workers - 1)
        meanwhile()
        steps.join(state)


class Follower:
    def __init__(self, control: Control, board: Board, arena: Arena, index: int) -> None:
        self._control, self._board, self._arena, self.index = control, board, arena, index
        self.tasks: list[linker.Loaded] = []

    def serve(self) -> None:
        state, step_seen = self._control.state, np.zeros(1, np.int64)
        while True:
            addresses = np.array([task.address for task in self.tasks], np.int64)
            try:
                steps.follow(self._control, self.index, addresses, step_seen)
            except Exception as error:
                record_fault(self._control, self._board, self.index, error)
            else:
                for half, end in enumerate(state[COMMITTED].tolist()):
                    self._arena.commit(half, end)
                function, argument = pickle.loads(ctypes.string_at(int(state[ERRAND_AT]), int(state[ERRAND_SIZE])))
                function(self, argument)
            steps.report_done(state)


def _do_nothing(follower: Follower, argument: None) -> None:
    pass


def _touch_own_part(follower: Follower, spans: list[list[pages.Span]]) -> None:
    pages.touch(spans[follower.index])


def _load_task(follower: Follower, errand: tuple[Code, int]) -> None:
    code, rows = errand
    follower.tasks.append(linker.link(code))
    ctypes.c_int64.from_address(rows + follower.index * APART * 8).value = follower.tasks[-1].address
