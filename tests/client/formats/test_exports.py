"""What other programs export gives their matrix: a header or keyword is obeyed, or refused."""
import gzip
import pickle
import subprocess
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from export_samples import (EXPORTED_BINARY, EXPORTED_TEXT, MORSE, OCTAVE, PAIRS, PETSC,
                            PETSC_ROWS, PETSC_SCRIPT, ansys_full, dmig, op4_binary, op4_text)
from format_samples import (ABAQUS, COMPLEX, DENSE, LOWER, MARKET, REAL, RESAVED, UPPER, dumped,
                            market, matlab, matrix_of, petsc, read, refusal, saved, write)


@pytest.mark.parametrize("name", EXPORTED_TEXT)
def test_text_however_saved(tmp_path, name):
    text, expected = EXPORTED_TEXT[name]
    for how, resave in RESAVED.items():
        assert_array_equal(matrix_of(write(tmp_path / "a", resave(text))), expected, how)


def test_binary_op4(tmp_path):
    for name, (content, expected) in EXPORTED_BINARY.items():
        assert_array_equal(matrix_of(write(tmp_path / "a", content)), expected, name)
        assert "cut short" in refusal(write(tmp_path / "a", content[:-30]))


@pytest.mark.parametrize("content, name", [
    (dmig("K", 2 * REAL, "large") + dmig("M", REAL, "small"), "M"),
    (op4_text("K", 2 * REAL, "dense") + op4_text("M", REAL, "sparse"), "M"),
    (op4_binary("K", 2 * REAL, "bigmat") + op4_binary("K", REAL, "dense"), "K#2"),
    (OCTAVE.replace("2.5", "7") + OCTAVE.replace("K", "M"), "M"),
    (PETSC_ROWS.replace("2.5", "7") + PETSC_ROWS, "2"),
    (ansys_full(), "K"),
], ids=["dmig", "op4", "op4-same-name", "octave", "petsc", "ansys"])
def test_one_of_several_matrices(tmp_path, content, name):
    path = write(tmp_path / "a", content)
    assert_array_equal(matrix_of(f"{path}:{name}"), REAL)
    assert f"'{name}'" in refusal(path)


def test_labels_of_nastran_and_ansys(tmp_path):
    path = write(tmp_path / "a", dmig("K", REAL, "large") + dmig("M", np.diag([1., 0, 2]), "free"))
    problem = read(f"{path}:K", f"{path}:M")
    assert (problem["dofs"], problem["notices"]) == ([[5, 1], [5, 2], [9, 0]], [])
    assert_array_equal(problem["terms"][1]["dense"], np.diag([1, 0, 2]))
    problem = read(f"{write(path, ansys_full())}:K", f"{path}:M")
    assert problem["dofs"] == [[5, 1], [5, 2], [9, 1]]
    assert_array_equal(problem["terms"][1]["dense"], 2 * REAL)


def test_polar_dmig(tmp_path):
    text = dmig("K", COMPLEX, "large", form=1, polar=True)
    assert_allclose(matrix_of(write(tmp_path / "a", text)), COMPLEX, atol=1e-9)


def test_what_octave_saves(tmp_path):
    script = ("K = sparse([2 -1 0; -1 2 0; 0 0 0]); S.t = 'text'; S.u.D = diag([1 2]);"
              "c = {3, single([2 i; -i 2])}; I = int32([1 2; 3 4]); save -text a K S c I")
    subprocess.run(["octave", "--no-gui", "--norc", "--eval", script], cwd=tmp_path, check=True,
                   capture_output=True, timeout=60)
    for name, expected in [("K", [[2, -1, 0], [-1, 2, 0], [0, 0, 0]]), ("S.u.D", np.diag([1, 2])),
                           ("c{2}", [[2, 1j], [-1j, 2]]), ("I", [[1, 2], [3, 4]])]:
        assert_array_equal(matrix_of(f"{tmp_path}/a:{name}"), expected)


