"""What the dashboard shows: a source of snapshots, with keys of its own."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from nodeflow_runtime.telemetry import Snapshot


class Key(NamedTuple):
    key: str  # as Textual names it
    description: str
    press: Callable[[], None]
    shown: bool = True


class Comparison(NamedTuple):
    """The settings that have been tried, as rows of text."""

    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    current: int = -1


class Feed:
    """The screen polls this; no method may wait for a worker."""

    keys: Sequence[Key] = ()

    def history(self) -> Sequence[Snapshot]:
        """The snapshots so far, of the present settings. The last is the one to show."""
        raise NotImplementedError

    def status(self) -> str:
        return ""

    def warnings(self) -> list[str]:
        """Those that have come since the last call."""
        return []

    def comparison(self) -> Comparison:
        return Comparison()

    def finished(self) -> bool:
        """Whether the screen should close by itself."""
        return False


class LiveFeed(Feed):
    """Takes a new snapshot at each poll."""

    KEPT = 240  # more than a chart is wide

    def __init__(self, snapshot: Callable[[], Snapshot], finished: Callable[[], bool]) -> None:
        self._snapshot, self._finished = snapshot, finished
        self._history: list[Snapshot] = []
        self.unseen: list[str] = []  # warnings, which any thread may add

    def history(self) -> Sequence[Snapshot]:
        self._history = [*self._history[-self.KEPT :], self._snapshot()]
        return self._history

    def warnings(self) -> list[str]:
        return [self.unseen.pop(0) for _ in range(len(self.unseen))]

    def finished(self) -> bool:
        return self._finished()
