"""Import this first, to take away what Windows or macOS lacks. It shows that nodeflow does not ask for those things."""

import concurrent.futures.thread
import ctypes
import mmap
import multiprocessing.connection
import os
import select
import signal
import socket
import subprocess
import sys
import time

# These have their own ways on other systems.
import numba
import psutil
import pyarrow
import textual.drivers.linux_driver
import typer

LIBRARIES = (
    concurrent.futures.thread,
    multiprocessing.connection,
    subprocess,
    numba,
    psutil,
    pyarrow,
    textual.drivers.linux_driver,
    typer,
)
MISSING = {
    os: "fork register_at_fork sched_getaffinity sched_setaffinity memfd_create pread preadv fchmod statvfs O_TMPFILE "
    "tcgetpgrp getpgrp",
    signal: "SIGHUP SIGBUS SIGALRM SIGCHLD SIGKILL alarm pthread_sigmask",
    time: "CLOCK_MONOTONIC CLOCK_THREAD_CPUTIME_ID clock_gettime_ns",
    mmap: "MADV_DONTNEED MAP_PRIVATE MAP_SHARED MAP_ANONYMOUS PROT_READ PROT_WRITE",
    select: "poll",
}
_load = ctypes.CDLL


def _load_by_name(name, *args, **options):
    if name is None:
        raise TypeError("Windows has no library of the process itself.")
    return _load(name, *args, **options)


def _refuse(event, args):
    if event == "open" and str(args[0]).startswith(("/proc/self", "/sys/", "/dev/shm")):
        raise FileNotFoundError(args[0])
    if event == "socket.bind" and args[0].family == socket.AF_UNIX:
        raise AssertionError("Only Linux has abstract sockets.")


for module, names in MISSING.items():
    for name in names.split():
        delattr(module, name)
ctypes.CDLL, sys.modules["fcntl"] = _load_by_name, None
sys.addaudithook(_refuse)
sys.platform = "win32"
__import__("nodeflow_runtime.system")
sys.platform = "linux"  # or Python's own library would look for Windows
