"""Each mesh gives its nodes' true positions, and cells in VTK's order."""
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from format_samples import RESAVED, dumped, refusal, write
from mesh_samples import ASSEMBLY, MESHES, SYSTEMS, VTK_BETWEEN, card, means, model


def mesh_of(path):
    return dumped("--mesh", path)


@pytest.mark.parametrize("name", MESHES)
def test_nodes_and_cells(tmp_path, name):
    content, elements = MESHES[name]
    mesh = mesh_of(write(tmp_path / "mesh", content))
    points = dict(zip(mesh["nodes"], mesh["points"]))
    assert list(points.items()) == sorted(model(elements)[0].items())
    assert [kind for kind, _ in mesh["cells"]] == [element[3] for element in elements]
    assert mesh["notices"] == []
    for (kind, nodes), (_, shape, *_) in zip(mesh["cells"], elements):
        cell = np.array([points[node] for node in nodes])
        assert len(set(nodes)) == len(nodes)
        if further := means(cell, VTK_BETWEEN.get(kind, "")):
            assert_array_equal(cell[-len(further):], further, shape)
        # VTK's first face looks into a solid, but out of a wedge.
        if apex := {"tetra": 3, "wedge": 3, "pyramid": 4, "hexahedron": 4}.get(shape):
            volume = np.linalg.det(cell[[1, 2, apex]] - cell[0])
            assert np.sign(volume) == (-1 if shape == "wedge" else 1)


@pytest.mark.parametrize("name", [name for name in MESHES if "binary" not in name])
def test_however_saved(tmp_path, name):
    text = MESHES[name][0]
    expected = mesh_of(write(tmp_path / "mesh", text))
    ways = {**RESAVED, "lower case": str.lower, "code fence": lambda text: f"```\n{text}```\n"}
    if name in ("abaqus", "nastran-free"):
        ways["semicolons"] = lambda text: text.replace(",", ";").replace(".", ",")
        ways["padding"] = lambda text: text.replace("\n", ",,,\n")
    if name == "nastran-small":
        ways["tabs"] = lambda text: subprocess.run(["unexpand", "-a"], input=text.encode(),
                                                   capture_output=True, check=True).stdout
    for how, resave in ways.items():
        assert mesh_of(write(tmp_path / "mesh", resave(text))) == expected, how


def test_abaqus_systems(tmp_path):
    mesh = mesh_of(write(tmp_path / "a", "*NODE,SYSTEM=C\n1,2,90,3\n*NODE,SYSTEM=S,NSET=A\n2,2,90\n"
                         "*SYSTEM\n1,1,1, 1,2,1\n1,1,2\n*NODE\n3,1,2,3\n*SYSTEM\n*NODE\n4,,5\n"
                         "*TRANSFORM,NSET=A,TYPE=S\n0,0,0,0,0,1\n*NSET,NSET=B\n4\n"
                         "*TRANSFORM,NSET=b\n0,3,0,0,1,1\n"))
    assert_allclose(mesh["points"], [[0, 2, 3], [0, 2, 0], [4, 2, 3], [0, 5, 0]], atol=1e-15)
    assert list(mesh["axes"]) == ["2", "4"]
    assert_allclose(mesh["axes"]["2"], [[0, 1, 0], [-1, 0, 0], [0, 0, 1]], atol=1e-15)
    assert_allclose(mesh["axes"]["4"], [[0, 1, 0], [0, 0, 1], [1, 0, 0]], atol=1e-15)


def test_abaqus_instance_is_moved_then_turned(tmp_path):
    mesh = mesh_of(write(tmp_path / "a", ASSEMBLY))
    assert_allclose(mesh["points"], [[0, 1, 0], [0, 2, 0]], atol=1e-15)
    assert list(mesh["axes"]) == ["2"]
    assert_allclose(mesh["axes"]["2"], [[0, 1, 0], [-1, 0, 0], [0, 0, 1]], atol=1e-15)


def test_nastran_systems(tmp_path):
    mesh = mesh_of(write(tmp_path / "a", SYSTEMS))
    assert_allclose(mesh["points"][:3], [[5, 0, 3], [0, 2, 0], [-0.05, 0, 10]], atol=1e-15)
    assert list(mesh["axes"]) == ["1", "2"]
    assert_allclose(mesh["axes"]["1"], [[0, 0, 1], [0, -1, 0], [1, 0, 0]], atol=1e-15)
    assert_allclose(mesh["axes"]["2"], [[0, 1, 0], [0, 0, -1], [-1, 0, 0]], atol=1e-15)


