"""Steps that compiled code starts. A loop of many short steps cannot afford to return to Python for each."""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.native.frames import SUM
from nodeflow_runtime.native.jit import Kernel, jit, with_compiled_methods
from nodeflow_runtime.native.primitives import call_task, clock
from nodeflow_runtime.pool import steps
from nodeflow_runtime.pool.control import (
    ALONE_NS,
    AS_RETURNED,
    BUSY_NS,
    COUNTED,
    FAILED,
    FRAME_AT,
    NOT_COUNTED,
    SHARED_NS,
    TASKS,
    WORKERS,
    Control,
)
from nodeflow_runtime.system import MONOTONIC
from nodeflow_runtime.thresholds import LEAST_TASK, SHARED_STEP


@jit
def lead_nested(
    control: Control, task_id: int, address: int, frame: int, count: int, work: int, chunk: int, dynamic: bool
) -> None:
    """As `steps.lead`, from inside the one task of `run.once`, whose state is put back afterwards."""
    state, workers = control.state, control.state[WORKERS]
    if state[TASKS] != 1 or state[COUNTED] != NOT_COUNTED:
        raise RuntimeError("step.over works only in the kernel that run.once calls")
    tasks = 1
    if work >= SHARED_STEP and count > 1 and workers > 1:
        tasks = workers * max(1, min(chunk, work // (workers * LEAST_TASK)))
    for task in range(tasks):
        control.tasks[task, 0], control.tasks[task, 1] = task * count // tasks, (task + 1) * count // tasks
    state[FRAME_AT], state[COUNTED] = frame, AS_RETURNED
    started, cpu_started = (clock(MONOTONIC), steps.cpu_clock(control)) if tasks > 1 else (0, 0)
    steps.take_tasks(control, 0, steps.hand_out(control, task_id, tasks, dynamic), address)
    if tasks > 1:
        control.counters[0, BUSY_NS] += clock(MONOTONIC)  # waiting is not work
        steps.join(state)
        now = clock(MONOTONIC)
        control.counters[0, BUSY_NS] -= now
        control.counters[0, SHARED_NS] += now - started
        control.counters[0, ALONE_NS] -= steps.cpu_clock(control) - cpu_started
        if state[FAILED]:
            raise RuntimeError("a worker failed")
        steps.reduce_totals(control.results, tasks, SUM)
    state[TASKS], state[COUNTED] = 1, NOT_COUNTED


@with_compiled_methods
class StepHandle(NamedTuple):
    """A `Step` as a kernel sees it."""

    control: Control
    task_id: int
    address: int
    frame: np.ndarray
    chunk: int
    dynamic: bool
    own: Any  # per worker: its address of the code, its number, and room for totals

    def here(self, count: int) -> None:
        """Run the loop on the worker that asks. This lets compiled code call a kernel that it was not compiled with."""
        address, me = self.own[0], self.own[1]
        totals_at = self.own.ctypes.data + 2 * self.own.itemsize
        call_task(address, self.frame.ctypes.data, me, 0, count, totals_at)

    def over(self, count: int, work: int) -> tuple[float, float, float, float]:
        frame, totals = np.int64(self.frame.ctypes.data), self.control.results
        lead_nested(
            self.control, self.task_id, self.address, frame, np.int64(count), np.int64(work), self.chunk, self.dynamic
        )
        return totals[0, 0], totals[0, 1], totals[0, 2], totals[0, 3]


class Step:
    """A parallel loop that is ready to run, from `run.step`. Pass it to the kernel of `run.once`.

    Examples:
        >>> @nf.kernel
        ... def halve(v, values):
        ...     values[v] /= 2
        >>> @nf.kernel
        ... def three_times(_, step, nodes):
        ...     for _ in range(3):
        ...         step.over(nodes, nodes)
        >>> @nf.app
        ... def eighths(run):
        ...     run.once(three_times, run.step(halve, values := run.array(fill=1)), run.nodes)
        ...     return values
        >>> eighths("karate")[0]
        0.125
    """

    def __init__(self, kernel: Kernel, args: tuple[Any, ...], handle: StepHandle) -> None:
        self._kernel, self._args, self._handle = kernel, args, handle

    def __in_kernel__(self) -> StepHandle:
        return self._handle

    def __loop__(self) -> tuple[Kernel, tuple[Any, ...]]:
        return self._kernel, self._args

    def over(self, count: int, work: int) -> tuple[float, ...]:
        """In a kernel: run the loop for the items below `count`, and return the four totals of what it returns.

        `work` is about how many nodes and edges that will visit. A step too short to share is not shared.
        """
        raise TypeError("step.over works only in the kernel that run.once calls")
