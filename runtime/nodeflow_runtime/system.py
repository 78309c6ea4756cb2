"""What only Linux has, and what stands in for it elsewhere.

Workers need fork, futexes and sparse shared memory. Without them every job runs in the calling process, and nothing in
`pool` but `local` is reached. The rest of nodeflow asks this module, and not the system.
"""

import ctypes
import mmap
import os
import platform
import signal
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

NAME = sys.platform
IS_LINUX = NAME == "linux"
GOES_WITHOUT = (
    "This system is not Linux, so algorithms run on one core, in this process: "
    "there are no workers, no shared memory, and no guard against a kernel that crashes."
)

libc: Any = ctypes.CDLL(None, use_errno=True) if IS_LINUX else None
_SYSCALLS = {"x86_64": (202, 298), "aarch64": (98, 241)} if IS_LINUX else {}
FUTEX, PERF_EVENT_OPEN = _SYSCALLS.get(platform.machine(), (None, None))
MONOTONIC, CPU_TIME = 1, 3  # Linux's numbers for these two clocks
ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
leftovers: set[Path] = set()  # for a command to remove, since it exits without running finalizers
_PR_SET_PDEATHSIG = 1
_seeking = threading.Lock()

if IS_LINUX:
    libc.mmap.restype = ctypes.c_ssize_t
    libc.mmap.argtypes = [ctypes.c_void_p, ctypes.c_size_t, *[ctypes.c_int] * 3, ctypes.c_long]
    libc.munmap.argtypes = [ctypes.c_void_p, ctypes.c_size_t]
    libc.madvise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]

# The clock of machine code, where there is no clock_gettime that agrees with Python's.
python_clock = ctypes.CFUNCTYPE(ctypes.c_int64)(time.monotonic_ns)


def after_fork(function: Callable[[], object]) -> None:
    """Call this in every forked child, which has none of its parent's other threads, and may get other CPUs."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=function)


def _renew_lock() -> None:
    global _seeking
    _seeking = threading.Lock()


after_fork(_renew_lock)


def allowed_cpus() -> set[int]:
    return os.sched_getaffinity(0) if IS_LINUX else set(range(os.cpu_count() or 1))


def end_with_parent() -> None:
    """Have this process killed when its parent ends, however it ends."""
    if IS_LINUX:
        libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def drop_pages(address: int, size: int) -> None:
    if IS_LINUX:
        libc.madvise(address, size, mmap.MADV_DONTNEED)


def trim_heap() -> None:
    """Give back what malloc keeps of freed arrays, which after reading a large file is a fifth of the graph."""
    if trim := getattr(libc, "malloc_trim", None):
        trim(0)


def read_at(file: IO[bytes], buffer: Any, offset: int) -> int:
    """Fill `buffer`, and leave the file's position as it is. Threads may do this side by side."""
    if IS_LINUX:
        return os.preadv(file.fileno(), [buffer], offset)
    with _seeking:
        position = file.tell()
        file.seek(offset)
        count: int = file.readinto(buffer)  # type: ignore[attr-defined]
        file.seek(position)
        return count


def seek(file: IO[bytes], offset: int) -> None:
    """Move the position of a file that other threads may be reading with `read_at`."""
    with _seeking:
        file.seek(offset)


def temporary_file(in_memory: bool) -> tuple[IO[bytes], Path]:
    """A file that lasts as long as the object, and a path to open it by. With /proc, not even `kill -9` leaves it."""
    if IS_LINUX and Path("/proc/self/fd").is_dir():
        file: IO[bytes] = os.fdopen(os.memfd_create("unpacked"), "w+b") if in_memory else tempfile.TemporaryFile()  # noqa: SIM115
        return file, Path(f"/proc/{os.getpid()}/fd/{file.fileno()}")
    descriptor, name = tempfile.mkstemp(prefix="nodeflow-")
    weakref.finalize(file := os.fdopen(descriptor, "w+b", closefd=False), _remove, descriptor, name)
    leftovers.add(Path(name))
    return file, Path(name)


def _remove(descriptor: int, name: str) -> None:
    with suppress(OSError):
        os.close(descriptor)
        Path(name).unlink()
    leftovers.discard(Path(name))


def open_nameless(folder: Path) -> int | None:
    """A file that gets its name only from `give_name`, where the system has such files."""
    if IS_LINUX and Path("/proc/self/fd").is_dir():
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


def give_name(descriptor: int, path: Path) -> None:
    # Giving a folder's descriptor makes Python call linkat, which can follow the link.
    os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)


def lock(path: Path) -> Callable[[], None]:
    """Returns what unlocks it. Raises `BlockingIOError` if another process has it; does nothing without locks."""
    if not IS_LINUX:
        return lambda: None
    import fcntl

    descriptor = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise
    except OSError:
        pass  # some network file systems have none

    def unlock() -> None:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # closing is not enough if a forked child has the descriptor too
        os.close(descriptor)

    return unlock


def is_in_foreground() -> bool:
    return not hasattr(os, "tcgetpgrp") or os.tcgetpgrp(0) == os.getpgrp()


@contextmanager
def time_limit(seconds: int) -> Iterator[None]:
    """Raises `TimeoutError` when it is up, or at once where there is no alarm."""

    def give_up(*_: Any) -> None:
        raise TimeoutError

    if not hasattr(signal, "alarm") or threading.current_thread() is not threading.main_thread():
        give_up()
    previous = signal.signal(signal.SIGALRM, give_up)
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)
