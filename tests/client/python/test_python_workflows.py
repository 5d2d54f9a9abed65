"""Uploads, frequencies, verification, sweeps, functions, operators and reports."""
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, splu

import plmr
from harness import Client, write_matrix, write_terms
from oracle import (chain, chain_modes, check_values, check_vectors, laplacian, laplacian_modes,
                    pencil, within)
from python_checks import check_result, crossing_problem, delay_problem, nothing_is_left

MODES = chain_modes(40)
HERTZ = np.sqrt(MODES) / (2 * np.pi)


def test_an_upload_serves_many_calls(start_server, tmp_path):
    address = start_server().address
    with plmr.upload(chain(40), 2 * sp.identity(40), server=address) as problem:
        check_result(plmr.solve(problem, lowest=2), MODES[:2] / 2)
        assert plmr.count(problem, up_to=1) == 20
        assert len(Client(tmp_path).json("problems", "--server", address)) == 1
    assert Client(tmp_path).json("problems", "--server", address) == []
    with pytest.raises(plmr.InputError, match="closed"):
        plmr.solve(problem, lowest=1)


def test_read_matrix_gives_both_triangles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matrix = sp.diags([1j, 2, -1j], [-1, 0, 1], shape=(5, 5))
    write_matrix(tmp_path / "-a.mtx", matrix)
    assert np.array_equal(plmr.read_matrix("-a.mtx").toarray(), matrix.toarray())
    with pytest.raises(plmr.InputError, match="absent.mtx"):
        plmr.read_matrix("absent.mtx")


def test_frequencies_of_a_pencil_and_of_a_quadratic(tmp_path):
    result = plmr.solve(chain(40), interval=(0.1, 0.2), hz=True)
    check_result(result, within(HERTZ, 0.1, 0.2))
    np.testing.assert_allclose(result.eigenvalues, (2 * np.pi * result.values) ** 2)
    quadratic = [("1", chain(40)), ("-lambda^2", sp.identity(40))]
    check_result(plmr.solve(quadratic, above=0, k=3, hz=True), HERTZ[:3])
    file = write_terms(tmp_path, [("1", chain(40)), ("-lambda^3", sp.identity(40))], (0.01, 9))
    assert "lambda_is" in plmr.solve(file, lowest=1, hz=True).certificate.notes[-1]
    file.write_text('lambda_is = "omega"\n' + file.read_text())
    check_result(plmr.solve(file, lowest=1, hz=True), np.cbrt(MODES[:1]) / (2 * np.pi))


@pytest.mark.parametrize("fixed", [range(30, 40), np.arange(40) >= 30, set(range(30, 40))])
def test_fixed_rows(fixed):
    result = plmr.solve(chain(40), lowest=3, fixed=fixed)
    check_result(result, chain_modes(30)[:3])
    assert result.vectors.shape == (40, 3) and not result.vectors[30:].any()


def test_verify():
    vectors = np.linalg.eigh(chain(40).toarray())[1]
    result = plmr.verify(chain(40), vectors=-3 * vectors[:, [2, 0, 1]], lowest=3)
    check_result(result, MODES[:3])
    assert list(result.columns) == [1, 2, 0]
    with pytest.raises(plmr.IncompleteError) as caught:
        plmr.verify(chain(40), vectors=vectors[:, [0, 2, 3]], lowest=3)
    shortfalls = caught.value.result.certificate.shortfalls
    assert any(gap.low <= MODES[1] <= gap.high for gap in shortfalls)


def test_a_forecast():
    forecast = plmr.forecast(laplacian(20, 2), lowest=4, evidence="counts")
    assert forecast.route and 0 < forecast.bytes <= forecast.allowed_bytes
    assert sp.tril(laplacian(20, 2), -1).nnz <= forecast.factor_entries < 400 * 401 / 2


def test_a_sweep_follows_modes_through_a_crossing(tmp_path):
    terms, tilts, curves = crossing_problem()
    swept = plmr.sweep(terms, {"tilt": tilts}, lowest=4, vectors=True, report=tmp_path / "a.html")
    assert swept.complete and [point.parameters["tilt"] for point in swept] == list(tilts)
    np.testing.assert_allclose(swept.curves, curves, rtol=1e-8)
    last = swept[-1]
    check_vectors(pencil(terms[0][1] + tilts[-1] * terms[1][1]), last.values, last.vectors)
    assert "branch 3" in swept._repr_html_() and "tilt" in (tmp_path / "a.html").read_text()


def test_a_band_structure_from_one_upload():
    hop = sp.coo_matrix(([-1.0], ([5], [0])), shape=(6, 6))
    terms = [("1", chain(6)), plmr.Term("exp(i*q)", hop, plus_adjoint=True),
             ("-lambda", "identity")]

    def bands(q):
        return np.sort(2 - 2 * np.cos((q + 2 * np.pi * np.arange(6)) / 6))[:3]

    with plmr.upload(terms, parameters={"q": 0}) as problem:
        check_result(plmr.solve(problem, lowest=3, parameters={"q": 1}), bands(1))
        for point in plmr.sweep(problem, {"q": [0.5, 2, 3]}, lowest=3):
            check_result(point, bands(point.parameters["q"]))


