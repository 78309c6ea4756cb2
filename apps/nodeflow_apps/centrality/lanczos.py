"""The leading eigenvector of a symmetric product of adjacency matrices, by Lanczos's method.

The workers also do the sums of vectors: ARPACK, which does those on one core, spent half of the time there. Plain power
iteration would swing for ever on a bipartite graph.
"""

from collections.abc import Sequence

import numpy as np

from nodeflow_runtime.language import Csr, Run, RunError, kernel

LANCZOS_BASIS = 20  # vectors, after which it starts again from its best guess
SHORT_ROUNDS = 4  # of those, before a graph is taken to be one that needs a long one
LOOK_AGAIN = 1.05  # a long round looks at its residual when its steps have grown by this factor
LEAST_RESIDUAL = 1e-10  # that a check can ask for: a hub's sum of a million terms is rounded by about this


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
    return RunError(
        f"No eigenvector with max_iter {limit:,}, as other eigenvalues lie too close to the largest: "
        "raise max_iter, or use pagerank."
    )


class Product:
    """Of one or two matrices, the first applied first. It must be symmetric."""

    def __init__(self, run: Run, factors: Sequence[Csr]) -> None:
        self.run = run
        self.factors = factors
        self.between = run.array(fill=None, shape=run.nodes * (len(factors) - 1))

    def step(
        self, before: np.ndarray, now: np.ndarray, new: np.ndarray, beta: float, alpha: float | None = None
    ) -> tuple[float, float]:
        """Lanczos's recurrence: new = product x now - alpha x now - beta x before. Returns alpha and new's length."""
        x = now
        if len(self.factors) > 1:
            self.run.for_each(multiply_row, self.factors[0], now, self.between)
            x = self.between
        measured = self.run.sum(extend, self.factors[-1], x, now, before, beta, new)
        alpha = measured if alpha is None else alpha
        return alpha, self.run.sum(add_multiple, -alpha, now, new) ** 0.5


def best_mix(alphas: list[float], betas: list[float]) -> tuple[np.ndarray, float]:
    """The share of each Lanczos vector in the best guess so far, and an estimate of its relative residual."""
    if len(alphas) <= LANCZOS_BASIS:  # most jobs end here, and need not import SciPy
        values, vectors = np.linalg.eigh(np.diag(alphas) + np.diag(betas[:-1], -1))
    else:
        from scipy.linalg import eigh_tridiagonal

        values, vectors = eigh_tridiagonal(alphas, betas[:-1], select="i", select_range=(len(alphas) - 1,) * 2)
    return vectors[:, -1], betas[-1] * abs(vectors[-1, -1]) / (values[-1] or 1)


def short_round(product: Product, basis: list[np.ndarray], tol: float, enough: float) -> tuple[float | None, bool]:
    """Improve the guess in basis[0]. If its residual is `enough` already, returns its eigenvalue instead.

    Also returns whether the new guess seems to meet `tol`.
    """
    run = product.run
    alphas: list[float] = []
    betas: list[float] = []
    for k in range(LANCZOS_BASIS):
        if len(basis) < k + 2:
            basis.append(run.array(fill=None))
        alpha, beta = product.step(basis[max(k - 1, 0)], basis[k], basis[k + 1], betas[-1] if k else 0.0)
        alphas.append(alpha)
        betas.append(beta)
        shares, residual = best_mix(alphas, betas)
        run.iteration(residual)
        if k == 0 and residual <= enough:
            return alpha, True
        if residual <= tol:
            break
        run.for_each(scale, 1 / beta, basis[k + 1])
    run.for_each(scale, float(shares[0]), basis[0])
    for share, vector in zip(shares[1:].tolist(), basis[1:], strict=False):
        length = run.sum(add_multiple, share, vector, basis[0]) ** 0.5
    run.for_each(scale, 1 / length, basis[0])
    return None, residual <= tol


def long_round(product: Product, basis: list[np.ndarray], tol: float, most_steps: int) -> int:
    """As `short_round`, but it keeps only three vectors, and so must make them all again to mix them.

    Starting afresh every few steps would square the number of steps that a long path needs. Returns the steps taken.
    """
    run = product.run
    guess, *ring = basis[:4]
    alphas: list[float] = []
    betas: list[float] = []

    def step(k: int, alpha: float | None = None) -> tuple[float, float]:
        if k == 0:
            ring[0][:] = guess
        else:
            run.for_each(scale, 1 / betas[k - 1], ring[k % 3])
        return product.step(ring[(k - 1) % 3], ring[k % 3], ring[(k + 1) % 3], betas[k - 1] if k else 0.0, alpha)

    next_look = 1.0
    for k in range(most_steps):
        alpha, beta = step(k)
        alphas.append(alpha)
        betas.append(beta)
        if k + 1 >= min(next_look, most_steps) or beta <= tol * alpha:
            next_look = LOOK_AGAIN * (k + 1)
            shares, residual = best_mix(alphas, betas)
            run.iteration(residual)
            if residual <= tol:
                break
    mixed = basis[4]  # a short round that has not settled leaves all its arrays
    mixed[:] = 0
    for k, share in enumerate(shares.tolist()):
        step(k, alphas[k])
        length = run.sum(add_multiple, share, ring[k % 3], mixed) ** 0.5
    np.divide(mixed, length, out=guess)
    return len(alphas)


def lanczos(run: Run, factors: Sequence[Csr], tol: float, limit: int) -> tuple[float, np.ndarray]:
    """Of a symmetric product. The vector has length 1, and `limit` counts rounds of LANCZOS_BASIS steps.

    A round only estimates its residual. So its answer, with the signs dropped, starts one more, whose first step
    measures the true one.
    """
    product = Product(run, factors)
    basis = [run.array(fill=run.nodes**-0.5)]
    rounds, seems_right = 0, False
    while rounds < limit + seems_right:
        value, seems_right = short_round(product, basis, tol, max(2 * tol, LEAST_RESIDUAL) if seems_right else tol)
        if value is not None:
            return value, basis[0]
        rounds += 1
        if not seems_right and SHORT_ROUNDS <= rounds < limit:
            rounds += long_round(product, basis, tol, (limit - rounds) * LANCZOS_BASIS) // LANCZOS_BASIS
        np.abs(basis[0], out=basis[0])  # the true vector is nowhere negative, so this can only bring it closer
    raise not_settled(limit)
