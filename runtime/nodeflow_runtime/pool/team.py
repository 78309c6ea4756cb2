"""The workers as their leader sees them: it finds a loop's machine code once, and has everybody run it."""

import math
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nodeflow_runtime.errors import InputError, RunError
from nodeflow_runtime.machine.limits import available_memory, require_memory
from nodeflow_runtime.native.frames import AT_NODE_SLOT, SUM, FramePacker, Loop, Scratch, decode_totals
from nodeflow_runtime.native.jit import Kernel
from nodeflow_runtime.native.stamp import is_ours
from nodeflow_runtime.pool import faults, steps
from nodeflow_runtime.pool.board import CANCEL, PAUSE, Board, read_text, write_text
from nodeflow_runtime.pool.control import APART, AT_TASK, BUSY_NS, FAILED, MAX_FRAME_WORDS, TIME_SLOT, WORKERS, Control
from nodeflow_runtime.pool.nested import Step, StepHandle
from nodeflow_runtime.schedule import Homes

# One scratch array may take this part of the free memory, since an app may have several. Up to _PLENTY, nobody asks.
_SCRATCH_SHARE, _PLENTY = 1 / 8, 64 << 20
_WORD = np.dtype(np.int64)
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
    """A team of one, in private memory. `crew.Leader` adds the followers."""

    def __init__(self, control: Control, board: Board, is_shared: Callable[[int], bool] | None = None) -> None:
        self.control, self.board, self.workers = control, board, len(control.counters)
        self._packer = FramePacker(is_shared)
        self._tasks: dict[Hashable, tuple[int, int]] = {}
        self._passing: list[Hashable] = []  # keys with a user's kernel, which arrives as a new object with every job
        self._numbers: dict[int, int] = {}  # by which the followers know each task, by its address here
        self._own: list[Scratch] = []  # for `StepHandle.own`
        self._lead: Callable[..., None] | None = None

    def allocate(
        self, shape: tuple[int, ...], dtype: np.dtype, zero: bool, homes: Callable[[], Homes | None] | None
    ) -> tuple[Any, bool]:
        """An array that all workers see, and whether it is all zero. `homes` gives the rows that each uses most."""
        require_memory(math.prod(shape) * dtype.itemsize, "An array")
        return (np.zeros if zero else np.empty)(shape, dtype), zero

    def is_shared(self, array: np.ndarray) -> bool:
        return array.flags.c_contiguous

    def staff_for(self, bytes_each: int) -> int:
        """How many workers can have this much scratch. The others sit out the rest of the job."""
        staff = int(self.control.state[WORKERS])
        if bytes_each * staff > _PLENTY:
            staff = self.control.state[WORKERS] = max(
                1, min(staff, int(available_memory() * _SCRATCH_SHARE / bytes_each))
            )
        return staff

    def begin_job(self, graph: tuple[Any, ...]) -> None:
        self.control.state[WORKERS] = self.workers
        self._packer.keep(self.control, graph)

    def let_go(self) -> None:
        """Of the last job's graph."""
        self._packer.keep()

    def give_back_memory(self) -> None:
        """That which is kept for the next job's arrays."""

    def end_job(self) -> None:
        """Let go of the job's arrays."""
        self._packer.forget()
        while self._passing:
            del self._tasks[self._passing.pop()]

    def loop(self, kernel: Kernel, args: tuple[Any, ...], nodes: np.ndarray | None, plan: Plan, reduction: int) -> Any:
        """Run `kernel` over the plan's ranges (of `nodes`, if given), and reduce what it returns."""
        if self.board.request[0]:
            self._obey_request()
        task, words = self._task_for(kernel, args, nodes, reduction)
        self._announce(kernel, args)
        self.control.frame[: len(words)] = words
        assert self._lead is not None
        try:
            self._lead(self.control, *task, plan.cuts, plan.edges, (plan.dynamic, plan.timed, plan.counted), reduction)
        except Exception as error:
            record_fault(self.control, self.board, 0, error)
            steps.join(self.control.state)
        if self.control.state[FAILED]:
            raise self._kernel_failure(kernel, args)
        return decode_totals(self.control.results[0].tolist())

    def step(self, kernel: Kernel, args: tuple[Any, ...], chunk: int, dynamic: bool) -> Step:
        """A loop for compiled code to start."""
        task, words = self._task_for(kernel, args, None, SUM)
        frame, _ = self.allocate((len(words),), _WORD, False, None)
        frame[:] = words
        return Step(kernel, args, StepHandle(self.control, *task, frame, chunk, dynamic, self._own[task[0]]))

    def task_times(self, tasks: int) -> np.ndarray:
        return self.control.results[:tasks, TIME_SLOT]

    def _announce(self, kernel: Kernel, args: tuple[Any, ...]) -> None:
        """Say which kernel runs, for whoever has to explain a crash."""

    def _distribute(self, task: Any) -> np.ndarray:
        """Give the followers a task's machine code. Returns a row for each worker, with its address of the code."""
        return np.zeros((1, APART), np.int64)

    def _number_of(self, task: Any) -> int:
        if task.address not in self._numbers:
            rows = self._distribute(task)
            rows[0, 0], rows[:, 1] = task.address, range(self.workers)
            self._numbers[task.address] = len(self._own)
            self._own.append(Scratch(rows, APART))
        return self._numbers[task.address]

    def _obey_request(self) -> None:
        with self.board.aside("paused"):
            while self.board.request[0] == PAUSE:
                time.sleep(_PAUSE_POLL_SECONDS)
        if self.board.request[0] == CANCEL:
            raise Cancelled("The job was cancelled.")

    def _task_for(
        self, kernel: Kernel, args: tuple[Any, ...], nodes: np.ndarray | None, reduction: int
    ) -> tuple[tuple[int, int], list[int]]:
        """The number and the address of a loop's machine code, and its frame."""
        layout, words = self._packer.frame((_NO_NODES if nodes is None else nodes, *args))
        if len(words) > MAX_FRAME_WORDS:
            raise InputError(f"Kernel {kernel.__qualname__} takes too many arguments: group them into arrays.")
        key = kernel, layout, reduction, nodes is not None
        return self._tasks.get(key) or self._find_task(key, faults.to_blame(kernel, args)), words

    def _find_task(self, key: tuple[Any, ...], blamed: Kernel) -> tuple[int, int]:
        kernel, loop = key[0], Loop(*key[1:])
        with self.board.aside("loading machine code"), faults.explaining_compile_errors(blamed):
            from nodeflow_runtime.native import tasks

            if (task := tasks.load_task(kernel, loop, may_compile=False)) is None:
                write_text(self.board.stage, f"compiling {blamed.__qualname__}")
                task = tasks.load_task(kernel, loop, may_compile=True)
            assert task is not None
            self._lead = self._lead or steps.load_lead(self.control)
            self._tasks[key] = self._number_of(task), task.address
        if any(isinstance(part, Kernel) and not is_ours(part.__module__) for part in (kernel, *key[1])):
            self._passing.append(key)
        return self._tasks[key]

    def _kernel_failure(self, kernel: Kernel, args: tuple[Any, ...]) -> RunError:
        worker = int(self.control.state[FAILED]) - 1
        self.control.state[FAILED] = 0
        node = int(self.control.results[self.control.counters[worker, AT_TASK], AT_NODE_SLOT])
        return faults.kernel_raised(kernel, args, worker, node, read_text(self.board.faults[worker]))


def record_fault(control: Control, board: Board, worker: int, error: Exception) -> None:
    if control.counters[worker, BUSY_NS] < 0:
        control.counters[worker, BUSY_NS] += time.monotonic_ns()
    write_text(board.faults[worker], f"{type(error).__name__}: {error}")
    control.state[FAILED] = control.state[FAILED] or worker + 1