def test_a_python_function_is_fitted_and_the_certificate_says_so():
    terms, roots = delay_problem(6)
    result = plmr.solve([*terms[:2], (lambda x: np.exp(-x), terms[2][1])], interval=(2, 5))
    check_result(result, within(roots, 2, 5), terms)
    assert any("fit" in note for note in result.certificate.notes)
    for function, selection, cause in [(np.exp, {"lowest": 1}, "interval"),
                                       (np.tan, {"interval": (1, 2)}, "near 1.57")]:
        with pytest.raises(plmr.InputError, match=cause):
            plmr.solve([*terms[:2], (function, terms[2][1])], **selection)


def test_a_table():
    x, y = [-1, 1, 5], [-1, 1, 9]
    result = plmr.solve([("1", chain(40)), ("-g(lambda)", "identity")], tables={"g": (x, y)},
                        interval=(0.5, 2))
    check_result(result, within(np.interp(MODES, y, x), 0.5, 2))


def test_operators_for_the_matrices_and_the_preconditioner():
    matrix = laplacian(14, 2)
    inverse = LinearOperator(matrix.shape, splu(matrix).solve, dtype=float)
    result = plmr.solve(aslinearoperator(matrix), lowest=3, preconditioner=inverse)
    check_result(result, laplacian_modes(14, 2)[:3], pencil(matrix))
    assert result.certificate.evidence == "probable" and "prove" not in result.statement
    assert 0 < result.certificate.failure_probability <= 1e-12
    twisted = sp.diags([1j, 2, -1j], [-1, 0, 1], shape=(40, 40))
    check_result(plmr.solve(aslinearoperator(twisted), highest=2), MODES[-2:], pencil(twisted))


def test_an_operators_faults_reach_the_caller(scratch):
    def product(vector):
        raise ZeroDivisionError("mine")

    with pytest.raises(ZeroDivisionError, match="mine"):
        plmr.solve(LinearOperator((40, 40), product, dtype=float), lowest=1)
    with pytest.raises(plmr.InputError, match="Hermitian"):
        plmr.solve(aslinearoperator(sp.triu(chain(40))), lowest=1)
    assert nothing_is_left(scratch)


def test_a_report_and_a_notebooks_table(tmp_path):
    result = plmr.solve(chain(40), lowest=35, hz=True, report=tmp_path / "a b.html")
    assert "35 frequencies" in (tmp_path / "a b.html").read_text() \
        or "35 lowest frequencies" in (tmp_path / "a b.html").read_text()
    shown = result._repr_html_()
    assert f"{result.values[34]:.12g}" in shown and f"{result.values[17]:.12g}" not in shown
    marked = plmr.Result.from_pairs([], None, result.certificate.denied("<script>"), [], {})
    assert "&lt;script&gt;" in marked._repr_html_()


def test_modes_with_their_effective_masses(tmp_path):
    """A chain of four nodes, which moves in x, y and z with three different stiffnesses."""
    stiffness, mass = sp.kron(chain(4), sp.diags([1.0, 3, 7])), 2 * sp.identity(12)
    (tmp_path / "chain.inp").write_text(
        "*NODE\n" + "".join(f"{node}, {node}, 0, 0\n" for node in range(1, 5))
        + "*ELEMENT, TYPE=T3D2\n" + "".join(f"{n}, {n}, {n + 1}\n" for n in range(1, 4)))
    dofs = [(node, direction) for node in range(1, 5) for direction in (1, 2, 3)]
    found = plmr.modes(stiffness, mass, mesh=tmp_path / "chain.inp", dofs=dofs, lowest=5)
    values, shapes = scipy.linalg.eigh(stiffness.toarray(), mass.toarray(), subset_by_index=(0, 4))
    check_result(found, np.sqrt(values) / (2 * np.pi))
    check_vectors(pencil(stiffness, mass), found.eigenvalues, found.vectors)
    assert list(found.mode) == [1, 2, 3, 4, 5] and not found.rigid.any()
    np.testing.assert_allclose(found.total_mass[:3], 8)
    np.testing.assert_allclose(found.effective_mass[:, :3],
                               (shapes.T @ (mass @ np.tile(np.eye(3), (4, 1)))) ** 2, atol=1e-8)
    assert "mass in x" in found._repr_html_()
    held = plmr.modes(stiffness, mass, up_to=0.1, fixed=range(9, 12), vectors=False, tol=1e-12)
    check_values(held.values, np.sqrt(chain_modes(3)[:1] / 2) / (2 * np.pi))
