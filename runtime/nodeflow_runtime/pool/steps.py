"""One step of a parallel loop, in machine code: publish, work, join.

Two words order all that workers share. Raising STEP releases what the leader has written, and lowering PENDING what
a follower has; `wait_while` acquires either. So the rest needs only plain reads and writes, also on ARM.

Waking a follower can take longer than a whole step. So where the leader can take every task itself, the step is
*open*: a follower counts itself in if it comes before the leader has run out of tasks, and is otherwise not waited for.
"""

import numpy as np

from nodeflow_runtime.machine.placement import ALL_VICTIMS
from nodeflow_runtime.native.frames import EDGES_SLOT, LANES, MIN, SUM
from nodeflow_runtime.native.jit import jit, kernel
from nodeflow_runtime.native.primitives import (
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
    ALONE_NS,
    APART,
    AS_RETURNED,
    AT_TASK,
    BUSY_NS,
    BY_CPU_CLOCK,
    BY_KERNEL,
    CONTENDED_UNTIL,
    COUNTED,
    CPU_NS,
    DYNAMIC,
    EDGES,
    ERRAND,
    FRAME_AT,
    IS_OPEN,
    NEXT_STEP,
    NODES,
    NOT_COUNTED,
    OPEN,
    PENDING,
    SHARED_NS,
    SPIN_NS,
    STEALS,
    STEP,
    TASK_ID,
    TASKS,
    TASKS_RUN,
    TIME_SLOT,
    TIMED,
    WORKERS,
    Control,
)
from nodeflow_runtime.schedule import bisect_costs
from nodeflow_runtime.system import CPU_TIME, MONOTONIC
from nodeflow_runtime.thresholds import (
    BRIEF_SPIN_NANOSECONDS,
    CONTENDED_NANOSECONDS,
    PATIENT_SPINS,
    TAKEN_UP_NANOSECONDS,
)


@kernel
def wait_while(state: np.ndarray, word: int, old: int, me: int) -> int:
    """Returns the word's next value. First spin; then offer the core to other processes; and at last sleep.

    Spinning answers soonest, but takes time from any program that shares the core. So once an offer has been taken
    up, this worker spins only briefly for a while, and then sleeps at once.
    """
    started = clock(MONOTONIC)
    while True:
        seen = atomic_load(state, word)
        if seen != old:
            return int(seen)
        now = clock(MONOTONIC)
        is_contended = now < state[CONTENDED_UNTIL + me]
        spin = min(state[SPIN_NS], BRIEF_SPIN_NANOSECONDS) if is_contended else state[SPIN_NS]
        if now - started < spin:
            pause()
        elif now - started < PATIENT_SPINS * spin and not is_contended:
            give_way()
            if clock(MONOTONIC) - now > TAKEN_UP_NANOSECONDS:
                state[CONTENDED_UNTIL + me] = now + CONTENDED_NANOSECONDS
        else:
            sleep(state, word, seen)
            started = clock(MONOTONIC)


@kernel
def sleep(state: np.ndarray, word: int, seen: int) -> None:
    """`state[word + 1]` counts the sleepers.

    A sleeper changes the count and then reads the word; a waker changes the word and then reads the count. All four
    are sequentially consistent, so at least one of the two sees what the other has done.
    """
    atomic_add(state, word + 1, 1)
    if atomic_load(state, word) == seen:
        sleep_while(state, word, seen)
    atomic_add(state, word + 1, -1)


@kernel
def notify(state: np.ndarray, word: int) -> None:
    if atomic_load(state, word + 1) > 0:
        wake(state, word)


@kernel
def cpu_clock(control: Control) -> int:
    """Reading the CPU's clock takes over a microsecond, so a step that may be shorter goes by the wall's."""
    return clock(CPU_TIME if control.state[BY_CPU_CLOCK] else MONOTONIC)


@kernel
def start_clocks(control: Control, me: int) -> int:
    control.counters[me, BUSY_NS] -= clock(MONOTONIC)
    return cpu_clock(control)


@kernel
def stop_clocks(control: Control, me: int, cpu_start: int) -> None:
    control.counters[me, CPU_NS] += cpu_clock(control) - cpu_start
    control.counters[me, BUSY_NS] += clock(MONOTONIC)


@kernel
def count_task(control: Control, me: int, task: int) -> None:
    counters, how = control.counters, control.state[COUNTED]
    counters[me, TASKS_RUN] += 1
    if how == AS_RETURNED:
        counters[me, NODES] += np.int64(control.results[task, 0])
        counters[me, EDGES] += np.int64(control.results[task, 1])
    elif how != NOT_COUNTED:
        counters[me, NODES] += control.tasks[task, 1] - control.tasks[task, 0]
        told = np.int64(control.results[task, EDGES_SLOT])
        counters[me, EDGES] += told if how == BY_KERNEL else control.tasks[task, 2]


@kernel
def run_task(control: Control, me: int, address: int, task: int) -> None:
    control.counters[me, AT_TASK] = task
    timed = control.state[TIMED]
    started = clock(CPU_TIME) if timed else 0
    out = control.results.ctypes.data + task * control.results.strides[0]
    call_task(address, control.state[FRAME_AT], me, control.tasks[task, 0], control.tasks[task, 1], out)
    if timed:
        control.results[task, TIME_SLOT] = clock(CPU_TIME) - started
    count_task(control, me, task)


