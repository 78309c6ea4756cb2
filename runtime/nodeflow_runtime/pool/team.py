"""The workers as their leader sees them: it compiles a loop once, and has everybody run it."""

import ctypes
import math
import pickle
import time
import weakref
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np

from nodeflow_runtime.errors import InputError, RunError
from nodeflow_runtime.machine.limits import require_memory
from nodeflow_runtime.native.frames import FramePacker, Layout
from nodeflow_runtime.native.jit import Kernel, is_ours
from nodeflow_runtime.pool import faults, steps
from nodeflow_runtime.pool.arena import HUGE_PAGE, Arena, first_touch
from nodeflow_runtime.pool.board import CANCEL, PAUSE, Board, read_text, write_text
from nodeflow_runtime.pool.control import (
    AT_NODE_SLOT,
    AT_TASK,
    BUSY_NS,
    ERRAND,
    ERRAND_AT,
    ERRAND_SIZE,
    FAILED,
    LANES,
    MAX_FRAME_WORDS,
    SHAPE_SLOT,
    TIME_SLOT,
    Control,
)

_PAUSE_POLL_SECONDS = 0.02
_NO_NODES = 0  # stands in the frame for the list of nodes, when a loop has none


class Cancelled(RunError):
    pass


@dataclass
class Plan:
    """How one loop is cut and handed out."""

    cuts: np.ndarray
    edges: np.ndarray  # per task, for the counters
    dynamic: bool = False
    timed: bool = False  # measure each task
    counted: bool = False  # the loop walks edges, so it counts towards degree and node shares


class Team:
    """Without an arena, the team is just the calling thread."""

    def __init__(self, control: Control, board: Board, arena: Arena | None) -> None:
        self.control, self.board, self._arena = control, board, arena
        self.workers = len(control.counters)
        self._packer = FramePacker(arena.holds if arena else lambda address: True)
        self._tasks: dict[Hashable, tuple[int, int, Any]] = {}  # id, address, and the code that owns it
        self._identities: weakref.WeakKeyDictionary[Kernel, Hashable] = weakref.WeakKeyDictionary()
        self._announced: Kernel | None = None

    def zeros(self, shape: tuple[int, ...], dtype: Any, cuts: np.ndarray | None = None) -> np.ndarray:
        """A shared array. Worker w first touches its rows cuts[w] to cuts[w + 1] (default: equal parts)."""
        if self._arena is None:
            if (size := math.prod(shape) * np.dtype(dtype).itemsize) >= HUGE_PAGE:
                require_memory(size, "An array")
            return np.zeros(shape, dtype)
        array = self._arena.zeros(shape, dtype)
        if not getattr(array.base, "has_pages", False):
            self.touch(array, cuts)
        return array

    def touch(self, array: np.ndarray, cuts: np.ndarray | None) -> None:
        if array.nbytes >= HUGE_PAGE // 2:
            if cuts is None:
                cuts = np.arange(self.workers + 1) * len(array) // self.workers
            bounds = (array.ctypes.data + cuts * array.strides[0]).tolist()
            self._errand(_touch_own_part, bounds, meanwhile=lambda: first_touch(*bounds[:2]))

    def is_shared(self, array: np.ndarray) -> bool:
        return array.flags.c_contiguous and (self._arena is None or self._arena.holds(array.ctypes.data))

    def loop(self, kernel: Kernel, args: tuple[Any, ...], nodes: np.ndarray | None, plan: Plan, reduction: int) -> Any:
        """Run `kernel` over the plan's ranges (of `nodes`, if given), and reduce what it returns."""
        if self.board.request[0]:
            self._obey_request()
        layout, words = self._packer.frame((_NO_NODES if nodes is None else nodes, *args))
        if len(words) > MAX_FRAME_WORDS:
            raise InputError(f"Kernel {kernel.__qualname__} takes too many arguments: group them into arrays.")
        task_id, address = self._task(kernel, layout, reduction, nodes is not None)
        if kernel is not self._announced:
            self._announced = kernel
            write_text(self.board.kernel, faults.describe(kernel))
        self.control.frame[: len(words)] = words
        modes = plan.dynamic, plan.timed, plan.counted
        try:
            steps.lead(self.control, task_id, address, plan.cuts, plan.edges, modes, reduction)
        except Exception as error:
            record_fault(self.control, self.board, 0, error)
            steps.join(self.control.state)
        if self.control.state[FAILED]:
            raise self._kernel_failure(kernel, args)
        return _decode(self.control.results[0].tolist())

    def end_job(self) -> None:
        """Let go of the job's arrays."""
        self._packer.forget()

    def task_times(self, tasks: int) -> np.ndarray:
        return self.control.results[:tasks, TIME_SLOT]

    def _obey_request(self) -> None:
        with self.board.aside("paused"):
            while self.board.request[0] == PAUSE:
                time.sleep(_PAUSE_POLL_SECONDS)
        if self.board.request[0] == CANCEL:
            raise Cancelled("The job was cancelled.")

    def _task(self, kernel: Kernel, layout: Layout, reduction: int, listed: bool) -> tuple[int, int]:
        if kernel not in self._identities:
            # A user's kernel arrives as a new object with every job, and may have been redefined.
            self._identities[kernel] = id(kernel) if is_ours(kernel.__module__) else cloudpickle.dumps(kernel)
        key = self._identities[kernel], layout, reduction, listed
        if key not in self._tasks:
            with self.board.aside("compiling"), faults.explaining_compile_errors(kernel):
                from nodeflow_runtime.native import tasks

                task = tasks.compile_task(kernel, layout, reduction, listed)
                if self.workers > 1:
                    self._errand(_load_task, tasks.export_task(task))
            self._tasks[key] = len(self._tasks), tasks.address_of(task), task
        return self._tasks[key][:2]

    def _errand(
        self, function: Callable[..., None], argument: Any, meanwhile: Callable[[], None] | None = None
    ) -> None:
        """Have every follower call a Python function."""
        assert self._arena is not None
        message = np.frombuffer(pickle.dumps((function, argument)), np.uint8)
        shared = self._arena.zeros(message.shape, np.uint8)
        shared[:] = message
        state = self.control.state
        state[ERRAND_AT], state[ERRAND_SIZE] = shared.ctypes.data, len(shared)
        steps.publish(state, ERRAND, self.workers - 1)
        if meanwhile:
            meanwhile()
        steps.join(state)

    def _kernel_failure(self, kernel: Kernel, args: tuple[Any, ...]) -> RunError:
        worker = int(self.control.state[FAILED]) - 1
        self.control.state[FAILED] = 0
        node = int(self.control.results[self.control.counters[worker, AT_TASK], AT_NODE_SLOT])
        return faults.kernel_raised(kernel, args, worker, node, read_text(self.board.faults[worker]))


