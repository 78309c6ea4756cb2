"""A step of one worker as plain Python, for a job so tiny that it should not wait for machine code."""

from typing import Any

import numpy as np

from nodeflow_runtime.native import plain
from nodeflow_runtime.native.frames import IDENTITY, as_seen_by
from nodeflow_runtime.native.jit import Kernel
from nodeflow_runtime.pool import steps
from nodeflow_runtime.pool.control import EDGES, NODES, TASKS_RUN, Control

_REDUCERS: tuple[Any, ...] = (sum, min, max)


def run(
    control: Control,
    kernel: Kernel,
    args: tuple[Any, ...],
    nodes: np.ndarray | None,
    cuts: np.ndarray,
    edges: np.ndarray,
    counted: bool,
    reduction: int,
) -> Any:
    items = range(cuts[-1]) if nodes is None else nodes.tolist()
    args = plain.widened(as_seen_by(0, args))
    cpu_start = steps.start_clocks(control, 0)
    with plain.running():
        returned = [kernel(v, *args) for v in items]
    steps.stop_clocks(control, 0, cpu_start)
    control.counters[0, [TASKS_RUN, NODES, EDGES]] += len(edges), counted * len(items), counted * edges.sum()
    if not returned or returned[0] is None:
        return IDENTITY[reduction]
    reduce = _REDUCERS[reduction]
    if isinstance(returned[0], tuple):
        return tuple(reduce(as_seen_by(0, lane)) for lane in zip(*returned, strict=True))
    return reduce(as_seen_by(0, tuple(returned)))
