"""Problems whose eigenvalues have closed forms."""
import functools

import numpy as np
import scipy.sparse as sp


class Known:
    def __init__(self, matrix, function, values):
        self.matrix, self.values = sp.csr_matrix(matrix), np.sort(values)
        self.terms = [("1", self.matrix), (function, None)]

    def lowest_vectors(self, count):
        """By LAPACK, for the linear problems."""
        return np.linalg.eigh(self.matrix.toarray())[1][:, :count]

    def interval(self, first, count):
        """About this stretch of the spectrum, with its ends in gaps, and the eigenvalues in it."""
        values = self.values
        gaps = np.flatnonzero(np.diff(values) > 1e-6 * np.abs(values).max()) + 1
        low, high = (gaps[np.abs(gaps - place).argmin()] for place in (first, first + count))
        assert low < high
        return (values[low - 1:low + 1].mean(), values[high - 1:high + 1].mean()), values[low:high]


def laplacian(side, dimensions=2):
    """Most of its eigenvalues are multiple."""
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    of_line = 4 * np.sin(np.arange(1, side + 1) * np.pi / (2 * side + 2)) ** 2
    return Known(functools.reduce(sp.kronsum, [line] * dimensions), "-lambda",
                 functools.reduce(np.add.outer, [of_line] * dimensions).ravel())


def exponential(side):
    """Nonlinear, and of the other type: A - exp(-lambda) I."""
    linear = laplacian(side)
    return Known(linear.matrix, "-exp(-lambda)", -np.log(linear.values))


def ring(order, flux=0.3):
    """Complex Hermitian."""
    hop = sp.eye(order, k=1) + sp.eye(order, k=1 - order)
    matrix = 3 * sp.eye(order) - np.exp(1j * flux) * hop - np.exp(-1j * flux) * hop.T
    return Known(matrix, "-lambda", 3 - 2 * np.cos(2 * np.pi * np.arange(order) / order + flux))


class Swept:
    """A problem with the parameter t. curves() has a row for each t, and a column for each mode."""

    def __init__(self, terms, curves):
        self.terms, self.curves = terms, lambda t: curves(np.asarray(t, float)[:, None])

    def upload(self, client, **header):
        return client.upload(self.terms, parameters={"t": 0}, **header)


def flux_ring(order):
    """Its parabolas cross, in pairs, wherever t is a multiple of pi."""
    hop = sp.eye(order, k=1) + sp.eye(order, k=1 - order)
    return Swept([("3 - lambda", None), (f"-exp(i*t/{order})", hop, {"plus_adjoint": True})],
                 lambda t: 3 - 2 * np.cos((2 * np.pi * np.arange(order) + t) / order))


def rotor(nodes):
    """Each double mode splits into a forward and a backward whirl. Only the positive values."""
    line = laplacian(nodes, 1)
    whirl = sp.kron(sp.eye(nodes), [[0, -2.0], [2.0, 0]])
    squares = nodes**2 * line.values
    return Swept([("1", nodes**2 * sp.kron(line.matrix, sp.eye(2))), ("i*t*lambda", whirl),
                  ("-lambda^2", None)],
                 lambda t: np.hstack([np.sqrt(t * t + squares) + sign * t for sign in (-1, 1)]))


def stretched_grid(side):
    """A membrane whose tension one way is 1 + t. Its vectors stay, but change their order."""
    line, one = laplacian(side, 1), sp.eye(side)
    across, along = (part.ravel() for part in np.meshgrid(line.values, line.values))
    return Swept([("1", sp.kron(line.matrix, one)), ("1 + t", sp.kron(one, line.matrix)),
                  ("-lambda", None)], lambda t: across + (1 + t) * along)


def start_long_job(client, side=120, **details):
    """A job that would run for minutes."""
    return client.submit(client.upload(laplacian(side).terms), (0.0, 3.9), **details)


def check_vectors(problem, story, vectors):
    """For the linear problems."""
    assert vectors.shape == (problem.matrix.shape[0], len(story.values))
    assert np.abs(problem.matrix @ vectors - vectors * story.values).max() < 1e-7
    assert np.abs(vectors.conj().T @ vectors - np.eye(len(story.values))).max() < 1e-5
