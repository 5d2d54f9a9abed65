"""solve, eigenpairs and count, against closed forms and LAPACK."""
import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import plmr
from harness import write_matrix, write_terms
from oracle import (chain, chain_modes, check_values, check_vectors, laplacian, laplacian_modes,
                    pencil, tridiagonal, within)
from python_checks import (LONG_MODES, LONG_ORDER, check_partial, check_result, delay_problem,
                           nothing_is_left)

MODES = chain_modes(40)


def test_stiffness_and_mass(scratch):
    stiffness, mass = chain(200), tridiagonal(200, 1, 4)
    expected = within(scipy.linalg.eigvalsh(stiffness.toarray(), mass.toarray()), 0.2, 0.6)
    result = plmr.solve(stiffness, mass, interval=(0.2, 0.6))
    check_result(result, expected, pencil(stiffness, mass))
    assert result.certificate.basis == "proved" and "prove" in str(result.certificate)
    assert np.all(result.backward_errors <= 1e-10) and len(result.error_estimates) == len(expected)
    assert result.stats["factorizations"] >= 2
    assert result.history["backward_error"].min() <= 1e-10
    assert nothing_is_left(scratch)


def test_complex_problem_and_vectors_of_several_chunks():
    n = 150_000
    matrix = sp.diags([1j, 2, -1j], [-1, 0, 1], shape=(n, n)) + sp.coo_matrix(
        ([-5.0], ([n - 1], [n - 1])), shape=(n, n))
    result = plmr.solve(matrix, interval=(-10, -1))
    # A well of depth d at the end of a long chain binds one state, at 2 - d - 1/d.
    check_result(result, [2 - 5 - 1 / 5], pencil(matrix))
    assert result.vectors.dtype == complex


def test_nonlinear_terms_and_domain():
    terms, roots = delay_problem(9)
    check_result(plmr.solve(terms, interval=(2, 5)), within(roots, 2, 5), terms)
    other_forms = [(1, terms[0][1]), ("-λ", "identity"), ["exp(-lambda)/2", "identity"]]
    check_result(plmr.solve(other_forms, lowest=3, domain=(0, 9)), roots[:3], terms)


@pytest.mark.parametrize("selection, expected", [
    ({"lowest": np.int64(4)}, MODES[:4]), ({"highest": 3}, MODES[-3:]),
    ({"near": MODES[20], "k": 3}, MODES[19:22]), ({"near": 0}, MODES[:1]),
    ({"above": MODES[20], "k": 2}, MODES[21:23]), ({"below": MODES[20]}, MODES[19:20]),
    ({"up_to": 1.01}, within(MODES, 0, 1.01)), ({"lowest": 2, "domain": (2, 9)}, MODES[20:22]),
    ({"interval": np.array([5, 6])}, []), ({"interval": (-np.inf, np.inf)}, MODES)])
def test_selections(selection, expected):
    check_result(plmr.solve(chain(40), **selection), expected, pencil(chain(40)))


def with_duplicates(matrix):
    coo = matrix.tocoo()
    return sp.coo_matrix((np.tile(coo.data / 2, 2), (np.tile(coo.row, 2), np.tile(coo.col, 2))))


@pytest.mark.parametrize("convert", [
    sp.csr_array, sp.dia_matrix, sp.lil_matrix, sp.dok_matrix, sp.bsr_matrix, with_duplicates,
    lambda m: m.astype(np.int8), lambda m: m.astype(np.float32), lambda m: m.todense(),
    lambda m: m.toarray().astype(">f8"), lambda m: m.toarray().tolist()])
def test_kinds_of_matrices(convert):
    check_result(plmr.solve(convert(chain(40)), lowest=2), MODES[:2])


@pytest.mark.parametrize("options", [
    {"tol": 1e-12, "seed": 7, "threads": 2, "memory": "1G", "time_limit": 100},
    {"method": "plmr"}, {"method": "lobpcg"}, {"preset": "paper"},
    {"block": 4, "window": 3, "depth": 2, "stabilize": True, "refine": False},
    {"preconditioner": "incomplete", "drop_tol": 1e-3, "inner_tol": 1e-2, "inner_iterations": 9},
    {"preconditioner_matrix": laplacian(12, 2), "shift": 0},
    {"start": np.ones(144)}, {"factor": "memory", "evidence": "counts"}])
def test_options(options):
    check_result(plmr.solve(laplacian(12, 2), lowest=4, **options), laplacian_modes(12, 2)[:4])


def test_a_warm_start_begins_at_the_answer():
    cold = plmr.solve(laplacian(20, 2), interval=(0, 0.38))
    warm = plmr.solve(laplacian(20, 2), interval=(0, 0.38), start=cold)
    check_result(warm, laplacian_modes(20, 2)[:10])
    assert warm.history["backward_error"].max() < 1e-9 < 1e-6 < cold.history["backward_error"].max()
    assert 2 * warm.stats["preconditioner_applications"] < cold.stats["preconditioner_applications"]


def test_without_vectors_and_history():
    result = plmr.solve(chain(40), lowest=3, vectors=False, history=False)
    check_result(result, MODES[:3])
    assert result.vectors is None and len(result.history) == 0


def test_without_a_certificate():
    result = plmr.solve(chain(40), lowest=3, certify=False)
    check_values(result.values, MODES[:3])
    assert not result.certificate.complete and result.certificate.basis == "none"


