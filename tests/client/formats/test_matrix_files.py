"""Each format gives the matrix that was saved, however the file was saved again."""
import bz2
import gzip
import lzma

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from format_samples import (ABAQUS, COMPLEX, COMPLEX_TEXT, DENSE, FROM_ZERO, LOWER, MARKET, REAL,
                            REAL_TEXT, RESAVED, RESPELT, binary_samples, market, matlab, matrix_of,
                            petsc, read, refusal, saved, tarred, write, zipped)

TEXTS = {**{name: (text, REAL) for name, text in REAL_TEXT.items()},
         **{name: (text, COMPLEX) for name, text in COMPLEX_TEXT.items()}}


@pytest.mark.parametrize("name", TEXTS)
def test_text_formats_however_saved(tmp_path, name):
    text, expected = TEXTS[name]
    for how, resave in RESAVED.items():
        assert_array_equal(matrix_of(write(tmp_path / "a.mtx", resave(text))), expected, how)


@pytest.mark.parametrize("name", ["market", "market-without-banner", "triplets", "dense",
                                  "triplets-with-header", "market-hermitian", "feast"])
def test_separators_and_spellings(tmp_path, name):
    text, expected = TEXTS[name]
    for how, respell in RESPELT.items():
        assert_array_equal(matrix_of(write(tmp_path / "a", respell(text))), expected, how)


@pytest.mark.parametrize("expected", [REAL, COMPLEX], ids=["real", "complex"])
def test_binary_formats(tmp_path, expected):
    for name, content in binary_samples(expected).items():
        assert_array_equal(matrix_of(write(tmp_path / "a", content)), expected, name)
        assert_array_equal(matrix_of(write(tmp_path / "a", gzip.compress(content))), expected, name)


@pytest.mark.parametrize("content", [
    bz2.compress(MARKET.encode()),
    lzma.compress(MARKET.encode()),
    gzip.compress(MARKET[:70].encode()) + gzip.compress(MARKET[70:].encode()),
    zipped({"k.mtx": MARKET, "__MACOSX/._k.mtx": "attributes"}),
    tarred({"chain/chain_b.mtx": DENSE[:9], "chain/chain.mtx": MARKET}, "gz"),
    tarred({"k.mtx": MARKET}, "xz"),
    petsc(REAL, scalar=">f4"),
    petsc(REAL) + np.array([1211214, 3], ">i4").tobytes() + np.ones(3, ">f8").tobytes(),
    np.array([1211216, 3, 3, -1], ">i4").tobytes() + REAL.astype(">f8").tobytes(),
], ids=["bzip2", "xz", "two-gzips", "zip", "collection", "tar-xz", "petsc-single",
        "petsc-with-vector", "petsc-dense"])
def test_containers(tmp_path, content):
    assert_array_equal(matrix_of(write(tmp_path / "a", content)), REAL)


@pytest.mark.parametrize("content, name", [
    (matlab({"K": 2 * REAL, "M": REAL}), "M"),
    (matlab({"model": {"K": 2 * REAL, "M": sp.csc_matrix(REAL)}}), "model.M"),
    (matlab({"A": np.array([sp.csc_matrix(2 * REAL), sp.csc_matrix(REAL)], object)}), "A{2}"),
    (saved(np.savez, K=2 * REAL, M=REAL), "M"),
    (zipped({"job/k.txt": "1", "job/m.txt": DENSE}), "m.txt"),
    (petsc(2 * REAL) + petsc(REAL), "2"),
], ids=["matlab", "structure", "cell", "npz", "zip", "petsc"])
def test_one_of_several_matrices(tmp_path, content, name):
    path = write(tmp_path / "a:b", content)
    assert_array_equal(matrix_of(f"{path}:{name}"), REAL)
    assert f"'{name}'" in refusal(path)
    assert "'other' is not among" in refusal(f"{path}:other")


@pytest.mark.parametrize("content, expected", [
    ("1 0 0\n0 1 0\n0 0 1\n", np.eye(3)),
    ("2 1 0\n1 2 1\n0 1 2\n", [[2, 1, 0], [1, 2, 1], [0, 1, 2]]),
    ("1 1 2\n2 2 3\n3 3 4\n", np.diag([2, 3, 4])),
    ("2 2 2\n1 1 5\n2 2 7\n", np.diag([5, 7])),
    ("1 1 0\n0 2 1\n0 0 3\n", [[1, 1, 0], [0, 2, 1], [0, 0, 3]]),
    ("7\n", [[7]]),
    ("1 1 0.25-100\n", [[0.25e-100]]),
    (market("coordinate pattern symmetric", "2 2 2\n2 1\n2 2\n"), [[0, 1], [1, 1]]),
    (market("array complex skew-symmetric", "2 2\n0 3\n"), [[0, -3j], [3j, 0]]),
    (market("coordinate integer general", "2 2 0\n"), np.zeros((2, 2))),
    (saved(np.save, np.array([[2, -1], [-1, 2]], "i1")), [[2, -1], [-1, 2]]),
])
def test_small_and_special_matrices(tmp_path, content, expected):
    assert_array_equal(matrix_of(write(tmp_path / "a", content)), expected)


def test_pipe():
    assert_array_equal(read("/dev/stdin", input=MARKET.encode())["terms"][0]["dense"], REAL)


def test_only_an_undeclared_triangle_gets_a_notice(tmp_path):
    assert read(write(tmp_path / "a", MARKET))["notices"] == []
    [notice] = read(write(tmp_path / "a", REAL_TEXT["market-undeclared-triangle"]))["notices"]
    assert "mirrored" in notice


@pytest.mark.parametrize("content, digits", [
    ("1 1 -0.00123456e+10\n2 2 1234567890\n", 6),
    ("1 1 2.5\n", 0),
    ("1 1 0.30000000000000004\n", 0),
    (saved(np.save, REAL.astype("f4")), 7),
])
def test_printed_digits(tmp_path, content, digits):
    assert read(write(tmp_path / "a", content))["terms"][0]["matrix"]["digits"] == digits


@pytest.mark.parametrize("stiffness, mass, diagonal", [
    (LOWER, "1 1 7\n2 2 8\n", [7, 8, 0]),
    (MARKET, "1 1 7\n2 2 8\n", [7, 8, 0]),
    (FROM_ZERO, "1 1 7\n2 2 8\n", [0, 7, 8]),
    (ABAQUS, "5,1, 5,1, 7\n9,1, 9,1, 8\n", [7, 0, 8]),
])
def test_exports_share_a_numbering(tmp_path, stiffness, mass, diagonal):
    files = write(tmp_path / "k", stiffness), write(tmp_path / "m", mass)
    for order in (1, -1):
        first, second = read(*files[::order])["terms"][::order]
        assert_array_equal(first["dense"], REAL)
        assert_array_equal(second["dense"], np.diag(diagonal))
