"""Plays recorded snapshots."""

import time
from bisect import bisect_right
from collections.abc import Callable, Sequence

from nodeflow_dashboard.feed import Feed, Key
from nodeflow_dashboard.wording import duration
from nodeflow_runtime.telemetry import Snapshot

_SLOWEST, _FASTEST = 1 / 256, 256


class Replay(Feed):
    def __init__(
        self, snapshots: Sequence[Snapshot], speed: float = 1, now: Callable[[], float] = time.monotonic
    ) -> None:
        self._snapshots, self._speed, self._now = snapshots, speed, now
        self._clocks = [snapshot.clock for snapshot in snapshots]
        self._position, self._since, self._paused = 0.0, now(), False
        self.keys = (
            Key("space", "Pause", self._toggle),
            Key("comma", "Back", lambda: self._step(-1)),
            Key("full_stop", "Step", lambda: self._step(1)),
            Key("minus", "Slower", lambda: self._scale(0.5)),
            Key("plus,equals_sign", "Faster", lambda: self._scale(2)),
            Key("r", "Restart", self._restart),
        )

    def history(self) -> Sequence[Snapshot]:
        return self._snapshots[: self._frame() + 1]

    def status(self) -> str:
        frame, last = self._frame(), len(self._snapshots) - 1
        ending = "the end" if self._snapshots[-1].phase == "done" else "cut short here"
        state = ending if frame == last else "paused" if self._paused else f"{self._speed:g}x"
        return f"replay {frame + 1}/{last + 1} at {duration(self._clocks[frame])}, {state}"

    def _frame(self) -> int:
        now = self._now()
        if not self._paused:
            self._position = min(self._position + (now - self._since) * self._speed, self._clocks[-1])
        self._since = now
        return max(bisect_right(self._clocks, self._position) - 1, 0)

    def _toggle(self) -> None:
        self._frame()
        self._paused = not self._paused

    def _step(self, by: int) -> None:
        self._position, self._paused = (self._clocks[min(max(self._frame() + by, 0), len(self._clocks) - 1)], True)

    def _scale(self, factor: float) -> None:
        self._frame()
        self._speed = min(max(self._speed * factor, _SLOWEST), _FASTEST)

    def _restart(self) -> None:
        self._position, self._since, self._paused = 0.0, self._now(), False
