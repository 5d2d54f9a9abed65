"""A broken or ambiguous file is refused with its name, its line and the cause."""
import gzip
import lzma

import numpy as np
import pytest
import scipy.sparse as sp

from format_samples import (BOEING, COMPLEX_LOWER, DENSE, FROM_ZERO, LOWER, MARKET, REAL,
                            binary_samples, boeing, market, petsc, refusal, saved, write, zipped)
from harness import memory_cap

CSV = DENSE.replace(" ", ",")
GZIP = gzip.compress(MARKET.encode(), compresslevel=0)
CSR = {"format": "csr", "shape": [2, 2], "data": [1.0, 2], "indices": [0, 1], "indptr": [0, 1, 2]}

BROKEN = [
    ("", None, "empty"),
    ("Dear colleague,\nthe matrix follows.\n", None, "no rows of numbers"),
    (bytes(range(256)), None, "unknown binary format"),
    (MARKET[:-8], 7, "4 of the 5 entries"),
    (MARKET + "3 3 1\n", 9, "more entries than the 5"),
    (MARKET.replace("3 2 -2", "4 2 -2"), 7, "index 4 is outside 1 to 3"),
    (MARKET.replace("1 1 2.5", "0 0 2.5"), 4, "counts from 1"),
    (MARKET.replace("2 1 -1", "2.5 1 -1"), 5, "'2.5' is not a valid index"),
    (MARKET.replace("3.5", "NaN"), 6, "not a finite number"),
    (MARKET.replace("3.5", "1e999"), 6, "not a finite number"),
    (MARKET.replace("3.5", "3.5\x1b[0m"), 6, "'3.5?[0m' is not a number"),
    (MARKET.replace("3.5", "3.5 1"), 6, "expected two indices and a value"),
    (MARKET.replace("3.5", "3,5"), 6, "one decimal mark"),
    (MARKET.replace("3 3 5", "3 4 5"), 3, "3 x 4, not square"),
    (MARKET.replace("3 2 -2", "1 2 -1"), 7, "both (1, 2) and (2, 1)"),
    (MARKET.replace("symmetric", "symetric"), 1, "'symetric'"),
    (MARKET.replace("symmetric", "skew-symmetric"), 4, "not Hermitian"),
    (market("coordinate complex symmetric", "3 3 5\n" + COMPLEX_LOWER), 5, "not Hermitian"),
    (MARKET.encode("utf-16")[:-1], 8, "cut short"),
    (BOEING[:-10], 7, "cut short in the values"),
    (BOEING.replace("  1  3  5  6", "  1  5  3  6"), 5, "pointer '3' is out of order"),
    (BOEING.replace("  3  3\n", "  3  4\n"), 6, "outside 1 to 3"),
    (boeing("PSE", "(3I3) (4I3)", "1 3 5\n1 2 3 2\n", sizes="3 2 4 0"), 3, "without its values"),
    (CSV.replace("3.5", ""), 2, "cell is empty"),
    (CSV.replace("-1,0", "-1"), 2, "has 3 columns, but line 1 has 2"),
    (CSV.replace("-2,4.5", "(2),4.5"), 3, "minus sign"),
    (LOWER.replace("2.5", "about 2.5"), 1, "'about' is not a number"),
    (LOWER.replace("2.5", "n/a"), 1, "'n/a' is not a number"),
    (LOWER.replace("2 1 -1", "#REF! 1 -1"), 2, "'#REF!' is not a number"),
    (LOWER.replace("2 1 -1", "***** 1 -1"), 2, "'*****' is not a number"),
    ("1\t1\t2,500\n2\t2\t3\n", 1, "decimals or thousands"),
    ("1;1;2.500,5\n2;2;3\n", 1, "thousands separators"),
    ("1\t1\t2\xa0500\n2\t2\t3\xa0500\n", 1, "thousands separators"),
    ("1 1 2\n1 2 2\n2 2 5\n", 1, "dense matrix or a list of entries"),
    ("3 3 6\n" + LOWER, 1, "declares 6 entries"),
    (DENSE + "1 1 1\n", 1, "4 rows and 3 columns"),
    ("1 2 3 4 5 6\n", None, "not square"),
    ("# type: sparse matrix\n1 1 1\n# type: sparse matrix\n1 1 2\n", 3, "a second matrix"),
    ("*Matrix Input\n1,1,1,1,2\n*Matrix Input\n1,1,1,1,3\n", 3, "a second matrix"),
    ("*USER ELEMENT, NODES=1\n1, 2, 3\n", 1, "FORMAT=MATRIX INPUT"),
    (GZIP.replace(b"2.5", b"2.6"), None, "damaged"),
    (GZIP[:-9], None, "cut short"),
    (lzma.compress(MARKET.encode())[:-30], None, "cut short"),
    (zipped({"xl/workbook.xml": ""}), None, "save the matrix as CSV"),
    (saved(np.save, np.ones(3)), None, "1 dimension"),
    (saved(np.save, sp.eye(3)), None, "save_npz"),
    (saved(np.save, np.diag([1, np.inf])), None, "(2, 2) is not a finite"),
    (saved(np.savez, **{**CSR, "indptr": [0, 3, 2]}), None, "pointers"),
    (saved(np.savez, **{**CSR, "indices": [0, 2]}), None, "index 2"),
]


@pytest.mark.parametrize("content, line, cause", BROKEN, ids=[case[2] for case in BROKEN])
def test_refusal_names_place_and_cause(tmp_path, content, line, cause):
    path = write(tmp_path / "a", content)
    message = refusal(path)
    assert message.startswith(f"{path}:{line}: " if line else f"{path}: ")
    assert cause in message


def test_binary_files_cut_short(tmp_path):
    for content in binary_samples(REAL).values():
        for length in (len(content) // 2, len(content) * 2 // 3):
            assert "cut short" in refusal(write(tmp_path / "a", content[:length]))


@pytest.mark.parametrize("content", [
    market("coordinate real general", "2000000000 2000000000 900000000000\n1 1 1\n"),
    market("array complex general", "2000000000 2000000000\n1 1\n"),
    market("coordinate real general", "9000000000000 9000000000000 1\n1 1 1\n"),
    BOEING.replace("3 3 5 0", "2000000000 2000000000 2000000000 0"),
    saved(np.save, REAL).replace(b"(3, 3), }        ", b"(99999, 99999), }"),
    petsc(REAL)[:4] + np.full(3, 2000000000, ">i4").tobytes(),
], ids=["coordinate", "array", "order", "boeing", "npy", "petsc"])
def test_a_lying_header_allocates_nothing(tmp_path, content):
    path = write(tmp_path / "a", content)
    assert refusal(path, prefix=memory_cap(32 << 20)).startswith(f"{path}:")


@pytest.mark.parametrize("first, second, cause", [
    (MARKET, "1 0\n0 1\n", "has order 2, but"),
    (MARKET, "1 1 1\n4 4 1\n", "has order 4, but"),
    (FROM_ZERO, LOWER, "seems to count from 1"),
])
def test_matrices_that_do_not_fit_together(tmp_path, first, second, cause):
    assert cause in refusal(write(tmp_path / "k", first), write(tmp_path / "m", second))


def test_what_is_no_file(tmp_path):
    assert "No such file" in refusal(tmp_path / "missing.mtx")
    assert "is a folder" in refusal(tmp_path)
    assert "drop ':K'" in refusal(f"{write(tmp_path / 'a', MARKET)}:K")
