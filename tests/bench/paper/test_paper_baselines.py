"""The baselines and the reference answers, on a small quadratic problem with known roots."""
import numpy as np
import pytest
import scipy.sparse as sp

from baselines import basic_jd, plhr, subspace_jd
from experiments import fitted_order
from nonlinear import Problem, factor
from reference import are_extreme, neighbourhood

ORDER = 120
SHIFT = 1.21


def ring(twist):
    """K - lambda^2 on a ring, and its roots: double without a twist, simple and complex with."""
    step = sp.diags([1.0, 1.0], [1, 1 - ORDER], shape=(ORDER, ORDER))
    if twist:
        step = step * np.exp(1j * twist)
    identity = sp.identity(ORDER)
    problem = Problem([("1", 3 * identity - step - step.conj().T), ("-lambda^2", identity)],
                      (0.5, 2.5))
    return problem, np.sqrt(3 - 2 * np.cos(2 * np.pi * np.arange(ORDER) / ORDER + twist))


@pytest.fixture(params=[0, 0.01], ids=["real", "complex"])
def case(request):
    problem, roots = ring(request.param)
    return problem, roots[np.argsort(abs(roots - SHIFT))], factor(problem.matrix(SHIFT + 0.01))


def test_plhr_finds_the_nearest_eigenvalue(case):
    problem, roots, solve = case
    outcome = plhr(problem, solve, SHIFT, problem.random_vector(1), 2, 1e-10, 100)
    assert outcome.values == pytest.approx(roots[:1], rel=1e-12)
    assert outcome.applications == 3 * outcome.iterations


def test_basic_jd_converges_locally_and_counts_every_solve(case):
    problem, roots, solve = case
    start = neighbourhood(problem, SHIFT).vector + 0.02 * problem.random_vector(1)
    calls = []
    outcome = basic_jd(problem, lambda x: calls.append(1) or solve(x), start, 4, 1e-12, 20)
    assert outcome.values == pytest.approx(roots[:1], rel=1e-12)
    assert outcome.applications == len(calls)


def test_subspace_jd_finds_each_eigenvalue_as_often_as_it_occurs(case):
    problem, roots, solve = case
    # From one vector, a second copy grows only out of rounding, and may follow a farther root.
    outcome = subspace_jd(problem, solve, SHIFT, problem.random_vector(1), 5, 20, 8, 1e-10, 400)
    found = sorted(outcome.values, key=lambda value: abs(value - SHIFT))
    assert found[:4] == pytest.approx(roots[:4], rel=1e-12)
    assert len(found) == 8
    for value in found:
        copies = [np.isclose(among, value, rtol=1e-12, atol=0).sum() for among in (found, roots)]
        assert copies[0] <= copies[1]


def test_a_baseline_at_its_limit_claims_nothing(case):
    problem, _, solve = case
    outcome = plhr(problem, solve, SHIFT, problem.random_vector(1), 2, 1e-10, 1)
    assert (outcome.values, outcome.iterations) == ([], 1)


def test_the_reference_tells_right_from_missed_and_repeated(case):
    problem, roots, _ = case
    around = neighbourhood(problem, SHIFT)
    assert around.values == pytest.approx(roots[:12], rel=1e-12)
    assert around.has_nearest(roots[:4], 4)
    assert not around.has_nearest(roots[1:5], 4)
    ascending = sorted(roots)
    assert are_extreme(problem, ascending[:21], lowest=True)
    assert are_extreme(problem, ascending[-21:], lowest=False)
    assert not are_extreme(problem, ascending[:7] + ascending[8:22], lowest=True)
    assert not are_extreme(problem, ascending[:7] + ascending[6:20], lowest=True)


def test_fitted_order():
    assert fitted_order([1e-1, 1e-3, 1e-9]) == pytest.approx(3)