def test_files(tmp_path):
    terms, roots = delay_problem(6)
    check_result(plmr.solve(write_terms(tmp_path, terms, domain=(0, 9)), highest=2), roots[-2:])
    a, b = write_matrix(tmp_path / "a.mtx", chain(40)), write_matrix(tmp_path / "b.mtx", np.eye(40))
    check_result(plmr.solve(str(a), b, lowest=2), MODES[:2])
    with pytest.raises(plmr.InputError, match="absent.mtx"):
        plmr.solve(tmp_path / "absent.mtx", lowest=1)


def test_count():
    terms, roots = delay_problem(9)
    assert plmr.count(terms, interval=(2, 5)) == len(within(roots, 2, 5))
    assert plmr.count(chain(40), 2 * sp.identity(40), interval=(0, 1)) == 20


def test_count_in_bins():
    edges = np.array([0, 0.3, 1.1, 5])
    assert list(plmr.count(chain(40), bins=edges)) == list(np.histogram(MODES, edges)[0])
    assert list(plmr.count(chain(40), interval=(0, 4), bins=7)) == list(
        np.histogram(MODES, 7, (0, 4))[0])
    assert list(plmr.count(chain(40), interval=(0, 0.4), bins=3, hz=True)) == list(
        np.histogram(np.sqrt(MODES) / (2 * np.pi), 3, (0, 0.4))[0])
    assert plmr.count(chain(40), up_to=2) == 20


def test_iterator():
    matrix = laplacian(14, 2)
    stream = plmr.eigenpairs(matrix, interval=(1, 3), threads=2)
    pairs = sorted(stream, key=lambda pair: pair.index)
    check_result(stream.result, within(laplacian_modes(14, 2), 1, 3))
    assert [pair.value for pair in pairs] == list(stream.result.values)
    check_vectors(pencil(matrix), stream.result.values,
                  np.column_stack([pair.vector for pair in pairs]))


def test_iterator_gives_pairs_early_and_cancels_when_left(scratch):
    for pair in plmr.eigenpairs(chain(LONG_ORDER), interval=(0, 4), vectors=False):
        assert pair.value == pytest.approx(LONG_MODES[pair.index], rel=1e-7)
        assert not nothing_is_left(scratch)
        break
    assert nothing_is_left(scratch)


def test_an_incomplete_result_is_raised_with_what_was_found():
    with pytest.raises(plmr.IncompleteError, match="time limit") as caught:
        plmr.solve(chain(LONG_ORDER), interval=(0, 4), time_limit=2, vectors=False, threads=1)
    check_partial(pickle.loads(pickle.dumps(caught.value)).result, LONG_MODES)
    with pytest.raises(plmr.IncompleteError, match="tolerance") as caught:
        plmr.solve(chain(40), lowest=3, tol=1e-19)
    check_vectors(pencil(chain(40)), MODES[:3], caught.value.result.vectors)


def test_progress_bar(capsys):
    plmr.solve(chain(40), lowest=5)
    assert capsys.readouterr() == ("", "")
    plmr.solve(chain(40), lowest=5, progress=True)
    assert "5/5" in capsys.readouterr().err


@pytest.mark.parametrize("problem, keywords, cause", [
    ([np.ones((2, 3))], {}, "square"), ([np.ones(3)], {}, "square"), ([None], {}, "numbers"),
    ([np.triu(np.ones((3, 3)))], {}, "symmetric|Hermitian"),
    ([np.diag([1, np.nan])], {}, "finite"), ([chain(3), chain(4)], {}, "order"),
    ([np.ma.masked_equal(np.eye(2), 0)], {}, "masked"),
    ([aslinearoperator(np.ones((2, 3)))], {}, "square"), ([np.sin], {}, "function"),
    ([[("1", chain(3)), (None, chain(3))]], {}, r"terms\[1\].*expression"),
    ([chain(3)], {"fixed": [3]}, "0 to 2"), ([chain(3)], {"report": "absent/a.html"}, "folder"),
    ([chain(3)], {"evidence": "hope"}, "counts, auto, probable"),
    ([[("1", chain(3)), ("exp(", chain(3))]], {}, r"terms\[1\]"),
    ([[("1", chain(3))], chain(3)], {}, "second matrix"), (["problem-12ab"], {}, "server"),
    ([chain(3)], {"lowest": 4}, "only 3"), ([chain(3)], {"lowest": 1.5}, "whole number"),
    ([chain(3)], {"lowest": None}, "exactly one"), ([chain(3)], {"highest": 1}, "exactly one"),
    ([chain(3)], {"k": 2}, "near"), ([chain(3)], {"lowest": None, "interval": 3}, "pair"),
    ([chain(3)], {"lowest": None, "interval": (2, 1)}, "interval"),
    ([chain(3)], {"tol": -1}, "tolerance"), ([chain(3)], {"seed": -1}, "seed"),
    ([chain(3)], {"threads": 10**6}, "threads"), ([chain(3)], {"certify": "no"}, "True or False"),
    ([chain(3)], {"method": "qr"}, "bplmr, plmr, lobpcg"), ([chain(3)], {"memory": "lots"}, "8G"),
    ([chain(3)], {"start": np.ones(4)}, "4"), ([chain(3)], {"shift": 1}, "near"),
    ([chain(3)], {"output": "folder"}, "cluster")])
def test_bad_input(problem, keywords, cause, scratch):
    with pytest.raises(plmr.InputError, match=cause):
        plmr.solve(*problem, **{"lowest": 1} | keywords)
    assert nothing_is_left(scratch)


def test_a_misspelt_option():
    with pytest.raises(TypeError, match="did you mean 'threads'"):
        plmr.solve(chain(3), lowest=1, thread=2)
