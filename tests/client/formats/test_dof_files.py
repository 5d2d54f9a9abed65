"""The node and direction of each row, and the rows to fix, however the lists were saved."""
import numpy as np
import pytest

from format_samples import ABAQUS, RESAVED, RESPELT, dumped, read, refusal, saved, write

DOFS = [[7, 1], [7, 2], [7, 6], [1200, 1], [1200, 3]]
PLAIN = "7 1\n7 2\n7 6\n1200 1\n1200 3\n"
DOF_TEXT = {
    "calculix": PLAIN.replace(" ", "."),
    "calculix-savetxt": saved(np.savetxt, [7.1, 7.2, 7.6, 1200.1, 1200.3]).decode(),
    "plain": PLAIN,
    "savetxt": saved(np.savetxt, DOFS).decode(),
    "swapped": "direction node\n1 7\n2 7\n6 7\n1 1200\n3 1200\n",
    "swapped-savetxt": saved(np.savetxt, np.fliplr(DOFS), header="dof node").decode(),
    "named": "note,node,dir\n-,-,-\n" + "".join(f"ok,{node},{way}\n" for node, way in DOFS),
    "pandas": ",0,1\n0,7,1\n1,7,2\n2,7,6\n3,1200,1\n4,1200,3\n",
    "ansys": "  Matrix Eqn  Node    DOF\n  2 7 UY\n  1 7 UX\n 3 7 ROTZ\n 4 1200 UX\n 5 1200 UZ\n",
}


@pytest.mark.parametrize("name", DOF_TEXT)
def test_dofs_however_saved(tmp_path, name):
    ways = {**RESAVED, **(RESPELT if name in ("calculix", "plain", "swapped", "ansys") else {})}
    for how, resave in ways.items():
        path = write(tmp_path / "a", resave(DOF_TEXT[name]))
        assert dumped("--dofs", path, "5")["dofs"] == DOFS, how


def test_only_calculix_repeats_labels(tmp_path):
    found = dumped("--dofs", write(tmp_path / "a", "2.1\n2.1\n"), "2")
    assert (found["dofs"], found["follows_node_axes"]) == ([[2, 1], [2, 1]], False)
    assert "on line 1 already" in refusal("--dofs", write(tmp_path / "a", "2 1\n2 1\n"), "2")


def test_labels_of_all_matrices_are_merged(tmp_path):
    problem = read(write(tmp_path / "m", "3,4, 3,4, 1\n"), write(tmp_path / "k", ABAQUS))
    assert problem["dofs"] == [[3, 4], [5, 1], [5, 2], [9, 1]]


def test_dofs_are_found_beside_their_matrix(tmp_path):
    for name in "job.dof", "K.MAPPING":
        write(tmp_path / name, "")
    for matrix, found in [("job.sti", "job.dof"), ("job.sti.gz", "job.dof"), ("job.mtx", ""),
                          ("K.hb", "K.MAPPING")]:
        assert dumped("--beside", tmp_path / matrix)["path"] == (found and str(tmp_path / found))


FIXED_TEXT = {
    "rows": "5\n1\n2\n1\n",
    "header": "row\n1\n2\n5\n",
    "named": "part,row\n7,1\n7,2\n8,5\n",
    "savetxt": saved(np.savetxt, [1, 2, 5]).decode(),
    "one-line": "1 2 5 5\n",
    "range": "1-2\n5\n",
    "mask": "1\n1\n0\n0\n1\n",
    "pandas": ",0\n0,1\n1,2\n2,5\n",
    "pairs": "7 1\n7 2\n1200 3\n8 1\n",
    "names": "7 UX\n7 UY\n1200 UZ\n",
    "swapped": "direction node\n1 7\n2 7\n3 1200\n",
    "calculix": "7.1\n7.2\n1200.3\n",
    "boundary": "*BOUNDARY\n7, PINNED\n1200, 2, 6, 0.\n",
}


@pytest.mark.parametrize("name", FIXED_TEXT)
def test_fixed_rows_however_saved(tmp_path, name):
    dofs = write(tmp_path / "dofs", PLAIN)
    ways = {**RESAVED, **(RESPELT if name in ("rows", "one-line", "pairs", "swapped") else {})}
    for how, resave in ways.items():
        path = write(tmp_path / "a", resave(FIXED_TEXT[name]))
        assert dumped("--fixed", path, "5", dofs)["rows"] == [0, 1, 4], how


@pytest.mark.parametrize("content, rows", [
    (saved(np.save, np.array([False, True, False, False, True])), [1, 4]),
    ("node\n7\n", [0, 1, 2]),
    ("# nothing\n", []),
])
def test_other_fixed_rows(tmp_path, content, rows):
    dofs = write(tmp_path / "dofs", PLAIN)
    assert dumped("--fixed", write(tmp_path / "a", content), "5", dofs)["rows"] == rows


@pytest.mark.parametrize("content, cause", [
    ("# fixed nodes\n1\n2\n", "add the header 'node' or 'row'"),
    ("node,direction\n7,\n", "'' is no direction"),
    ("node,direction\n,1\n7,2\n", "a cell is empty"),
    ("8 1\n9 1\n", "none of its nodes"),
])
def test_doubtful_supports(tmp_path, content, cause):
    dofs = write(tmp_path / "dofs", PLAIN)
    assert cause in refusal("--fixed", write(tmp_path / "a", content), "5", dofs)


BROKEN = [
    ("--dofs", PLAIN + "8 1\n", None, "lists 6 unknowns, but the matrices have 5"),
    ("--dofs", PLAIN.replace("7 1", "7 0"), 1, "count from 1"),
    ("--dofs", PLAIN.replace("7 6", "7 up"), 3, "'up' is no direction"),
    ("--dofs", PLAIN.replace("1200", "1.000"), 4, "thousands separators"),
    ("--dofs", PLAIN.replace("7 2", "7"), 2, "has 1 columns"),
    ("--dofs", "1 7\n2 7\n3 7\n1 8\n2 8\n", 1, "before the nodes"),
    ("--dofs", "1\n2\n3\n4\n5\n", None, "gives no directions"),
    ("--dofs", DOF_TEXT["ansys"].replace(" 3 7", " 2 7"), 4, "each once"),
    ("--fixed", "", None, "the file is empty"),
    ("--fixed", "row\nn/a\n2\n", 2, "'n/a' is not a number"),
    ("--fixed", "0\n1\n", 1, "fixed rows count from 1"),
    ("--fixed", "1\n6\n", 2, "row 6 is outside 1 to 5"),
    ("--fixed", "1\n1,234\n", 2, "without thousands separators"),
    ("--fixed", "1,234\n", 1, "one row or two"),
    ("--fixed", "1\ntwo\n", 2, "'two' is not a number"),
    ("--fixed", "1 1\n2 3\n", None, "the nodes of the matrices' rows are unknown"),
    ("--fixed", "*NSET,NSET=A\n1\n", 1, "only *BOUNDARY"),
    ("--fixed", saved(np.save, [1, 2]), None, "must be a mask"),
]


@pytest.mark.parametrize("kind, content, line, cause", BROKEN, ids=[case[3] for case in BROKEN])
def test_refusal_names_place_and_cause(tmp_path, kind, content, line, cause):
    path = write(tmp_path / "a", content)
    message = refusal(kind, path, "5")
    assert message.startswith(f"{path}:{line}: " if line else f"{path}: ")
    assert cause in message
