"""The process that forks the workers and ends them all.

It is a fresh interpreter, so the user's script is never imported again; and it loads the scheduler's code
before it forks, so that 200 workers start about as fast as two and share those pages.
"""

import gc
import os
import pickle
import signal
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, NoReturn

from nodeflow_runtime.pool import faults, steps
from nodeflow_runtime.pool.arena import Arena
from nodeflow_runtime.pool.board import create_board
from nodeflow_runtime.pool.control import create_control
from nodeflow_runtime.pool.crew import Follower, Leader
from nodeflow_runtime.pool.local import Last
from nodeflow_runtime.pool.surroundings import UsersModules
from nodeflow_runtime.pool.wire import Wire
from nodeflow_runtime.system import end_with_parent


def main() -> NoReturn:
    # Ctrl-C reaches the whole process group; what it means is for the caller to decide.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    lifeline, jobs = (Connection(int(fd)) for fd in sys.argv[1:3])
    pids: list[int] = []
    try:
        segment, cpus, pin, crowded = lifeline.recv()
        arena = Arena(segment, half=1)
        numa_nodes = [cpu.numa_node for cpu in cpus]
        control = create_control(arena.zeros, numa_nodes, crowded)
        board = create_board(arena.zeros, control.counters)
        steps.warm_up(control)
        supervisor = os.getpid()
        gc.freeze()  # or each worker's collector would touch, and so copy, the pages of all that was imported
        gc.enable()
        for index, cpu in enumerate(cpus):
            if (pid := os.fork()) == 0:
                lifeline.close()
                team = Leader(control, board, arena, numa_nodes)
                _work(index, cpu.id if pin else None, supervisor, team, Wire(jobs, arena))
            pids.append(pid)
        jobs.close()
        Wire(lifeline, arena).send((pids, board))
        _watch(pids, lifeline)
    except (EOFError, ConnectionError):
        pass  # the caller is gone
    except Exception as error:
        lifeline.send(faults.job_failed(error))
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGKILL)
        for pid in pids:
            os.waitpid(pid, 0)
        os._exit(0)


def _watch(pids: list[int], lifeline: Connection) -> None:
    """Return when the caller closes its end or dies, or after telling it that a worker died."""
    woken, waker = os.pipe()
    os.set_blocking(waker, False)
    signal.set_wakeup_fd(waker)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    while (child := os.waitpid(-1, os.WNOHANG))[0] == 0:
        if lifeline in wait([lifeline, woken]):
            return
        os.read(woken, 1)
    pid, status = child
    index = pids.index(pid)
    pids.remove(pid)
    lifeline.send((index, pid, os.waitstatus_to_exitcode(status)))


def _work(index: int, cpu: int | None, supervisor: int, team: Leader, wire: Wire) -> NoReturn:
    try:
        end_with_parent()
        if os.getppid() == supervisor:
            if cpu is not None:
                os.sched_setaffinity(0, [cpu])
            if index == 0:
                with suppress(EOFError, ConnectionError):
                    modules = UsersModules()
                    while True:
                        _lead_one_job(team, wire, modules)
            else:
                wire.connection.close()
                Follower(team.control, team.board, index).serve()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _lead_one_job(team: Leader, wire: Wire, modules: UsersModules) -> None:
    request = wire.connection.recv_bytes()
    team.rouse()
    surroundings, request = pickle.loads(request)
    team.for_users_code = surroundings is not None
    outcome: tuple[str, Any] | None = "end", None
    try:
        if surroundings:
            surroundings.adopt()
            modules.forget_if_edited()
        with team.board.aside("loading"):
            job, args = wire.decode(request)
        for item in job(team, *args):
            if surroundings:
                modules.record()  # now, since the caller may edit a file as soon as it has its answer
                sys.stdout.flush()
            is_last = type(item) is Last
            wire.send(("last", item.value) if is_last else ("item", item), team.for_users_code)
            wire.connection.recv_bytes()  # the caller has copied it, so its memory may be reused
            if is_last:
                outcome = None
    except (Exception, SystemExit) as error:
        outcome = "error", faults.job_failed(error)
    if surroundings:
        modules.record()
        sys.stdout.flush()
    team.end_job()
    if outcome:
        wire.send(outcome)
