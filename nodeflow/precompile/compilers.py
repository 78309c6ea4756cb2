"""Processes that compile pieces side by side, into the user's store.

Each starts at its own place in one list, since neighbouring pieces share helpers, and goes round it. It passes over
the pieces that are stored, or claimed by another process. A job that needs a claimed piece waits for it.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from typing import NoReturn

from nodeflow.precompile import catalog
from nodeflow_runtime import threads
from nodeflow_runtime.errors import RunError
from nodeflow_runtime.native import loader, shipped, store
from nodeflow_runtime.native.piece import piece_named
from nodeflow_runtime.pool.surroundings import NO_THREADS

_BOOT = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
# A process takes as long to import numba as to compile about this many pieces.
_LEAST_PIECES_EACH = 4

_steps_seen: set[str] = set()


def missing(names: Iterable[str]) -> list[str]:
    return [name for name in names if not shipped.has(name) and not loader.is_stored(piece_named(name))]


def compile_all(names: Sequence[str]) -> None:
    with _compilers(names, _shares_of(names)) as processes:
        for process in processes:
            assert process.stderr is not None
            complaint = process.stderr.read().decode(errors="replace").strip()
            if process.wait():
                raise RunError(f"Compiling failed: {complaint or f'a process ended with status {process.returncode}'}")


def compiling_ahead(steps: Sequence[str]) -> AbstractContextManager[object]:
    """While a job starts on steps that have never run here, other processes compile what it will need next."""
    if _steps_seen.issuperset(steps):
        return nullcontext()
    try:
        new_steps = [step for step in steps if step not in _steps_seen and _has_never_run(step)]
    except (AttributeError, ImportError):  # a kernel was renamed, and the job must run for a new catalog to be recorded
        new_steps = []
    _steps_seen.update(steps)
    names = missing(catalog.usual_pieces(new_steps))
    # One on every core, since the job itself spends much of this time waiting for the piece that it needs next.
    starts = _shares_of(names)
    return _compilers(names, starts) if len(starts) > 1 and store.is_writable() else nullcontext()


def _has_never_run(step: str) -> bool:
    """It may have run in another form, which shares most of its pieces."""
    names = catalog.usual_pieces([step])
    return len(missing(names)) > len(names) / 2


def _shares_of(names: Sequence[str]) -> list[int]:
    """Where in the list each process starts."""
    count = max(1, min(threads.count(), len(names) // _LEAST_PIECES_EACH))
    return [len(names) * process // count for process in range(count)]


@contextmanager
def _compilers(names: Sequence[str], starts: list[int]) -> Iterator[list["subprocess.Popen[bytes]"]]:
    with ExitStack() as running:
        processes = []
        for _ in starts:
            process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, *sys.path],
                stdin=subprocess.PIPE,
                stderr=subprocess.PIPE,
                bufsize=0,
                env=os.environ | NO_THREADS,
            )
            running.enter_context(process)
            running.callback(process.terminate)
            processes.append(process)
        for process, start in zip(processes, starts, strict=True):
            assert process.stdin is not None
            with suppress(BrokenPipeError):  # it has failed, and its status will say so
                process.stdin.write(("\t".join([*names[start:], *names[:start]]) + "\n").encode())
        yield processes


def serve() -> NoReturn:
    """In a compiling process: read a line of names, and compile them."""
    names = sys.stdin.readline().rstrip("\n").split("\t")
    threading.Thread(target=_end_with_caller, daemon=True).start()
    for name in filter(None, names):
        loader.prepare(piece_named(name))
    os._exit(0)


def _end_with_caller() -> NoReturn:
    os.read(0, 1)  # returns when the caller's end of the pipe closes, however it ends
    os._exit(1)
