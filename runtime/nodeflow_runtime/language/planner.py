"""Decides how each loop of a run is cut: by which cost, and into which tasks."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.csr import Adjacency, Csr, offsets_from
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language.guessing import guess_walks
from nodeflow_runtime.native.jit import Kernel
from nodeflow_runtime.pool.control import AS_PLANNED, BY_KERNEL, NOT_COUNTED
from nodeflow_runtime.pool.team import Plan
from nodeflow_runtime.schedule import EDGES_PER_NODE, Schedule, cut_evenly, cut_list, recut_by_time
from nodeflow_runtime.thresholds import SHARED_LOOP

Cost = np.ndarray | Csr | None

_REMEMBERED = 32  # more loops than an app repeats; a limit, since entries keep arrays alive
_ONE_ITEM = np.arange(2), np.zeros(1, np.int64)
_ONE_CALL, _ONE_COUNTED_CALL = Plan(*_ONE_ITEM), Plan(*_ONE_ITEM, counted=BY_KERNEL)


class Load(NamedTuple):
    """What the items of a loop weigh. Both arrays are running totals, like the offsets of rows."""

    degrees: np.ndarray | None  # the edges that the kernel walks; None if it walks none, or counts them itself
    costs: np.ndarray | None  # by which to cut; None if all items cost the same
    per_item: int  # what each item costs besides
    counted: int  # how the loop adds to the workers' shares


def declared_walks(kernel: Kernel) -> str | None:
    if kernel.walks is None and kernel.is_built_in:
        raise TypeError(f"The built-in kernel {kernel.__qualname__} must declare what it walks.")
    return kernel.walks


def plan_for_one_call(kernel: Kernel) -> Plan:
    return _ONE_COUNTED_CALL if declared_walks(kernel) == "counted" else _ONE_CALL


def _remember(memory: dict[Hashable, Any], key: Hashable, value: Any) -> None:
    if len(memory) == _REMEMBERED:
        del memory[next(iter(memory))]
    memory[key] = value


def _edges(cuts: np.ndarray, degrees: np.ndarray | None) -> np.ndarray:
    return np.zeros(len(cuts) - 1, np.int64) if degrees is None else degrees[cuts[1:]] - degrees[cuts[:-1]]


class Planner:
    def __init__(self, schedule: Schedule, workers: int, graph: Adjacency, kept: dict[Hashable, Plan]) -> None:
        """`kept` holds the plans of earlier jobs on this graph."""
        self._schedule, self._workers, self._graph, self._kept = schedule, workers, graph, kept
        self._tasks = schedule.tasks(workers)
        self._dynamic = schedule.dispatch == "dynamic"
        # Keyed by the identity of arrays, so each entry keeps its arrays alive.
        self._totals: dict[Hashable, tuple[np.ndarray, Any]] = {}
        self._plans: dict[Hashable, tuple[Plan, Load]] = {}

    def load_of(self, kernel: Kernel, args: tuple[Any, ...], items: int, cost: Cost) -> Load:
        """For a loop whose items lie below `items`."""
        degrees = self._degrees(kernel, args, items)
        counted = BY_KERNEL if kernel.counts_edges else NOT_COUNTED if degrees is None else AS_PLANNED
        if cost is None:
            return Load(degrees, degrees, EDGES_PER_NODE, counted)
        if isinstance(cost, Csr):
            if len(cost.offsets) <= items:
                raise InputError("cost must have a row for each item of the loop.")
            return Load(degrees, cost.offsets, EDGES_PER_NODE, counted)
        return Load(degrees, self._stated(cost, items), 0, counted)

    def for_range(self, kernel: Kernel, count: int, load: Load) -> Plan:
        """Plans are kept: cutting again would cost more than a short step, and adaptive cuts must last."""
        key = kernel, count, id(load.costs), id(load.degrees)
        if key not in self._plans:
            plan = self._lasting(count, load) if self._lasts(count, load) else self._cut(count, load)
            _remember(self._plans, key, (plan, load))
        return self._plans[key][0]

    def _lasting(self, count: int, load: Load) -> Plan:
        key = id(load.costs), id(load.degrees), load.counted, self._schedule.sched, self._tasks, self._dynamic
        return self._kept.get(key) or self._kept.setdefault(key, self._cut(count, load))

    def _lasts(self, count: int, load: Load) -> bool:
        """Whether its plan depends on nothing but the graph, and so can serve later jobs."""
        own = id(None), id(self._graph.out.offsets), id(self._graph.into.offsets)
        is_of_graph = count == len(self._graph.node_at) and id(load.costs) in own and id(load.degrees) in own
        return is_of_graph and self._schedule.sched != "adaptive"

    def _cut(self, count: int, load: Load) -> Plan:
        adapts = False
        if count == 1 or self._tasks == 1:
            cuts = np.array((0, count))
        elif load.costs is None:
            cuts = cut_evenly(count, self._tasks)
        else:
            cuts = self._schedule.cut(load.costs[: count + 1], self._workers, load.per_item)
            adapts = self._schedule.sched == "adaptive"
        return Plan(cuts, _edges(cuts, load.degrees), self._dynamic, adapts, load.counted)

    def learn(self, plan: Plan, load: Load, times: np.ndarray) -> None:
        assert load.costs is not None
        plan.cuts[:] = recut_by_time(plan.cuts, load.costs, times, load.per_item, plan.lessons)
        plan.edges[:] = _edges(plan.cuts, load.degrees)
        plan.lessons += 1

    def for_list(self, nodes: np.ndarray, load: Load) -> Plan:
        edges = np.zeros(self._tasks, np.int64)
        if load.costs is None:
            cuts, total = cut_evenly(len(nodes), self._tasks), 0
        else:
            cuts, evenly = np.empty(self._tasks + 1, np.int64), self._schedule.sched == "nodes"
            degrees = load.costs if load.degrees is None else load.degrees
            total = cut_list(nodes, load.costs, degrees, evenly, cuts, edges)
        if total + len(nodes) < SHARED_LOOP:
            cuts, edges = cuts[:: self._tasks].copy(), edges.sum(keepdims=True)
        return Plan(cuts, edges, self._dynamic, counted=load.counted)

    def _degrees(self, kernel: Kernel, args: tuple[Any, ...], items: int) -> np.ndarray | None:
        walks = declared_walks(kernel)
        if walks in ("none", "counted"):
            return None
        if walks is None:
            walks, graph = guess_walks(kernel, args)
            degrees = None if graph is None or walks == "none" else self._offsets(graph, walks)
            return degrees if degrees is not None and len(degrees) == items + 1 else None  # or the items are no nodes
        graph = next((arg for arg in args if isinstance(arg, Adjacency | Csr)), None)
        if graph is None or len(degrees := self._offsets(graph, walks)) <= items:
            raise InputError(
                f'Kernel {kernel.__qualname__} walks "{walks}" edges, so it needs a graph with a row for each of the '
                f'{items:,} items of its loop: give it one, or declare walks="counted".'
            )
        return degrees

    def _offsets(self, graph: Adjacency | Csr, walks: str) -> np.ndarray:
        if isinstance(graph, Csr):
            return graph.offsets
        into, out = graph.into.offsets, graph.out.offsets
        if walks != "both" or not graph.directed:
            return out if walks == "out" else into
        if (key := (id(into), id(out))) not in self._totals:
            _remember(self._totals, key, (into + out, graph))
        return self._totals[key][0]

    def _stated(self, cost: np.ndarray, items: int) -> np.ndarray:
        """Running totals of the costs that an app states. They are read once."""
        if id(cost) not in self._totals:
            if cost.ndim != 1 or len(cost) < items or not (np.isfinite(cost) & (cost >= 0)).all():
                raise InputError("cost must hold one number per node, and none may be negative.")
            # Scaled to integers whose total, times the number of tasks, fits 64 bits.
            scale = 2.0**40 / (float(cost.sum(dtype=np.float64)) or 1.0)
            _remember(self._totals, id(cost), (offsets_from((cost * scale).astype(np.int64)), cost))
        return self._totals[id(cost)][0]
