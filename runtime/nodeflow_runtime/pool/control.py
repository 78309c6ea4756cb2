"""The shared words through which a step is handed out and joined."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.machine.placement import steal_order
from nodeflow_runtime.native.frames import EDGES_SLOT
from nodeflow_runtime.schedule import MAX_TASKS
from nodeflow_runtime.thresholds import SPIN_NANOSECONDS

Allocate = Callable[[tuple[int, ...], Any], np.ndarray]

# Words between things that different workers write: two cache lines, as CPUs fetch them in pairs.
APART = 16

# Control.state. A word that is waited on is followed by the number of workers asleep on it.
STEP, PENDING = 0, APART
IS_OPEN, NEXT_STEP = 1, 2  # STEP counts in twos, and its lowest bit marks an open step: see `steps`
OPEN = 1 << 20  # is added to PENDING, the number of followers in a step, for as long as more may come in
TASK_ID, TASKS, DYNAMIC, TIMED, COUNTED, SPIN_NS, ERRAND_AT, ERRAND_SIZE, FAILED = range(2 * APART, 2 * APART + 9)
FRAME_AT, BY_CPU_CLOCK, WORKERS = range(FAILED + 1, FAILED + 4)
COMMITTED = slice(WORKERS + 1, WORKERS + 3)  # the leader's `Arena.committed`, at its last errand
CONTENDED_UNTIL = 4 * APART  # and on, a word for each worker: another program has lately wanted its core
# COUNTED: how a task adds to its worker's nodes and edges. Its plan gives both; or its plan the nodes and its kernel
# the edges; or, in a step that compiled code starts, its kernel returns both.
NOT_COUNTED, AS_PLANNED, BY_KERNEL, AS_RETURNED = range(4)
ERRAND = -1  # a TASK_ID that sends every worker back to Python

# Control.counters, one row per worker. While it works, BUSY_NS holds (total - now), which is negative:
# one word tells a reader the live total, so there is nothing to lock.
BUSY_NS, CPU_NS, EDGES, NODES, TASKS_RUN, STEALS, AT_TASK = range(7)
SHARED_NS = 7  # in the leader's row: the time of all steps that had several tasks
ALONE_NS = 8  # and its time outside those, by the clock of CPU_NS

# Control.results, one row per task: what the task leaves (see `frames`), and then its duration.
TIME_SLOT = EDGES_SLOT + 1

MAX_FRAME_WORDS = 1024


class Control(NamedTuple):
    state: np.ndarray
    frame: np.ndarray  # the kernel's arguments
    tasks: np.ndarray  # per task: first node, end, edges
    results: np.ndarray
    cursors: np.ndarray  # per worker, APART apart: the next of its own tasks
    victims: np.ndarray  # per worker: whose tasks it takes, in order, and then -1
    counters: np.ndarray


def create_control(zeros: Allocate, numa_nodes: Sequence[int], crowded: bool) -> Control:
    workers = len(numa_nodes)
    victims = [steal_order(numa_nodes, worker) for worker in range(workers)]
    control = Control(
        state=zeros((CONTENDED_UNTIL + workers,), np.int64),
        frame=zeros((MAX_FRAME_WORDS,), np.int64),
        tasks=zeros((MAX_TASKS, 3), np.int64),
        results=zeros((MAX_TASKS, 8), np.float64),
        cursors=zeros((workers * APART,), np.int64),
        victims=zeros((workers, max(map(len, victims))), np.int64),
        counters=zeros((workers, APART), np.int64),
    )
    control.victims[:] = -1
    for row, own in zip(control.victims, victims, strict=True):
        row[: len(own)] = own
    control.state[BY_CPU_CLOCK], control.state[WORKERS] = crowded, workers
    control.state[SPIN_NS] = 0 if crowded else SPIN_NANOSECONDS
    return control