def test_what_calculix_exports(tmp_path):
    """A clamped brick has CalculiX's own eigenvalues, with labels and without a notice."""
    corners = [(x, y, z) for z in (0, 3) for x, y in [(0, 0), (1, 0), (1, 2), (0, 2)]]
    write(tmp_path / "mesh.inp",
          "*NODE\n" + "".join(f"{n},{x},{y},{z}\n" for n, (x, y, z) in enumerate(corners, 1))
          + "*ELEMENT,TYPE=C3D8,ELSET=E\n1,1,2,3,4,5,6,7,8\n*MATERIAL,NAME=S\n*ELASTIC\n210,0.3\n"
          "*DENSITY\n7.8\n*SOLID SECTION,ELSET=E,MATERIAL=S\n"
          "*BOUNDARY\n1,1,3\n2,1,3\n3,1,3\n4,1,3\n")
    for job, step in ("job", ",SOLVER=MATRIXSTORAGE"), ("own", "\n2"):
        write(tmp_path / f"{job}.inp",
              f"*INCLUDE,INPUT=mesh.inp\n*STEP\n*FREQUENCY{step}\n*END STEP\n")
        subprocess.run(["ccx", job], cwd=tmp_path, check=True, capture_output=True, timeout=60)
    lines = [line.split() for line in (tmp_path / "own.dat").read_text().splitlines()]
    own = [float(words[1]) for words in lines if len(words) == 5 and words[0].isdigit()][:2]
    problem = read(tmp_path / "job.sti", tmp_path / "job.mas")
    assert problem["notices"] == []
    assert_allclose(scipy.linalg.eigvalsh(*(t["dense"] for t in problem["terms"]))[:2], own, 1e-6)
    assert dumped("--dofs", tmp_path / "job.dof", "12")["dofs"] == [
        [node, direction] for node in range(5, 9) for direction in (1, 2, 3)]
    assert_array_equal(dumped("--mesh", tmp_path / "job.inp")["points"], corners)


def test_calculix_export_cut_short(tmp_path):
    stiffness = write(tmp_path / "job.sti", UPPER)
    assert "is cut short" in refusal(stiffness, write(tmp_path / "job.mas", UPPER[:-8]))
    assert "has order 2" in refusal(stiffness, write(tmp_path / "job.mas", UPPER[:-15]))


PATH = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
WEIGHTED = [[0, 2, 0], [2, 0, 3], [0, 3, 0]]
CHAIN = 2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1)
BLOCKS = sp.bsr_matrix(CHAIN * np.kron([[1, 1], [0, 1]], np.ones((2, 2))), blocksize=(2, 2))
OBEYED = [
    ("*Matrix Input, name=K, scale factor=1000.\n" + ABAQUS, 1000 * REAL),
    ("*MATRIX INPUT, TYPE=UNSYMMETRIC\n" + ABAQUS, np.tril(REAL)),
    (LOWER + "0 0 0\n", REAL),
    (LOWER + "1 2 -1\n2 3 -2\n0 0 0\n", REAL),
    ("3 3 5\n" + LOWER + "0 0 0\n", REAL),
    ("# rows: 3, scale 1\n" + LOWER, REAL),
    ("# value j i\n2.5 1 1\n-1 1 2\n3.5 2 2\n-2 2 3\n4.5 3 3\n", REAL),
    ("# FromNodeId\tToNodeId\n0\t1\n2\t1\n", PATH),
    ("1,2\n2,1\n2,3\n3,2\n3,2\n", PATH),
    ("source,target,time\n1,2,1700000000\n3,2,1700000001\n", PATH),
    ("row col timestamp\n1 2 17\n3 2 18\n", PATH),
    ("to,weight,from\n1,2,2\n3,3,2\n", WEIGHTED),
    ("% sym positive\n% 2 3 3\n1 2 2 1700000000\n3 2 3 1700000001\n", WEIGHTED),
    (petsc(BLOCKS.tocsr()), CHAIN),
    (np.array([1000, 2, 2, 0, 2], ">i4").tobytes() + b"K\0" + np.eye(2, dtype=">f8").tobytes(),
     np.eye(2)),
]


