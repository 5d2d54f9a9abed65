"""The methods that the paper compares PLMR with: PLHR, and Jacobi-Davidson with GMRES."""
from dataclasses import dataclass, field

import numpy as np
import scipy.linalg

from nonlinear import Array, Problem, Solve

# A unit vector with less than this left after orthogonalization is rounding noise.
LEAST_NEW_SHARE = 1e-14

# Newton's method on the harmonic problem stops at this step, relative to the domain.
HARMONIC_STEP = 1e-14
HARMONIC_ITERATIONS = 30

# A Ritz value this close to a converged one, relative to its distance from the shift, is that one.
SAME_VALUE = 1e-5


@dataclass
class Outcome:
    values: list[float] = field(default_factory=list)
    iterations: int = 0
    applications: int = 0


def extended(basis: Array, vector: Array) -> Array:
    """The orthonormal basis with the vector's new direction, if it has one."""
    length = np.linalg.norm(vector)
    for _ in range(2):
        vector = vector - basis @ (vector.conj() @ basis).conj()
    left = np.linalg.norm(vector)
    return np.column_stack([basis, vector / left]) if left > LEAST_NEW_SHARE * length else basis


def basis_of(vectors: list[Array]) -> Array:
    basis = np.empty((len(vectors[0]), 0))
    for vector in vectors:
        basis = extended(basis, vector)
    return basis


class Correction:
    """The Krylov space of the correction equation at (value, vector), by Arnoldi's method.

    It costs depth + 1 applications of the preconditioner, of which one builds the projector.
    """

    def __init__(self, problem: Problem, solve: Solve, value: float, vector: Array, depth: int,
                 outcome: Outcome) -> None:
        slope = problem.apply_derivative(value, vector)
        solved_slope = solve(slope)
        outcome.iterations += 1
        outcome.applications += 1
        self.residual = problem.apply(value, vector)
        self.directions: list[Array] = []
        self.images: list[Array] = []
        arnoldi = basis_of([self.residual])
        while len(self.directions) < min(depth, arnoldi.shape[1]):
            direction = solve(arnoldi[:, -1])
            outcome.applications += 1
            direction -= solved_slope * (np.vdot(slope, direction) / np.vdot(slope, solved_slope))
            image = problem.apply(value, direction)
            image -= slope * (np.vdot(vector, image) / np.vdot(vector, slope))
            self.directions.append(direction)
            self.images.append(image)
            arnoldi = extended(arnoldi, image)

    def gmres_step(self) -> Array:
        weights = np.linalg.lstsq(np.column_stack(self.images), -self.residual, rcond=None)[0]
        return np.column_stack(self.directions) @ weights


def harmonic_vector(problem: Problem, basis: Array, shift: float) -> Array:
    """Solves U* T(shift)* T(nu) U y = 0 near the shift, by successive linear problems."""
    tests = np.linalg.qr(problem.apply(shift, basis))[0].conj().T
    terms = np.stack([tests @ (a @ basis) for a in problem.matrices], axis=-1)
    low, high = problem.domain
    value = shift
    for _ in range(HARMONIC_ITERATIONS):
        steps, vectors = scipy.linalg.eig(terms @ problem.coefficients(value),
                                          -terms @ problem.slopes(value))
        best = np.nanargmin(abs(steps))
        value = min(max(value + steps[best].real, low), high)
        if abs(steps[best].real) <= HARMONIC_STEP * (high - low):
            break
    return basis @ (vectors[:, best] if problem.dtype.kind == "c" else vectors[:, best].real)


def plhr(problem: Problem, solve: Solve, shift: float, start: Array, depth: int, tolerance: float,
         limit: int) -> Outcome:
    """PLMR's search space, with harmonic extraction in place of refined Rayleigh-Ritz."""
    outcome = Outcome()
    iterates = [start]
    while (value := problem.rayleigh_functional(iterates[0])) is not None:
        if problem.relative_residual(value, iterates[0]) <= tolerance:
            outcome.values.append(value)
        if outcome.values or outcome.iterations == limit:
            break
        correction = Correction(problem, solve, value, iterates[0], depth, outcome)
        basis = basis_of(iterates + correction.directions)
        iterates = [harmonic_vector(problem, basis, shift), iterates[0]]
    return outcome


def basic_jd(problem: Problem, solve: Solve, start: Array, depth: int, tolerance: float,
             limit: int) -> Outcome:
    """Jacobi-Davidson without a search space: each correction is added to the vector."""
    outcome = Outcome()
    vector = start
    while (value := problem.rayleigh_functional(vector)) is not None:
        if problem.relative_residual(value, vector) <= tolerance:
            outcome.values.append(value)
        if outcome.values or outcome.iterations == limit:
            break
        vector = vector + Correction(problem, solve, value, vector, depth, outcome).gmres_step()
        vector /= np.linalg.norm(vector)
    return outcome


def open_ritz_pairs(problem: Problem, basis: Array, shift: float,
                    locked: list[tuple[float, Array]]) -> list[tuple[float, Array]]:
    """On each side of the shift the first Ritz pair that has not converged, the nearer first."""
    terms = np.stack([basis.conj().T @ (a @ basis) for a in problem.matrices], axis=-1)

    def spectrum(value: float) -> Array:
        return np.linalg.eigvalsh(terms @ problem.coefficients(value))

    # By the variational principle, each eigenvalue of the projected T(nu) has at most one zero.
    below = int(np.count_nonzero(spectrum(shift) < 0))
    unmatched = [value for value, _ in locked]
    pairs = []
    for places in (range(below, basis.shape[1]), range(below - 1, -1, -1)):
        for place in places:
            value = problem.root(lambda point: spectrum(point)[place])
            if value is None:
                break
            width = SAME_VALUE * abs(value - shift)
            if same := [other for other in unmatched if abs(other - value) <= width]:
                unmatched.remove(same[0])
                continue
            vector = basis @ np.linalg.eigh(terms @ problem.coefficients(value))[1][:, place]
            # The second copy of a double eigenvalue must not turn into the first.
            copies = [known for other, known in locked if abs(other - value) <= width]
            pairs.append((value, basis_of(copies + [vector])[:, -1]))
            break
    return sorted(pairs, key=lambda pair: abs(pair[0] - shift))


def subspace_jd(problem: Problem, solve: Solve, shift: float, start: Array, depth: int,
                dimension: int, count: int, tolerance: float, limit: int) -> Outcome:
    """Jacobi-Davidson with Rayleigh-Ritz on the converged vectors and up to `dimension` more."""
    outcome = Outcome()
    locked: list[tuple[float, Array]] = []
    basis = basis_of([start])
    while len(locked) < count and outcome.iterations < limit:
        pairs = open_ritz_pairs(problem, basis, shift, locked)
        if not pairs:
            outcome.iterations += 1
            basis = extended(basis, problem.random_vector(limit + outcome.iterations))
            continue
        value, vector = pairs[0]
        if problem.relative_residual(value, vector) <= tolerance:
            locked.append((value, vector))
            continue
        if basis.shape[1] >= len(locked) + dimension:
            basis = basis_of([kept for _, kept in locked + pairs])
        step = Correction(problem, solve, value, vector, depth, outcome).gmres_step()
        basis = extended(basis, step)
    outcome.values = [value for value, _ in locked]
    return outcome
