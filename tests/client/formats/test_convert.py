"""What `plmr convert` writes, SciPy reads as the same matrix."""
import subprocess

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from format_samples import (ABAQUS, BIN, COMPLEX, COMPLEX_TEXT, LOWER, MARKET, PROBLEM, REAL,
                            market, read, write)


def convert(*files):
    return subprocess.run([BIN / "plmr", "convert", *files], capture_output=True, text=True,
                          timeout=60, check=False)


@pytest.mark.parametrize("name", ["b.mtx", "b.mtx.gz", "b.npz"])
@pytest.mark.parametrize("content, expected", [
    (LOWER, REAL),
    (COMPLEX_TEXT["market-hermitian"], COMPLEX),
    (market("coordinate real general", "3 3 5\n" + LOWER), np.tril(REAL)),
    (market("coordinate real skew-symmetric", "2 2 1\n2 1 0.30000000000000004\n"),
     [[0, -0.1 - 0.2], [0.1 + 0.2, 0]]),
], ids=["triplets", "hermitian", "triangular", "skew"])
def test_scipy_reads_the_copy(tmp_path, name, content, expected):
    assert convert(write(tmp_path / "a", content), tmp_path / name).returncode == 0
    load = sp.load_npz if name.endswith(".npz") else scipy.io.mmread
    assert_array_equal(load(str(tmp_path / name)).toarray(), expected)


@pytest.mark.parametrize("name", ["b.mtx", "b.npz"])
def test_printed_digits_are_kept(tmp_path, name):
    convert(write(tmp_path / "a", "1 1 1.2345600000000e+00\n"), tmp_path / name)
    assert read(tmp_path / name)["terms"][0]["matrix"]["digits"] == 14


def test_npz_keeps_the_labels(tmp_path):
    convert(write(tmp_path / "k", ABAQUS), tmp_path / "k.npz")
    convert(write(tmp_path / "m", "5,1, 5,1, 7\n9,1, 9,1, 8\n"), tmp_path / "m.npz")
    problem = read(tmp_path / "k.npz", tmp_path / "m.npz")
    assert problem["dofs"] == [[5, 1], [5, 2], [9, 1]]
    assert_array_equal([term["dense"] for term in problem["terms"]], [REAL, np.diag([7, 0, 8])])


def test_upload_is_a_header_and_then_the_entries(tmp_path):
    write(tmp_path / "k.mtx", MARKET)
    assert convert(write(tmp_path / "p.toml", PROBLEM), tmp_path / "p.upload").returncode == 0
    data = (tmp_path / "p.upload").read_bytes()
    end = 4 + int.from_bytes(data[:4], "little")
    assert b"-lambda" in data[:end]
    assert int.from_bytes(data[end:end + 4], "little") == len(data) - end - 4
    assert np.array([2.5, -1, 3.5, -2, 4.5]).tobytes() in data[end:]


def test_a_failure_leaves_the_target_alone(tmp_path):
    good, bad = write(tmp_path / "good", MARKET), write(tmp_path / "bad", MARKET[:-8])
    target = write(tmp_path / "b.npz", "old")
    for files, cause in [((bad, target), "cut short"), ((good, good, target), "one matrix"),
                         ((good, tmp_path / "b.xlsx"), "must end in")]:
        done = convert(*files)
        assert done.returncode == 2 and cause in done.stderr
    assert sorted(tmp_path.iterdir()) == [target, bad, good] and target.read_text() == "old"
