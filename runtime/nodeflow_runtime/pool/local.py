"""What every pool can do, and the simplest one: the calling thread."""

import os
import weakref
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.pool.board import Board, create_board
from nodeflow_runtime.pool.control import create_control
from nodeflow_runtime.pool.team import Team
from nodeflow_runtime.schedule import Schedule
from nodeflow_runtime.space import PRIVATE, Space
from nodeflow_runtime.telemetry import Activity, Worker

# What a pool runs: a generator function, which the leader calls as program(team, *args).
Program = Callable[..., Iterator[Any]]


class Last(NamedTuple):
    """A program yields this when nothing more will follow, so that its caller need not wait to hear that."""

    value: Any


class Gauges(NamedTuple):
    """Who the workers are, and where they publish. Safe to read from any thread, at any time."""

    board: Board
    workers: Sequence[Worker]
    crowded: bool

    def read(self) -> Activity:
        return self.board.read(self.workers, self.crowded)

    def frozen(self) -> "Gauges":
        return Gauges(self.board.copy(), self.workers, self.crowded)


class Pool:
    gauges: Gauges

    def space(self, schedule: Schedule) -> Space:
        """Where to make arrays that its workers will read."""
        return PRIVATE

    def run(self, program: Program, *args: Any) -> Generator[Any, None, None]:
        """Yield what the program yields. One runs at a time."""
        raise NotImplementedError


class LocalPool(Pool):
    def __init__(self, team: Team | None = None) -> None:
        self.team = team or _team_of_one()
        worker = Worker(os.getpid(), cpu=None, numa_node=0)
        self.gauges = Gauges(self.team.board, [worker] * self.team.workers, crowded=False)
        self._owner: weakref.ref[object] | None = None

    def forget_with(self, owner: object) -> None:
        """The team remembers its last graph for the next job. That must not keep it alive once `owner` is gone."""
        if self._owner is None or self._owner() is not owner:
            team = self.team  # and not `self`, which a cycle would keep from being freed at once
            self._owner = weakref.ref(owner, lambda _: team.let_go())

    def run(self, program: Program, *args: Any) -> Generator[Any, None, None]:
        self.begin()
        try:
            for item in program(self.team, *args):
                yield item.value if type(item) is Last else item
        finally:
            self.end()

    def begin(self) -> None:
        self.team.board.start()

    def end(self) -> None:
        self.team.end_job()
        self.team.board.stop()


def _team_of_one() -> Team:
    control = create_control(np.zeros, [0], crowded=False)
    return Team(control, create_board(np.zeros, control.counters))
