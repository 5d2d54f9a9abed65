"""Parameters and sweeps from the command line, with the two examples of docs/sweeps.md."""
import csv
import io
import json
import re

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp

from harness import ROOT, write_matrix
from manual import blocks, run_script
from oracle import chain, chain_modes, check_certified, check_values, values_of, within


def dense(folder, *names):
    return [scipy.io.mmread(folder / f"{name}.mtx").toarray() for name in names]


def test_campbell_diagram_of_the_manual(plmr, browser):
    done = run_script(blocks("sweeps.md", "A Campbell diagram")[0], plmr.folder)
    stiffness, gyroscopic, mass = dense(plmr.folder, "K", "G", "M")
    tables = [np.loadtxt(rows.splitlines())
              for rows in re.findall(r"(?:^ *[\d.]+ +[\d. ]+\n)+", done.stdout, re.MULTILINE)]
    np.testing.assert_allclose(tables[0][:, 0], np.linspace(0, 12000, 25))
    zero = np.zeros_like(mass)
    for rpm, *frequencies in tables[0]:
        # A Hermitian definite linearization, whose eigenvalues are 1 / omega.
        inverses = scipy.linalg.eigvalsh(
            np.block([[-1j * rpm * np.pi / 30 * gyroscopic, mass], [mass, zero]]),
            scipy.linalg.block_diag(stiffness, mass))
        np.testing.assert_allclose(np.sort(frequencies), 1 / inverses[:-9:-1] / (2 * np.pi),
                                   rtol=2e-7)

    # At a critical speed W of order n, K v = W^2 (n^2 M - i n G) v.
    highest = tables[0][:, 1:].max(axis=1).min()
    for order in 1, 2:
        inverses = scipy.linalg.eigvalsh(order**2 * mass - 1j * order * gyroscopic, stiffness)
        exact = np.sort(inverses[inverses > 0] ** -0.5) * 30 / np.pi
        listed = tables[1][tables[1][:, 0] == order, 2]
        assert len(listed) >= np.sum(exact < min(12000, 60 * highest / order)) > 2
        np.testing.assert_allclose(listed, exact[:len(listed)], rtol=1e-3)

    browser.show(plmr.folder / "campbell.html", tallest=2500)
    assert browser.texts("#certificate.proved p") == done.stdout.splitlines()[-1:]
    assert [len(browser.texts(selector)) for selector in (".branch", ".engine", ".critical")] == [
        8, 2, len(tables[1])]


def test_band_structure_of_the_manual(plmr, browser):
    run_script(blocks("sweeps.md", "A band structure")[0], plmr.folder)
    cell, hop = dense(plmr.folder, "cell", "hop")
    rows = np.genfromtxt(plmr.folder / "bands.csv", delimiter=",", names=True, dtype=None)
    assert rows["complete"].all()
    for point, k in enumerate(np.linspace(0, 1, 101)):
        here, bond = rows[rows["point"] == point], np.exp(1j * np.pi * k) * hop
        np.testing.assert_allclose(here["k"], k)
        check_values(here["value"], within(np.linalg.eigvalsh(cell + bond + bond.conj().T), -4, 4))
    browser.show(plmr.folder / "bands.html")
    assert len(browser.texts(".branch, .lone")) >= len(set(rows["branch"])) == 24


@pytest.fixture
def tilted(plmr):
    """A diagonal problem with the eigenvalues 1 + a, 2 - a and 5 + b."""
    for name, diagonal in {"D": [1, 2, 5], "A": [1, -1, 0], "B": [0, 0, 1]}.items():
        write_matrix(plmr.folder / f"{name}.mtx", sp.diags(np.array(diagonal, float)))
    terms = {"D.mtx": "1", "A.mtx": "a", "B.mtx": "b", "identity": "-lambda"}
    (plmr.folder / "p.toml").write_text("[parameters]\na = 0\nb = 0.5\n" + "".join(
        f'[[term]]\nmatrix = "{matrix}"\nf = "{f}"\n' for matrix, f in terms.items()))
    return "p.toml"


