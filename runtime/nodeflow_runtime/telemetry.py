"""What a job looks like at one moment. Dashboards, traces and reports are all made from these."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field

from nodeflow_runtime.lazy import cached_property

PHASES = ("read", "order", "start", "compute", "write")


@dataclass(frozen=True)
class Worker:
    """One worker's own counters, since its current job began."""

    pid: int
    cpu: int | None  # None if not pinned
    numa_node: int
    busy_seconds: float = 0.0
    cpu_seconds: float = 0.0
    edges: int = 0
    nodes: int = 0
    tasks: int = 0
    steals: int = 0


@dataclass(frozen=True)
class Activity:
    """What the workers have published."""

    workers: tuple[Worker, ...] = ()
    crowded: bool = False  # workers outnumber cores
    seconds: float = 0.0  # for which the counters have run, compiling aside
    stage: str = ""
    progress: float | None = None
    iterations: int = 0
    errors: tuple[float, ...] = ()  # of the latest iterations
    alone_seconds: float = 0.0  # that worker 0 spent in steps which it did alone, counted when each ends

    @cached_property
    def times(self) -> list[float]:
        """Busy time, or CPU time where a busy worker may only have been waiting for a core."""
        return [worker.cpu_seconds if self.crowded else worker.busy_seconds for worker in self.workers]

    @cached_property
    def time_shares(self) -> list[float]:
        return shares(self.times)

    @cached_property
    def degree_shares(self) -> list[float]:
        return shares([worker.edges for worker in self.workers])

    @cached_property
    def node_shares(self) -> list[float]:
        return shares([worker.nodes for worker in self.workers])

    @property
    def imbalance(self) -> float:
        return imbalance(self.times)

    @property
    def edges_per_second(self) -> float:
        return sum(worker.edges for worker in self.workers) / self.seconds if self.seconds > 0 else 0.0


@dataclass(frozen=True)
class JobFacts:
    """What is run, on which graph, and with which settings."""

    app: str = ""
    graph: str = ""
    nodes: int = 0
    edges: int = 0
    order: str = ""
    sched: str = ""
    dispatch: str = ""
    chunk: int = 0
    predicted: bool = False  # nothing ran: the figures come from the cuts alone
    parts: tuple[int, ...] = ()  # on a cluster, the edges of each part
    hub_share: float = 0.0  # the longest row's part of all edges; 0 if unknown


@dataclass(frozen=True)
class Snapshot:
    job: JobFacts = JobFacts()
    phase: str = PHASES[0]  # or "done"
    seconds: dict[str, float] = field(default_factory=dict)  # per phase so far
    activity: Activity = Activity()

    @property
    def clock(self) -> float:
        return sum(self.seconds.values())


def shares(amounts: Sequence[float]) -> list[float]:
    total = sum(amounts)
    return [amount / total if total else 0.0 for amount in amounts]


def imbalance(amounts: Sequence[float]) -> float:
    """The largest over the mean: 1 is perfect."""
    return max(amounts) * len(amounts) / sum(amounts) if sum(amounts) else 1.0


def spread(values: Sequence[float]) -> dict[str, float]:
    """The figures of the thesis's tables 4.2 to 4.5."""
    values = values or [0.0]
    return {"min": min(values), "max": max(values), "stdev": statistics.pstdev(values)}
