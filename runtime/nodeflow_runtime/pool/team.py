"""The workers as their leader sees them: it finds a loop's machine code once, and has everybody run it.

The leader is worker 0, and the only one that runs the app's Python. The others are its followers. A loop's arguments
reach them as a *frame*: a row of numbers and addresses in shared memory.
"""

import math
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.errors import InputError, RunError
from nodeflow_runtime.lazy import cached_property
from nodeflow_runtime.machine.limits import available_memory, require_memory
from nodeflow_runtime.native import loader
from nodeflow_runtime.native.frames import AT_NODE_SLOT, SUM, Scratch, returned_by_loop
from nodeflow_runtime.native.jit import Kernel
from nodeflow_runtime.native.linker import Loaded
from nodeflow_runtime.native.packing import WORD_BYTES, Frame, FramePacker, address_of
from nodeflow_runtime.native.piece import Piece
from nodeflow_runtime.pool import faults, steps
from nodeflow_runtime.pool.board import CANCEL, DONE, PAUSE, Board, read_text, write_text
from nodeflow_runtime.pool.control import (
    APART,
    AT_TASK,
    BUSY_NS,
    CONTENDED_UNTIL,
    FAILED,
    MAX_FRAME_WORDS,
    NOT_COUNTED,
    STEP,
    TIME_SLOT,
    WORKERS,
    Control,
)
from nodeflow_runtime.pool.nested import Step, StepHandle
from nodeflow_runtime.schedule import Homes, Schedule

# All workers' copies of one scratch array may take this part of the free memory, since an app may have several.
_SCRATCH_SHARE = 1 / 8
# Scratch of up to this many bytes is given without a check, because reading the free memory takes time.
_SMALL_SCRATCH = 64 << 20
# From this size, an array starts on a cache line, or each of its rows would reach into one line more.
_ALIGNED_BYTES, _LINE_BYTES = 1 << 20, 64
_BYTE = np.dtype(np.uint8)
_PAUSE_POLL_SECONDS = 0.02
_NO_NODES = 0  # stands in the frame for the list of nodes, when a loop has none


class Cancelled(RunError):
    pass


@dataclass
class Plan:
    """How one loop is cut and handed out. Its arrays may change, but only in place."""

    cuts: np.ndarray
    edges: np.ndarray  # per task, for the counters
    dynamic: bool = False
    timed: bool = False  # measure each task
    counted: int = NOT_COUNTED  # how the loop adds to the shares of edges and nodes
    lessons: int = 0  # how often its cuts have been moved by measured times

    @cached_property
    def frame(self) -> Frame:
        """The last arguments of `steps.lead`."""
        return FramePacker(None).frame((self.cuts, self.edges, self.dynamic, self.timed, self.counted))


class Task(NamedTuple):
    """The machine code of one loop, which every worker has loaded."""

    number: int  # by which the followers know it
    address: int  # in the leader
    returns: str  # as in `Code`
    per_worker: Scratch  # becomes `StepHandle.own`: each worker's address of the code, and its number
    frame: Frame  # the first arguments of `steps.lead`


