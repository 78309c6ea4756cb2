"""The options that say who runs a job, and how it is spread over them."""

from dataclasses import dataclass
from typing import Annotated

from nodeflow.options import Options
from nodeflow.ordering import NAMES
from nodeflow_runtime.language import Option
from nodeflow_runtime.lazy import cached_property
from nodeflow_runtime.schedule import DISPATCHES, MAX_TASKS, SCHEDULES, Schedule

MAX_WORKERS = 4096


@dataclass(frozen=True)
class WorkerOptions(Options):
    """Which processes run a job."""

    workers: Annotated[
        int | None, Option("Worker processes; by default one per core.", at_least=1, at_most=MAX_WORKERS)
    ] = None
    pin: Annotated[bool, Option("Pin each worker to its CPU.")] = True
    check_bounds: Annotated[bool, Option("Check every array index in kernels, to find a crash.")] = False


@dataclass(frozen=True)
class ScheduleOptions(Options):
    """The order in which a job visits the nodes, and how its loops are spread over the workers."""

    order: Annotated[str, Option(f"{', '.join(NAMES)}, or a file.")] = "auto"
    sched: Annotated[str, Option("How loops are cut into tasks.", choices=SCHEDULES)] = "deg"
    dispatch: Annotated[str, Option("How tasks reach the workers.", choices=DISPATCHES)] = "dynamic"
    chunk: Annotated[
        int | None, Option("Tasks per worker; by default 1 if static, 16 if dynamic.", at_least=1, at_most=MAX_TASKS)
    ] = None

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self.sched, self.dispatch, self.chunk)
