"""The largest eigenvalue of a graph's matrix, and its vector.

An undirected graph takes `lanczos`. A directed one takes ARPACK first, whose answer may belong to another eigenvalue,
or have a tiny residual and still be far from any. So it is checked, and if it fails, `by_components` takes over, which
is slower and proves its answer.
"""

import numpy as np

from nodeflow_apps.centrality.by_components import by_components
from nodeflow_apps.centrality.lanczos import LEAST_RESIDUAL, lanczos, multiply_row, not_settled
from nodeflow_apps.units import in_unit, unit_of
from nodeflow_runtime.language import Csr, Run

ARPACK_BASIS = 10  # it works through all of them for each product
FIRST_RESTARTS = 40  # of ARPACK. It needs under ten on most graphs that suit it
# An eigenvalue's error is about its residual over the product of its left and right vectors, so that must not be tiny.
LEAST_OVERLAP = 0.05
ROUGH = 1e-4  # the residual of the left vector, which only serves that check
# `by_components` runs on one worker, and would take minutes to give up on a graph of more nodes and edges than this.
# So there it gets fewer iterations than `max_iter`, down to this share, before ARPACK gets them all.
SMALL_GRAPH, LEAST_SHARE = 50_000, 1 / 20


def arnoldi(run: Run, rows: Csr, tol: float, restarts: int) -> tuple[float, np.ndarray] | None:
    """An eigenvalue with a vector of length 1 that is nowhere negative, or None."""
    from scipy.sparse import linalg

    factor = run.array(fill=None)
    product = run.array(fill=None)

    def multiply(x: np.ndarray) -> np.ndarray:
        factor[:] = x.ravel()
        run.for_each(multiply_row, rows, factor, product)
        run.iteration()
        return product

    def checked(x: np.ndarray) -> tuple[float, np.ndarray] | None:
        value = float((multiply(x) * x).sum())
        residual = np.square(product - value * x).sum() ** 0.5
        return (value, x) if residual < max(2 * tol, LEAST_RESIDUAL) * value else None

    start = np.full(run.nodes, run.nodes**-0.5)
    if pair := checked(start):  # all degrees are equal, and ARPACK would have nowhere to go from here
        return pair
    matrix = linalg.LinearOperator((run.nodes, run.nodes), multiply, dtype=float)
    try:
        vectors = linalg.eigs(matrix, 1, which="LR", v0=start, ncv=ARPACK_BASIS, tol=tol, maxiter=restarts)[1]
    except linalg.ArpackError:
        return None
    return checked(np.abs(vectors[:, 0]))


def confirmed_arnoldi(run: Run, into: Csr, out: Csr, tol: float, restarts: int) -> tuple[float, np.ndarray] | None:
    """Left and right vectors of different eigenvalues have no overlap, so this also catches one that is not largest."""
    if run.nodes <= ARPACK_BASIS or not (right := arnoldi(run, into, tol, restarts)):
        return None
    left = arnoldi(run, out, ROUGH, restarts)
    return right if left and (left[1] * right[1]).sum() >= LEAST_OVERLAP else None


def leading_pair(run: Run, tol: float, limit: int) -> tuple[float, np.ndarray]:
    """Of the graph's own matrix, transposed. The value is 0 if there are no cycles."""
    g = run.graph
    unit = unit_of(g.into)
    into = in_unit(run, g.into, unit)
    if not g.directed:
        value, vector = lanczos(run, [into], tol, limit)
        return value * unit, vector
    out = in_unit(run, g.out, unit)
    share = min(max(SMALL_GRAPH / (run.nodes + len(into.targets)), LEAST_SHARE), 1)
    allowed = max(int(share * limit), min(limit, FIRST_RESTARTS))
    pair = (
        confirmed_arnoldi(run, into, out, tol, min(allowed, FIRST_RESTARTS))
        or by_components(run, into, tol, allowed)
        or confirmed_arnoldi(run, into, out, tol, limit)
    )
    if not pair:
        raise not_settled(limit)
    return pair[0] * unit, pair[1]
