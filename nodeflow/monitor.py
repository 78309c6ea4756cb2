"""Keeps the clock of a job, and answers "how is it going?" from any thread."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from nodeflow_runtime.pool.pool import Pool
from nodeflow_runtime.telemetry import PHASES, Activity, Job, Snapshot


class Monitor:
    """Every moment belongs to exactly one phase, so the phases add up to the total."""

    def __init__(self) -> None:
        self.job = Job()
        self.stage = ""  # what the caller itself is doing
        self.progress: Callable[[], float] | None = None  # and how far it is with that
        self.notes: list[str] = []
        self.cached = {"graph": False, "order": False}
        self.pool: Pool | None = None
        self.remote: Activity | None = None  # counters that no pool of ours holds
        # One tuple, so that a reader never sees half an update.
        self._clock = PHASES[0], time.monotonic(), dict.fromkeys(PHASES, 0.0)

    def describe(self, **facts: Any) -> None:
        self.job = replace(self.job, **facts)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def enter(self, phase: str) -> None:
        now = time.monotonic()
        self._clock, self.stage, self.progress = (phase, now, self._seconds(now)[1]), "", None

    def rebook(self, seconds: float, target: str) -> None:
        """Move time from the present phase to another."""
        now = time.monotonic()
        phase, spent = self._seconds(now)
        seconds = min(seconds, spent[phase])
        spent[phase] -= seconds
        spent[target] += seconds
        self._clock = phase, now, spent

    def freeze(self) -> None:
        """Keep the workers' counters as they stand, and let go of the pool."""
        self.remote, self.pool = self.snapshot().activity, None

    def snapshot(self) -> Snapshot:
        pool, progress = self.pool, self.progress
        activity = (
            pool.activity()
            if pool
            else self.remote or Activity(stage=self.stage, progress=progress() if progress else None)
        )
        return Snapshot(self.job, *self._seconds(time.monotonic()), activity)

    def _seconds(self, now: float) -> tuple[str, dict[str, float]]:
        phase, since, spent = self._clock
        return phase, spent | {phase: spent[phase] + now - since} if phase in spent else spent