@pytest.mark.parametrize("content, expected", OBEYED, ids=range(len(OBEYED)))
def test_headers_are_obeyed(tmp_path, content, expected):
    assert_array_equal(matrix_of(write(tmp_path / "a", content)), expected)


def test_large_triplets_are_read_alike_in_both_ways(tmp_path):
    """A comment at the end sends the file the slow way, after its pages were given back."""
    text = "".join(f"{k} {k + k % 2} {k / 7:.13e}\n" for k in range(2, 100000))
    quick, slow = (dumped(write(tmp_path / "a", "1 1 1\n" + text + end)) for end in ("", "# end\n"))
    assert quick == slow
    matrix = quick["terms"][0]["matrix"]
    assert (quick["order"], matrix["digits"], matrix["mirrored"]) == (100000, 14, True)
    assert_allclose(matrix["real"][1:], np.arange(2, 100000) / 7, rtol=1e-13)


@pytest.mark.parametrize("content", [
    "1\n2.5\n4\n", "mass\n1\n2.5\n4\n", saved(np.save, [1, 2.5, 4]), matlab({"m": [1, 2.5, 4]}),
    matlab({"m": sp.csc_matrix([[1], [2.5], [4]])}),
    market("array real general", "3 1\n1\n2.5\n4\n"),
    op4_text("M", np.array([[1], [2.5], [4]]), "dense"),
], ids=["text", "header", "npy", "matlab", "matlab-sparse", "market", "op4"])
def test_a_column_is_a_lumped_mass_but_no_stiffness(tmp_path, content):
    mass = write(tmp_path / "m", content)
    problem = read(write(tmp_path / "k", MARKET), mass)
    assert_array_equal(problem["terms"][1]["dense"], np.diag([1, 2.5, 4]))
    assert "read as a diagonal" in problem["notices"][0]
    assert str(mass) in refusal(mass)


