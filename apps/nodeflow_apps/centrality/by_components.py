"""The leading eigenvector of a directed graph that ARPACK cannot be trusted with: one with few or long cycles.

The largest eigenvalue L is that of a strong component. So each component's own is found first, and the scores of the
leading ones then flow on to the nodes that they reach. Both are done by sweeps in an order in which most edges point
forward, with each new score used at once, so that a single sweep goes all the way round a long cycle.

No score is ever negative, and a component's sweeps end only when *every* node meets the formula. That proves the
eigenvalue to be its largest (Collatz, 1942; Wielandt, 1950). Scores are kept as logarithms, since the walks through a
citation graph can number more than 1e308.
"""

import math
from typing import NamedTuple

import numpy as np

from nodeflow_runtime.language import Csr, Run, kernel, signed

RELAXATION = 0.8  # the part of a sweep's change that is kept. With all of it, scores could circle for ever
ROUNDING = 1e-15  # of a logarithm, as a part of its size
SAME_VALUE = 10  # times the tolerance: components whose eigenvalues differ by less share the lead


class Scores(NamedTuple):
    """Nodes are numbered component by component, and every edge between two components points forward."""

    into: Csr  # with the logarithms of the weights
    starts: np.ndarray  # of the components
    log: np.ndarray  # of each score
    depth: np.ndarray  # the mean length of the walks that make up a score: how fast its logarithm falls with L's
    old_log: np.ndarray
    old_depth: np.ndarray


@kernel(walks="counted")
def list_depth_first(_: int, rows: Csr, next_edge: np.ndarray, stack: np.ndarray, order: np.ndarray) -> int:
    """Each node goes before all that the search finished earlier. `next_edge` is -1 until a node is seen."""
    place = len(order)
    for root in range(len(order)):
        if next_edge[root] >= 0:
            continue
        next_edge[root] = rows.offsets[root]
        stack[0] = root
        size = 1
        while size:
            v = stack[size - 1]
            if next_edge[v] == rows.offsets[v + 1]:
                size -= 1
                place -= 1
                order[place] = v
                continue
            u = signed(rows.targets[next_edge[v]])
            next_edge[v] += 1
            if next_edge[u] < 0:
                next_edge[u] = rows.offsets[u]
                stack[size] = u
                size += 1
    return len(rows.targets)


@kernel
def update(v: int, s: Scores, first: int, log_value: float) -> None:
    """Apply the formula to v, with the edges from the nodes from `first` on."""
    weights = s.into.weights_of(v)
    largest = -np.inf
    for k, u in enumerate(s.into.neighbors(v)):
        if u >= first:
            largest = max(largest, s.log[u] + weights[k])
    if largest == -np.inf:
        s.log[v] = -np.inf
        return
    total = depth = 0.0
    for k, u in enumerate(s.into.neighbors(v)):
        if u >= first:
            term = math.exp(s.log[u] + weights[k] - largest)
            total += term
            depth += term * s.depth[u]
    s.log[v] = largest + math.log(total) - log_value
    s.depth[v] = 1 + depth / total


@kernel
def sweep_alone(s: Scores, first: int, stop: int, log_value: float) -> tuple[float, float, float, float]:
    """One sweep of a component, as if there were no other.

    Returns the least and the most that a logarithm grew, the most that a depth grew, and the rounding to expect.
    """
    for v in range(first, stop):
        s.old_log[v] = s.log[v]
        s.old_depth[v] = s.depth[v]
        update(v, s, first, log_value)
    least, most = np.inf, -np.inf
    deeper = size = 1.0
    for v in range(first, stop):
        least = min(least, s.log[v] - s.old_log[v])
        most = max(most, s.log[v] - s.old_log[v])
        deeper = max(deeper, s.depth[v] - s.old_depth[v])
        size = max(size, abs(s.log[v]))
    anchor = s.old_log[first] + RELAXATION * (s.log[first] - s.old_log[first])
    for v in range(first, stop):
        s.log[v] = s.old_log[v] + RELAXATION * (s.log[v] - s.old_log[v]) - anchor
        s.depth[v] = s.old_depth[v] + RELAXATION * (s.depth[v] - s.old_depth[v])
    return least, most, deeper, ROUNDING * (size * math.sqrt(deeper) + abs(log_value) * deeper)


@kernel
def edges_into(s: Scores, first: int, stop: int) -> int:
    return s.into.offsets[stop] - s.into.offsets[first]


