"""The largest eigenvalue of a product of adjacency matrices, and its vector.

A symmetric product takes Lanczos's method, in which the workers also do the sums of vectors: ARPACK, which does those
on one core, spent half of the time there. Any other matrix takes ARPACK. Plain power iteration would swing for ever on
a bipartite graph.
"""

from collections.abc import Sequence

import numpy as np

from nodeflow_runtime.language import Csr, Run, RunError, kernel

LANCZOS_BASIS = 20  # vectors, after which it starts again from its best guess
ARPACK_BASIS = 10  # it works through all of them for each product


@kernel(walks="out")
def multiply_row(v: int, rows: Csr, x: np.ndarray, product: np.ndarray) -> None:
    product[v] = rows.gather(v, x)


@kernel(walks="out")
def extend(
    v: int, rows: Csr, x: np.ndarray, now: np.ndarray, before: np.ndarray, beta: float, new: np.ndarray
) -> float:
    new[v] = rows.gather(v, x) - beta * before[v]
    return new[v] * now[v]


@kernel(walks="none")
def add_multiple(v: int, factor: float, x: np.ndarray, total: np.ndarray) -> float:
    total[v] += factor * x[v]
    return total[v] ** 2


@kernel(walks="none")
def scale(v: int, factor: float, x: np.ndarray) -> None:
    x[v] *= factor


def not_settled(limit: int) -> RunError:
    return RunError(f"No eigenvector after {limit:,} iterations: raise max_iter, or use pagerank.")


def lanczos(run: Run, factors: Sequence[Csr], tol: float, limit: int) -> tuple[float, np.ndarray]:
    """Of the product of one or two matrices, the first applied first. The vector has length 1."""
    basis, between = [run.array(fill=run.nodes**-0.5)], run.array(fill=None, shape=run.nodes * (len(factors) - 1))
    for _ in range(limit):
        small, beta = np.zeros((LANCZOS_BASIS + 1, LANCZOS_BASIS + 1)), 0.0
        for k in range(LANCZOS_BASIS):
            basis += [run.array(fill=None) for _ in range(k + 2 - len(basis))]
            now, new = basis[k : k + 2]
            if len(factors) > 1:
                run.for_each(multiply_row, factors[0], now, between)
            x = between if len(factors) > 1 else now
            small[k, k] = alpha = run.sum(extend, factors[-1], x, now, basis[max(k - 1, 0)], beta, new)
            small[k + 1, k] = beta = run.sum(add_multiple, -alpha, now, new) ** 0.5
            values, vectors = np.linalg.eigh(small[: k + 1, : k + 1])
            residual = beta * abs(vectors[k, -1]) / (values[-1] or 1)
            run.iteration(residual)
            if residual <= tol:
                break
            run.for_each(scale, 1 / beta, new)
        best, length = run.array(), 1.0
        for share, vector in zip(vectors[:, -1].tolist(), basis, strict=False):
            length = run.sum(add_multiple, share, vector, best) ** 0.5
        run.for_each(scale, 1 / length, best)
        if residual <= tol:
            return float(values[-1]), np.abs(best, out=best)
        basis[0] = best
    raise not_settled(limit)


def arnoldi(run: Run, rows: Csr, tol: float, limit: int) -> tuple[float, np.ndarray]:
    """As `lanczos`, for a matrix that is not symmetric."""
    n, factor, product = run.nodes, run.array(fill=None), run.array(fill=None)

    def multiply(x: np.ndarray) -> np.ndarray:
        factor[:] = x.ravel()
        run.for_each(multiply_row, rows, factor, product)
        run.iteration()
        return product

    if n <= ARPACK_BASIS:  # too few for ARPACK
        values, vectors = np.linalg.eig(np.column_stack([multiply(unit).copy() for unit in np.eye(n)]))
    else:
        from scipy.sparse import linalg

        matrix = linalg.LinearOperator((n, n), multiply, dtype=float)
        try:
            values, vectors = linalg.eigs(
                matrix, 1, which="LR", v0=np.ones(n), ncv=ARPACK_BASIS, tol=tol, maxiter=limit
            )
        except linalg.ArpackError:
            raise not_settled(limit) from None
    best = values.real.argmax()
    return float(values[best].real), np.abs(vectors[:, best])


def leading_pair(run: Run, tol: float, limit: int) -> tuple[float, np.ndarray]:
    """Of the graph's own matrix, transposed."""
    g = run.graph
    return arnoldi(run, g.into, tol, limit) if g.directed else lanczos(run, [g.into], tol, limit)
