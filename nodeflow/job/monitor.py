"""Keeps the clock of a job, and answers "how is it going?" from any thread."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

from nodeflow_runtime.errors import Doubt
from nodeflow_runtime.machine.counters import Counts
from nodeflow_runtime.native.loader import now_compiling
from nodeflow_runtime.pool.local import Gauges
from nodeflow_runtime.telemetry import PHASES, Activity, JobFacts, Snapshot


class Monitor:
    """Every moment belongs to exactly one phase, so the phases add up to the total.

    The job only records when each phase begins, which is cheap. `snapshot` works out the durations.
    """

    stage = ""  # what the caller itself is doing
    progress: Callable[[], float] | None = None  # and how far it is with that
    gauges: Gauges | None = None
    remote: Activity | None = None  # the counters of a cluster's workers
    within: "Monitor | None" = None  # when several apps run in turn, that of the present one, which `snapshot` shows
    hardware = Counts(unavailable="not read for a job in the calling process")

    has_warned = False

    def __init__(
        self,
        facts: dict[str, Any] | None = None,
        notes: list[str] | None = None,
        on_warning: Callable[[str], None] | None = None,
    ) -> None:
        self.facts = facts or {}  # the fields of `JobFacts`
        self.notes = notes or []
        self.on_warning = on_warning
        self.cached = {"graph": False, "order": False}
        self._entered = [(PHASES[0], time.perf_counter())]
        self._watched: list[tuple[Gauges, str]] = []  # of each piece of work on a pool, and its phase

    @property
    def job(self) -> JobFacts:
        return JobFacts(**self.facts)

    def describe(self, **facts: Any) -> None:
        self.facts.update(facts)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """A note that the user is also told at once."""
        self.note(text)
        self.has_warned = True
        if self.on_warning:
            self.on_warning(text)

    def warn_of_doubts(self, notes: Iterable[str]) -> None:
        """Tell the user at once of those notes of a reader that say that it may have guessed wrong."""
        for note in notes:
            if isinstance(note, Doubt) and self.on_warning:
                self.on_warning(note)

    def enter(self, phase: str) -> None:
        self._entered.append((phase, time.perf_counter()))
        self.stage, self.progress = "", None

    def watch(self, gauges: Gauges) -> None:
        """Follow a pool's work. The time that it sets aside, as for compiling, counts as `start` while it passes."""
        self.gauges = gauges
        self._watched.append((gauges, self._entered[-1][0]))

    def stop_watching(self) -> None:
        """Keep the figures as they stand, since the pool will go on to other work."""
        gauges, phase = self._watched[-1]
        self.gauges = gauges.frozen()
        self._watched[-1] = self.gauges, phase

    def hand_over(self) -> "Monitor":
        """A monitor for the next of several apps, which `snapshot` shows from now on.

        The first goes on with this one's clock, so that the reading of the graph is part of its report.
        """
        monitor = Monitor()
        monitor.notes, monitor.on_warning = self.notes, self.on_warning
        if self.within is None:
            monitor.cached = self.cached
            monitor._entered = self._entered.copy()
            self.enter("done")
        self.within = monitor
        return monitor

    def snapshot(self) -> Snapshot:
        if within := self.within:
            return within.snapshot()
        entered, spent = self._entered.copy(), dict.fromkeys(PHASES, 0.0)
        for (phase, since), (_, until) in pairwise([*entered, ("", time.perf_counter())]):
            if phase in spent:
                spent[phase] += until - since
        for gauges, phase in self._watched.copy():
            aside = min(gauges.board.seconds_aside(), spent[phase])
            spent[phase] -= aside
            spent["start"] += aside
        return Snapshot(self.job, entered[-1][0], spent, self._activity())

    def serial_share(self) -> float | None:
        """Of all the work in the compute phase, the part that was done outside the steps that workers share."""
        snapshot = self.snapshot()
        if self.gauges is None or len(snapshot.activity.workers) < 2 or snapshot.activity.crowded:
            return None
        shared = self.gauges.board.seconds_shared()
        alone = max(snapshot.seconds["compute"] - shared, 0.0)
        return alone / (alone + shared * len(snapshot.activity.workers))

    def _activity(self) -> Activity:
        gauges, progress = self.gauges, self.progress
        if gauges:
            return gauges.read()
        activity = self.remote or Activity(stage=self.stage, progress=progress() if progress else None)
        compiling = now_compiling() and f"compiling {now_compiling()}"
        return replace(activity, stage=", ".join(filter(None, (activity.stage, compiling))))
