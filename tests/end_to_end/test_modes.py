"""`plmr modes`, against CalculiX, dense LAPACK and closed forms."""
import base64
import csv
import io
import re
import struct
import subprocess
import zlib

import meshio
import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp

from harness import Client, write_matrix
from manual import blocks, run_script
from oracle import chain, check_values, values_of


def column(answer, key):
    return np.array([pair[key] for pair in answer["eigenpairs"]])


def calculix(folder, name, model, step):
    (folder / f"{name}.inp").write_text(f"*INCLUDE,INPUT={model}\n*STEP\n{step}\n*END STEP\n")
    subprocess.run(["ccx", name], cwd=folder, check=True, capture_output=True)


def calculix_table(path, title):
    """The numbered rows under a spaced-out title of a .dat file."""
    text = path.read_text().split(" ".join(title))[1]
    rows = re.search(r"(^ +\d+ +\S+E.*\n)+", text, re.MULTILINE).group()
    return np.loadtxt(io.StringIO(rows))[:, 1:]


def first_table(text):
    return np.loadtxt(re.search(r"(^ +\d+ .*\n)+", text, re.MULTILINE).group().splitlines())


def pixels_of(png):
    width, height = struct.unpack(">II", png[16:24])
    lines = np.frombuffer(zlib.decompress(png[41:-16]), np.uint8).reshape(height, -1)
    assert np.all(lines[:, 0] == 1)  # each byte is its difference from the pixel to the left
    return lines[:, 1:].reshape(height, width, 4).cumsum(axis=1, dtype=np.uint8)


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The tutorial's folder, with CalculiX's own answer in own.dat; and its output."""
    folder = tmp_path_factory.mktemp("tutorial")
    done = run_script(blocks("modes.md", "From a CalculiX deck")[0], folder)
    calculix(folder, "own", "stand.inp", "*FREQUENCY\n16")
    return folder, done


def test_tutorial_prints_what_the_manual_shows_and_calculix_finds(tutorial):
    folder, done = tutorial
    frequencies = calculix_table(folder / "own.dat", "EIGENVALUE OUTPUT")[:, 2]
    masses = calculix_table(folder / "own.dat", "EFFECTIVE MODAL")
    total = re.findall(r"Z-ROTATION\s+(.*)", (folder / "own.dat").read_text())[-1].split()
    sums = 100 * (masses.cumsum(axis=0) / np.array(total, float))[:, :3]
    enough = 1 + np.flatnonzero(sums.min(axis=1) >= 80)[0]
    shown = blocks("modes.md", "From a CalculiX deck")[1]
    for text in done.stdout, shown:
        table = first_table(text)
        assert table[:, 0].tolist() == list(range(1, enough + 1))
        np.testing.assert_allclose(table[:, 1], frequencies[:enough], rtol=1e-6)
        np.testing.assert_allclose(table[:, 6:], sums[:enough], atol=0.006)
    assert done.stdout.splitlines()[-1] == shown.splitlines()[-1]
    assert done.stderr == ""


def test_participation_and_shapes_agree_with_calculix_and_each_other(tutorial):
    folder, _ = tutorial
    answer = Client(folder).json("modes", "job.sti", "job.mas", "--mesh", "job.inp", "--lowest", 5,
                                 *(f"--vectors=five.{kind}" for kind in ("npy", "mat", "vtu")))
    theirs = calculix_table(folder / "own.dat", "PARTICIPATION FACTORS")[:5]
    ours, scale = column(answer, "participation"), np.sqrt(answer["total_mass"])
    signs = np.sign(np.sum(ours * theirs, axis=1, keepdims=True))
    np.testing.assert_allclose(signs * ours / scale, theirs / scale, atol=1e-5)
    np.testing.assert_allclose(column(answer, "effective_mass"), ours**2)

    vectors, saved = np.load(folder / "five.npy"), scipy.io.loadmat(folder / "five.mat")
    np.testing.assert_array_equal(saved["vectors"], vectors)
    np.testing.assert_array_equal(saved["values"].ravel(), values_of(answer))
    mesh = meshio.read(folder / "five.vtu")
    deck = meshio.read(folder / "stand.inp")
    np.testing.assert_array_equal(mesh.points, deck.points)
    np.testing.assert_array_equal(mesh.cells_dict["hexahedron20"], deck.cells[0].data)
    np.testing.assert_array_equal(mesh.field_data["frequency"], values_of(answer))
    node, direction = np.loadtxt(folder / "job.dof", delimiter=".", dtype=int).T
    for mode, vector in enumerate(vectors.T, 1):
        expected = np.zeros(mesh.points.shape)
        expected[node - 1, direction - 1] = vector
        np.testing.assert_array_equal(mesh.point_data[f"mode_{mode}"], expected)


def test_report_has_its_inputs_and_a_picture_of_each_mode(tutorial, browser):
    folder, done = tutorial
    browser.show(folder / "modes.html", tallest=4000)
    table = first_table(done.stdout)
    np.testing.assert_array_equal(np.array(browser.texts("#modes td:nth-child(2)"), float),
                                  table[:, 1])
    inputs = " ".join(browser.texts("#inputs td"))
    for word in "plmr modes job.sti job.mas --mesh job.inp", "job.dof", "by plmr":
        assert word in inputs
    sources = browser.evaluate("[...document.images].filter(i => i.naturalWidth).map(i => i.src)")
    assert len(set(sources)) == 12

    # In the first mode the table sways on its legs: it is yellow, above their blue feet.
    red, _, blue, opacity = pixels_of(base64.b64decode(sources[0].split(",")[1])).astype(int).T
    yellow, feet = (np.nonzero((opacity == 255) & (excess > 50))[1]
                    for excess in (red - blue, blue - red))
    assert yellow.size > 10 * 1000 and feet.size > 1000 and yellow.mean() < feet.mean() - 50


def test_swapped_matrices_get_a_hint(tutorial):
    done = Client(tutorial[0]).run("modes", "job.mas", "job.sti", "--lowest", 3, "--dry-run")
    assert "job.mas looks like a mass" in done.stderr


def test_free_folded_shell_has_six_rigid_modes_and_its_true_mass(plmr):
    nodes = [f"{7 * j + i + 1},{30 * min(i, 3)},{25 * j},{30 * max(i - 3, 0)}"
             for j in range(5) for i in range(7)]
    quads = [f"{n},{n},{n + 1},{n + 8},{n + 7}" for n in range(1, 28) if n % 7]
    (plmr.folder / "plate.inp").write_text("\n".join([
        "*NODE", *nodes, "*ELEMENT,TYPE=S4,ELSET=ALL", *quads, "*MATERIAL,NAME=STEEL", "*ELASTIC",
        "210000,0.3", "*DENSITY", "7.85e-9", "*SHELL SECTION,ELSET=ALL,MATERIAL=STEEL", "3", ""]))
    calculix(plmr.folder, "job", "plate.inp", "*FREQUENCY,SOLVER=MATRIXSTORAGE")
    calculix(plmr.folder, "own", "plate.inp", "*FREQUENCY\n10")
    elastic = calculix_table(plmr.folder / "own.dat", "EIGENVALUE OUTPUT")[6:, 2]
    command = ("modes", "job.sti", "job.mas")  # job.dof and job.inp are found
    for selection in ("--up-to", elastic[1:3].mean()), ("--interval", 0, elastic[1:3].mean()):
        answer = plmr.json(*command, *selection)
        assert column(answer, "rigid").tolist() == [True] * 6 + [False] * 2
        np.testing.assert_allclose(values_of(answer)[6:], elastic[:2], rtol=1e-4)
    np.testing.assert_allclose(column(answer, "effective_mass")[:6, :3].sum(axis=0).astype(float),
                               answer["total_mass"][:3], rtol=1e-5)
    assert answer["total_mass"][3:] == [None] * 3
    assert any("the mesh lacks" in note for note in answer["certificate"]["notes"])
    np.testing.assert_allclose(answer["total_mass"][:3], 180 * 100 * 3 * 7.85e-9)


@pytest.fixture
def rod(plmr):
    """Writes 120 masses on springs along x. Gives K and M, dense."""
    stiffness, mass = 1e6 * chain(120), sp.diags(1.5 + np.sin(np.arange(120)))
    write_matrix(plmr.folder / "K.mtx", stiffness)
    write_matrix(plmr.folder / "M.mtx", mass)
    (plmr.folder / "dofs.txt").write_text("".join(f"{node} 1\n" for node in range(1, 121)))
    return stiffness.toarray(), mass.toarray()


@pytest.mark.parametrize("fraction", [0.5, 0.995, 0.99999999])
def test_mass_fraction_gives_the_fewest_modes_however_many_rounds_it_takes(remote, rod, fraction):
    (remote.folder / "fixed.txt").write_text("1\n")
    stiffness, mass = (matrix[1:, 1:] for matrix in rod)
    values, vectors = scipy.linalg.eigh(stiffness, mass)
    masses = (vectors.T @ mass).sum(axis=1) ** 2
    enough = 1 + np.flatnonzero(masses.cumsum() >= (fraction - 1e-9) * mass.sum())[0]
    done = remote.run("modes", "K.mtx", "M.mtx", "--dofs", "dofs.txt", "--fixed", "fixed.txt",
                      "--mass-fraction", fraction, "--vectors", "v.npy", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    check_values([float(row["value"]) for row in rows], np.sqrt(values[:enough]) / (2 * np.pi))
    np.testing.assert_allclose([float(row["effective_mass_x"]) for row in rows], masses[:enough],
                               atol=1e-6 * mass.sum())
    assert np.load(remote.folder / "v.npy").shape == (120, enough)
    assert len(remote.json("jobs")) == 1


def test_mass_that_a_constraint_holds_is_never_reached(plmr):
    # The last row is a multiplier, which ties the second of three unit masses to the ground.
    tie = sp.csr_matrix([[0.0, 1, 0]])
    write_matrix(plmr.folder / "K.mtx", sp.bmat([[chain(3), tie.T], [tie, None]]))
    write_matrix(plmr.folder / "M.mtx", sp.diags([1.0, 1, 1, 0]))
    (plmr.folder / "dofs.txt").write_text("1 1\n2 1\n3 1\n9 0\n")
    answer = plmr.json("modes", "K.mtx", "M.mtx", "--dofs", "dofs.txt", "--mass-fraction", "90%",
                       status=3)
    check_values(values_of(answer), np.full(2, np.sqrt(2) / (2 * np.pi)))
    assert "66.67% in x" in answer["certificate"]["reasons"][-1]


def test_without_dofs_there_are_frequencies_alone(plmr, rod):
    answer = plmr.json("modes", "K.mtx", "M.mtx", "--lowest", 3)
    check_values(values_of(answer), np.sqrt(scipy.linalg.eigvalsh(*rod)[:3]) / (2 * np.pi))
    assert column(answer, "mode").tolist() == [1, 2, 3]
    assert "total_mass" not in answer and "--dofs" in answer["certificate"]["notes"][-1]
