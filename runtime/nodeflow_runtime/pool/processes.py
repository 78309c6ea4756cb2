"""The caller's side of the workers: start them, share a graph with them, send them jobs."""

import os
import pickle
import subprocess
import threading
import weakref
from collections.abc import Generator
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from nodeflow_runtime.csr import Adjacency
from nodeflow_runtime.errors import NodeflowError, RunError
from nodeflow_runtime.machine.claims import Claims
from nodeflow_runtime.machine.placement import is_crowded, place
from nodeflow_runtime.machine.topology import Machine
from nodeflow_runtime.pool import faults
from nodeflow_runtime.pool.arena import Arena
from nodeflow_runtime.pool.board import read_text
from nodeflow_runtime.pool.booting import start_python
from nodeflow_runtime.pool.local import Gauges, Pool, Program
from nodeflow_runtime.pool.pages import SharedSpace
from nodeflow_runtime.pool.surroundings import Surroundings
from nodeflow_runtime.pool.wire import Frozen, Wire
from nodeflow_runtime.schedule import Schedule
from nodeflow_runtime.system import host
from nodeflow_runtime.telemetry import Worker

_SUPERVISOR = f"{__package__}.{'forked' if host.forks else 'fresh'}.main"
_GRACE_SECONDS = 1.0


class CannotStart(RunError):
    """Of the portable pool, which runs on systems that differ in many ways. Jobs then do without workers."""


class ProcessPool(Pool):
    """Pinned worker processes. They start in the background, so make this before reading the graph."""

    def __init__(self, arena: Arena, machine: Machine, workers: int, pin: bool, check_bounds: bool) -> None:
        self.processes, self.pin, self.check_bounds = workers, pin, check_bounds
        self.ready = self.closed = self.has_worked = False
        self.for_users_code = False  # whether the next job needs the caller's folder, variables and modules
        self._claims = Claims()
        pin = pin and host.can_pin
        is_sharing = pin and workers < machine.cores
        self._arena, self._cpus = arena, place(machine, workers, self._claims.take if is_sharing else lambda cpu: True)
        self._crowded = is_crowded(machine, workers)
        (lifeline, their_lifeline), (jobs, their_jobs) = Pipe(), Pipe()
        with their_lifeline, their_jobs:
            pipes = their_lifeline.fileno(), their_jobs.fileno()
            settings = {"NUMBA_DISABLE_JIT": "0"} | ({"NUMBA_BOUNDSCHECK": "1"} if check_bounds else {})
            self._supervisor = start_python(_SUPERVISOR, pipes, [arena.segment.handle], settings, may_take_standby=True)
        self._stop = weakref.finalize(self, _stop, self._supervisor, lifeline, os.getpid(), self._claims)
        self._lifeline, self._jobs = Wire(lifeline, arena), Wire(jobs, arena)
        self._readable_pipes = host.waiter([lifeline, jobs])
        self._listening = threading.RLock()
        self._death: NodeflowError | None = None
        lifeline.send((arena.segment, self._cpus, pin, self._crowded))

    def wait_until_ready(self) -> None:
        with self._listening:
            if self.ready:
                return
            if self._death:
                raise self._death
            try:
                greeting = self._lifeline.receive()
            except (EOFError, OSError):
                greeting = self._cause_of_death()
            if isinstance(greeting, NodeflowError):
                self._death = greeting if host.forks or self.closed else CannotStart(str(greeting))
                raise self._death
            pids, board = greeting
            placed = zip(pids, self._cpus, strict=True)
            workers = [Worker(pid, cpu.id if self.pin and host.can_pin else None, cpu.numa_node) for pid, cpu in placed]
            self.gauges = Gauges(board, workers, self._crowded)
            self.ready = True

    def space(self, schedule: Schedule) -> SharedSpace:
        return SharedSpace(self._arena, self._cpus, schedule)

    def share(self, graph: Adjacency, schedule: Schedule) -> Frozen:
        """The graph in shared memory. What was built there is not copied."""
        space = self.space(schedule)
        out = space.take_rows(graph.out)
        into = out if graph.into is graph.out else space.take_rows(graph.into)
        return self._jobs.freeze(graph._replace(out=out, into=into, node_at=space.take_nodes(graph.node_at)))

    def run(self, program: Program, *args: Any) -> Generator[Any, None, None]:
        surroundings = Surroundings.here() if self.for_users_code else None
        request = pickle.dumps((surroundings, self._jobs.encode((program, args), self.for_users_code)))
        try:
            self.wait_until_ready()
            self.gauges.board.start()
            self._jobs.copying_ns = 0
            self._jobs.connection.send_bytes(request)
            while (reply := self._next_reply())[0] == "item":
                self._jobs.connection.send_bytes(b"")
                yield reply[1]
            if reply[0] == "last":
                self._jobs.connection.send_bytes(b"")
            self.gauges.board.stop(self._jobs.copying_ns)
            self.has_worked = True
        except BaseException as error:
            # Workers cannot be stopped inside a kernel, only killed.
            cause = self._cause_of_death() if isinstance(error, EOFError | OSError) else error
            self.close()
            raise cause from None
        if reply[0] == "error":
            raise reply[1]
        if reply[0] == "last":
            yield reply[1]

    def _next_reply(self) -> tuple[str, Any]:
        if self._lifeline.connection.fileno() in self._readable_pipes():
            raise EOFError
        return self._jobs.receive(copy=True)

    def _cause_of_death(self) -> NodeflowError:
        with self._listening, suppress(EOFError, OSError):
            if self._death is None and self._lifeline.connection.poll(_GRACE_SECONDS):
                index, pid, exit_code = self._lifeline.receive()
                kernel = read_text(self.gauges.board.kernel) if self.ready else ""
                self._death = faults.worker_died(index, pid, exit_code, kernel)
        return self._death or RunError(
            f"The workers' supervisor (pid {self._supervisor.pid}) ended, so the run was stopped."
        )

    def failure(self) -> NodeflowError | None:
        """Why the workers are dead, if they are. Another thread may ask this while the caller is busy."""
        if self.closed or self._supervisor.poll() is None:
            return None
        try:
            self.wait_until_ready()
        except CannotStart:
            return None  # the job does without them
        except RunError as error:
            return error
        return self._cause_of_death()

    def close(self) -> None:
        self.closed = True
        if not self.ready:  # still starting, so not yet listening
            self._supervisor.kill()
        self._stop()

    def abandon(self) -> None:
        """In a forked child: leave the workers to the parent, and hold no pipe that would hide its death from them."""
        self.closed = True
        self._stop.detach()
        self._claims.release()  # this process's copies, which would keep the cores claimed after the parent is done
        self._supervisor.returncode = 0  # it is not this process's child, so nobody may wait for it here
        self._lifeline.connection.close()
        self._jobs.connection.close()


def _stop(supervisor: "subprocess.Popen[bytes]", lifeline: Connection, owner: int, claims: Claims) -> None:
    claims.release()
    if owner != os.getpid():
        return
    with suppress(OSError):
        lifeline.send(None)  # closing is not enough if the caller has forked
    try:
        supervisor.wait(_GRACE_SECONDS)
    except subprocess.TimeoutExpired:
        supervisor.kill()
        supervisor.wait()
