"""The caller's side of the workers: start them, share a graph with them, send them jobs."""

import os
import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from typing import Any

import numpy as np
import psutil

from nodeflow_runtime import threads
from nodeflow_runtime.csr import Adjacency, Csr
from nodeflow_runtime.errors import NodeflowError, RunError
from nodeflow_runtime.machine.placement import is_crowded, place
from nodeflow_runtime.machine.topology import Machine
from nodeflow_runtime.pool import faults, steps
from nodeflow_runtime.pool.arena import Arena, create_segment
from nodeflow_runtime.pool.board import Board, create_board, read_text
from nodeflow_runtime.pool.control import create_control
from nodeflow_runtime.pool.team import Team
from nodeflow_runtime.pool.wire import Wire
from nodeflow_runtime.schedule import Schedule
from nodeflow_runtime.telemetry import Activity, Worker

# A job is a generator function that the leader calls as job(team, *args).
Job = Callable[..., Iterator[Any]]

_BOOT = "import sys; sys.path[:] = sys.argv[3:]; from nodeflow_runtime.pool.supervisor import main; main()"
# Threads would make forking unsafe, and each core already has its worker.
_NO_THREADS = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_GRACE_SECONDS = 1.0


class Pool:
    """Runs jobs in the calling thread: for graphs so small that starting processes would take longer."""

    closed = False
    crowded = False
    in_shm = True
    processes = 0

    def __init__(self) -> None:
        control = create_control(np.zeros, [0], crowded=False)
        self.board: Board | None = create_board(np.zeros, control.counters)
        self.workers = [Worker(os.getpid(), cpu=None, numa_node=0)]
        self._team = Team(control, self.board, arena=None)

    def wait_until_ready(self) -> None:
        steps.warm_up(self._team.control)

    def share(self, graph: Adjacency, schedule: Schedule) -> Adjacency:
        return graph

    def run(self, job: Job, *args: Any) -> Generator[Any, None, None]:
        """Yield what the job yields. One job runs at a time."""
        assert self.board is not None
        self.reset()
        yield from job(self._team, *args)
        self._team.end_job()
        self.board.stop()

    def reset(self) -> None:
        """Forget the last job's counters."""
        if self.board:
            self.board.start()

    def seconds_aside(self) -> float:
        """How much of the last job went to compiling."""
        return self.board.seconds_aside() if self.board else 0.0

    def activity(self) -> Activity:
        """Safe to call from any thread, at any time."""
        board = self.board
        return board.read(self.workers, self.crowded) if board else Activity()

    def failure(self) -> RunError | None:
        """Why the workers are dead, if they are. For a thread that watches while the caller is busy."""
        return None

    def close(self) -> None:
        self.closed = True