@pytest.mark.parametrize("deck, included", [
    ("*NODE\n1,0,0,0\n*INCLUDE, INPUT=parts/More \u2013 nodes.inp\n3,0,0,0\n", "2,1,2,3"),
    ('*NODE\n1\n3\n*Node, input="PARTS\\more \u2013 nodes.INP"\n', "2,1,2,3\n"),
    ("GRID,1\nINCLUDE 'parts/\n   More \u2013 nodes.inp'\nGRID,3\n", "GRID,2,,1.,2.,3.\n"),
])
def test_includes(tmp_path, deck, included):
    (tmp_path / "parts").mkdir()
    write(tmp_path / "parts/More \u2013 nodes.inp", included.encode("utf-16"))
    mesh = mesh_of(write(tmp_path / "job", deck))
    assert (mesh["nodes"], mesh["points"][1]) == ([1, 2, 3], [1, 2, 3])


def test_limits_on_includes(tmp_path):
    for level in range(30):
        write(tmp_path / f"deep{level}", f"*INCLUDE,INPUT=deep{level + 1}\n")
        write(tmp_path / f"wide{level}", f"*INCLUDE,INPUT=wide{level + 1}\n" * 9 * (level < 12))
    assert "nested more than" in refusal("--mesh", tmp_path / "deep0")
    assert "more than 10000 times" in refusal("--mesh", tmp_path / "wide0")
    assert "from a pipe" in refusal("--mesh", "/dev/stdin", input=b"*INCLUDE,INPUT=deep0\n")


def test_unknown_elements_are_named(tmp_path):
    mesh = mesh_of(write(tmp_path / "a", "*NODE\n1\n*ELEMENT,TYPE=U7\n1,1,1,1\n"))
    assert mesh["cells"] == [] and "'U7'" in mesh["notices"][0]


GRID = card("GRID", [1, "", "1.", "2.", "3."])
GMSH = MESHES["gmsh-2.2"][0]
BROKEN = [
    ("", None, "empty"),
    ("1 2 3\n", None, "holds no mesh"),
    ("# vtk DataFile Version 2.0\n", None, "a VTK file"),
    ("*INCLUDE,INPUT=a\n", 1, "includes itself"),
    ("*INCLUDE,INPUT=.\n", 1, "not a regular file"),
    ("INCLUDE 'gone.bdf'\n", 1, "'gone.bdf' is missing"),
    ("*NODE\n1,0,5,2,5,0,0\n", 2, "decimal points"),
    ("*NODE\n1,<width>,0\n", 2, "'<width>' is not a number"),
    ("*NODE\n1\n9\n*NGEN\n1,9\n", 4, "'*ngen' makes or moves nodes"),
    ("*NODE\n1\n*ELEMENT,TYPE=S4\n1,1,1,1\n2,1,1,1,1\n", 5, "element 1 does not have"),
    ("*NODE\n1\n*ELEMENT,TYPE=B31\n7,1,2\n", None, "element 7 uses node 2"),
    ("*NODE\n1\n*TRANSFORM,NSET=A\n1,0,0,0,1,0\n", 3, "set 'a' is not defined"),
    (ASSEMBLY + "*Instance, name=Rod-2, part=Rod\n", 21, "two instances"),
    (ASSEMBLY + "*Node\n1, 5., 5., 5.\n", None, "two nodes numbered 1"),
    (" ".join(GRID.split()), 1, "have shifted"),
    ("  " + GRID, 1, "columns of Nastran's fields"),
    (GRID + GRID.replace("3.", "4."), 2, "defined twice"),
    ("GRID,1,,0.,0.,0.\n=,*1,=,*1.\n", 2, "replication"),
    ("GRID,1,7\n", None, "system 7 is used"),
    ("GRID,1,7\nCORD1R,7,1,1,1\n", None, "in terms of itself"),
    (SYSTEMS.replace("+A,0.", "+B,0."), 9, "does not follow its entry"),
    (GRID + "BEGIN SUPER=2\n" + GRID, 2, "superelements"),
    (GMSH.replace("2.2 0", "4.0 0"), 2, "-format msh41"),
    (GMSH.replace("\n1 1 2 0", "\n1 29 2 0"), GMSH.split("\n").index("$Elements") + 3, "order 1"),
    (MESHES["gmsh-4.1-binary"][0][:-99], None, "cut short"),
]


@pytest.mark.parametrize("content, line, cause", BROKEN, ids=[case[2] for case in BROKEN])
def test_refusal_names_place_and_cause(tmp_path, content, line, cause):
    path = write(tmp_path / "a", content)
    message = refusal("--mesh", path)
    assert message.startswith(f"{path}:{line}: " if line else f"{path}: ")
    assert cause in message
