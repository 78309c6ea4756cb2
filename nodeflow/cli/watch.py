"""nodeflow watch"""

import statistics
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from nodeflow import job
from nodeflow.cli.arguments import AppArgument, Choice, GraphArgument
from nodeflow.cli.output import say, say_notes
from nodeflow.cli.progress import Work, has_screen, open_dashboard
from nodeflow.monitor import Monitor
from nodeflow.options import Reading, Running, Shaping, Staffing
from nodeflow.order import ORDERINGS
from nodeflow.runtime import SMALL_JOB, Runtime
from nodeflow_dashboard.feed import Comparison, Key, LiveFeed
from nodeflow_dashboard.wording import align, duration
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language.app import repeat_algorithm
from nodeflow_runtime.pool.board import CANCEL, GO, PAUSE
from nodeflow_runtime.pool.team import Cancelled
from nodeflow_runtime.schedule import DISPATCHES, SCHEDULES

_CHOICES: dict[str, Sequence[Any]] = {
    "order": ("none", "cn", *(name for name in reversed(ORDERINGS) if name != "cn")),
    "sched": SCHEDULES,
    "dispatch": DISPATCHES,
    "chunk": (1, 4, 16, 64),
}
_TIMES_KEPT = 101  # the latest, for the median
_HEADER = ("order", "sched", "dispatch", "chunk", "runs", "median", "speed-up", "imbalance")


class Watch(LiveFeed):
    """Repeats a job in the background. A key changes its settings, and cancels the repeat in progress."""

    def __init__(self, request: job.Request, runtime: Runtime) -> None:
        self._request, self._runtime = request, runtime
        self.monitor, self._wanted, self._paused = Monitor(), request.running, False
        self._tried: dict[tuple[str, ...], tuple[int, float, float]] = {}  # runs, median time, imbalance
        self.notes, self._steering = self.monitor.notes, threading.Lock()
        self.keys = (
            *(Key(name[0], name.title(), lambda name=name: self._switch(name, 1)) for name in _CHOICES),  # type: ignore[misc]
            Key("O", "Previous order", lambda: self._switch("order", -1), shown=False),
            Key("space", "Pause", self._toggle),
        )
        self.work: Work[None] = Work(self._repeat, runtime)
        super().__init__(lambda: self.monitor.snapshot(), self.work.finished)

    def status(self) -> str:
        return "paused" if self._paused else ""

    def comparison(self) -> Comparison:
        tried = dict(self._tried)
        first = next((median for _, median, _ in tried.values()), 0.0)
        rows = [
            (*settings, f"{runs:,}", duration(median), f"{first / median:.2f}x", f"{imbalance:.2f}")
            for settings, (runs, median, imbalance) in tried.items()
        ]
        return Comparison(_HEADER, rows, list(tried).index(self._settings()) if self._settings() in tried else -1)

    def _settings(self) -> tuple[str, ...]:
        return tuple(str(getattr(self.monitor.job, name)) for name in _CHOICES)

    def _switch(self, name: str, by: int) -> None:
        now = self._wanted.schedule.tasks_per_worker if name == "chunk" else getattr(self._wanted, name)
        choices, now = _CHOICES[name], self.monitor.job.order if now == "auto" else now
        self._wanted = replace(
            self._wanted, **{name: choices[(choices.index(now) + by) % len(choices) if now in choices else 0]}
        )
        self._paused = False
        self._steer()

    def _toggle(self) -> None:
        self._paused = not self._paused
        self._steer()

    def _steer(self) -> None:
        with self._steering:
            if (pool := self._runtime._pool) and pool.board:
                pool.board.request[0] = (
                    CANCEL if self._wanted is not self._request.running else PAUSE if self._paused else GO
                )

    def _repeat(self) -> None:
        request, runtime = self._request, self._runtime
        runtime._pool_for(SMALL_JOB)  # there is nothing to watch without workers
        graph = job.read_graph(
            request.graph, request.reading, request.shaping, request.running.order, runtime, self.monitor
        )
        while True:
            wanted = self._wanted
            shaping = (
                request.shaping
                if wanted.order == request.running.order
                else replace(request.shaping, neighbors="sorted")
            )
            self._request = replace(request, graph=graph, reading=Reading(), shaping=shaping, running=wanted)
            self._steer()
            with suppress(Cancelled):
                prepared = job.prepare(self._request, runtime, self.monitor)
                self.monitor.enter("compute")
                self._steer()
                times: deque[float] = deque(maxlen=_TIMES_KEPT)
                for runs, seconds in enumerate(prepared.pool.run(repeat_algorithm, *prepared.arguments), 1):
                    times.append(seconds)
                    self._tried[self._settings()] = runs, statistics.median(times), prepared.pool.activity().imbalance
            self.monitor = Monitor()


def watch(
    app: AppArgument,
    graph: GraphArgument = "demo",
    *,
    choice: Choice,
    running: Running,
    staffing: Staffing,
    shaping: Shaping,
    reading: Reading,
) -> None:
    """Repeat a job on the live screen, where keys switch its ordering and schedule."""
    request = job.Request(choice.resolve(app), graph, choice.values, reading, shaping, running)
    if not has_screen():
        raise InputError("watch needs a terminal: use nodeflow run --trace FILE here, and nodeflow replay FILE later.")
    with Runtime(**staffing.as_dict()) as runtime:
        feed = Watch(request, runtime)
        if open_dashboard(feed):
            feed.work.result()
    say_notes(feed.notes)
    if rows := feed.comparison().rows:
        say(*align([_HEADER, *rows]))
