"""plmr.eigsh, against LAPACK ranked as SciPy documents, and against SciPy's own."""
import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
import scipy.sparse.linalg
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import plmr
from oracle import chain, chain_modes, check_values, check_vectors, pencil, tridiagonal

pytestmark = pytest.mark.filterwarnings("error::plmr.CertificateWarning")

MASS = tridiagonal(30, 1, 4)
RANKINGS = ["LM", "SM", "LA", "SA", "BE"]


def ranked(values, k, which, sigma=None, mode="normal"):
    theta = values if sigma is None else {
        "normal": 1, "buckling": values, "cayley": values + sigma}[mode] / (values - sigma)
    order = np.argsort(abs(theta) if which in ("LM", "SM") else theta)
    lows = {"LM": 0, "LA": 0, "SM": k, "SA": k, "BE": k // 2}[which]
    return values[np.r_[order[:lows], order[len(order) - (k - lows):]]]


@pytest.mark.parametrize("offset, keywords", [
    (0, {}), (1.99, {}), (2.5, {"k": 5}), (5, {}), (1.3, {"which": "SM"}), (0, {"which": "SA"}),
    (0, {"which": "LA", "M": MASS}), (0, {"which": "BE", "k": 5}), (1, {"M": MASS, "k": 12}),
    (0, {"sigma": 0.5, "M": MASS}), (0, {"sigma": 1.1, "which": "LA"}),
    (0, {"sigma": 1.1, "mode": "cayley"}), (0, {"sigma": 0.3, "mode": "buckling", "M": MASS}),
    (0, {"sigma": 1.1, "which": "SA", "k": 3, "v0": np.arange(30.0), "maxiter": 900})])
def test_as_scipy(offset, keywords):
    matrix = (chain(30) - offset * sp.identity(30)).tocsc()
    values, vectors = plmr.eigsh(matrix, **keywords)
    start = {"v0": np.random.default_rng(0).normal(size=30)}
    expected, theirs = scipy.sparse.linalg.eigsh(matrix, **start | keywords)
    check_values(values, expected)
    np.testing.assert_allclose(abs(vectors), abs(theirs[:, np.argsort(expected)]), atol=1e-8)


@pytest.mark.parametrize("mode", ["normal", "buckling", "cayley"])
@pytest.mark.parametrize("sigma", [-7, -0.2, 0.05, 0.3, 1.2, 9])
def test_every_ranking(mode, sigma):
    matrix = chain(30) - 0.7 * sp.identity(30)
    spectrum = scipy.linalg.eigvalsh(matrix.toarray(), MASS.toarray())
    for which in RANKINGS:
        for k in 3, 21:
            values = plmr.eigsh(matrix, k, MASS, sigma, which, mode=mode, return_eigenvectors=False)
            check_values(values, ranked(spectrum, k, which, sigma, mode))


@pytest.mark.parametrize("which", RANKINGS)
def test_buckling_under_an_indefinite_load(which):
    stiffness, load = chain(30), sp.diags(np.linspace(-1, 2, 30))
    spectrum = 1 / scipy.linalg.eigvalsh(load.toarray(), stiffness.toarray())
    values, vectors = plmr.eigsh(stiffness, 4, load, 0.01, which, mode="buckling")
    check_values(values, ranked(spectrum, 4, which, 0.01, "buckling"))
    np.testing.assert_allclose(vectors.T @ (stiffness @ vectors), np.eye(4), atol=1e-10)


@pytest.mark.parametrize("k, keywords, expected", [
    (5, {}, [-3, -3, 2, 2, 5]), (8, {}, [-3, -3, -1, 0, 0, 2, 2, 5]),
    (8, {"which": "BE"}, [-3, -3, -1, 0, 0, 2, 2, 5]),
    (3, {"sigma": 2, "which": "LA"}, [2, 2, 5]), (4, {"sigma": 2, "which": "LA"}, [-3, 2, 2, 5]),
    (3, {"sigma": 1.5, "which": "SM", "mode": "buckling"}, [-1, 0, 0])])
def test_multiple_eigenvalues_where_two_solves_meet(k, keywords, expected):
    matrix = np.diag([-3.0, -3, -1, 0, 0, 2, 2, 5])
    values, vectors = plmr.eigsh(matrix, k, **keywords)
    check_values(values, expected)
    assert np.linalg.matrix_rank(vectors, 1e-6) == k


def test_both_ends_of_one_eigenspace():
    check_vectors(pencil(np.eye(9)), *plmr.eigsh(np.eye(9), which="BE"))


@pytest.mark.parametrize("kind", "fdFD")
def test_as_far_as_rounding_allows(kind):
    random = np.random.default_rng(1).normal(size=(2, 60, 60))
    half = random[0] + 1j * random[1] if kind.isupper() else random[0]
    matrix = (half + half.conj().T).astype(kind)
    values, vectors = plmr.eigsh(aslinearoperator(matrix), 8)
    assert values.dtype == kind.lower() and vectors.dtype == kind
    rounding = 200 * np.finfo(kind).eps
    np.testing.assert_allclose(vectors.conj().T @ vectors, np.eye(8), atol=rounding)
    np.testing.assert_allclose(matrix @ vectors, vectors * values, atol=rounding * values.max())
    exact = np.linalg.eigvalsh(matrix.astype(complex))
    np.testing.assert_allclose(values, np.sort(ranked(exact, 8, "LM")), rtol=rounding)


@pytest.mark.parametrize("order", [5, 12, 40])
def test_the_top_of_a_pencil_with_an_ill_conditioned_mass(order):
    stiffness, mass = (half @ half.T for half in np.random.default_rng(2).random((2, order, order)))
    values, vectors = plmr.eigsh(stiffness, 3, mass)
    check_vectors(pencil(stiffness, mass), values, vectors, tolerance=8 * np.finfo(float).eps)


class Large:
    """Too large for its entries to be taken, and with well separated ends."""

    order = 1200
    diagonal = np.r_[-9, -7, -4, np.linspace(1, 2, order - 6), 5, 6, 8]
    matrix = sp.diags([0.1, diagonal, 0.1], [-1, 0, 1], shape=(order, order), format="csc")
    spectrum = scipy.linalg.eigvalsh_tridiagonal(diagonal, np.full(order - 1, 0.1))
    operator = LinearOperator(matrix.shape, matrix.dot, dtype=float)


@pytest.mark.parametrize("which", ["LM", "SA", "BE"])
def test_a_large_operator(which):
    values, vectors = plmr.eigsh(Large.operator, 3, which=which)
    check_values(values, ranked(Large.spectrum, 3, which))
    check_vectors(pencil(Large.matrix), values, vectors)


def test_a_large_operator_with_minv():
    twice, half = (aslinearoperator(scale * sp.identity(Large.order)) for scale in (2.0, 0.5))
    check_values(plmr.eigsh(Large.operator, 2, twice, which="SA", Minv=half)[0],
                 Large.spectrum[:2] / 2)


@pytest.mark.parametrize("mode", ["normal", "cayley"])
def test_a_large_operator_with_opinv(mode):
    def inverse(shift):
        factor = scipy.sparse.linalg.splu((Large.matrix - shift * sp.identity(Large.order)).tocsc())
        return LinearOperator(Large.matrix.shape, factor.solve, dtype=float)

    values, vectors = plmr.eigsh(Large.operator, 2, sigma=5.4, OPinv=inverse(5.4), mode=mode)
    check_values(values, ranked(Large.spectrum, 2, "LM", 5.4, mode))
    check_vectors(pencil(Large.matrix), values, vectors)
    with pytest.warns(plmr.CertificateWarning, match="not the inverse"):
        plmr.eigsh(Large.operator, 2, sigma=5.4, OPinv=inverse(5.6), mode=mode)


def test_the_inside_of_a_large_operator():
    values = plmr.eigsh(Large.operator, 2, sigma=5.4, return_eigenvectors=False)
    check_values(values, ranked(Large.spectrum, 2, "LM", 5.4))


def test_what_is_not_certified_comes_with_a_warning():
    with pytest.warns(plmr.CertificateWarning, match="tolerance"):
        values, _ = plmr.eigsh(chain(30), 3, which="SA", tol=1e-19)
    check_values(values, chain_modes(30)[:3])


def test_too_few_raise_scipys_error():
    with pytest.raises(scipy.sparse.linalg.ArpackNoConvergence) as caught:
        plmr.eigsh(chain(30_000), 9000, which="SA", time_limit=0.05, return_eigenvectors=False)
    assert len(pickle.loads(pickle.dumps(caught.value)).eigenvalues) < 9000


@pytest.mark.parametrize("keywords, cause", [
    ({"Minv": np.eye(9)}, "Minv"), ({"OPinv": np.eye(9)}, "needs sigma"), ({"which": "LR"}, "LM"),
    ({"sigma": 1, "mode": "other"}, "cayley"), ({"sigma": 0, "mode": "buckling"}, "zero"),
    ({"k": 0}, "at least 1"), ({"k": 10, "sigma": 1.1, "which": "LA"}, "only 9"),
    ({"k": 10, "which": "BE"}, "only 9"), ({"sigma": 1j}, "real")])
def test_bad_input(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        plmr.eigsh(chain(9), **keywords)
