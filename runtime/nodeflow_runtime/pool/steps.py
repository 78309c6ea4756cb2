"""One step of a parallel loop, in machine code: publish, work, join."""

from collections.abc import Callable

import numpy as np

from nodeflow_runtime.csr import NODE
from nodeflow_runtime.native.frames import LANES, MIN, SUM
from nodeflow_runtime.native.jit import jit, kernel
from nodeflow_runtime.native.primitives import (
    CPU_TIME,
    MONOTONIC,
    atomic_add,
    atomic_load,
    call_task,
    clock,
    give_way,
    pause,
    sleep_while,
    wake,
)
from nodeflow_runtime.pool.control import (
    APART,
    AT_TASK,
    BUSY_NS,
    COUNTED,
    CPU_NS,
    DYNAMIC,
    EDGES,
    ERRAND,
    NODES,
    PATIENT_SPINS,
    PENDING,
    SPIN_NS,
    STEALS,
    STEP,
    TASK_ID,
    TASKS,
    TASKS_RUN,
    TIME_SLOT,
    TIMED,
    Control,
)
from nodeflow_runtime.schedule import cut_list


@kernel
def wait_for(state: np.ndarray, word: int, wanted: int) -> None:
    """Spin, then spin politely, then sleep: the worker we wait for may need our core."""
    started = clock(MONOTONIC)
    while True:
        seen = atomic_load(state, word)
        if seen == wanted:
            return
        waited = clock(MONOTONIC) - started
        if waited < state[SPIN_NS]:
            pause()
        elif waited < PATIENT_SPINS * state[SPIN_NS]:
            give_way()
        else:
            atomic_add(state, word + 1, 1)
            sleep_while(state, word, seen)
            atomic_add(state, word + 1, -1)


@kernel
def notify(state: np.ndarray, word: int) -> None:
    if atomic_load(state, word + 1) > 0:
        wake(state, word)


@kernel
def start_clocks(counters: np.ndarray, me: int) -> int:
    counters[me, BUSY_NS] -= clock(MONOTONIC)
    return clock(CPU_TIME)


@kernel
def stop_clocks(counters: np.ndarray, me: int, cpu_start: int) -> None:
    counters[me, CPU_NS] += clock(CPU_TIME) - cpu_start
    counters[me, BUSY_NS] += clock(MONOTONIC)


@kernel
def count_task(control: Control, me: int, task: int) -> None:
    control.counters[me, TASKS_RUN] += 1
    if control.state[COUNTED]:
        control.counters[me, NODES] += control.tasks[task, 1] - control.tasks[task, 0]
        control.counters[me, EDGES] += control.tasks[task, 2]


@kernel
def run_task(control: Control, me: int, address: int, task: int) -> None:
    control.counters[me, AT_TASK] = task
    started = clock(CPU_TIME) if control.state[TIMED] else 0
    frame, out = control.frame.ctypes.data, control.results.ctypes.data + task * control.results.strides[0]
    call_task(address, frame, me, control.tasks[task, 0], control.tasks[task, 1], out)
    if control.state[TIMED]:
        control.results[task, TIME_SLOT] = clock(CPU_TIME) - started
    count_task(control, me, task)


@jit
def work(control: Control, me: int, workers: int, address: int) -> None:
    """Static: every `workers`-th task. Dynamic: my own run of tasks, then what others have left."""
    cpu_start = start_clocks(control.counters, me)
    tasks = control.state[TASKS]
    if control.state[DYNAMIC]:
        for owner in control.victims[me]:
            end = (owner + 1) * (tasks // workers)
            while atomic_load(control.cursors, owner * APART) < end:
                task = atomic_add(control.cursors, owner * APART, 1)
                if task < end:
                    run_task(control, me, address, task)
                    control.counters[me, STEALS] += owner != me
    else:
        for task in range(me, tasks, workers):
            run_task(control, me, address, task)
    stop_clocks(control.counters, me, cpu_start)


@jit
def publish(state: np.ndarray, task_id: int, followers: int) -> None:
    state[TASK_ID], state[PENDING] = task_id, followers
    atomic_add(state, STEP, 1)
    notify(state, STEP)


@jit
def report_done(state: np.ndarray) -> None:
    if atomic_add(state, PENDING, -1) == 1:
        notify(state, PENDING)


@jit
def join(state: np.ndarray) -> None:
    wait_for(state, PENDING, 0)


@jit
def lead(
    control: Control,
    task_id: int,
    address: int,
    cuts: np.ndarray,
    edges: np.ndarray,
    modes: tuple[bool, bool, bool],
    reduction: int,
) -> None:
    """Run one step, and leave its totals in the first row of `results`. A lone task wakes nobody."""
    state, tasks, results = control.state, len(edges), control.results
    workers = len(control.counters) if tasks > 1 else 1
    dynamic, state[TIMED], state[COUNTED] = modes
    state[TASKS], state[DYNAMIC] = tasks, dynamic and workers > 1
    for task in range(tasks):
        control.tasks[task, 0], control.tasks[task, 1] = cuts[task], cuts[task + 1]
        control.tasks[task, 2] = edges[task]
    if workers > 1:
        for worker in range(workers):
            control.cursors[worker * APART] = worker * (tasks // workers)
        publish(state, task_id, workers - 1)
    work(control, np.int64(0), workers, address)
    join(state)
    # In task order, so that a sum does not depend on who ran which task.
    for task in range(1, tasks):
        for lane in range(LANES):
            a, b = results[0, lane], results[task, lane]
            results[0, lane] = a + b if reduction == SUM else min(a, b) if reduction == MIN else max(a, b)


@jit
def follow(control: Control, me: int, addresses: np.ndarray, steps_seen: np.ndarray) -> None:
    """Work step after step, and return only for an errand."""
    while True:
        steps_seen[0] += 1
        wait_for(control.state, STEP, steps_seen[0])
        if control.state[TASK_ID] == ERRAND:
            return
        work(control, me, len(control.counters), addresses[control.state[TASK_ID]])
        report_done(control.state)


def load_lead(control: Control) -> Callable[..., None]:
    words = np.empty(0, np.int64)
    return lead.for_arguments(control, 0, 0, words, words, (False, False, False), 0)


def warm_up(control: Control) -> None:
    """Load all of the above now, so that forked workers share it."""
    words = np.empty(0, np.int64)
    load_lead(control)
    cut_list.for_arguments(np.empty(0, NODE), words, words, False, words, words)
    join.for_arguments(words)
    publish.for_arguments(words, 0, 0)
    if len(control.counters) > 1:
        follow.for_arguments(control, 0, words, words)
        report_done.for_arguments(words)
