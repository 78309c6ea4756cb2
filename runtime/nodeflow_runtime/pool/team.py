"""The workers as their leader sees them: it finds a loop's machine code once, and has everybody run it."""

import math
import time
import weakref
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from nodeflow_runtime.errors import InputError, RunError
from nodeflow_runtime.machine.limits import require_memory
from nodeflow_runtime.native import plain
from nodeflow_runtime.native.frames import AT_NODE_SLOT, FramePacker, Loop, decode_totals
from nodeflow_runtime.native.jit import Kernel
from nodeflow_runtime.native.stamp import is_ours
from nodeflow_runtime.pool import faults, plain_steps, steps
from nodeflow_runtime.pool.board import CANCEL, PAUSE, Board, read_text, write_text
from nodeflow_runtime.pool.control import AT_TASK, BUSY_NS, FAILED, MAX_FRAME_WORDS, TIME_SLOT, Control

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

    # When a loop runs as plain Python. Only a tiny job of a built-in app may.
    interpret: Literal["never", "unless compiled", "always"] = "never"

    def __init__(self, control: Control, board: Board, is_shared: Callable[[int], bool] | None = None) -> None:
        self.control, self.board, self.workers = control, board, len(control.counters)
        self._packer = FramePacker(is_shared)
        # A user's kernel arrives as a new object with every job, so its entry goes when the job does.
        self._tasks: weakref.WeakKeyDictionary[Kernel, dict[Hashable, tuple[int, int]]] = weakref.WeakKeyDictionary()
        self._lead: Callable[..., None] | None = None

    def zeros(self, shape: tuple[int, ...], dtype: np.dtype, homes: Callable[[], np.ndarray] | None = None) -> Any:
        """An array that all workers see. `homes` gives the rows that each will use most."""
        require_memory(math.prod(shape) * dtype.itemsize, "An array")
        return np.zeros(shape, dtype)

    def is_shared(self, array: np.ndarray) -> bool:
        return array.flags.c_contiguous

    def loop(self, kernel: Kernel, args: tuple[Any, ...], nodes: np.ndarray | None, plan: Plan, reduction: int) -> Any:
        """Run `kernel` over the plan's ranges (of `nodes`, if given), and reduce what it returns."""
        if self.board.request[0]:
            self._obey_request()
        layout, words = self._packer.frame((_NO_NODES if nodes is None else nodes, *args))
        if len(words) > MAX_FRAME_WORDS:
            raise InputError(f"Kernel {kernel.__qualname__} takes too many arguments: group them into arrays.")
        loop = layout, reduction, nodes is not None
        task = self._tasks.get(kernel, {}).get(loop) or self._find_task(kernel, Loop(*loop))
        if task is None:
            return plain_steps.run(self.control, kernel, args, nodes, plan.cuts, plan.edges, plan.counted, reduction)
        self._announce(kernel)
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

    def end_job(self) -> None:
        """Let go of the job's arrays."""
        self._packer.forget()

    def task_times(self, tasks: int) -> np.ndarray:
        return self.control.results[:tasks, TIME_SLOT]

    def _announce(self, kernel: Kernel) -> None:
        """Say which kernel runs, for whoever has to explain a crash."""

    def _distribute(self, task: Any) -> int:
        """Give the followers a task's machine code, and return the number by which they know it."""
        return 0

    def _obey_request(self) -> None:
        with self.board.aside("paused"):
            while self.board.request[0] == PAUSE:
                time.sleep(_PAUSE_POLL_SECONDS)
        if self.board.request[0] == CANCEL:
            raise Cancelled("The job was cancelled.")

    def _find_task(self, kernel: Kernel, loop: Loop) -> tuple[int, int] | None:
        """The number and the address of its machine code; None if the loop is to run as plain Python."""
        may_interpret = self.interpret != "never" and is_ours(kernel.__module__) and plain.has_time()
        if may_interpret and self.interpret == "always":
            return None
        with self.board.aside("loading machine code"), faults.explaining_compile_errors(kernel):
            from nodeflow_runtime.native import tasks

            if (task := tasks.load_task(kernel, loop, may_compile=False)) is None:
                if may_interpret:
                    return None
                write_text(self.board.stage, f"compiling {kernel.__qualname__}")
                task = tasks.load_task(kernel, loop, may_compile=True)
            assert task is not None
            self._lead = self._lead or steps.load_lead(self.control)
            found = self._tasks.setdefault(kernel, {})[loop] = self._distribute(task), task.address
        return found

    def _kernel_failure(self, kernel: Kernel, args: tuple[Any, ...]) -> RunError:
        worker = int(self.control.state[FAILED]) - 1
        self.control.state[FAILED] = 0
        node = int(self.control.results[self.control.counters[worker, AT_TASK], AT_NODE_SLOT])
        return faults.kernel_raised(kernel, args, worker, node, read_text(self.board.faults[worker]))


def record_fault(control: Control, board: Board, worker: int, error: Exception) -> None:
    if control.counters[worker, BUSY_NS] < 0:
        control.counters[worker, BUSY_NS] += time.monotonic_ns()
    write_text(board.faults[worker], f"{type(error).__name__}: {error}")
    control.state[FAILED] = worker + 1
