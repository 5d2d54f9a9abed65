"""The benchmarks' problems, and one timed run of plmr."""
import json
import os
import subprocess
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

ROOT = Path(__file__).resolve().parents[3]
PLMR = Path(os.environ.get("PLMR_BIN_DIR", ROOT / "build/bin")) / "plmr"

# name: (arguments of `plmr example`, interval, the quickest peer, its best slice size)
WORKLOADS = {
    "wiresaw": (["wiresaw"], (0.0, 1572.2099188667016), "lapack", 500),
    "genhyper": (["genhyper"], (-0.6841182892379756, -0.43667263515430543), "toar", 20),
    "sleeper": (["sleeper"], (-16.33, -16.253501821664123), "toar", 20),
    "string": (["string"], (4.4, 1581220.3490564455), "nleigs", 20),
    "artificial": (["artificial"], (2.9235081506740386, 3.34), "interpol", 40),
    "pdde": (["pdde"], (-1.0562150668213035, 4.08), "nleigs", 20),
    "laplace2d": (["laplace2d"], (0.0, 2.1499349528775604), "slicing", 40),
    "laplace3d-30": (["laplace3d", "--size", "30"], (0.0, 1.6355628657035943), "slicing+mumps", 40),
}


def write_example(arguments, folder):
    command = [PLMR, "example", arguments[0], folder, *arguments[1:]]
    subprocess.run(command, check=True, capture_output=True)
    return Path(folder) / "problem.toml"


def read_terms(folder):
    """The terms of an example, as (expression, CSR matrix) pairs."""
    folder = Path(folder)
    terms = tomllib.loads((folder / "problem.toml").read_text())["term"]
    stored = {term["matrix"]: sp.csr_matrix(scipy.io.mmread(str(folder / term["matrix"])))
              for term in terms if term["matrix"] != "identity"}
    stored["identity"] = sp.identity(next(iter(stored.values())).shape[0], format="csr")
    return [(term["f"], stored[term["matrix"]]) for term in terms]


def evaluate(expression, value):
    """Value of one of the examples' own expressions; not for untrusted text."""
    names = {"x": value, "pi": np.pi, "sin": np.sin, "exp": np.exp, "sqrt": np.sqrt}
    return eval(expression.replace("lambda", "x").replace("^", "**"), {"__builtins__": {}}, names)


def laplacian_spectrum(points, dimensions):
    line = 4 * np.sin(np.pi * np.arange(1, points + 1) / (2 * points + 2)) ** 2
    values = line
    for _ in range(dimensions - 1):
        values = np.add.outer(values, line).ravel()
    return np.sort(values)


def agree(found, expected):
    """As many values, each to eight digits or to 1e-10 of the span."""
    if len(found) != len(expected):
        return False
    slack = np.maximum(1e-8 * np.abs(expected), 1e-10 * (expected[-1] - expected[0]))
    return bool(np.all(np.abs(np.asarray(found) - expected) <= slack))


def solve(*arguments):
    """The answer of `plmr solve`, with its wall time and the peak memory of its larger process."""
    command = [PLMR, "solve", *map(str, arguments), "--format", "json"]
    with tempfile.NamedTemporaryFile("r") as usage:
        # A child of this interpreter would inherit its peak; one of `time` starts small.
        start = time.perf_counter()
        done = subprocess.run(["/usr/bin/time", "-f", "%M", "-o", usage.name, *command],
                              stdout=subprocess.PIPE, check=True)
        seconds = time.perf_counter() - start
        peak_mb = int(usage.read()) / 1024
    answer = json.loads(done.stdout)
    answer.update(seconds=seconds, peak_mb=peak_mb,
                  values=np.array([pair["value"] for pair in answer["eigenpairs"]]))
    return answer
