"""For each node, the arcs among its neighbours: its triangles.

Each edge is kept only at its end of lower degree, so a triangle is found once, and no hub's long list is ever walked.
A graph without hubs, such as a road map, needs no such copy: each triangle is found from its highest node, in the
sorted rows as they are.
"""

import numpy as np

from nodeflow_runtime.language import Csr, Run, app, atomic_add, kernel, prefetch, signed, unsigned

_AHEAD = 8  # edges between asking for a row and reading it
LOW_DEGREE = 16  # up to which a graph has no hubs
BLOCK = 256  # nodes
SAMPLE = 64  # edges
HELD = 1024  # pairs of a node and a sum, which fit the L1 cache
FEW_WORKERS = 4  # holding sums back costs two workers a tenth; where it starts to pay is a guess


@kernel
def count_neighbors(v: int, graph: Csr, degree: np.ndarray) -> None:
    degree[v] = graph.offsets[v + 1] - graph.offsets[v]


@kernel
def orient(v: int, upward: Csr, counting: bool, graph: Csr, degree: np.ndarray) -> None:
    at = 0 if counting else upward.offsets[v]
    for edge in range(graph.offsets[v], graph.offsets[v + 1]):
        prefetch(degree, graph.ahead(edge))
        u = graph.targets[edge]
        higher = (signed(degree[u]) << 32 | u) > (signed(degree[v]) << 32 | v)
        if not counting and at < upward.offsets[v + 1]:  # writing regardless avoids a branch that cannot be predicted
            upward.targets[at] = u
            if len(upward.weights):
                upward.weights[at] = graph.weights[edge]
        at += higher
    if counting:
        upward.offsets[v + 1] = at


@kernel
def credit(w: int, amount: int, held: np.ndarray, arcs: np.ndarray) -> None:
    """The top corner is usually a hub, which all workers would fight over. So each holds back its latest sums."""
    if not len(held):
        atomic_add(arcs, w, amount)
        return
    slot = unsigned(2 * (w % HELD))
    if held[slot] != w:
        if held[slot + unsigned(1)]:
            atomic_add(arcs, held[slot], held[slot + unsigned(1)])
        held[slot], held[slot + unsigned(1)] = w, 0
    held[slot + unsigned(1)] += amount


@kernel
def close_triangles(v: int, upward: Csr, marks: np.ndarray, held: np.ndarray, arcs: np.ndarray) -> None:
    """A weight is the number of arcs in an edge. Each corner is credited with those of the opposite side."""
    mine, my_arcs, at_v = upward.neighbors(v), upward.weights_of(v), 0
    for k, u in enumerate(mine):
        marks[u] = my_arcs[k]
    for k, u in enumerate(mine):
        edge, last = upward.offsets[v] + k, len(upward.targets) - 1
        prefetch(upward.offsets, upward.targets[min(edge + 2 * _AHEAD, last)])
        soon = upward.offsets[upward.targets[min(edge + _AHEAD, last)]]
        prefetch(upward.targets, soon)
        prefetch(upward.targets, soon + 16)
        at_u = 0
        for j, w in enumerate(upward.neighbors(u)):
            if marks[w]:
                at_v, at_u = at_v + int(upward.weights_of(u)[j]), at_u + marks[w]
                credit(signed(w), marks[u], held, arcs)
        if at_u:
            atomic_add(arcs, u, at_u)
    for u in mine:
        marks[u] = 0
    if at_v:
        atomic_add(arcs, v, at_v)


@kernel
def close_low_triangles(block: int, graph: Csr, tops: np.ndarray, arcs: np.ndarray) -> tuple[int, int]:
    """Returns the highest degree, and whether there are triangles. It gives up at a hub."""
    targets, count, most, found = graph.targets, 0, 0, 0
    for v in range(block * BLOCK, min((block + 1) * BLOCK, len(arcs))):  # few nodes have two lower neighbours
        second = graph.offsets[unsigned(v)] + 1
        tops[unsigned(count)], most = v, max(most, graph.degree(unsigned(v)))
        count += (graph.degree(unsigned(v)) > 1) & (targets[unsigned(min(second, len(targets) - 1))] < v)
    for v in tops[: count if most <= LOW_DEGREE else 0]:
        start, middle = graph.offsets[v], graph.offsets[v] + 1
        while True:
            u = targets[unsigned(middle)]
            for low in range(start, middle):
                w = targets[unsigned(low)]
                if is_neighbor(graph, u, w):
                    atomic_add(arcs, v, 1)
                    atomic_add(arcs, u, 1)
                    atomic_add(arcs, w, 1)
                    found = 1
            middle += 1
            if (middle == graph.offsets[v + 1]) | (targets[unsigned(min(middle, len(targets) - 1))] >= v):
                break
    return most, found


@kernel
def is_neighbor(graph: Csr, u: int, w: int) -> bool:
    """Four at a time, so that the loop runs once for nearly every node, as the CPU will guess."""
    edge, last, found = graph.offsets[u], graph.offsets[u + 1] - 1, False
    while edge <= last:
        for k in range(4):
            found |= graph.targets[unsigned(min(edge + k, last))] == w
        edge += 4
    return found


@kernel
def sample_degree(_: int, graph: Csr) -> int:
    most = 0
    for k in range(SAMPLE):
        most = max(most, graph.degree(graph.targets[k * len(graph.targets) // SAMPLE]))
    return most


def count_triangles(run: Run, graph: Csr) -> tuple[np.ndarray, bool]:
    """Of an undirected graph. Also whether there may be any."""
    if not len(graph.targets):
        return run.array(np.int64), False
    if not len(graph.weights) and run.once(sample_degree, graph) <= LOW_DEGREE:
        blocks, arcs = range(-(-run.nodes // BLOCK)), run.array(np.int64)
        most, found = run.max(close_low_triangles, graph, run.scratch(np.uint32, BLOCK + 1, None), arcs, over=blocks)
        if most <= LOW_DEGREE:
            return arcs, bool(found)
    degree, arcs = run.array(np.int32, None), run.array(np.int64)
    run.for_each(count_neighbors, graph, degree)
    upward = run.csr(orient, graph, degree, weighted=len(graph.weights) > 0)
    held = run.scratch(np.int64, 2 * HELD if run.workers > FEW_WORKERS else 0)
    run.for_each(close_triangles, upward, run.scratch(np.uint8), held, arcs)
    np.add.at(arcs, *run.copies(held).reshape(-1, 2).T)
    return arcs, True


@app(column="triangles", weights="unused")
def triangles(run: Run) -> np.ndarray:
    """The number of triangles at each node, in the graph taken as undirected.

    Loops and weights are not used.

    Cost: at most edges^1.5, and far less on most graphs.

    Returns:
        The columns node and triangles.

    Examples:
        >>> kite = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], directed=False)
        >>> nf.triangles(kite).to_dict()
        {'a': 1, 'b': 1, 'c': 1, 'd': 0}
    """
    return count_triangles(run, run.undirected())[0]
