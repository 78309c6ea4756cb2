"""Cutting a loop into tasks: runs of consecutive nodes (thesis, chapter 4)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nodeflow_runtime.errors import Flag, InputError, Message, check_choice
from nodeflow_runtime.native.jit import jit

SCHEDULES = ("nodes", "deg", "adaptive")
# Tasks per worker. Sixteen leave little to wait for at the end of a step, yet cost microseconds.
DEFAULT_CHUNK = {"static": 1, "dynamic": 16}
DISPATCHES = tuple(DEFAULT_CHUNK)
MAX_TASKS = 1 << 17
# A node's own arithmetic, and the end of its row, cost about as much as this many edges.
EDGES_PER_NODE = 4
# Adaptive cuts go all the way to where the first timings point, and then this part of it, since timings are noisy.
ADAPTIVE_STEP = 0.5


class Homes(NamedTuple):
    """Who uses which rows of an array most, and so should have them on its NUMA node."""

    cuts: np.ndarray
    owners: np.ndarray  # the worker of each slice


@dataclass(frozen=True)
class Schedule:
    sched: str = "deg"
    dispatch: str = "dynamic"
    chunk: int | None = None

    def __post_init__(self) -> None:
        check_choice("sched", self.sched, SCHEDULES)
        check_choice("dispatch", self.dispatch, DISPATCHES)

    @property
    def tasks_per_worker(self) -> int:
        return self.chunk or DEFAULT_CHUNK[self.dispatch]

    def tasks(self, workers: int) -> int:
        if workers * self.tasks_per_worker > MAX_TASKS:
            raise InputError(Message(f"workers x chunk must be at most {MAX_TASKS:,}: lower ", Flag("chunk"), "."))
        return workers * self.tasks_per_worker

    def cut(self, costs: np.ndarray, workers: int, per_node: int = EDGES_PER_NODE) -> np.ndarray:
        """Where each task starts, and the last one ends. `costs` are running totals, like CSR offsets."""
        if self.sched == "nodes":
            return cut_evenly(len(costs) - 1, self.tasks(workers))
        return cut_by_cost(costs, self.tasks(workers), per_node)

    def homes(self, degrees: np.ndarray, workers: int) -> Homes:
        """Dynamic dispatch deals each worker one run of tasks, and static dispatch every so many."""
        dealt = self if self.dispatch == "static" else Schedule(self.sched, chunk=1)
        return Homes(dealt.cut(degrees, workers), dealt.owners(workers))

    def owners(self, workers: int) -> np.ndarray:
        """The worker that each task is dealt to, before any stealing."""
        tasks = np.arange(self.tasks(workers))
        return tasks % workers if self.dispatch == "static" else tasks // self.tasks_per_worker


def cut_evenly(nodes: int, tasks: int) -> np.ndarray:
    return np.arange(tasks + 1) * nodes // tasks


def cut_by_cost(costs: np.ndarray, tasks: int, per_node: int = 0) -> np.ndarray:
    """End task k at the first node where the running cost, with `per_node` for each node, reaches k x total / tasks."""
    nodes = len(costs) - 1
    if costs[-1] == 0:
        return cut_evenly(nodes, tasks)
    return _cuts_at(costs, per_node, float(costs[-1] + per_node * nodes) * np.arange(tasks + 1) / tasks)


def recut_by_time(
    cuts: np.ndarray, costs: np.ndarray, times: np.ndarray, per_node: int = 0, earlier_moves: int = 0
) -> np.ndarray:
    """Move cuts towards equal times, taking time to be spread over a task as its cost is."""
    elapsed = np.concatenate(([0], np.cumsum(times + 1)))  # + 1 keeps it strictly rising
    now = costs[cuts] + per_node * cuts
    ideal = np.interp(np.linspace(0, elapsed[-1], len(cuts)), elapsed, now)
    return _cuts_at(costs[: cuts[-1] + 1], per_node, now + (ADAPTIVE_STEP if earlier_moves else 1) * (ideal - now))


def _cuts_at(costs: np.ndarray, per_node: int, goals: np.ndarray) -> np.ndarray:
    cuts = np.empty(len(goals), np.int64)
    bisect_costs(costs, per_node, goals, cuts)
    return cuts


@jit
def bisect_costs(costs: np.ndarray, per_node: int, goals: np.ndarray, cuts: np.ndarray) -> None:
    """The cuts rise from 0 to the number of nodes, whatever the goals."""
    nodes = len(costs) - 1
    cuts[0] = low = 0
    for task in range(1, len(cuts) - 1):
        high = nodes
        while low < high:
            middle = (low + high) // 2
            if costs[middle] + per_node * middle < goals[task]:
                low = middle + 1
            else:
                high = middle
        cuts[task] = low
    cuts[len(cuts) - 1] = nodes


@jit
def cut_list(
    nodes: np.ndarray, costs: np.ndarray, degrees: np.ndarray, evenly: bool, cuts: np.ndarray, edges: np.ndarray
) -> int:
    """Cut a frontier by the same rules. Fills `cuts` and each task's `edges`; returns the total cost."""
    tasks, total = len(edges), 0
    for v in nodes:
        total += costs[v + 1] - costs[v]
    evenly = evenly or total == 0
    goal = len(nodes) if evenly else total
    i = running = 0
    for task in range(tasks):
        cuts[task], edges[task] = i, 0
        while i < len(nodes) and (running * tasks < (task + 1) * goal or task == tasks - 1):
            v = nodes[i]
            running += 1 if evenly else costs[v + 1] - costs[v]
            edges[task] += degrees[v + 1] - degrees[v]
            i += 1
    cuts[tasks] = i
    return total
