"""A problem T(lambda) = sum f_j(lambda) A_j in SciPy, read from what `plmr example` writes."""
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
from scipy.sparse.linalg import splu

Array = np.ndarray
Solve = Callable[[Array], Array]

FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    "1": lambda z: 1,
    "lambda": lambda z: z,
    "-lambda": lambda z: -z,
    "lambda^2": lambda z: z * z,
    "-lambda^2": lambda z: -z * z,
    "lambda/(lambda-1)": lambda z: z / (z - 1),
    "exp(-2*lambda)": lambda z: np.exp(-2 * z),
    "-sin(lambda/5)": lambda z: -np.sin(z / 5),
    "sqrt(lambda+1)": lambda z: np.sqrt(z + 1),
    "exp(-lambda/sqrt(pi))": lambda z: np.exp(-z / np.sqrt(np.pi)),
}

# The imaginary part of f(x + ih) / h is f'(x) without cancellation, so h can be tiny.
COMPLEX_STEP = 1e-30


def is_dense(matrix: Any) -> bool:
    return matrix.nnz > matrix.shape[0] ** 2 / 10


def factor(matrix: Any) -> Solve:
    if is_dense(matrix):
        factors = scipy.linalg.lu_factor(matrix.toarray())
        return lambda block: scipy.linalg.lu_solve(factors, block, check_finite=False)
    return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve


class Problem:
    def __init__(self, terms: list[tuple[str, Any]], domain: tuple[float, float]) -> None:
        self.functions = [FUNCTIONS[text] for text, _ in terms]
        self.matrices = [sp.csr_matrix(matrix) for _, matrix in terms]
        self.domain = domain
        self.order = self.matrices[0].shape[0]
        self.dtype = np.result_type(*(matrix.dtype for matrix in self.matrices))
        self._gram = np.array(
            [[a.conj().multiply(b).sum().real for a in self.matrices] for b in self.matrices])

    @classmethod
    def read(cls, path: Path) -> "Problem":
        description = tomllib.loads(path.read_text())
        terms = description["term"]
        files = {term["matrix"] for term in terms} - {"identity"}
        matrices = {name: scipy.io.mmread(str(path.parent / name)) for name in files}
        matrices["identity"] = sp.identity(next(iter(matrices.values())).shape[0])
        low, high = description["domain"]
        return cls([(term["f"], matrices[term["matrix"]]) for term in terms], (low, high))

    def coefficients(self, value: float) -> Array:
        return np.array([function(value) for function in self.functions], dtype=float)

    def slopes(self, value: float) -> Array:
        point = complex(value, COMPLEX_STEP)
        return np.array([function(point) for function in self.functions]).imag / COMPLEX_STEP

    def matrix(self, value: float) -> Any:
        return sum(c * a for c, a in zip(self.coefficients(value), self.matrices))

    def apply(self, value: float, block: Array) -> Array:
        return sum(c * (a @ block) for c, a in zip(self.coefficients(value), self.matrices))

    def apply_derivative(self, value: float, block: Array) -> Array:
        return sum(c * (a @ block) for c, a in zip(self.slopes(value), self.matrices))

    def root(self, function: Callable[[float], float]) -> float | None:
        """The zero of a function that changes sign at most once in the domain."""
        low, high = self.domain
        if function(low) * function(high) > 0:
            return None
        return scipy.optimize.brentq(function, low, high, xtol=1e-18 * (high - low), maxiter=500)

    def rayleigh_functional(self, vector: Array) -> float | None:
        forms = np.array([np.vdot(vector, a @ vector).real for a in self.matrices])
        return self.root(lambda value: float(self.coefficients(value) @ forms))

    def relative_residual(self, value: float, vector: Array) -> float:
        """The paper's measure, with the Frobenius norm of T(value)."""
        weights = self.coefficients(value)
        scale = np.sqrt(weights @ self._gram @ weights) * np.linalg.norm(vector)
        return float(np.linalg.norm(self.apply(value, vector)) / scale)

    def random_vector(self, seed: int) -> Array:
        vector = np.random.default_rng(seed).standard_normal(self.order)
        return (vector / np.linalg.norm(vector)).astype(self.dtype)
