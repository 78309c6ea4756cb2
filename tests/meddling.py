"""Built-in apps whose `Run` is meddled with before they start, in the workers' leader."""

import dataclasses
import functools
import linecache
import re
import sys
from types import SimpleNamespace

import numpy as np

import nodeflow as nf
from nodeflow_apps import APPS
from nodeflow_runtime.native.frames import IDENTITY, as_seen_by

# What an app needs besides a graph whose nodes are 0, 1, 2, ...
NEEDED = {"bfs": {"source": 100}, "sssp": {"source": 100}, "shortest-path": {"source": 100, "target": 110}}
NEEDED |= {"katz-centrality": {"alpha": 0.001}, "ppr": {"steps": 20}, "layout": {"iterations": 2}}
NEEDED |= {"cycles": {"max_length": 4}}


def meddled(name, meddle):
    function = APPS[name].function

    @functools.wraps(function, assigned=("__name__",))
    def app(run, **values):
        meddle(run)
        return function(run, **values)

    return nf.App(dataclasses.replace(APPS[name], function=app))


def lopsided(name, weighted, nodes=120, edges=900):
    """The low ids receive nearly all edges, and the high ids send them. Also the values that the app needs."""
    rng, ids = np.random.default_rng(1), np.arange(nodes)
    ends = np.column_stack((rng.integers(nodes // 2, nodes, edges), (rng.random(edges) ** 2 * nodes / 2).astype(int)))
    ring = np.column_stack((ids[1:], ids[:-1]))
    if name != "topological-order":
        ring = np.vstack((ring, [(0, nodes - 1), (5, 5)]))
    ends = np.unique(np.vstack((ends, ring)), axis=0)
    weights = rng.integers(1, 9, len(ends)) if weighted or name == "sssp" else None
    values = {"groups": ids % 3} if name == "modularity" else NEEDED.get(name, {})
    values = {"features": rng.random((nodes, 3))} if name == "propagate" else values
    return nf.Graph.from_edges(ends, weights, directed=name != "spanning-forest"), values


def force_cuts(where, run):
    """Every loop over a range gives all its items to the task that is `where` in the line, from 0 to 1."""
    loop = run._team.loop

    def forced(kernel, args, nodes, plan, reduction):
        tasks = len(plan.edges)
        cuts = np.where(np.arange(tasks + 1) > where * (tasks - 1), plan.cuts[-1], 0)
        return loop(kernel, args, nodes, dataclasses.replace(plan, cuts=cuts), reduction)

    run._team = SimpleNamespace(**{name: getattr(run._team, name) for name in dir(run._team) if name[0] != "_"})
    run._team.loop = forced


# Reads that are no walk: asking for data ahead of time, looking up one edge, and sampling a few.
NO_WALK = re.compile(r"prefetch.*|(look_)?ahead|find|has_edge|sample_(hub|degree)|_scale_for|_try_pull")


class Watched:
    """The targets or the weights of some rows, which tell the tracer of every item that is read."""

    def __init__(self, array, tracer, rows, start=0):
        self.array, self.tracer, self.rows, self.start = array, tracer, rows, start
        self.flags = SimpleNamespace()

    def view(self):
        return self

    def __len__(self):
        return len(self.array)

    def __iter__(self):
        for i in range(len(self.array)):
            yield self.read(i, sys._getframe(1))

    def __getitem__(self, i):
        if isinstance(i, slice):
            return Watched(self.array[i], self.tracer, self.rows, self.start + i.indices(len(self.array))[0])
        return self.read(int(i), sys._getframe(1))

    def __setitem__(self, i, value):
        self.array[i] = value

    def read(self, i, frame):
        name, is_weight = frame.f_code.co_name, self.array.dtype == float
        is_look_up = NO_WALK.fullmatch(name) or (is_weight and name == "follow_edge")
        if not is_look_up and "prefetch(" not in linecache.getline(frame.f_code.co_filename, frame.f_lineno):
            self.tracer.reads.append((self.rows, self.start + i, is_weight))
        return self.array[i] if is_weight else np.int64(self.array[i])


class Widened(np.ndarray):
    """Machine code does its arithmetic in 64 bits, where NumPy would keep to the 32 or 8 of an array's items."""

    def __getitem__(self, index):
        item = super().__getitem__(index)
        return np.int64(item) if isinstance(item, np.uint8 | np.int32 | np.uint32) else item

    def __setitem__(self, index, value):
        super().__setitem__(index, np.asarray(value).astype(self.dtype))  # wraps around, as in machine code

    def __iter__(self):
        return (self[i] for i in range(len(self)))


class Tracer:
    """Stands in for the team: runs each loop as plain Python, and notes what every worker's kernels really read.

    For each worker, `details["read"]` has the different edges that each item has read, and all reads. Its last row is
    for steps that compiled code starts, whose items fall to the workers by chance.
    """

    def __init__(self, run):
        self.team, self.reads, self.not_edges = run._team, [], []
        self.counts = run.details["read"] = np.zeros((run.workers + 1, 2), int)
        members = run.members
        run.members = lambda *args: self.not_edges.append(found := members(*args)) or found
        run._team = self

    def __getattr__(self, name):
        return getattr(self.team, name)

    def kept(self, key, make):
        return make()

    def loop(self, kernel, args, nodes, plan, reduction):
        returned = []
        for task, (first, stop) in enumerate(zip(plan.cuts, plan.cuts[1:], strict=False)):
            worker = task % self.team.workers
            items = range(first, stop) if nodes is None else nodes[first:stop]
            returned += [each[kernel.counts_edges :] for each in self.call(kernel, items, args, worker, worker)]
        totals = tuple((sum, min, max)[reduction](lane) for lane in zip(*returned, strict=True))
        return as_seen_by(0, totals if len(totals) > 1 else (*totals, IDENTITY[reduction])[0])

    def step(self, kernel, args, *_, **__):
        def over(count, work=0):
            returned = self.call(kernel, range(count), args, 0, -1)
            return (*(float(sum(lane)) for lane in zip(*returned, strict=True)), 0.0, 0.0, 0.0, 0.0)

        return SimpleNamespace(over=over, here=over)

    def call(self, kernel, items, args, worker, row):
        args, returned, outer = self.watched(as_seen_by(worker, args)), [], self.reads
        for item in items:
            self.reads = []
            with np.errstate(all="ignore"):
                value = kernel(np.int64(item), *args)
            returned.append(() if value is None else value if isinstance(value, tuple) else (value,))
            weights = sum(is_weight for *_, is_weight in self.reads)
            self.counts[row] += len({read[:2] for read in self.reads}), max(weights, len(self.reads) - weights)
        self.reads = outer
        return returned

    def watched(self, value):
        if isinstance(value, nf.Csr) and not any(value.offsets is rows.offsets for rows in self.not_edges):
            targets, weights = (Watched(array, self, value.offsets.ctypes.data) for array in value[1:])
            return nf.Csr(value.offsets, targets, weights)
        if isinstance(value, tuple):
            return getattr(type(value), "_make", tuple)(map(self.watched, value))
        return value.view(Widened) if isinstance(value, np.ndarray) and value.dtype.kind in "iu" else value
