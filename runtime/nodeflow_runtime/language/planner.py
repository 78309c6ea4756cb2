"""Decides how each loop of a run is cut: by which cost, and into which tasks."""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np

from nodeflow_runtime.csr import Adjacency, Csr, offsets_from
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.native.jit import Kernel, reachable
from nodeflow_runtime.native.stamp import names_in
from nodeflow_runtime.pool.team import Plan
from nodeflow_runtime.schedule import EDGES_PER_NODE, Schedule, cut_evenly, cut_list, recut_by_time

# Nodes plus edges below which the leader does a frontier alone: about the cost of waking the others.
ALONE_BELOW = 8192
_REMEMBERED = 32  # more loops than an app repeats; a limit, since entries keep arrays alive

_WALKS_IN = {"in_neighbors", "in_sum", "into"}
_WALKS_OUT = {"out_neighbors", "out"}
_WALKS_A_CSR = {"neighbors", "gather", "targets"}


@functools.lru_cache(256)
def _vocabulary(kernel: Kernel) -> frozenset[str]:
    return frozenset(name for function in reachable(kernel.__wrapped__) for name in names_in(function.__code__))


def _remember(memory: dict[Hashable, Any], key: Hashable, value: Any) -> None:
    if len(memory) == _REMEMBERED:
        del memory[next(iter(memory))]
    memory[key] = value


def _edges(cuts: np.ndarray, degrees: np.ndarray | None) -> np.ndarray:
    return np.zeros(len(cuts) - 1, np.int64) if degrees is None else degrees[cuts[1:]] - degrees[cuts[:-1]]


class Planner:
    def __init__(self, schedule: Schedule, workers: int) -> None:
        self._schedule, self._workers = schedule, workers
        self._tasks = schedule.tasks(workers)
        self._dynamic = schedule.dispatch == "dynamic"
        # Keyed by the identity of arrays, so each entry keeps its arrays alive.
        self._totals: dict[Hashable, tuple[np.ndarray, Any]] = {}
        self._plans: dict[Hashable, tuple[Plan, Any, Any]] = {}

    def degrees(self, kernel: Kernel, args: tuple[Any, ...]) -> np.ndarray | None:
        """Running totals of the edges that the kernel's code walks, or None if it walks none."""
        names = _vocabulary(kernel)
        for arg in args:
            if isinstance(arg, Csr) and names & _WALKS_A_CSR:
                return arg.offsets
            if isinstance(arg, Adjacency):
                into, out = arg.into.offsets, arg.out.offsets
                if names & _WALKS_IN and names & _WALKS_OUT and arg.directed:
                    if (key := (id(into), id(out))) not in self._totals:
                        _remember(self._totals, key, (into + out, arg))
                    return self._totals[key][0]
                return into if names & _WALKS_IN else out if names & _WALKS_OUT else None
        return None

    def costs(self, cost: np.ndarray, needed: int) -> np.ndarray:
        """Running totals of the costs that an app states. They are read once."""
        if id(cost) not in self._totals:
            if cost.ndim != 1 or len(cost) < needed or not (np.isfinite(cost) & (cost >= 0)).all():
                raise InputError("cost must hold one number per node, and none may be negative.")
            # Scaled to integers whose total, times the number of tasks, fits 64 bits.
            scale = 2.0**40 / (float(cost.sum(dtype=np.float64)) or 1.0)
            _remember(self._totals, id(cost), (offsets_from((cost * scale).astype(np.int64)), cost))
        return self._totals[id(cost)][0]

    def for_range(self, kernel: Kernel, count: int, costs: np.ndarray | None, degrees: np.ndarray | None) -> Plan:
        """Plans are kept: cutting again would cost more than a short step, and adaptive cuts must last."""
        key = kernel, count, id(costs), id(degrees)
        if key not in self._plans:
            if count == 1 or self._tasks == 1:
                cuts = np.array((0, count))
            elif costs is None:
                cuts = cut_evenly(count, self._tasks)
            else:
                cuts = self._schedule.cut(costs[: count + 1], self._workers, EDGES_PER_NODE * (costs is degrees))
            adapts = self._schedule.sched == "adaptive" and costs is not None and len(costs) == count + 1 > 2
            _remember(
                self._plans,
                key,
                (Plan(cuts, _edges(cuts, degrees), self._dynamic, adapts, int(degrees is not None)), costs, degrees),
            )
        return self._plans[key][0]

    def learn(self, plan: Plan, costs: np.ndarray, degrees: np.ndarray | None, times: np.ndarray) -> None:
        plan.cuts = recut_by_time(plan.cuts, costs, times)
        plan.edges = _edges(plan.cuts, degrees)

    def for_list(self, nodes: np.ndarray, costs: np.ndarray | None, degrees: np.ndarray | None) -> Plan:
        edges = np.zeros(self._tasks, np.int64)
        if costs is None:
            cuts, total = cut_evenly(len(nodes), self._tasks), 0
        else:
            cuts, evenly = np.empty(self._tasks + 1, np.int64), self._schedule.sched == "nodes"
            total = cut_list(nodes, costs, costs if degrees is None else degrees, evenly, cuts, edges)
        if total + len(nodes) < ALONE_BELOW:
            cuts, edges = cuts[:: self._tasks].copy(), edges.sum(keepdims=True)
        return Plan(cuts, edges, self._dynamic, counted=int(degrees is not None))
