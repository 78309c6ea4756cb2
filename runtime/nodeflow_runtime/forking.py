"""Makes a fork wait until no other thread is in the middle of something that the child could never finish.

A child has only the thread that forked. If another one was importing a module or loading machine code, the child
inherits its lock and half-made state, and hangs on them. nodeflow does both on first use, in whichever thread calls it.

`import nodeflow` loads this file, so it imports nothing that takes time.
"""

import _imp
import os
import sys
import threading
import time
from types import FrameType

# An import that takes longer probably waits for the forking thread itself, so the fork goes ahead.
_PATIENCE_SECONDS = 30.0
_POLL_SECONDS = 0.005

# Held while machine code is compiled or linked, and around any other call of llvmlite, which takes a lock of its own.
machine_code_lock = threading.RLock()


def _is_importing_for_us(frame: FrameType | None) -> bool:
    """Whether this stack is inside an import that nodeflow began."""
    is_in_import = False
    while frame:
        if is_in_import and frame.f_globals.get("__name__", "").startswith("nodeflow"):
            return True
        is_in_import = is_in_import or frame.f_code.co_filename == "<frozen importlib._bootstrap>"
        frame = frame.f_back
    return False


def _take_locks() -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        machine_code_lock.acquire()
        _imp.acquire_lock()  # so that no import starts between the check and the fork
        stacks = sys._current_frames()  # noqa: SLF001
        del stacks[threading.get_ident()]
        if not any(map(_is_importing_for_us, stacks.values())) or time.monotonic() > deadline:
            return
        _release_locks()
        time.sleep(_POLL_SECONDS)


def _release_locks() -> None:
    _imp.release_lock()
    machine_code_lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_take_locks, after_in_parent=_release_locks, after_in_child=_release_locks)
