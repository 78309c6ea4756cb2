"""For each node, the arcs among its neighbours: its triangles.

Each edge is kept only at its end of lower degree, pointing *upward*. A triangle then has a lowest corner v, a middle
one u and a top one w, and is found once: from v, as a node w that lies in the rows of both v and u. No hub's long list
is ever walked. A graph without hubs needs no such copy, and takes `few_neighbors` instead.
"""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_apps.structure.few_neighbors import count_without_hubs
from nodeflow_runtime.language import Csr, Run, app, atomic_add, kernel, prefetch, signed, unsigned

AHEAD = 8  # edges between asking for a row and reading it
HELD = 1024  # sums, which fit the L1 cache
FEW_WORKERS = 4  # holding sums back costs two workers a tenth; where it starts to pay is a guess
OWN_SUMS = 1 << 21  # if they need no more than this together, each worker has a sum of its own for every node
RICH = 32  # once one in so many of the edges read has closed a triangle, nearly every row will


class HeldBack(NamedTuple):
    """Each worker's own: sums that it has yet to add to their nodes. Node w has the slot w % HELD."""

    nodes: Any
    sums: Any


def count_triangles(run: Run, graph: Csr) -> tuple[np.ndarray, bool]:
    """Of an undirected graph. Also whether there may be any."""
    if not len(graph.targets):
        return run.array(np.int64), False
    if counted := count_without_hubs(run, graph):
        return counted
    degree, arcs = run.array(np.int32, None), run.array(np.int64)
    run.for_each(count_neighbors, graph, degree)
    upward = run.csr(orient, graph, degree, weighted=len(graph.weights) > 0)
    if run.nodes * run.workers <= OWN_SUMS and not len(graph.weights):
        own_arcs = run.scratch(np.int64)
        run.for_each(close_alone, upward, run.scratch(np.uint8), own_arcs, cost=upward)
        return run.copies(own_arcs).sum(axis=0, out=arcs), True
    slots = HELD if run.workers > FEW_WORKERS else 0
    held = HeldBack(run.scratch(np.int64, slots), run.scratch(np.int64, slots))
    run.for_each(close_triangles, upward, run.scratch(np.uint8), held, arcs, cost=upward)
    np.add.at(arcs, run.copies(held.nodes), run.copies(held.sums))
    return arcs, True


@kernel(walks="none")
def count_neighbors(v: int, graph: Csr, degree: np.ndarray) -> None:
    """One small array, since `orient` reads the degree of every neighbour."""
    degree[v] = graph.degree(v)


@kernel
def height_of(v: int, degree: np.ndarray) -> int:
    """The degree and, among equals, the node itself: one comparison decides, and needs no branch."""
    return signed(degree[v]) << 32 | v


@kernel(walks="out")
def orient(v: int, upward: Csr, counting: bool, graph: Csr, degree: np.ndarray) -> None:
    at = 0 if counting else upward.offsets[v]
    for edge in range(graph.offsets[v], graph.offsets[v + 1]):
        prefetch(degree, graph.ahead(edge))
        u = graph.targets[edge]
        # Whether u is higher is a coin toss to the CPU. So it is written in any case, and then kept or not.
        if not counting and at < upward.offsets[v + 1]:
            upward.targets[at] = u
            if len(upward.weights):
                upward.weights[at] = graph.weights[edge]
        at += height_of(u, degree) > height_of(v, degree)
    if counting:
        upward.offsets[v + 1] = at


@kernel(walks="counted")
def close_triangles(v: int, upward: Csr, marks: np.ndarray, held: HeldBack, arcs: np.ndarray) -> int:
    """A weight is the number of arcs in an edge. Each corner is credited with those of the opposite side."""
    mine, my_arcs = upward.neighbors(v), upward.weights_of(v)
    at_v, edges = 0, len(mine)
    for k, u in enumerate(mine):
        marks[u] = my_arcs[k]
    for k, u in enumerate(mine):
        prefetch_coming_rows(upward, upward.offsets[v] + k)
        at_u = 0
        for j, w in enumerate(upward.neighbors(u)):
            if marks[w]:
                at_v += int(upward.weights_of(u)[j])
                at_u += marks[w]
                credit(signed(w), marks[u], held, arcs)
        if at_u:
            atomic_add(arcs, u, at_u)
        edges += upward.degree(u)
    for u in mine:
        marks[u] = 0
    if at_v:
        atomic_add(arcs, v, at_v)
    return edges


@kernel(walks="counted")
def close_alone(v: int, upward: Csr, marks: np.ndarray, arcs: np.ndarray) -> int:
    """The same without weights, and with `arcs` of the worker's own. Adding 0 to those is quicker than a branch."""
    mine = upward.neighbors(v)
    at_v, edges = 0, len(mine)
    for u in mine:
        marks[u] = 1
    for k, u in enumerate(mine):
        prefetch_coming_rows(upward, upward.offsets[v] + k)
        row = upward.neighbors(u)
        if RICH * at_v > edges or closes_any(row, marks):
            at_u = 0
            for w in row:
                closes = marks[w]
                at_u += closes
                arcs[w] += closes
            arcs[u] += at_u
            at_v += at_u
        edges += upward.degree(u)
    for u in mine:
        marks[u] = 0
    arcs[v] += at_v
    return edges


@kernel
def closes_any(row: np.ndarray, marks: np.ndarray) -> bool:
    """Where triangles are rare, this saves most of the writing."""
    for w in row:  # noqa: SIM110
        if marks[w]:
            return True
    return False


@kernel
def prefetch_coming_rows(upward: Csr, edge: int) -> None:
    """In two stages, since a row's place must arrive before the row can be asked for."""
    last = len(upward.targets) - 1
    prefetch(upward.offsets, upward.targets[min(edge + 2 * AHEAD, last)])
    start = upward.offsets[upward.targets[min(edge + AHEAD, last)]]
    prefetch(upward.targets, start)
    prefetch(upward.targets, start + 16)  # the next cache line


@kernel
def credit(w: int, amount: int, held: HeldBack, arcs: np.ndarray) -> None:
    """The top corner is usually a hub, which many workers would fight over. So each holds back its latest sums."""
    if not len(held.nodes):
        atomic_add(arcs, w, amount)
        return
    slot = unsigned(w % HELD)
    if held.nodes[slot] != w:
        if held.sums[slot]:
            atomic_add(arcs, held.nodes[slot], held.sums[slot])
        held.nodes[slot], held.sums[slot] = w, 0
    held.sums[slot] += amount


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
