"""plmr_eigs and plmr_solve in Octave, against its dense eig and closed forms."""
import re
import subprocess

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp

from harness import BIN_DIR, PATIENCE, ROOT, clean_environment, write_matrix
from oracle import chain, chain_modes, check_values, check_vectors, pencil, tridiagonal, within

ORDER = 30
A, B = (chain(ORDER) - 2.3 * sp.identity(ORDER)).tocsc(), tridiagonal(ORDER, 1, 4)
PLAIN = chain_modes(ORDER) - 2.3
GENERAL = scipy.linalg.eigvalsh(A.toarray(), B.toarray())


@pytest.fixture
def octave(tmp_path):
    """Runs a script on the given variables, and gives those that it leaves."""
    # A name that a shell would trip over, for the functions' own files.
    scratch = tmp_path / "a b'c\"$(touch struck)"
    scratch.mkdir()

    def run(script, **variables):
        scipy.io.savemat(tmp_path / "given.mat", {"A": A, "B": B} | variables)
        (tmp_path / "script.m").write_text(f"load given.mat\n{script}\nsave -v6 left.mat\n")
        done = subprocess.run(
            ["octave-cli", "--norc", "--no-history", "--path", ROOT / "client/matlab", "script.m"],
            cwd=tmp_path, env=clean_environment(PLMR_BIN_DIR=BIN_DIR, TMPDIR=scratch),
            capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 0, done.stderr
        assert not list(scratch.iterdir()) and not (tmp_path / "struck").exists()
        return scipy.io.loadmat(tmp_path / "left.mat", simplify_cells=True)

    return run


def first(values, k, key):
    return values[np.argsort(key, kind="stable")[:k]]


def test_the_arguments_and_the_order_of_eigs(octave):
    calls = {
        "A": first(PLAIN, 6, -abs(PLAIN)), "A, 14": first(PLAIN, 14, -abs(PLAIN)),
        "-A, 3, 'largestabs'": -PLAIN[:3], "A, [], 3, 'sm'": first(PLAIN, 3, abs(PLAIN)),
        "A, B, 4, 0.1": first(GENERAL, 4, abs(GENERAL - 0.1)), "A, B, 2, 'LA'": GENERAL[:-3:-1],
        "full(A), 3, 'smallestreal', 'Tolerance', 1e-12, 'MaxIterations', 5": PLAIN[:3],
        "A, B, 5, 'be', struct('tol', eps, 'disp', 0)": np.r_[GENERAL[:2], GENERAL[-3:]],
        "A, chol(B(p, p)), 2, 'sa', struct('cholB', true, 'permB', p)": GENERAL[:2],
        "@(x) A * x, 30, 2, 'sa'": PLAIN[:2],
        "@(x) (A - 0.1 * B) \\ x, 30, B, 2, 0.1": first(GENERAL, 2, abs(GENERAL - 0.1))}
    left = octave("p = [2:30, 1];\n" + "".join(
        f"d{place} = plmr_eigs({call});\n" for place, call in enumerate(calls)))
    for place, (call, expected) in enumerate(calls.items()):
        np.testing.assert_allclose(left[f"d{place}"], expected, rtol=1e-8, err_msg=call)


def test_vectors_and_the_certificate(octave):
    twisted = sp.diags([1j, 2, -1j], [-1, 0, 1], shape=(ORDER, ORDER), format="csc")
    left = octave("[V, D, info] = plmr_eigs(A, B, 20); d = diag(D);\n"
                  "[W, E] = plmr_eigs(C, 3, 'sa'); e = diag(E);\n"
                  "[X, F] = plmr_eigs(speye(9), 5, 'be'); f = diag(F); clear D E F", C=twisted)
    check_values(np.sort(left["d"]), first(GENERAL, 20, -abs(GENERAL)))
    check_vectors(pencil(A, B), left["d"], left["V"])
    check_vectors(pencil(twisted), chain_modes(ORDER)[:3], left["W"])
    check_vectors(pencil(sp.identity(9)), np.ones(5), left["X"])
    info = left["info"]
    assert info["flag"] == 0 and "prove" in info["statement"] and len(info["error_estimates"]) == 20


def test_terms_files_and_options(octave, tmp_path):
    name = "-a b'c\"; $(touch struck) `touch struck` λ.mtx"
    write_matrix(tmp_path / name, chain(ORDER))
    left = octave(f"""
        name = '{name.replace("'", "''")}';
        delay = plmr_solve({{1, name; '-lambda', 'identity'; 'g*exp(-lambda)', speye(30)}}, ...
                           'interval', [1 3], 'parameters', struct('g', 0.5));
        hz = plmr_solve(name, 'lowest', 2, 'hz', true, 'report', [name '.html']);
        held = plmr_solve(name, speye(30), 'above', 1.1, 'k', 2, 'fixed', 21:30);
        none = numel(plmr_solve(A, B, 'interval', [50 Inf]));""")
    roots = [scipy.optimize.brentq(lambda x: mode - x + np.exp(-x) / 2, 0, 9, xtol=1e-14)
             for mode in chain_modes(ORDER)]
    check_values(left["delay"], within(roots, 1, 3))
    check_values(left["hz"], np.sqrt(chain_modes(ORDER)[:2]) / (2 * np.pi))
    check_values(left["held"], within(chain_modes(20), 1.1, 4)[:2])
    assert left["none"] == 0 and "<html" in (tmp_path / f"{name}.html").read_text()


def test_errors_name_their_cause(octave):
    calls = {"plmr_eigs(triu(A))": "triangular", "plmr_eigs(magic(7))": "symmetric|Hermitian",
             "plmr_eigs(ones(2, 3))": "square", "plmr_eigs(A, 2.5)": "whole number",
             "plmr_eigs(A, 2, 'li')": "sigma", "plmr_eigs(A, speye(4))": "order",
             "plmr_solve(A, 'lowest', 1, 'threds', 2)": "threds",
             "plmr_solve({'$(touch struck)\"', A}, 'interval', [0 1])": "terms.toml",
             "plmr_solve('absent.mtx', 'lowest', 1)": "absent.mtx"}
    left = octave("".join(
        f"try, {call}; catch e, m{place} = [e.identifier ' ' e.message]; end\n"
        for place, call in enumerate(calls)) + "clear e")
    for place, (call, cause) in enumerate(calls.items()):
        assert re.match(f"plmr:input .*({cause})", left[f"m{place}"], re.DOTALL), call


def test_an_uncertified_answer_says_so(octave):
    left = octave("d = plmr_solve(A, 'lowest', 2, 'tol', 1e-40); [~, id] = lastwarn();\n"
                  "[~, ~, info] = plmr_solve(A, 'lowest', 2, 'tol', 1e-40);")
    assert left["id"] == "plmr:uncertified" and left["info"]["flag"] == 1


def test_the_manuals_example(octave):
    script = re.search(r"```matlab\n(n = .*?)```", (ROOT / "docs/matlab.md").read_text(), re.DOTALL)
    left = octave(script[1] + "d = diag(D); clear D")
    check_values(left["d"], chain_modes(1000)[:6])
    assert len(left["delayed"]) > 0
    np.testing.assert_allclose([abs(chain_modes(1000) - x + np.exp(-x) / 2).min()
                                for x in left["delayed"]], 0, atol=1e-8)
