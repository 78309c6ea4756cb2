"""Where the pages of a shared array go. The system puts a page on the NUMA node of the CPU that first touches it."""

import mmap
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
from numpy.typing import DTypeLike

from nodeflow_runtime import threads
from nodeflow_runtime.csr import NO_WEIGHTS, NODE, Adjacency, Csr
from nodeflow_runtime.machine.topology import Cpu
from nodeflow_runtime.native.packing import address_of
from nodeflow_runtime.pool.arena import Arena
from nodeflow_runtime.schedule import Homes, Schedule
from nodeflow_runtime.space import Space
from nodeflow_runtime.system import host
from nodeflow_runtime.system.interface import HUGE_PAGE
from nodeflow_runtime.thresholds import READ_AT_RANDOM

Span = tuple[int, int]  # of addresses, in whole pages

# With fewer huge pages than this for each NUMA node, an array could not be spread evenly, so it gets small ones.
_HUGE_PAGES_EACH = 4
_INTERLEAVE_BYTES = 1 << 16  # of small pages


def spans_of(array: np.ndarray, homes: Homes | None, numa_nodes: Sequence[int]) -> list[list[Span]]:
    """What each worker is to touch. `homes` cuts the first or the last axis; without it, pages are interleaved."""
    workers, start, numa = len(numa_nodes), address_of(array), len(set(numa_nodes))
    page = HUGE_PAGE if numa == 1 or array.nbytes >= _HUGE_PAGES_EACH * numa * HUGE_PAGE else mmap.PAGESIZE
    if numa == 1:
        bounds, owners = np.arange(workers + 1) * array.nbytes // workers, np.arange(workers)
    elif homes is None:
        bounds = np.append(np.arange(0, array.nbytes, max(page, _INTERLEAVE_BYTES)), array.nbytes)
        turns = sorted(range(workers), key=lambda worker: numa_nodes[:worker].count(numa_nodes[worker]))
        owners = np.resize(turns, len(bounds) - 1)
    else:
        stride = array.strides[0 if len(array) == homes.cuts[-1] else -1]
        lines = np.arange(0, array.nbytes, stride * homes.cuts[-1])
        bounds, owners = (
            np.append(lines[:, None] + homes.cuts[:-1] * stride, array.nbytes),
            np.tile(homes.owners, len(lines)),
        )
    spans: list[list[Span]] = [[] for _ in range(workers)]
    for owner, (first, end) in zip(owners.tolist(), pairwise((start - -bounds // page * page).tolist()), strict=True):
        if first < end:
            spans[owner].append((first, end))
    return spans


def touch(spans: Sequence[Span]) -> None:
    """Create these pages. They must be new, as their content may be lost."""
    for start, end in spans:
        host.make_pages(start, end - start)


class SharedSpace(Space):
    """Lets the caller build a graph where the workers will read it. They need not have started yet."""

    def __init__(self, arena: Arena, cpus: Sequence[Cpu], schedule: Schedule) -> None:
        self._arena, self._cpus, self._schedule = arena, cpus, schedule
        self._numa_nodes = [cpu.numa_node for cpu in cpus]

    def holds(self, array: np.ndarray) -> bool:
        return not array.size or self._arena.holds(address_of(array))

    def rows(self, offsets: np.ndarray, weighted: bool) -> Csr:
        arcs, homes = int(offsets[-1]), None
        self._arena.require(offsets.nbytes + arcs * (4 + 8 * weighted))
        if len(set(self._numa_nodes)) > 1:
            homes = self._schedule.homes(offsets, len(self._cpus))
        of_arcs = homes and Homes(offsets[homes.cuts], homes.owners)
        shared = self._empty(
            len(offsets), np.int64, homes and Homes(np.append(homes.cuts[:-1], len(offsets)), homes.owners)
        )
        threads.copy(offsets, shared)
        return Csr(
            shared, self._empty(arcs, NODE, of_arcs), self._empty(arcs, np.float64, of_arcs) if weighted else NO_WEIGHTS
        )

    def nodes(self, count: int) -> np.ndarray:
        return self._empty(count, NODE, None)

    def features(self, shape: tuple[int, ...], dtype: np.dtype, graph: Adjacency) -> np.ndarray:
        has_homes = len(set(self._numa_nodes)) > 1 and graph.far <= READ_AT_RANDOM
        homes = self._schedule.homes(graph.into.offsets, len(self._cpus)) if has_homes else None
        return self._empty(shape[0], dtype, homes, shape[1:])

    def _empty(self, size: int, dtype: DTypeLike, homes: Homes | None, row: tuple[int, ...] = ()) -> np.ndarray:
        array, is_new = self._arena.empty((size, *row), dtype)
        if is_new and array.nbytes >= HUGE_PAGE // 2:
            with ThreadPoolExecutor(threads.count()) as executor:
                list(executor.map(self._touch_from, self._cpus, spans_of(array, homes, self._numa_nodes)))
        return array

    def _touch_from(self, cpu: Cpu, spans: list[Span]) -> None:
        if len(set(self._numa_nodes)) > 1:
            host.pin_thread(cpu.id)
        touch(spans)
