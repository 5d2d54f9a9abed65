"""plmr.eigsh, against SciPy's."""
import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg

import plmr
from oracle import chain, check_values, check_vectors, pencil, tridiagonal

MASS = tridiagonal(30, 1, 4)


@pytest.mark.parametrize("offset, keywords", [
    (0, {}), (1.99, {}), (2.5, {"k": 5}), (5, {}), (1.3, {"which": "SM"}), (0, {"which": "SA"}),
    (0, {"which": "LA", "M": MASS}), (0, {"which": "BE", "k": 5}), (1, {"M": MASS, "k": 12}),
    (0, {"sigma": 0.5, "M": MASS}), (0, {"sigma": 1.1, "which": "LA"}),
    (0, {"sigma": 1.1, "which": "SA", "k": 3, "v0": np.arange(30.0), "maxiter": 900})])
def test_as_scipy(offset, keywords):
    matrix = (chain(30) - offset * sp.identity(30)).tocsc()
    values, vectors = plmr.eigsh(matrix, **keywords)
    start = {"v0": np.random.default_rng(0).normal(size=30)}
    check_values(values, scipy.sparse.linalg.eigsh(matrix, **start | keywords)[0])
    check_vectors(pencil(matrix, keywords.get("M")), values, vectors)


def test_values_alone_and_multiple_eigenvalues():
    matrix = np.diag([-3.0, -3, -1, 0, 0, 2, 2, 5])
    check_values(plmr.eigsh(matrix, 5, return_eigenvectors=False), [-3, -3, 2, 2, 5])


@pytest.mark.parametrize("keywords, name", [
    ({"A": scipy.sparse.linalg.aslinearoperator(chain(9))}, "LinearOperator"),
    ({"Minv": np.eye(9)}, "Minv"), ({"sigma": 1, "OPinv": np.eye(9)}, "OPinv"),
    ({"sigma": 1, "mode": "buckling"}, "buckling"), ({"sigma": 1, "which": "SM"}, "SM"),
    ({"A": np.eye(9), "which": "BE"}, "both ends")])
def test_names_what_it_does_not_support(keywords, name):
    with pytest.raises(NotImplementedError, match=name):
        plmr.eigsh(**{"A": chain(9)} | keywords)
