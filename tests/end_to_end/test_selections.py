"""The command line's selections, verify, bins, evidence and forecasts."""
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from harness import write_matrix
from oracle import (chain, chain_modes, check_certified, check_values, laplacian, laplacian_modes,
                    values_of)

SPECTRUM = np.r_[-2, -1, np.zeros(5), 1:20]


@pytest.mark.parametrize("flags, expected, words", [
    ("--above 0 -k 2", [1, 2], "2 lowest eigenvalues above 0"),
    ("--below 0", [-1], "highest eigenvalue below 0"),
    ("--up-to 1.5", SPECTRUM[:8], "8 eigenvalues up to 1.5"),
    ("--domain 2.5 30 --lowest 2", [3, 4], "in the domain [2.5, 30]"),
    ("--fixed fixed.txt --highest 2", [16, 18], "2 highest")])
def test_selections(plmr, flags, expected, words):
    write_matrix(plmr.folder / "a.mtx", sp.diags(SPECTRUM))
    (plmr.folder / "fixed.txt").write_text("26\n24\n")
    answer = plmr.json("solve", "a.mtx", *flags.split())
    check_certified(answer, expected)
    assert words in answer["certificate"]["statement"]


def test_verify_names_the_columns_or_the_stretch_that_is_short(plmr):
    write_matrix(plmr.folder / "a.mtx", chain(40))
    vectors = np.linalg.eigh(chain(40).toarray())[1]
    np.save(plmr.folder / "whole.npy", vectors[:, [2, 0, 1]] * [3, -1e-4, 1e5])
    answer = plmr.json("verify", "a.mtx", "--vectors", "whole.npy", "--lowest", 3)
    check_certified(answer, chain_modes(40)[:3])
    assert [pair["column"] for pair in answer["eigenpairs"]] == [1, 2, 0]

    np.save(plmr.folder / "short.npy", vectors[:, [0, 2, 3]])
    answer = plmr.json("verify", "a.mtx", "--vectors", "short.npy", "--lowest", 3, status=3)
    assert any(stretch["low"] <= chain_modes(40)[1] <= stretch["high"]
               for stretch in answer["certificate"]["shortfalls"])


def test_complex_vectors_go_to_matlab_and_come_back(plmr):
    beside = sp.diags([np.exp(0.3j) * np.ones(29)], [-1])
    write_matrix(plmr.folder / "a.mtx", 2 * sp.identity(30) + beside + beside.conj().T)
    answer = plmr.json("solve", "a.mtx", "--lowest", 3, "--vectors", "v.npy", "--vectors", "v.mat")
    saved = scipy.io.loadmat(plmr.folder / "v.mat")
    np.testing.assert_array_equal(saved["vectors"], np.load(plmr.folder / "v.npy"))
    check_values(saved["values"].ravel(), values_of(answer))
    check_certified(plmr.json("verify", "a.mtx", "--vectors", "v.mat", "--lowest", 3),
                    chain_modes(30)[:3])


@pytest.mark.parametrize("flags, shown", [([], np.array), (["--hz"], lambda x: x**0.5 / 2 / np.pi)])
def test_bins_are_equal_in_the_unit_shown(plmr, flags, shown):
    write_matrix(plmr.folder / "a.mtx", 1e3 * chain(200))
    values = shown(1e3 * chain_modes(200))
    counts, edges = np.histogram(values, 7, (0, round(0.9 * values[-1])))
    answer = plmr.json("count", "a.mtx", "--bins", f"0:{edges[-1]}:7", *flags)
    assert [each["count"] for each in answer["bins"]] == counts.tolist()
    np.testing.assert_allclose([each["high"] for each in answer["bins"]], edges[1:])
    assert answer["count"] == counts.sum()


def test_random_test_factors_nothing_and_proves_nothing(plmr):
    write_matrix(plmr.folder / "a.mtx", laplacian(12, 3))
    answer = plmr.json("solve", "a.mtx", "--lowest", 4, "--evidence", "probable")
    check_certified(answer, laplacian_modes(12, 3)[:4])
    certificate = answer["certificate"]
    assert certificate["evidence"] == "probable" and certificate["failure_probability"] <= 1e-12
    assert "prove" not in certificate["statement"] and "probability" in certificate["statement"]
    assert answer["stats"]["factorizations"] == 0


def test_dry_run_forecasts_and_starts_no_job(remote):
    write_matrix(remote.folder / "a.mtx", laplacian(30, 2))
    command = ("solve", "a.mtx", "--near", 3, "--dry-run", "--vectors", "v.npy")
    forecast = remote.json(*command)
    assert 900 < forecast["factor_entries"] < 900 * 31 * 2
    assert forecast["route"] in remote.run(*command).stdout
    assert remote.json("jobs") == [] and not (remote.folder / "v.npy").exists()
