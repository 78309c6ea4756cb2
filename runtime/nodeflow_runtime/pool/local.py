"""What every pool can do, and the simplest one: the calling thread."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from nodeflow_runtime.pool.board import Board, create_board
from nodeflow_runtime.pool.control import create_control
from nodeflow_runtime.pool.team import Team
from nodeflow_runtime.telemetry import Activity, Worker

# A job is a generator function that the leader calls as job(team, *args).
Job = Callable[..., Iterator[Any]]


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

    def run(self, job: Job, *args: Any) -> Generator[Any, None, None]:
        """Yield what the job yields. One job runs at a time."""
        raise NotImplementedError


class LocalPool(Pool):
    def __init__(self) -> None:
        control = create_control(np.zeros, [0], crowded=False)
        self.team = Team(control, create_board(np.zeros, control.counters))
        self.gauges = Gauges(self.team.board, [Worker(os.getpid(), cpu=None, numa_node=0)], crowded=False)

    def run(self, job: Job, *args: Any) -> Generator[Any, None, None]:
        self.team.board.start()
        try:
            yield from job(self.team, *args)
        finally:
            self.team.end_job()
            self.team.board.stop()