@kernel
def take_tasks(control: Control, me: int, workers: int, address: int) -> None:
    """Static: every `workers`-th task. Dynamic: my own run of tasks, then what others have left."""
    tasks = control.state[TASKS]
    if control.state[DYNAMIC]:
        for owner in control.victims[me]:
            end = (owner + 1) * (tasks // workers)
            while 0 <= owner < workers and atomic_load(control.cursors, owner * APART) < end:
                task = atomic_add(control.cursors, owner * APART, 1)
                if task < end:
                    run_task(control, me, address, task)
                    control.counters[me, STEALS] += owner != me
    else:
        for task in range(me, tasks, workers):
            run_task(control, me, address, task)


@jit
def work(control: Control, me: int, workers: int, address: int) -> None:
    cpu_start = start_clocks(control, me)
    take_tasks(control, me, workers, address)
    stop_clocks(control, me, cpu_start)


@kernel
def begin_step(state: np.ndarray, task_id: int, is_open: bool, followers: int) -> None:
    state[TASK_ID] = task_id
    atomic_add(state, PENDING, OPEN if is_open else followers)
    last_mark = state[STEP] & IS_OPEN
    atomic_add(state, STEP, NEXT_STEP - last_mark + (IS_OPEN if is_open else 0))
    notify(state, STEP)


@jit
def publish(state: np.ndarray, task_id: int, followers: int) -> None:
    """A step in which every follower must take part."""
    begin_step(state, task_id, False, followers)


@jit
def rouse(state: np.ndarray) -> None:
    """Wake sleeping followers ahead of a step, since that takes longer than the leader needs to prepare one."""
    for worker in range(CONTENDED_UNTIL, len(state)):  # between jobs, it was the caller that wanted the cores
        state[worker] = 0
    notify(state, STEP)


@jit
def report_done(state: np.ndarray) -> None:
    if atomic_add(state, PENDING, -1) == 1:
        notify(state, PENDING)


@jit
def join(state: np.ndarray) -> None:
    """Close an open step, and wait for the followers that are in it."""
    pending = atomic_load(state, PENDING)
    if pending >= OPEN:
        pending = atomic_add(state, PENDING, -OPEN) - OPEN
    while pending:
        pending = wait_while(state, PENDING, pending, 0)


@kernel
def hand_out(control: Control, task_id: int, tasks: int, dynamic: bool) -> int:
    """Start the followers on the tasks that are listed, and return how many workers take part."""
    workers = control.state[WORKERS] if tasks > 1 else 1
    control.state[TASKS] = tasks
    is_dynamic = control.state[DYNAMIC] = dynamic and workers > 1 and tasks % workers == 0
    if workers > 1:
        for worker in range(workers):
            control.cursors[worker * APART] = worker * (tasks // workers)
        is_open = is_dynamic and len(control.counters) <= ALL_VICTIMS
        begin_step(control.state, task_id, is_open, len(control.counters) - 1)
    return workers


@kernel
def reduce_totals(results: np.ndarray, tasks: int, reduction: int) -> None:
    """Combine all tasks' results in the first row. The order is fixed, so a sum never depends on who ran what."""
    for task in range(1, tasks):
        for lane in range(LANES):
            a, b = results[0, lane], results[task, lane]
            if reduction == SUM:
                results[0, lane] = a + b
            else:
                results[0, lane] = min(a, b) if reduction == MIN else max(a, b)


@jit
def lead(
    control: Control,
    task_id: int,
    address: int,
    reduction: int,
    cuts: np.ndarray,
    edges: np.ndarray,
    dynamic: bool,
    timed: bool,
    counted: int,
) -> tuple[float, float, float, float]:
    """Run one step, and return its totals. The leader does a single task alone."""
    state, tasks = control.state, len(edges)
    state[TIMED] = timed
    state[COUNTED] = counted
    state[FRAME_AT] = control.frame.ctypes.data
    state[BY_CPU_CLOCK] = (tasks > 1 and len(control.counters) > 1) or state[SPIN_NS] == 0
    for task in range(tasks):
        control.tasks[task, 0], control.tasks[task, 1] = cuts[task], cuts[task + 1]
        control.tasks[task, 2] = edges[task]
    started, worked = clock(MONOTONIC), control.counters[0, CPU_NS]
    work(control, np.int64(0), hand_out(control, task_id, tasks, dynamic), address)
    join(state)
    control.counters[0, SHARED_NS] += (clock(MONOTONIC) - started) * (tasks > 1)
    control.counters[0, ALONE_NS] += (control.counters[0, CPU_NS] - worked) * (tasks == 1)
    reduce_totals(control.results, tasks, reduction)
    return control.results[0, 0], control.results[0, 1], control.results[0, 2], control.results[0, 3]


@jit
def follow(control: Control, me: int, addresses: np.ndarray, step_seen: np.ndarray) -> None:
    """Work step after step. Returns only for an errand: something to do in Python, such as loading code."""
    state = control.state
    while True:
        step_seen[0] = wait_while(state, STEP, step_seen[0], me)
        # One that is late for an open step may get into a later one, which does as well.
        is_in = not step_seen[0] & IS_OPEN or atomic_add(state, PENDING, 1) >= OPEN
        if is_in and state[TASK_ID] == ERRAND:
            return
        if is_in and me < state[WORKERS]:
            work(control, me, state[WORKERS], addresses[state[TASK_ID]])
        report_done(state)


def warm_up(control: Control) -> None:
    """Load what every job needs now, so that forked workers share it."""
    words = np.empty(0, np.int64)
    lead.load_for(control, 0, 0, 0, words, words, False, False, 0)
    rouse.load_for(words)
    bisect_costs.load_for(words, 0, np.empty(0), words)
    if len(control.counters) > 1:
        follow.load_for(control, 0, words, words)
        publish.load_for(words, 0, 0)
        join.load_for(words)
        report_done.load_for(words)