class ProcessPool(Pool):
    """Pinned worker processes. They start in the background, so make this before reading the graph."""

    def __init__(self, machine: Machine, workers: int, pin: bool = True, check_bounds: bool = False) -> None:
        self._cpus = place(machine, workers)
        self._pin = pin and hasattr(psutil.Process, "cpu_affinity")
        self.crowded = is_crowded(machine, workers)
        self.board, self.workers, self.processes = None, [], workers
        segment = create_segment()
        self.in_shm = segment.in_shm
        (lifeline, their_lifeline), (jobs, their_jobs) = Pipe(), Pipe()
        try:
            self._arena = Arena(segment, half=0)
            fds = their_lifeline.fileno(), their_jobs.fileno()
            supervisor = _spawn(fds, segment.fd, {"NUMBA_BOUNDSCHECK": "1"} if check_bounds else {})
        finally:
            os.close(segment.fd)
            their_lifeline.close()
            their_jobs.close()
        self._lifeline, self._jobs = Wire(lifeline, self._arena), Wire(jobs, self._arena)
        self._supervisor, self._listening = supervisor, threading.RLock()
        self._death: RunError | None = None
        self._stop = weakref.finalize(self, _stop, supervisor, lifeline, os.getpid())
        lifeline.send((segment, self._cpus, self._pin, self.crowded))

    def wait_until_ready(self) -> None:
        with self._listening:
            if self.board is not None:
                return
            try:
                greeting = self._lifeline.receive()
            except (EOFError, OSError):
                raise self._cause_of_death() from None
            if isinstance(greeting, NodeflowError):
                raise greeting
            pids, board = greeting
            placed = zip(pids, self._cpus, strict=True)
            self.workers = [Worker(pid, cpu.id if self._pin else None, cpu.numa_node) for pid, cpu in placed]
            self.board = board

    def share(self, graph: Adjacency, schedule: Schedule) -> Adjacency:
        """Copy a graph into shared memory, after each worker has first touched its own slices."""
        sides = [graph.into, graph.out] if graph.directed else [graph.out]
        originals, parts = [graph.node_at], [schedule.homes(graph.into.offsets, len(self._cpus))]
        for side in sides:
            rows = schedule.homes(side.offsets, len(self._cpus))
            originals += side
            parts += rows, side.offsets[rows], side.offsets[rows]
        self._arena.require(sum(array.nbytes for array in originals))
        copies = [self._arena.zeros(array.shape, array.dtype) for array in originals]
        list(self.run(_touch, copies, parts))
        for original, copy in zip(originals, copies, strict=True):
            threads.copy(original, copy)
        return graph._replace(out=Csr(*copies[-3:]), into=Csr(*copies[1:4]), node_at=copies[0])

    def run(self, job: Job, *args: Any) -> Generator[Any, None, None]:
        request = self._jobs.encode((job, args))
        try:
            self.wait_until_ready()
            assert self.board is not None
            self.reset()
            self._jobs.send(sys.path)
            self._jobs.connection.send_bytes(request)
            while (reply := self._next_reply())[0] == "item":
                yield reply[1]
                self._jobs.send(None)
            self.board.stop()
        except BaseException as error:
            # Workers cannot be stopped inside a kernel, only killed.
            cause = self._cause_of_death() if isinstance(error, EOFError | OSError) else error
            self.close()
            raise cause from None
        if reply[0] == "error":
            raise reply[1]

    def _next_reply(self) -> tuple[str, Any]:
        if self._lifeline.connection in wait([self._jobs.connection, self._lifeline.connection]):
            raise EOFError
        return self._jobs.receive(copy=True)

    def _cause_of_death(self) -> RunError:
        with self._listening, suppress(EOFError, OSError):
            if self._death is None and self._lifeline.connection.poll(_GRACE_SECONDS):
                index, pid, exit_code = self._lifeline.receive()
                self._death = faults.worker_died(
                    index, pid, exit_code, read_text(self.board.kernel) if self.board else ""
                )
        return self._death or RunError(
            f"The workers' supervisor (pid {self._supervisor.pid}) ended, so the run was stopped."
        )

    def failure(self) -> RunError | None:
        if self.closed or self._supervisor.poll() is None:
            return None
        try:
            self.wait_until_ready()
        except RunError as error:
            return error
        return self._cause_of_death()

    def close(self) -> None:
        self.closed = True
        if self.board is None:  # still loading numba, so not yet listening
            self._supervisor.kill()
        self._stop()


def _touch(team: Team, arrays: list[np.ndarray], parts: list[np.ndarray]) -> Iterator[None]:
    for array, cuts in zip(arrays, parts, strict=True):
        team.touch(array, cuts)
    yield


def _spawn(pipes: tuple[int, int], segment: int, settings: dict[str, str]) -> "subprocess.Popen[bytes]":
    # The child inherits the mask, so that a Ctrl-C during its start-up prints no traceback.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        return subprocess.Popen(
            [sys.executable, "-c", _BOOT, *map(str, pipes), *sys.path],
            stdin=subprocess.DEVNULL,
            pass_fds=(*pipes, segment),
            env=os.environ | _NO_THREADS | settings,
        )
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _stop(supervisor: "subprocess.Popen[bytes]", lifeline: Connection, owner: int) -> None:
    if owner != os.getpid():
        return
    with suppress(OSError):
        lifeline.send(None)  # closing is not enough if the caller has forked
    try:
        supervisor.wait(_GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        supervisor.kill()
        supervisor.wait()
