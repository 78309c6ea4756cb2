"""The calling thread as the leader, with threads as its followers.

A job of a few milliseconds would spend much of them on its way to the worker processes and back. Threads need no
message, and no copy of the graph or the result. But their memory is not placed on NUMA nodes, and a crash would take
the caller with it, so only short built-in jobs run here.
"""

import os
import threading
import weakref
from contextlib import suppress

import numpy as np

from nodeflow_runtime import system
from nodeflow_runtime.native.linker import Loaded
from nodeflow_runtime.pool import steps
from nodeflow_runtime.pool.board import Board, create_board
from nodeflow_runtime.pool.control import APART, ERRAND, Control, create_control
from nodeflow_runtime.pool.local import LocalPool
from nodeflow_runtime.pool.team import Team, record_fault

_MOST_TASKS = 1 << 13  # ten times the loops of all built-in apps


class ThreadTeam(Team):
    def __init__(self, control: Control, board: Board) -> None:
        super().__init__(control, board)
        self.addresses = np.zeros(_MOST_TASKS, np.int64)  # of each task's machine code

    def _distribute(self, loaded: Loaded) -> np.ndarray:
        self.addresses[len(self._tasks)] = loaded.address
        return np.full((self.workers, APART), loaded.address, np.int64)


class ThreadPool(LocalPool):
    team: ThreadTeam

    def __init__(self, threads: int) -> None:
        control = create_control(np.zeros, [0] * threads, crowded=False)
        super().__init__(ThreadTeam(control, create_board(np.zeros, control.counters)))
        steps.warm_up(control)
        shared = control, self.team.board, self.team.addresses
        followers = [
            threading.Thread(target=_follow, args=(index, *shared), name="nodeflow follower", daemon=True)
            for index in range(1, threads)
        ]
        weakref.finalize(self, _dismiss, control, followers, os.getpid())
        for follower in followers:
            follower.start()
        self._followers = [follower.native_id or 0 for follower in followers]
        self._leaders_cpu: int | None = None

    def begin(self) -> None:
        self._keep_followers_off(system.host.current_cpu())
        self.team.rouse()
        super().begin()

    def _keep_followers_off(self, cpu: int) -> None:
        """The system may wake a thread on its waker's CPU, and take longer than the whole job to move it."""
        if cpu != self._leaders_cpu:
            self._leaders_cpu = cpu
            others = os.sched_getaffinity(0) - {cpu}
            for follower in self._followers:
                with suppress(OSError):  # there are no others
                    os.sched_setaffinity(follower, others)


def _follow(index: int, control: Control, board: Board, addresses: np.ndarray) -> None:
    step_seen = np.zeros(1, np.int64)
    while True:
        try:
            steps.follow(control, index, addresses, step_seen)
        except Exception as error:
            record_fault(control, board, index, error)
            steps.report_done(control.state)
        else:
            return  # their only errand is to leave


def _dismiss(control: Control, followers: list[threading.Thread], owner: int) -> None:
    if owner != os.getpid():  # a forked child has none of the threads
        return
    steps.publish(control.state, ERRAND, 0)
    for follower in followers:
        if follower.is_alive() and follower is not threading.current_thread():
            follower.join()
