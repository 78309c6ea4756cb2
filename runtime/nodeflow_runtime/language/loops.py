"""The core of the language: shared arrays, parallel loops, and ways to report."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from nodeflow_runtime.containers import FRONTIER_BATCH, Frontier, Rows
from nodeflow_runtime.csr import NODE, Adjacency, inverse
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language.parameters import Node
from nodeflow_runtime.language.planner import Cost, Planner, plan_for_one_call
from nodeflow_runtime.language.results import NodeColumn, RowStream, check_row_columns, node_column, tables_of
from nodeflow_runtime.lazy import cached_property
from nodeflow_runtime.native.frames import MAX, MIN, SUM, Record, Scratch, record_type
from nodeflow_runtime.native.jit import Kernel, kernel
from nodeflow_runtime.pool.board import DONE, TOTAL, write_text
from nodeflow_runtime.pool.faults import KernelError
from nodeflow_runtime.pool.nested import Step
from nodeflow_runtime.pool.team import Team
from nodeflow_runtime.schedule import Homes, Schedule
from nodeflow_runtime.thresholds import READ_AT_RANDOM, SHARED_FILL

Over = range | Sequence[int] | np.ndarray | None

# Cells of output that exist at once (16 MB). Larger batches would keep more of an ordering's locality.
ROW_CELLS = 1 << 21
_SCRATCH_PADDING = 128  # bytes between two workers' scratch
_WORD_BYTES = 8


@kernel(walks="none")
def _fill_word(i: int, words: np.ndarray, value: int) -> None:
    words[i] = value


def _stored(dtype: Any) -> np.dtype:
    """Nodes are signed, so that -1 can stand for none."""
    return np.dtype(np.int32 if dtype is Node else dtype)


def checked_kernel(kernel: Any) -> Kernel:
    if not isinstance(kernel, Kernel):
        raise InputError(f"{getattr(kernel, '__name__', kernel)} is not a kernel: put @nf.kernel above it.")
    return kernel


class Loops:
    graph: Adjacency
    nodes: int
    workers: int
    seed: int
    details: dict[str, Any]  # whatever the app puts here appears in the report

    def __init__(self, team: Team, graph: Adjacency, schedule: Schedule, seed: int = 0) -> None:
        self.graph, self.nodes, self.seed, self.details = graph, len(graph.node_at), seed, {}
        self._team, self._schedule, self.workers = team, schedule, team.workers
        self.warnings: list[str] = []  # whatever the app adds here, the user is told
        team.begin_job(graph)

    @cached_property
    def input_order(self) -> np.ndarray:
        """All nodes, as they come in the input: the inverse of `graph.input_index`."""
        return self.share(inverse(self.graph.node_at)) if self.graph.renumbered else self.graph.node_at

    def array(
        self, dtype: DTypeLike = float, fill: float | None = 0, shape: int | tuple[int, ...] | None = None
    ) -> np.ndarray:
        """A numpy array that all workers share: one item per node, unless `shape` says otherwise.

        With `fill=None` it holds anything at first, which saves time if every item is written before it is read.
        """
        if shape is None or type(shape) is int:
            shape = (self.nodes if shape is None else shape,)
        else:
            shape = tuple(map(operator.index, shape if type(shape) is tuple or np.iterable(shape) else [shape]))
        homes = self._homes if self.nodes in (shape[0], shape[-1]) else None
        array, is_zero = self._team.allocate(shape, _stored(dtype), fill == 0, homes)
        if fill is None or (fill == 0 and is_zero):
            return array
        if array.nbytes < SHARED_FILL or self.workers == 1 or _WORD_BYTES % array.itemsize:
            array.fill(fill)
            return array
        items, per_word = array.reshape(-1), _WORD_BYTES // array.itemsize
        items[:per_word] = items[-per_word:] = fill
        words = items[: len(items) // per_word * per_word].view(np.int64)
        self.for_each(_fill_word, words, int(words[0]), over=range(len(words)))
        return array

    def share(self, values: ArrayLike, dtype: DTypeLike | None = None) -> np.ndarray:
        """A shared copy of any array."""
        values = np.asarray(values)
        shared = self.array(dtype or values.dtype, None, values.shape)
        shared[...] = values
        return shared

    def scratch(self, dtype: DTypeLike = float, size: int | None = None, fill: float | None = 0) -> Any:
        """An array for each worker, as from `array`. A kernel receives its worker's, as a plain array."""
        size = self.nodes if size is None else int(size)
        padded = size + _SCRATCH_PADDING // _stored(dtype).itemsize
        staff = self._team.staff_for(padded * _stored(dtype).itemsize)
        if staff < self.workers:
            self.details["workers_that_fit_in_memory"] = staff
        return Scratch(self.array(dtype, fill, (staff, padded)), size)

    def record(self, **fields: Any) -> Any:
        """A few named numbers that all workers share. Kernels and the app read and set them as attributes."""
        kind = record_type(*zip(fields, map(type, fields.values()), strict=True))
        holder = self.array(np.uint8, None, kind.itemsize).view(kind)
        holder[0] = tuple(fields.values())
        return Record(holder)

    def copies(self, scratch: Any) -> np.ndarray:
        """Every worker's own array of a `scratch`, as the rows of one."""
        return scratch.copies

    def frontier(self, capacity: int | None = None) -> Frontier:
        """An empty frontier, with room for every node once unless `capacity` says otherwise."""
        halves = self.array(NODE, None, 2 * (self.nodes if capacity is None else capacity))
        return Frontier(halves, self.array(np.int64, shape=2), self.scratch(NODE, FRONTIER_BATCH + 1))

    def for_each(self, kernel: Kernel, *args: Any, over: Over = None, cost: Cost = None) -> None:
        """Call `kernel(v, *args)` in parallel, for every node or for those in `over`.

        Tasks are cut by the degrees that the kernel walks, or by `cost`: a number for each node, or rows whose lengths
        stand for that.
        """
        self._loop(SUM, kernel, args, over, cost)

    def sum(self, kernel: Kernel, *args: Any, over: Over = None, cost: Cost = None) -> Any:
        """As `for_each`, and add up what the kernel returns: a number, or a tuple of up to four."""
        return self._loop(SUM, kernel, args, over, cost)

    def min(self, kernel: Kernel, *args: Any, over: Over = None, cost: Cost = None) -> Any:
        """As `sum`, but the least; infinity over no nodes."""
        return self._loop(MIN, kernel, args, over, cost)

    def max(self, kernel: Kernel, *args: Any, over: Over = None, cost: Cost = None) -> Any:
        """As `sum`, but the greatest; minus infinity over no nodes."""
        return self._loop(MAX, kernel, args, over, cost)

    def once(self, kernel: Kernel, *args: Any) -> Any:
        """Call `kernel(0, *args)` on one worker, for the sequential part of an algorithm."""
        return self._team.loop(kernel, args, None, plan_for_one_call(checked_kernel(kernel)), SUM)

    def step(self, kernel: Kernel, *args: Any) -> Step:
        """Prepare a parallel loop of `kernel(i, *args)`, which the kernel of `once` can start many times.

        That takes about a microsecond each time, where `for_each` takes ten. The first two numbers that `kernel`
        returns count as the nodes and the edges that it has visited.
        """
        return self._team.step(checked_kernel(kernel), args, self._schedule)

    def rows(
        self,
        kernel: Kernel,
        *args: Any,
        columns: Mapping[str, Any],
        per_node: int,
        over: Over = None,
        cost: Cost = None,
    ) -> RowStream:
        """Call `kernel(v, rows, *args)`, which may `rows.emit(v, ...)` up to `per_node` times.

        A row is the column `source`, which is v, and then `columns`: names with the type int, float,
        bool or Node. Return the stream from the app: rows leave in input order, a batch at a time.
        """
        check_row_columns(columns)
        nodes = self.input_order if over is None else self._checked(over)
        batch = max(1, min(len(nodes), ROW_CELLS // max(1, per_node * len(columns))))

        def batches() -> Iterator[dict[str, Any]]:
            cells = self.array(shape=(batch, per_node, len(columns)))
            rows = Rows(cells, self.array(np.int64, shape=batch), self.array(NODE))
            for start in range(0, max(len(nodes), 1), batch):
                sources = nodes[start : start + batch]
                rows.slot_of[sources], rows.used[:] = np.arange(len(sources)), 0
                self.for_each(kernel, rows, *args, over=np.unique(sources), cost=cost)
                self.progress(start + len(sources), len(nodes))
                yield from tables_of(rows, sources, columns)

        return RowStream(batches(), max_bytes=len(nodes) * per_node * (len(columns) + 1) * 8)

    def as_nodes(self, nodes: np.ndarray) -> NodeColumn:
        """Mark a result as holding nodes, so that the user sees their labels. -1 stands for none."""
        return node_column(np.asarray(nodes), self.nodes)

    def iteration(self, error: float | None = None) -> None:
        """Count an iteration. The dashboard plots `error`."""
        self._team.board.add_iteration(error)

    def progress(self, done: float, total: float, stage: str | None = None) -> None:
        """Show how far the app has come, and optionally with what."""
        board = self._team.board
        board.gauges[DONE], board.gauges[TOTAL] = done, total
        if stage is not None:
            write_text(board.stage, stage)

    def counter(self, total: float, stage: str | None = None) -> np.ndarray:
        """A one-item array that shows as progress towards `total`. A long kernel adds to it as it goes."""
        self.progress(0, total, stage)
        return self._team.done

    @cached_property
    def _planner(self) -> Planner:
        return Planner(self._schedule, self.workers, self.graph, self._team.plans)

    def _homes(self) -> Homes | None:
        """None if most reads of a node array are far from the reader, so that no place is better than another."""
        return None if self.graph.far > READ_AT_RANDOM else self._schedule.homes(self.graph.into.offsets, self.workers)

    def _checked(self, over: Any, name: str = "over") -> np.ndarray:
        if isinstance(over, int | np.integer) and name == "start" and 0 <= over < self.nodes:
            return np.array([over], NODE)
        nodes = np.asarray(over)
        if nodes.ndim != 1:
            raise InputError(
                f"{name} must be a list or an array of nodes, or frontier.take(), not a {type(over).__name__}."
            )
        if len(nodes) and (nodes.dtype.kind not in "iu" or nodes.min() < 0 or nodes.max() >= self.nodes):
            raise InputError(f"{name} must hold nodes, which are the integers 0 to {self.nodes - 1}.")
        return nodes.astype(NODE)

    def _loop(
        self, reduction: int, kernel: Kernel, args: tuple[Any, ...], over: Over, cost: Cost, unwalked: int = 0
    ) -> Any:
        """The first `unwalked` arguments are not the graph that the kernel walks, even if they are graphs."""
        over = range(self.nodes) if over is None else over
        count = len(over) if isinstance(over, range) and over.start == 0 and over.step == 1 else None
        items = self.nodes if count is None else count
        load = self._planner.load_of(checked_kernel(kernel), args[unwalked:], items, cost)
        if count is None:
            nodes = self._shared_nodes(over)
            plan = self._planner.for_list(nodes, load)
        else:
            nodes = None
            plan = self._planner.for_range(kernel, count, load)
        try:
            totals = self._team.loop(kernel, args, nodes, plan, reduction)
        except KernelError as error:
            if error.item is not None and (not isinstance(over, range) or count == self.nodes):
                error.index = int(self.graph.node_at[error.item])
            raise
        if plan.timed:
            self._planner.learn(plan, load, self._team.task_times(len(plan.edges)))
        return totals

    def _shared_nodes(self, over: Any) -> np.ndarray:
        is_frontier = isinstance(over, np.ndarray) and over.dtype == NODE and self._team.is_shared(over)
        return np.asarray(over) if is_frontier else self.share(self._checked(over))