def test_matlab_73_from_h5py(tmp_path):
    with h5py.File(tmp_path / "a", "w", userblock_size=512) as file:
        file.create_dataset("K", data=REAL).attrs["MATLAB_class"] = np.bytes_("double")
    with open(tmp_path / "a", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_array_equal(matrix_of(tmp_path / "a"), REAL)


@pytest.mark.parametrize("vectors", [REAL[:, :2], COMPLEX[:, :2]], ids=["real", "complex"])
def test_vectors(tmp_path, vectors):
    for content in [saved(np.savez, values=[1, 2], vectors=vectors), saved(np.savetxt, vectors),
                    matlab({"values": [[1], [2]], "vectors": vectors}), matlab({"V": vectors}),
                    gzip.compress(saved(scipy.io.mmwrite, vectors))]:
        block = dumped("--vectors", write(tmp_path / "a", content))
        values = np.array(block["real"]) + 1j * np.array(block["imaginary"] or 0)
        assert_array_equal(values.reshape(-1, block["rows"]).T, vectors)


def misstated(order, variable=REAL, compressed=False):
    """A MATLAB file whose dimensions are not those of its data."""
    data = matlab({"A": variable}).replace(np.array([5, 8, 3, 3], "<i4").tobytes(),
                                           np.array([5, 8, order, order], "<i4").tobytes())
    packed = zlib.compress(data[128:])
    tag = np.array([15, len(packed)], "<i4").tobytes()
    return data[:128] + tag + packed if compressed else data


PUNCH = dmig("K", REAL, "large")
OP4 = op4_text("K", REAL, "sparse")
BROKEN = [
    (misstated(4), None, "the dimensions and the data of 'A' disagree"),
    (misstated(2, compressed=True), None, "of 'A' disagree"),
    (misstated(4, {"K": REAL}), None, "disagree"),
    ("*MATRIX INPUT, NAME=K, UNITS=SI\n" + ABAQUS, 1, "has 'units'"),
    ("*MATRIX INPUT, INPUT=k.mtx\n" + ABAQUS, 1, "give that file itself"),
    (ABAQUS + "*CLOAD\n5,1,5,1,7.\n", 6, "the keyword '*CLOAD'"),
    ("# rows: 4\n" + LOWER, 1, "may give the order as 4"),
    ("A 4 x 4 matrix\n" + LOWER, 1, "the entries end at 3"),
    ("# Nodes: 5 Edges: 3\n2 1\n2 3\n3 1\n", 1, "order as 5"),
    ("0 1\n1 2\n2 3\n", 1, "may be an edge"),
    (PUNCH.replace(" 4.500000000D+00 ", "  4.500000000D+10"), 4, "field of an imaginary part"),
    ("% scale = 1e3\n" + LOWER, 1, "may scale the entries"),
    ("K =\n   1.0e+03 *\n" + DENSE, 2, "apply the factor"),
    ("# skew-symmetric\n2 1 1\n", 1, "Matrix Market banner"),
    (MARKET.replace("symmetric", "general symmetric"), 1, "goes on with 'symmetric'"),
    ("1 2 1700000000\n2 3 1700000001\n", 1, "may be a time"),
    ("1 2 1 1999\n2 3 1 2004\n", 1, "'from to weight time'"),
    ("1 2\n2 1\n2 3\n", 3, "a directed graph"),
    ("% bip unweighted\n1 2\n", 1, "bipartite"),
    (OCTAVE.replace("2 3 -2\n", ""), 13, "6 entries, but 7 are declared"),
    (OCTAVE.replace("rows: 3", "rows: 4"), 1, "4 x 3, not square"),
    (MORSE + "3 3 1 7\n" + PAIRS, 3, "sym=0"),
    (MORSE + "2 2 1 5\n" + LOWER, 7, "index 3 is outside 1 to 2"),
    (PETSC + "  rows=3, cols=3\n", 3, "entries are not printed"),
    (PETSC_ROWS.replace("row 1", "row 7"), 4, "expected 'row 1:'"),
    (PETSC_SCRIPT[:-30], 13, "closing bracket"),
    (PUNCH.replace("DMIG*", "DMIG.", 1), 2, "is damaged"),
    (PUNCH.rstrip()[:-1], None, "cut short in its last value"),
    (PUNCH + PUNCH, 10, "second header"),
    (PUNCH.split("\n", 1)[1], None, "has no header"),
    (PUNCH[:-34], 9, "a value is missing"),
    (PUNCH.replace("\n*  ", "\n*"), 3, "have shifted"),
    (OP4.replace("-2.0000000000000000E+00", "", 1), 11, "words of values are declared"),
    (OP4[:-60], 16, "cut short"),
    (ansys_full({20: 2}), None, "constraint equations"),
    ("*NODE\n1,0,0,0\n", 1, "SOLVER=MATRIXSTORAGE"),
    ("SOL 103\nBEGIN BULK\nGRID,1\n", 2, "DMIGPCH"),
    (np.array([4, 3, 4, 12, 1, 1, 24], "<i4").tobytes(), None, "Nastran OP2"),
    (b"Octave-1-L\0\1\0\0\0K", None, "-v7"),
    (pickle.dumps(REAL), None, "save_npz"),
]


@pytest.mark.parametrize("content, line, cause", BROKEN, ids=[case[2] for case in BROKEN])
def test_refusal_names_place_and_cause(tmp_path, content, line, cause):
    path = write(tmp_path / "a", content)
    message = refusal(path)
    assert message.startswith(f"{path}:{line}: " if line else f"{path}: ")
    assert cause in message
