"""Problems with known answers, and checks of an answer that do not rely on plmr."""
import numpy as np
import scipy.optimize
import scipy.sparse as sp


def tridiagonal(n, beside, middle):
    return sp.diags([beside, middle, beside], [-1, 0, 1], shape=(n, n), dtype=float, format="csc")


def chain(n):
    return tridiagonal(n, -1, 2)


def chain_modes(n):
    """The eigenvalues of chain(n), ascending."""
    return 4 * np.sin(np.pi * np.arange(1, n + 1) / (2 * n + 2)) ** 2


def laplacian(points, dimensions):
    result = chain(points)
    for _ in range(dimensions - 1):
        result = sp.kronsum(result, chain(points), format="csc")
    return result


def laplacian_modes(points, dimensions):
    values = chain_modes(points)
    for _ in range(dimensions - 1):
        values = np.add.outer(values, chain_modes(points)).ravel()
    return np.sort(values)


def pencil(a, b=None):
    return [("1", a), ("-lambda", sp.identity(a.shape[0]) if b is None else b)]


def within(values, low, high):
    values = np.sort(np.ravel(values))
    return values[(values >= low - 1e-12) & (values <= high + 1e-12)]


def evaluate(expression, value):
    """The value of one of the tests' own expressions."""
    names = {"x": value, "pi": np.pi, "sin": np.sin, "cos": np.cos, "exp": np.exp, "sqrt": np.sqrt}
    return eval(expression.replace("lambda", "x").replace("^", "**"), {"__builtins__": {}}, names)


def dense_roots(terms, low, high):
    """The eigenvalues in an interval of one type, by LAPACK and root finding."""
    terms = [(f, sp.csr_matrix(matrix).toarray()) for f, matrix in terms]

    def curves(x):
        return np.linalg.eigvalsh(sum(evaluate(f, x) * matrix for f, matrix in terms))

    return np.sort([scipy.optimize.brentq(lambda x: curves(x)[k], low, high, xtol=1e-14, rtol=1e-14)
                    for k in np.flatnonzero(curves(low) * curves(high) < 0)])


def values_of(answer):
    return np.array([pair["value"] for pair in answer["eigenpairs"]])


def check_values(values, expected):
    """Eight digits, or what rounding allows beside the largest."""
    expected = np.sort(expected)
    assert len(values) == len(expected)
    np.testing.assert_allclose(values, expected, rtol=1e-8,
                               atol=1e-11 * np.abs(expected).max(initial=0))


def check_certified(answer, expected):
    values, certificate = values_of(answer), answer["certificate"]
    check_values(values, expected)
    assert np.all(np.diff(values) >= 0)
    assert [pair["index"] for pair in answer["eigenpairs"]] == list(range(len(values)))
    assert certificate["complete"]
    assert certificate["expected"] == certificate["found"] == len(values)


def check_vectors(terms, values, vectors, tolerance=1e-10):
    """Small residuals, the promised scaling, and a basis of each eigenspace."""
    assert vectors.shape == (terms[0][1].shape[0], len(values))
    if len(values) == 0:
        return
    terms = [(f, sp.csr_matrix(matrix)) for f, matrix in terms]
    residuals = sum(evaluate(f, values) * (matrix @ vectors) for f, matrix in terms)
    scales = sum(abs(evaluate(f, values)) * abs(matrix).sum(0).max() for f, matrix in terms)
    norms = np.linalg.norm(vectors, axis=0)
    assert np.all(np.linalg.norm(residuals, axis=0) <= 2 * tolerance * scales * norms)

    step = 1e-30  # a complex step gives the derivative to full precision
    slopes = sum(np.imag(evaluate(f, values + step * 1j)) / step
                 * np.sum(vectors.conj() * (matrix @ vectors), axis=0) for f, matrix in terms)
    np.testing.assert_allclose(abs(slopes), 1, rtol=1e-6)
    # Entries of equal size may tie for the largest.
    np.testing.assert_allclose(vectors.real.max(axis=0), abs(vectors).max(axis=0), rtol=1e-6)

    if [f for f, _ in terms] == ["1", "-lambda"]:
        gram = abs(vectors.conj().T @ (terms[1][1] @ vectors))
        np.testing.assert_allclose(gram, np.eye(len(values)), atol=1e-6)
        return
    for value in values:
        group = np.isclose(values, value, rtol=1e-11, atol=0)
        assert np.linalg.svd((vectors / norms)[:, group], compute_uv=False)[-1] > 1e-3