def test_set_replaces_a_value_and_an_unknown_name_is_refused(plmr, tilted):
    answer = plmr.json("solve", tilted, "--set", "a=0.25", "--lowest", 3)
    check_certified(answer, [1.25, 1.75, 5.5])
    assert answer["parameters"] == {"a": 0.25, "b": 0.5}
    assert plmr.json("count", tilted, "--set", "a=-3", "--up-to", 0)["count"] == 1
    assert "spin" in plmr.run("solve", tilted, "--set", "spin=1", "--lowest", 1, status=2).stderr


def test_the_points_share_the_failure_probability_of_one_job(plmr):
    write_matrix(plmr.folder / "A.mtx", chain(200))
    (plmr.folder / "p.toml").write_text(
        '[parameters]\na = 1\n[[term]]\nmatrix = "A.mtx"\nf = "a"\n'
        '[[term]]\nmatrix = "identity"\nf = "-lambda"\n')
    answer = plmr.json("solve", "p.toml", "--sweep", "a=1:4:4", "--lowest", 2,
                       "--evidence", "probable")
    for a, point in enumerate(answer["points"], 1):
        check_values(values_of(point), a * chain_modes(200)[:2])
        assert point["certificate"]["failure_probability"] == 1e-12 / 4
    assert answer["certificate"]["failure_probability"] == 1e-12


def test_formats_of_a_sweep_agree_and_branches_cross(remote, tilted):
    job = remote.id("solve", tilted, "--sweep", "a=0:0.9:4", "--sweep", "b=0,1,2,4", "--lowest", 3,
                    "--keep-vectors", "--detach")
    answer = remote.json("watch", job)
    expected = [[1 + a, 2 - a, 5 + b] for a, b in zip([0, 0.3, 0.6, 0.9], [0, 1, 2, 4])]
    for point, by_branch in zip(answer["points"], expected, strict=True):
        check_certified(point, by_branch)
        np.testing.assert_allclose(
            values_of(point), [by_branch[pair["branch"]] for pair in point["eigenpairs"]])

    *points, rest = map(json.loads, remote.run("watch", job, "--format=jsonl").stdout.splitlines())
    assert {"points": points} | rest == answer

    done = remote.run("watch", job, "--format", "csv", "--vectors", "v.npy")
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert [float(row["value"]) for row in rows] == [v for p in points for v in values_of(p)]
    np.testing.assert_allclose(np.load(remote.folder / "v.npy"),
                               np.eye(3)[:, [int(row["branch"]) for row in rows]], atol=1e-9)


@pytest.mark.parametrize("function, head, power, warns", [
    ("-lambda", "", 0.5, False), ("-lambda^2", "", 0.5, False), ("-lambda^3", "", 1 / 6, True),
    ("-lambda^3", 'lambda_is = "omega"\n', 1 / 3, False),
    ("-lambda^2", 'lambda_is = "omega^2"\n', 1 / 4, False)])
def test_hertz_knows_what_lambda_is(plmr, write_problem, function, head, power, warns):
    problem = write_problem([("1", 1e6 * chain(30)), (function, sp.identity(30))])
    problem.write_text(head + problem.read_text())
    expected = (1e6 * chain_modes(30)) ** power / (2 * np.pi)
    done = plmr.run("solve", problem, "--hz", "--domain", expected[2:4].mean(), 2 * expected[-1],
                    "--lowest", 4, "--format", "json")
    check_certified(json.loads(done.stdout), expected[3:7])
    assert ("lambda_is" in done.stderr) == warns


def test_every_function_is_in_the_manual():
    source = (ROOT / "core" / "function" / "tokens.cc").read_text()
    names = set(re.findall(r'\{"([a-z]+)", \{Operation::', source))
    listed = (ROOT / "docs" / "sweeps.md").read_text().split("\n## Functions")[1]
    assert len(names) > 20 and names <= set(re.findall(r"[a-z]+", listed))
