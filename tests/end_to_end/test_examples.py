"""The paper's problems from `plmr example`, against their definitions written out in SciPy."""
import tomllib

import numpy as np
import pytest
import scipy.sparse as sp

from oracle import (chain, check_certified, check_vectors, dense_roots, laplacian, pencil,
                    tridiagonal, values_of)

eye = sp.identity


def wiresaw(n, speed=0.01):
    j = np.arange(1.0, n + 1)[:, None]
    odd = (j + j.T) % 2 == 1
    gyroscopic = np.where(odd, 4 * j * j.T * speed / np.where(odd, j**2 - j.T**2, 1), 0)
    stiffness = sp.diags(j[:, 0] ** 2 * np.pi**2 * (1 - speed**2) / 2)
    return [("1", stiffness), ("lambda", 1j * gyroscopic), ("-lambda^2", eye(n) / 2)]


def genhyper(n):
    left, right = np.split(np.sort(1 / np.random.RandomState(0).standard_normal(2 * n)), 2)
    lead = 1 / (right - left)
    return [("1", sp.diags(lead * left * right)), ("lambda", sp.diags(-lead * (left + right))),
            ("lambda^2", sp.diags(lead))]


def sleeper(n):
    ring = -chain(n) + sp.diags([1, 1], [1 - n, n - 1], shape=(n, n))
    return [("1", ring + ring @ ring - eye(n)), ("lambda", eye(n) + ring @ ring),
            ("lambda^2", eye(n))]


def string(n):
    end = sp.diags(np.r_[np.zeros(n - 1), 1])
    mass = (tridiagonal(n, 1, 4) - 2 * end) / (6 * n)
    return [("1", n * (chain(n) - end)), ("-lambda", mass), ("lambda/(lambda-1)", end)]


def pdde(cells):
    h = np.pi / cells
    x, y = np.meshgrid(h * np.arange(1, cells), h * np.arange(1, cells))
    instant = sp.diags((8 * np.sin(x) * np.sin(y)).ravel()) - laplacian(cells - 1, 2) / h**2
    return [("1", instant), ("-lambda", eye(x.size)),
            ("exp(-2*lambda)", sp.diags((100 * abs(np.sin(x + y))).ravel()))]


def artificial(cells):
    n = (cells - 1) ** 2
    return [("-sin(lambda/5)", eye(n)), ("sqrt(lambda+1)", -chain(n)),
            ("exp(-lambda/sqrt(pi))", laplacian(cells - 1, 2))]


# name: (definition, size, the stretch to solve if not the whole domain)
EXAMPLES = {
    "wiresaw": (wiresaw, 30, None),
    "genhyper": (genhyper, 40, None),
    "sleeper": (sleeper, 40, None),
    "string": (string, 40, None),
    "pdde": (pdde, 8, (-1, 4.08)),
    "artificial": (artificial, 8, None),
    "laplace2d": (lambda points: pencil(laplacian(points, 2)), 6, None),
    "laplace3d": (lambda points: pencil(laplacian(points, 3)), 4, None),
}


def test_all_are_listed(plmr):
    assert [example["name"] for example in plmr.json("example")] == list(EXAMPLES)


@pytest.mark.parametrize("name", EXAMPLES)
def test_small_example_matches_its_definition(plmr, name):
    define, size, stretch = EXAMPLES[name]
    problem = plmr.folder / plmr.id("example", name, "here", "--size", size)
    low, high = stretch or tomllib.loads(problem.read_text())["domain"]
    answer = plmr.json("solve", problem, "--interval", low, high, "--vectors", "v.npy")
    expected = dense_roots(define(size), low, high)
    assert len(expected) >= 20
    check_certified(answer, expected)
    check_vectors(define(size), values_of(answer), np.load(plmr.folder / "v.npy"))


@pytest.mark.parametrize("name, target, printed, last_digit", [
    ("wiresaw", 800, 801.026019, 1e-6), ("sleeper", -9.1, -9.09813985, 1e-8),
    ("string", 4.897e7, 48974187.5, 0.1), ("artificial", 0.2, 0.19999002, 1e-8),
    ("pdde", 0, 0.00149342689, 1e-11)])
def test_full_size_gives_the_papers_printed_eigenvalue(plmr, name, target, printed, last_digit):
    """The paper truncates. Its string eigenvalue is only the second nearest to its shift, 4.9e7."""
    answer = plmr.json("solve", plmr.id("example", name), "--near", target, "-k", 1)
    assert values_of(answer) == pytest.approx([printed], abs=last_digit, rel=1e-8)
