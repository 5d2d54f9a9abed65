"""Answers that owe nothing to plmr: ARPACK's shift-and-invert, and inertia counts by SciPy."""
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import LinearOperator, eigs, splu

from nonlinear import Array, Problem, factor, is_dense

# Two values agree if they are within this share of the mean spacing of the eigenvalues there.
AGREEMENT = 1e-3

# The experiments want up to 10; the rest are a margin for the linearization's change of order.
NEIGHBOURS = 12
CANDIDATES = 18

# Each place that is checked in a long list costs two factorizations.
CHECKED_PLACES = 5


def negatives(problem: Problem, value: float) -> int:
    """The number of negative eigenvalues of the matrix T(value)."""
    matrix = problem.matrix(value)
    if is_dense(matrix):
        dense = matrix.toarray()
        np.fill_diagonal(dense, dense.diagonal().real)
        blocks = scipy.linalg.ldl(dense)[1]
        pivots = scipy.linalg.eigvalsh_tridiagonal(blocks.diagonal().real, abs(blocks.diagonal(1)))
    else:
        factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0,
                       options={"SymmetricMode": True})
        if not np.array_equal(factors.perm_r, factors.perm_c):
            raise ArithmeticError(f"SuperLU left the diagonal at {value}, so it gives no inertia")
        pivots = factors.U.diagonal().real
    return int(np.count_nonzero(pivots < 0))


@dataclass
class Neighbourhood:
    """The eigenvalues around a shift, nearest first, and the first one's unit eigenvector."""
    shift: float
    values: Array
    vector: Array

    @property
    def spacing(self) -> float:
        return float(np.ptp(self.values)) / (len(self.values) - 1)

    def has_nearest(self, found: Sequence[float], count: int) -> bool:
        wanted = np.sort(self.values[:count])
        return len(found) == count and bool(
            np.all(abs(np.sort(found) - wanted) <= AGREEMENT * self.spacing))


def candidate_vectors(problem: Problem, shift: float) -> Array:
    """Eigenvectors of the problem linearized at the shift, for the values nearest it."""
    if all(a.nnz == np.count_nonzero(a.diagonal()) for a in problem.matrices):
        # A diagonal problem's rows are its eigenvectors, and can be ranked without linearizing.
        diagonals = np.array([a.diagonal() for a in problem.matrices]).T
        values = np.array([problem.root(lambda x: row @ problem.coefficients(x))
                           for row in diagonals], dtype=float)
        vectors = np.zeros((problem.order, CANDIDATES))
        vectors[np.argsort(abs(values - shift))[:CANDIDATES], range(CANDIDATES)] = 1
        return vectors
    solve = factor(problem.matrix(shift))
    operator = LinearOperator((problem.order, problem.order), dtype=problem.dtype,
                              matvec=lambda x: solve(problem.apply_derivative(shift, x)))
    vectors = eigs(operator, CANDIDATES, v0=problem.random_vector(0))[1]
    # Rounding may turn a real problem's double eigenvalue into a conjugate pair.
    return vectors if problem.dtype.kind == "c" else vectors.real + vectors.imag


def neighbourhood(problem: Problem, shift: float) -> Neighbourhood:
    vectors = candidate_vectors(problem, shift).T
    values = np.array([problem.rayleigh_functional(vector) for vector in vectors], dtype=float)
    places = np.argsort(abs(values - shift))[:NEIGHBOURS]
    nearest = vectors[places[0]]
    result = Neighbourhood(shift, values[places], nearest / np.linalg.norm(nearest))
    reach = abs(result.values[-1] - shift) + AGREEMENT * result.spacing
    counted = abs(negatives(problem, shift + reach) - negatives(problem, shift - reach))
    if counted != np.count_nonzero(abs(values - shift) <= reach):
        raise ArithmeticError(f"the reference values near {shift} disagree with the inertia")
    return result


def are_extreme(problem: Problem, found: Sequence[float], lowest: bool) -> bool:
    """Whether the k-th value from the end is the k-th eigenvalue, for several k and the last."""
    values = sorted(found, reverse=not lowest)
    at_end = negatives(problem, problem.domain[0 if lowest else 1])
    for place in np.unique(np.linspace(0, len(values) - 1, CHECKED_PLACES).astype(int)):
        around = values[max(place - 3, 0):place + 4]
        step = AGREEMENT * (around[-1] - around[0]) / (len(around) - 1)
        before, after = (abs(negatives(problem, values[place] + side * step) - at_end)
                         for side in (-1, 1))
        if not before <= place < after:
            return False
    return True
