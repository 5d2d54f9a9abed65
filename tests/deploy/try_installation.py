"""Solves from Python and from the command line, with the plmr that this Python has installed."""
import json
import subprocess
import sysconfig
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

import plmr

ORDER = 50
MATRIX = sp.diags([-1.0, 2, -1], [-1, 0, 1], shape=(ORDER, ORDER), format="csc")
LOWEST = 4 * np.sin(np.pi * np.arange(1, 4) / (2 * ORDER + 2)) ** 2
SCRIPTS = Path(sysconfig.get_path("scripts"))


def output_of(program, *words):
    return subprocess.check_output([SCRIPTS / program, *words], text=True)


np.testing.assert_allclose(plmr.eigsh(MATRIX, 3, sigma=0)[0], LOWEST, rtol=1e-8)
assert plmr.__version__ in output_of("plmr-server", "--version")
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    scipy.io.savemat(folder / "a.mat", {"A": MATRIX}, do_compression=True)
    with zipfile.ZipFile(folder / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        scipy.io.mmwrite(str(folder / "a.mtx"), MATRIX)
        archive.write(folder / "a.mtx", "a.mtx")
    for file in folder / "a.mat", folder / "a.zip":
        answer = json.loads(output_of("plmr", "solve", file, "--lowest", "3", "--format", "json"))
        np.testing.assert_allclose([pair["value"] for pair in answer["eigenpairs"]], LOWEST,
                                   rtol=1e-8)
        np.testing.assert_allclose(plmr.solve(file, lowest=3).values, LOWEST, rtol=1e-8)
assert Path(sysconfig.get_path("data"), "share/plmr/matlab/plmr_eigs.m").exists()
print(f"{plmr.__file__} and {SCRIPTS / 'plmr'} solve from arrays, a .mat file and a .zip file")
