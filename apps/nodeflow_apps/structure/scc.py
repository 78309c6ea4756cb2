"""Strongly connected components, by Tarjan's algorithm with an explicit stack.

It runs on one worker: it reads each edge once, where the parallel methods read them several times
and take a step for every level of a long chain.
"""

import numpy as np

from nodeflow_runtime.language import Adjacency, Run, app, kernel, prefetch

ASSIGNED = 2**31 - 1  # a `low` that no minimum picks


@kernel
def search(_: int, g: Adjacency, low: np.ndarray, path: np.ndarray, waiting: np.ndarray, component: np.ndarray) -> None:
    """A row of `path` is a node, its next edge, and the time of its discovery."""
    time = held = closed = 0
    for root in range(len(low)):
        depth, found = 0, root if low[root] == 0 else -1
        while found >= 0 or depth > 0:
            if found >= 0:
                time += 1
                path[depth, 0], path[depth, 1], path[depth, 2] = found, g.out.offsets[found], time
                low[found], waiting[held] = time, found
                for u in g.out_neighbors(found):
                    prefetch(low, u)
                depth, held, found = depth + 1, held + 1, -1
            v, edge = path[depth - 1, 0], path[depth - 1, 1]
            while edge < g.out.offsets[v + 1] and low[g.out.targets[edge]] != 0:
                low[v] = min(low[v], low[g.out.targets[edge]])
                edge += 1
            if edge < g.out.offsets[v + 1]:  # come back to this edge once its end is done
                path[depth - 1, 1], found = edge, int(np.int64(g.out.targets[edge]))
                continue
            depth -= 1
            closed += low[v] == path[depth, 2]
            while low[v] == path[depth, 2]:
                held -= 1
                component[waiting[held]], low[waiting[held]] = closed - 1, ASSIGNED


def sinks_first(run: Run) -> np.ndarray:
    """Each node's component, numbered in reverse topological order."""
    component, path = run.array(np.uint32), run.array(np.int64, shape=(run.nodes, 3))
    run.once(search, run.graph, run.array(np.int32), path, run.array(np.uint32), component)
    return component


@app(column="component", weights="unused", top="sizes", sweeps=10, sorted_rows=False)
def scc(run: Run) -> np.ndarray:
    """Strongly connected components. They are numbered as their first nodes come in the input."""
    component, run.details["components"] = run.groups(sinks_first(run), run.input_order)
    return component
