"""Builds the wheel from a git URL, and runs the example of docs/python.md from it."""
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import scipy.optimize

import plmr
from harness import BIN_DIR, PATIENCE, ROOT


def run(*command, **details):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True,
                          timeout=3 * PATIENCE, **details).stdout


def test_the_example_runs_from_a_wheel(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for part in "proto", "client/python":
        shutil.copytree(ROOT / part, source / part)
    for words in ["init", "-q"], ["add", "."], ["commit", "-qm", "Add the package"]:
        run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c",
            "commit.gpgsign=false", *words, cwd=source)
    pip, offline = [sys.executable, "-m", "pip"], ["--no-index", "--no-deps", "--no-cache-dir"]
    run(*pip, "wheel", *offline, "--no-build-isolation",
        f"git+{source.as_uri()}#subdirectory=client/python", cwd=tmp_path)
    run(*pip, "install", *offline, "--target", site, *tmp_path.glob("plmr-*-py3-none-any.whl"))
    shutil.rmtree(source)
    assert (site / "plmr" / "py.typed").exists() and (site / "plmr/cluster/__main__.py").exists()

    section = (ROOT / "docs" / "python.md").read_text().split("## A nonlinear example")[1]
    script, shown = re.findall(r"```\w*\n(.*?)```", section, re.DOTALL)[:2]
    without_dask = "import sys; sys.modules['dask'] = sys.modules['distributed'] = None\n"
    printed = run(sys.executable, "-c", without_dask + script, cwd=tmp_path,
                  env={"PYTHONPATH": site, "PATH": BIN_DIR, "TMPDIR": os.environ["TMPDIR"]})
    assert printed == shown

    # The continuous string's modes are sin(w x), with u'(1) + lambda / (lambda - 1) u(1) = 0.
    def end_condition(w):
        return (w * w - 1) * np.cos(w) + w * np.sin(w)

    exact = [scipy.optimize.brentq(end_condition, low, high) ** 2
             for low, high in [(0.1, 1), (1, 3), (3, 6), (6, 9), (9, 12)]]
    np.testing.assert_allclose(np.loadtxt([printed.splitlines()[0].strip("[]")]), exact, atol=1e-3)


def test_the_version_is_the_programs():
    assert run(BIN_DIR / "plmr", "--version").split()[-1] == plmr.__version__
