"""One sparse shared-memory segment from which every shared array is carved.

The segment has no name, so no crash can leave it behind. Only pages that
are written take memory.
"""

import ctypes
import math
import mmap
import os
import tempfile
import threading
import weakref
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import psutil

from nodeflow_runtime.errors import RunError, format_bytes
from nodeflow_runtime.machine.limits import require_memory
from nodeflow_runtime.system import libc

SHM = "/dev/shm"
HUGE_PAGE = 2 << 20
# The caller and the workers' leader each allocate from one half of the segment. Each half is twice the size of RAM,
# so that gaps between arrays do not use it up.
_SPACE_PER_RAM = 4
# Making a page costs ten times as much as clearing one, so this much freed memory is kept for reuse.
_SPARE_BYTES, _SPARES = 64 << 20, 32
_MAP_FIXED, _MADV_REMOVE = 0x10, 9


class Segment(NamedTuple):
    fd: int
    size: int
    in_shm: bool  # counts against /dev/shm


def shm_free() -> int:
    status = os.statvfs(SHM)
    return status.f_bavail * status.f_frsize


def create_segment() -> Segment:
    size = psutil.virtual_memory().total * _SPACE_PER_RAM
    if (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        size = min(size, limit // 2)
    if (limit := psutil.Process().rlimit(psutil.RLIMIT_FSIZE)[0]) > 0:
        size = min(size, limit)  # the segment is a file, though it lies in memory
    size -= size % (2 * HUGE_PAGE)
    descriptor, in_shm = _nameless_file()
    os.ftruncate(descriptor, size)
    return Segment(descriptor, size, in_shm)


def _nameless_file() -> tuple[int, bool]:
    """Its descriptor, and whether it lies in /dev/shm.

    A memfd is bounded only by memory, while /dev/shm usually holds half of that, and in Docker 64 MB. So /dev/shm is
    only for a Python that was built without memfds, or a sandbox that forbids them.
    """
    with suppress(AttributeError, OSError):
        return os.memfd_create("nodeflow"), False
    in_shm = os.access(SHM, os.W_OK)
    with tempfile.TemporaryFile(dir=SHM if in_shm else None) as file:
        return os.dup(file.fileno()), in_shm


def _round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


class Arena:
    """The segment, mapped. Arrays keep it mapped, and give their pages back when they are dropped."""

    def __init__(self, segment: Segment, half: int) -> None:
        """The caller allocates from half 0, and the leader of its workers from half 1."""
        self.segment = segment
        # Python's mmap cannot align a mapping, which huge pages need.
        length = segment.size + HUGE_PAGE
        reserved = libc.mmap(None, length, 0, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS, -1, 0)
        self.base = _round_up(reserved, HUGE_PAGE)
        access, flags = mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_SHARED | _MAP_FIXED
        if reserved == -1 or libc.mmap(self.base, segment.size, access, flags, segment.fd, 0) == -1:
            raise RunError(f"Cannot map shared memory ({os.strerror(ctypes.get_errno())}): raise ulimit -v.")
        weakref.finalize(self, libc.munmap, reserved, length).atexit = False
        self._start, self._end = half * segment.size // 2, (half + 1) * segment.size // 2
        self._blocks: dict[int, int] = {}  # start: end
        self._spare: list[tuple[int, int]] = []  # start and size of freed blocks, in the order of giving them back
        self._lock = threading.RLock()  # finalizers run in any thread

    def holds(self, address: int) -> bool:
        return 0 <= address - self.base < self.segment.size

    def view(self, offset: int, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        return np.asarray(_Block(self, offset, shape, np.dtype(dtype)))

    def zeros(self, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        array, is_new = self.empty(shape, dtype)
        if not is_new:
            array.fill(0)
        return array

    def empty(self, shape: tuple[int, ...], dtype: Any) -> tuple[np.ndarray, bool]:
        """A shared array, and whether it is new. A new one is zero, and has no pages until somebody touches them."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        page = HUGE_PAGE if size >= HUGE_PAGE // 2 else mmap.PAGESIZE
        size = _round_up(max(size, 1), page)
        with self._lock:
            reused = offset = self._reuse(size)
            if offset is None:
                self.require(size)
                offset = self._reserve(size, page)
        block = _Block(self, offset, shape, np.dtype(dtype))
        weakref.finalize(block, self._release, offset, os.getpid()).atexit = False
        return np.asarray(block), reused is None

    def require(self, size: int) -> None:
        """Refuse now what would otherwise be a SIGBUS or an out-of-memory kill later."""
        if self.segment.in_shm and size > (free := shm_free()):
            raise RunError(
                f"{SHM} is full: {format_bytes(size)} more is needed and {format_bytes(free)} is free; "
                "free some or enlarge it (in Docker, --shm-size)."
            )
        require_memory(size, "A shared array")

    def clear_other_half(self) -> None:
        """Give back what workers that have ended left behind, so that the next ones find zeros."""
        half = self.segment.size // 2
        libc.madvise(self.base + half - self._start, half, _MADV_REMOVE)

    def _reuse(self, size: int) -> int | None:
        for i, (offset, length) in enumerate(self._spare):
            if length == size:
                del self._spare[i]
                return offset
        return None

    def _reserve(self, size: int, alignment: int) -> int:
        offset = self._start
        for start, end in [*sorted(self._blocks.copy().items()), (self._end, self._end)]:
            if offset + size <= start:
                self._blocks[offset] = offset + size
                return offset
            offset = _round_up(end, alignment)
        raise RunError(f"No address space is left for {format_bytes(size)} of shared memory: raise ulimit -v.")

    def _release(self, offset: int, owner: int) -> None:
        if owner != os.getpid():  # a forked child must not free its parent's pages
            return
        with self._lock:
            size = self._blocks[offset] - offset
            self._spare.insert(0 if size > _SPARE_BYTES else len(self._spare), (offset, size))
            self.limit_spares(_SPARE_BYTES)

    def limit_spares(self, most_bytes: int) -> None:
        with self._lock:
            while len(self._spare) > _SPARES or sum(size for _, size in self._spare) > most_bytes:
                offset, size = self._spare.pop(0)
                # A new array must be zero. So if the pages cannot be removed, the block stays reserved for good.
                if libc.madvise(self.base + offset, size, _MADV_REMOVE) == 0:
                    del self._blocks[offset]


def create_arena() -> Arena:
    """The caller's arena. It keeps the segment open, since its arrays outlive any one set of workers."""
    segment = create_segment()
    try:
        arena = Arena(segment, half=0)
    except BaseException:
        os.close(segment.fd)
        raise
    weakref.finalize(arena, os.close, segment.fd).atexit = False
    return arena


class _Block:
    """What numpy keeps as the base of a shared array."""

    is_shared = True

    def __init__(self, arena: Arena, offset: int, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self._arena = arena
        data = (arena.base + offset, False)
        self.__array_interface__ = {"version": 3, "shape": shape, "typestr": dtype.str, "data": data}


def advise(address: int, size: int, advice: int) -> bool:
    """Calls madvise, and returns whether it succeeded."""
    return bool(libc.madvise(address, size, advice) == 0)