@kernel(walks="counted")
def find_values(_: int, s: Scores, tol: float, limit: int, log_values: np.ndarray) -> tuple[int, bool]:
    """The eigenvalue and vector of each component that may lead. Returns whether all have settled.

    With too small a value all scores grow, and with too large a one they shrink. Newton's method corrects it.
    """
    best = -np.inf
    edges = 0
    for component in range(len(log_values)):
        first, stop = s.starts[component], s.starts[component + 1]
        if stop - first == 1 and not s.into.has_edge(first, first):
            continue
        log_value = 0.0 if best == -np.inf else best
        for sweeps in range(1, limit + 1):
            least, most, deeper, rounding = sweep_alone(s, first, stop, log_value)
            edges += edges_into(s, first, stop)
            if max(most, -least) <= max(tol, rounding):
                log_values[component] = log_value
                best = max(best, log_value)
                break
            if log_value + max(most, 0.0) < best - SAME_VALUE * tol:  # it cannot lead
                break
            if sweeps == limit:
                return edges, False
            growth = (least + most) / 2
            if most - least < abs(growth):  # the nodes agree well enough on how far off the value is
                log_value += growth / deeper
    return edges, True


@kernel(walks="counted")
def keep_last_leaders(_: int, s: Scores, leads: np.ndarray, reaches_leader: np.ndarray) -> int:
    """A leader that reaches another would make that one's scores grow without end, so it gets none itself."""
    for component in range(len(leads) - 1, -1, -1):
        first, stop = s.starts[component], s.starts[component + 1]
        is_upstream = False
        for v in range(first, stop):
            is_upstream |= reaches_leader[v]
        if leads[component] or is_upstream:
            for u in s.into.targets[s.into.offsets[first] : s.into.offsets[stop]]:
                reaches_leader[u] = True
        leads[component] &= not is_upstream
    return len(s.into.targets)


@kernel(walks="counted")
def flow_on(_: int, s: Scores, leads: np.ndarray, log_value: float, tol: float, limit: int) -> tuple[int, bool]:
    """From the leaders to the other components. Returns whether all have settled."""
    edges = 0
    for component in range(len(leads)):
        if leads[component]:
            continue
        first, stop = s.starts[component], s.starts[component + 1]
        s.log[first:stop] = -np.inf
        for sweeps in range(1, limit + 1):
            has_grown = False
            for v in range(first, stop):
                before = s.log[v]
                update(v, s, 0, log_value)
                has_grown |= s.log[v] > before + tol
            edges += edges_into(s, first, stop)
            if not has_grown:
                break
            if sweeps == limit:
                return edges, False
    return edges, True


def as_rows(run: Run, offsets: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Csr:
    return Csr(run.share(offsets, np.int64), run.share(targets, np.uint32), run.share(weights, float))


def arranged(run: Run, into: Csr) -> tuple[Scores, np.ndarray]:
    """Also the nodes, in their new order. An edge of weight 0 is left out."""
    from scipy.sparse import csgraph, csr_array

    n = run.nodes
    weights = into.weights if len(into.weights) else np.ones(len(into.targets))
    matrix = csr_array((weights, into.targets, into.offsets), shape=(n, n), copy=True)
    matrix.eliminate_zeros()
    out = matrix.T.tocsr()
    order = run.array(np.int64, None)
    rows = as_rows(run, out.indptr, out.indices, weights[:0])
    run.once(list_depth_first, rows, run.array(np.int64, -1), run.array(np.int64, None), order)
    # In that order, a component's first node comes before those of all components that it reaches.
    component = csgraph.connected_components(matrix, connection="strong")[1][order]
    _, first_place, sizes = np.unique(component, return_index=True, return_counts=True)
    order = order[np.argsort(first_place[component], kind="stable")]
    starts = np.append(0, sizes[first_place.argsort()].cumsum())
    matrix = matrix[order][:, order].sorted_indices()
    rows = as_rows(run, matrix.indptr, matrix.indices, np.log(matrix.data))
    return Scores(rows, run.share(starts), run.array(), run.array(), run.array(), run.array()), order


def by_components(run: Run, into: Csr, tol: float, limit: int) -> tuple[float, np.ndarray] | None:
    """The eigenvalue, which is 0 without cycles, and its vector of length 1. None if `limit` sweeps are too few."""
    s, order = arranged(run, into)
    log_values = run.array(float, -np.inf, len(s.starts) - 1)
    if not run.once(find_values, s, tol, limit, log_values):
        return None
    log_value = float(log_values.max())
    if log_value == -np.inf:
        return 0.0, run.array()
    leads = run.share(log_values >= log_value - SAME_VALUE * tol)
    run.once(keep_last_leaders, s, leads, run.array(bool))
    s.log[:] -= np.maximum.reduceat(s.log, s.starts[:-1]).clip(min=0).repeat(np.diff(s.starts))  # leaders start level
    if not run.once(flow_on, s, leads, log_value, tol, limit):
        return None
    vector = np.empty(run.nodes)
    vector[order] = np.exp(s.log - s.log.max())
    return math.exp(log_value), vector / math.sqrt(np.square(vector).sum())
