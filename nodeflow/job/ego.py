"""The nodes within a few edges of one node, at a cost that follows how many they are."""

import numpy as np

from nodeflow.graph.operations import arcs_from
from nodeflow.graph.record import GraphRecord
from nodeflow.job.context import Job
from nodeflow_apps.paths.bfs import UNREACHED, reach
from nodeflow_runtime.csr import NODE
from nodeflow_runtime.language import Run
from nodeflow_runtime.thresholds import NUMPY_STEP, SMALL_PART

_SWEEPS = 3  # what a search costs at most, as for bfs


def within(graph: GraphRecord, node: int, radius: int, undirected: bool, job: Job) -> np.ndarray:
    """Their indices, rising. The graph is in input order."""
    nodes = _if_few(graph, node, radius, undirected)
    if nodes is None:
        nodes = np.flatnonzero(job.call(_hops, graph, node, radius, undirected, sweeps=_SWEEPS) != UNREACHED)
    return nodes


def _if_few(graph: GraphRecord, node: int, radius: int, undirected: bool) -> np.ndarray | None:
    """Search without any array as long as the graph. Gives up once a compiled search would be quicker."""
    sides = [graph.out, graph.into] if undirected and graph.directed else [graph.out]
    budget = SMALL_PART * (graph.nodes + len(graph.out.targets))
    reached = frontier = np.array([node], np.int64)
    for _ in range(radius):
        arcs = sum(int((rows.offsets[frontier + 1] - rows.offsets[frontier]).sum()) for rows in sides)
        budget -= NUMPY_STEP + len(reached) + arcs
        if budget < 0:
            return None
        neighbors = np.concatenate([rows.targets[arcs_from(rows, frontier)] for rows in sides])
        frontier = np.setdiff1d(neighbors.astype(np.int64), reached)
        if not len(frontier):
            break
        reached = np.concatenate((reached, frontier))
    return np.sort(reached)


def _hops(run: Run, node: int, radius: int, undirected: bool) -> np.ndarray:
    hops = run.array(np.int32, UNREACHED)
    run.search(reach, hops, start=np.array([node], NODE), along="both" if undirected else "out", limit=radius)
    return hops
