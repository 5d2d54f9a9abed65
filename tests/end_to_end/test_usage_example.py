"""Runs the worked example of docs/usage.md as it is printed there."""
import re

import numpy as np
import scipy.io

from manual import blocks, run_script
from oracle import check_values, check_vectors, pencil


def table_of(text):
    return np.loadtxt(re.findall(r"^ +\d+ .*", text, re.MULTILINE))


def test_stiffness_and_mass(tmp_path):
    script, shown = blocks("usage.md", "A worked example")
    printed = run_script(script, tmp_path).stdout

    # A uniform shear building of n storeys has omega_j = 2 sqrt(k/m) sin((2j-1) pi / (4n+2)).
    omega = 2 * np.sqrt(2e8 / 5e4) * np.sin(np.array([1, 3, 5]) * np.pi / 18)
    for text in printed, shown:
        check_values(table_of(text)[:, 1], omega / (2 * np.pi))
    assert printed.splitlines()[-1] == shown.splitlines()[-1]
    stiffness, mass = (scipy.io.mmread(tmp_path / name) for name in ("K.mtx", "M.mtx"))
    check_vectors(pencil(stiffness, mass), omega**2, np.load(tmp_path / "modes.npy"))
    assert "Certified complete" in (tmp_path / "modes.html").read_text()