class Team:
    """A team of one, in private memory. `crew.Leader` adds the followers."""

    def __init__(self, control: Control, board: Board, is_shared: Callable[[int], bool] | None = None) -> None:
        self.control, self.board, self.workers = control, board, len(control.counters)
        self._packer = FramePacker(is_shared)
        self._own_packer = FramePacker(None)  # for the leader's calls to `steps`, whose arrays need not be shared
        self._own_packer.keep(control)
        self._to_rouse = self._own_packer.frame((control.state,))
        # A memoryview reads and writes single items several times as quickly as its array.
        self._state, self._request, self._frame = control.state.data, board.request.data, control.frame.data.cast("B")
        self.done = board.gauges[DONE : DONE + 1]  # a kernel may count its progress here
        self._graph: tuple[Any, ...] | None = None  # of the latest job
        self._kept: dict[Hashable, Any] = {}  # for later jobs on that graph
        self.plans: dict[Hashable, Plan] = {}  # likewise
        self._is_keeping = False  # what is allocated now must outlast the job
        self._tasks: dict[int, Task] = {}  # by address
        self._built_in_tasks: dict[Hashable, Task] = {}
        self._users_tasks: dict[Hashable, Task] = {}  # only for this job: the next one brings new copies of them

    def allocate(
        self, shape: tuple[int, ...], dtype: np.dtype, zero: bool, homes: Callable[[], Homes | None] | None
    ) -> tuple[Any, bool]:
        """Returns an array that all workers see, and whether it is already filled with zeros.

        `homes` tells which rows each worker will use most, so that their pages can lie on its NUMA node.
        """
        size, make = math.prod(shape) * dtype.itemsize, np.zeros if zero else np.empty
        if size < _ALIGNED_BYTES:
            return make(shape, dtype), zero
        require_memory(size, "An array")
        room = make(size + _LINE_BYTES, np.uint8)
        return np.ndarray(shape, dtype, room, -address_of(room) % _LINE_BYTES), zero

    def is_shared(self, array: np.ndarray) -> bool:
        return array.flags.c_contiguous

    def staff_for(self, bytes_each: int) -> int:
        """How many workers can have this much scratch. The others sit out the rest of the job."""
        staff = self._state[WORKERS]
        if bytes_each * staff > _SMALL_SCRATCH:
            copies_that_fit = int(available_memory() * _SCRATCH_SHARE / bytes_each)
            staff = max(1, min(staff, copies_that_fit))
            self._state[WORKERS] = staff
        return staff

    def rouse(self) -> None:
        if self._state[STEP + 1] or self._state[CONTENDED_UNTIL]:  # a follower sleeps, or the leader has had to
            steps.rouse.call_with(*self._to_rouse)

    def begin_job(self, graph: tuple[Any, ...]) -> None:
        self._state[WORKERS] = self.workers
        if graph is not self._graph:
            self.let_go()
            self._graph = graph
            self._packer.keep((self.control, self.done, graph))

    def kept(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """What `make` returns, made and packed once for all jobs on this graph. It holds what the last one left."""
        if (found := self._kept.get(key)) is None:
            self._is_keeping = True
            try:
                found = self._kept[key] = make()
            finally:
                self._is_keeping = False
            self._packer.keep(found)
        return found

    def is_fully_staffed(self) -> bool:
        return bool(self._state[WORKERS] == self.workers)

    def let_go(self) -> None:
        """Stop holding on to the last job's graph, so that its memory can be freed."""
        self._graph, self._kept, self.plans = None, {}, {}
        self._packer.let_go()

    def give_back_memory(self) -> None:
        """Free the memory that was kept for the next job's arrays. A team of one keeps none."""

    def end_job(self) -> None:
        """Let go of the job's arrays."""
        self._packer.forget()
        self._users_tasks.clear()

    def loop(self, kernel: Kernel, args: tuple[Any, ...], nodes: np.ndarray | None, plan: Plan, reduction: int) -> Any:
        """Run `kernel` over the plan's ranges (of `nodes`, if given), and reduce what it returns."""
        if self._request[0]:
            self._obey_request()
        task, words = self._task_for(kernel, args, nodes, reduction)
        self._announce(kernel, args)
        self._frame[: len(words)] = words
        (first_layouts, first_words), (last_layouts, last_words) = task.frame, plan.frame
        try:
            totals = steps.lead.call_with(first_layouts + last_layouts, first_words + last_words)
        except Exception as error:
            record_fault(self.control, self.board, 0, error)
            steps.join(self.control.state)  # the followers may still be at work
        if self._state[FAILED]:
            raise self._kernel_failure(kernel, args)
        return returned_by_loop(totals, task.returns)

    def step(self, kernel: Kernel, args: tuple[Any, ...], schedule: Schedule, reusing: bool = False) -> Step:
        """A loop for compiled code to start.

        `reusing` gives the last such step of this task new arguments, which the caller must keep alive.
        """
        task, words = self._task_for(kernel, args, None, SUM)
        if reusing:
            step = self.kept((task.number, schedule), lambda: Step(kernel, (), self._handle(task, words, schedule)))
        else:
            step = Step(kernel, args, self._handle(task, words, schedule))
        step.__in_kernel__().frame.data[:] = words
        return step

    def _handle(self, task: Task, words: bytes, schedule: Schedule) -> StepHandle:
        schedule.tasks(self.workers)  # refuses too many
        frame, _ = self.allocate((len(words),), _BYTE, False, None)
        chunk, dynamic = schedule.tasks_per_worker, schedule.dispatch == "dynamic"
        return StepHandle(self.control, task.number, task.address, frame, chunk, dynamic, task.per_worker)

    def task_times(self, tasks: int) -> np.ndarray:
        return self.control.results[:tasks, TIME_SLOT]

    def _announce(self, kernel: Kernel, args: tuple[Any, ...]) -> None:
        """Record which kernel is about to run, so that the caller can name it if a worker process crashes."""

    def _distribute(self, loaded: Loaded) -> np.ndarray:
        """Give the followers a task's machine code. Returns a row for each worker, with its address of the code."""
        return np.zeros((1, APART), np.int64)

    def _obey_request(self) -> None:
        with self.board.aside("paused"):
            while self.board.request[0] == PAUSE:
                time.sleep(_PAUSE_POLL_SECONDS)
        if self.board.request[0] == CANCEL:
            raise Cancelled("The job was cancelled.")

    def _task_for(
        self, kernel: Kernel, args: tuple[Any, ...], nodes: np.ndarray | None, reduction: int
    ) -> tuple[Task, bytes]:
        """A loop's machine code, and its frame."""
        layout, words = self._packer.frame((_NO_NODES if nodes is None else nodes, *args))
        if len(words) > MAX_FRAME_WORDS * WORD_BYTES:
            raise InputError(f"Kernel {kernel.__qualname__} takes too many arguments: group them into arrays.")
        key = kernel, layout, reduction
        task = self._built_in_tasks.get(key) or self._users_tasks.get(key)
        if task is None:
            piece = Piece(*key)
            task = self._load(piece, faults.to_blame(kernel, args))
            (self._built_in_tasks if piece.is_built_in else self._users_tasks)[key] = task
        return task, words

    def _load(self, piece: Piece, blamed: Kernel) -> Task:
        with self.board.aside("loading machine code"), faults.explaining_compile_errors(blamed):
            loaded = loader.load(piece, lambda: write_text(self.board.stage, f"compiling {blamed.__qualname__}"))
            if loaded.address not in self._tasks:
                rows = self._distribute(loaded)
                rows[0, 0] = loaded.address
                rows[:, 1] = range(self.workers)
                number = len(self._tasks)
                frame = self._own_packer.frame((self.control, number, loaded.address, piece.reduction))
                task = Task(number, loaded.address, loaded.code.returns, Scratch(rows, APART), frame)
                self._tasks[loaded.address] = task
        return self._tasks[loaded.address]

    def _kernel_failure(self, kernel: Kernel, args: tuple[Any, ...]) -> RunError:
        worker = int(self.control.state[FAILED]) - 1
        self.control.state[FAILED] = 0
        node = int(self.control.results[self.control.counters[worker, AT_TASK], AT_NODE_SLOT])
        return faults.kernel_raised(kernel, args, worker, node, read_text(self.board.faults[worker]))


def record_fault(control: Control, board: Board, worker: int, error: Exception) -> None:
    if control.counters[worker, BUSY_NS] < 0:  # its clock is still running, so stop it
        control.counters[worker, BUSY_NS] += time.perf_counter_ns()
    write_text(board.faults[worker], f"{type(error).__name__}: {error}")
    control.state[FAILED] = control.state[FAILED] or worker + 1  # the first to fail; 0 stands for none
