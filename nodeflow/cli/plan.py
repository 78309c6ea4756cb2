"""nodeflow plan"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import typer

from nodeflow.cli.arguments import GraphArgument, JsonFlag
from nodeflow.cli.machine import MachineOption, WorkersOption
from nodeflow.cli.output import say_notes, show, show_table
from nodeflow.cli.progress import command_job, follow, has_screen, open_dashboard
from nodeflow.formats.reading import Reading
from nodeflow.job import report
from nodeflow.job.arrange import arrange
from nodeflow.job.load import load
from nodeflow.ordering import check_order
from nodeflow.ordering.options import OrderingOptions
from nodeflow.planning import machines
from nodeflow.planning.predicting import SERIAL_SHARE, Prediction, predict
from nodeflow_dashboard.feed import Comparison, Feed, Key
from nodeflow_dashboard.wording import counted, percent
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.machine.placement import default_workers
from nodeflow_runtime.schedule import Schedule
from nodeflow_runtime.telemetry import Snapshot

_HEADER = ("order", "sched", "imbalance", "degree share min", "max", "cross-NUMA edges", "speed-up")


def _row(prediction: Prediction) -> tuple[str, ...]:
    job, activity = prediction.snapshot.job, prediction.snapshot.activity
    shares = min(activity.degree_shares), max(activity.degree_shares), prediction.cross_numa
    return job.order, job.sched, f"{activity.imbalance:.2f}", *map(percent, shares), f"{prediction.speed_up:.1f}x"


class Plans(Feed):
    def __init__(self, predictions: Sequence[Prediction]) -> None:
        self._predictions, self._at = predictions, 0
        self.keys = Key("n", "Next", lambda: self._turn(1)), Key("p", "Previous", lambda: self._turn(-1))

    def _turn(self, by: int) -> None:
        self._at = (self._at + by) % len(self._predictions)

    def history(self) -> Sequence[Snapshot]:
        return [self._predictions[self._at].snapshot]

    def status(self) -> str:
        return f"{percent(self._predictions[self._at].cross_numa)} of edges would cross NUMA nodes"

    def comparison(self) -> Comparison:
        return Comparison(_HEADER, list(map(_row, self._predictions)), self._at)


def plan(
    graph: GraphArgument,
    *,
    name: MachineOption = None,
    orders: Annotated[str, typer.Option("--order", help="Orderings, with commas between.")] = "none,cn",
    scheds: Annotated[str, typer.Option("--sched", help="nodes, deg, or both.")] = "nodes,deg",
    dispatch: Annotated[
        str, typer.Option(metavar="static|dynamic", help="Dynamic is shown as dealt, before any stealing.")
    ] = "static",
    chunk: Annotated[int | None, typer.Option(min=1, help="Tasks per worker.")] = None,
    workers: WorkersOption = None,
    dashboard: Annotated[bool, typer.Option(help="Show the live screen instead of tables.")] = False,
    as_json: JsonFlag = False,
    ordering_options: OrderingOptions,
    reading: Reading,
) -> None:
    machine, names = machines.find(name), [order.strip() for order in orders.split(",")]
    count = workers or default_workers(machine)
    schedules = [Schedule(sched.strip(), dispatch, chunk) for sched in scheds.split(",")]
    if any(schedule.sched == "adaptive" for schedule in schedules):
        raise InputError(
            "adaptive cuts come from measured times, so they cannot be predicted: use --sched deg, "
            "which is where they start."
        )
    if dashboard and not has_screen():
        raise InputError("--dashboard needs a terminal: leave it out for tables.")
    for order in names:
        check_order(order, ordering_options)
    ordering_options = replace(
        ordering_options, cache_size=ordering_options.cache_size or str(machine.private_cache.size)
    )

    def work() -> list[Prediction]:
        loaded = load(job, graph, reading, "none")
        monitor.enter("order")
        graphs = (arrange(job, loaded, order) for order in names)
        return [predict(ordered, machine, count, schedule) for ordered in graphs for schedule in schedules]

    with command_job(ordering_options) as job:
        monitor = job.monitor
        predictions = follow(work, job)
    say_notes(monitor.notes)
    if as_json:
        plans = [prediction.as_dict() for prediction in predictions]
        print(
            report.as_json(
                {"schema": 1, "predicted": True, "graph": monitor.job.graph, "machine": machine.name, "plans": plans}
            ),
            end="",
        )
    elif dashboard:
        open_dashboard(Plans(predictions))
    else:
        show(
            f"Predicted degree share of each worker: {monitor.job.graph} on {machine.name}, {counted(count, 'worker')}"
        )
        titles = [f"{p.snapshot.job.order}+{p.snapshot.job.sched}" for p in predictions]
        shares = zip(*(p.snapshot.activity.degree_shares for p in predictions), strict=True)
        team = enumerate(zip(predictions[0].snapshot.activity.workers, shares, strict=True))
        show_table(
            [("worker", "cpu", "numa", *titles), *((i, w.cpu, w.numa_node, *map(percent, row)) for i, (w, row) in team)]
        )
        show(
            "",
            "Predicted from the cuts; nothing ran on that machine.",
            f"The speed-up allows for a serial share of {SERIAL_SHARE:.1%}, but not for the limits of memory.",
        )
        show_table([_HEADER, *map(_row, predictions)])