class Follower:
    """Any worker but the leader."""

    def __init__(self, control: Control, board: Board, index: int) -> None:
        self._control, self._board, self.index = control, board, index
        self.tasks: list[Any] = []
        self.addresses = np.empty(0, np.int64)

    def serve(self) -> None:
        state, steps_seen = self._control.state, np.zeros(1, np.int64)
        while True:
            try:
                steps.follow(self._control, self.index, self.addresses, steps_seen)
            except Exception as error:
                record_fault(self._control, self._board, self.index, error)
            else:
                function, argument = pickle.loads(ctypes.string_at(int(state[ERRAND_AT]), int(state[ERRAND_SIZE])))
                function(self, argument)
            steps.report_done(state)


def _touch_own_part(follower: Follower, bounds: list[int]) -> None:
    first_touch(bounds[follower.index], bounds[follower.index + 1])


def _load_task(follower: Follower, code: bytes) -> None:
    from nodeflow_runtime.native import tasks

    follower.tasks.append(tasks.import_task(code))
    follower.addresses = np.append(follower.addresses, tasks.address_of(follower.tasks[-1]))


def record_fault(control: Control, board: Board, worker: int, error: Exception) -> None:
    if control.counters[worker, BUSY_NS] < 0:
        control.counters[worker, BUSY_NS] += time.monotonic_ns()
    write_text(board.faults[worker], f"{type(error).__name__}: {error}")
    control.state[FAILED] = worker + 1


def _decode(row: list[float]) -> Any:
    """The totals as the kernel returned them: a number or a tuple, integers as integers."""
    shape = int(row[SHAPE_SLOT])
    if shape == 0:  # the kernel returns nothing
        return row[0]
    totals = [int(x) if shape >> lane & 1 and math.isfinite(x) else x for lane, x in enumerate(row[: shape >> LANES])]
    return totals[0] if len(totals) == 1 else tuple(totals)
