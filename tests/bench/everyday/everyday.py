#!/usr/bin/python3
"""Races plmr against today's peers on the jobs that users run, one thread each.

plmr is timed as a whole process, with its default options; a peer only while it solves. The peers
come from conda-forge: see peers.yml. Exit status 1 if the two sides ever disagree.
"""
import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import everyday_models as models

HERE = Path(__file__).resolve().parent
PLMR = Path(os.environ.get("PLMR_BIN_DIR", HERE.parents[2] / "build/bin")) / "plmr"

# name: (terms, eigenvalues, "lowest" or "near", the peer's shift, the quickest peer)
WORKLOADS = {
    "solid": (
        lambda: models.modal(*models.housing(50, 34, 30)),
        20,
        "lowest",
        0.0,
        "slepc+cholmod",
    ),
    "solid-many": (
        lambda: models.modal(*models.housing(72, 18, 15)),
        500,
        "lowest",
        0.0,
        "slices+pardiso/60",
    ),
    "plate": (models.plate, 50, "lowest", -1e-8, "eigsh+pardiso"),
    "anderson": (models.anderson, 50, "near", 0.0, "eigsh+pardiso"),
    "graphene": (models.graphene, 40, "near", 0.05, "eigsh+pardiso"),
    "rotor": (models.rotor, 100, "lowest", 0.0, "toar+cholmod"),
    "spins": (models.spins, 4, "lowest", 0.0, "slepc"),
    "network": (models.network, 10, "lowest", 0.0, "slepc"),
    "poisson": (models.poisson, 10, "lowest", 0.0, "davidson+gamg"),
}


def write(folder, terms):
    """A problem file with uncompressed .npz matrices."""
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["domain = [0, 100]"] if len(terms) > 2 else []  # the rotor's positive frequencies
    for index, (function, matrix) in enumerate(terms):
        file = "identity" if matrix is None else f"A{index}.npz"
        if matrix is not None:
            sp.save_npz(folder / file, sp.csr_matrix(matrix).sorted_indices(), compressed=False)
        lines += ["[[term]]", f'matrix = "{file}"', f'f = "{function}"']
    (folder / "problem.toml").write_text("\n".join(lines) + "\n")


def run(*command):
    """The JSON that it prints, its wall seconds, and the peak MB of its largest process."""
    with tempfile.NamedTemporaryFile("r") as usage:
        start = time.perf_counter()
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M", "-o", usage.name, *map(str, command)],
            stdout=subprocess.PIPE,
            check=True,
        )
        return json.loads(done.stdout), time.perf_counter() - start, int(usage.read()) / 1024


def agree(found, expected):
    """As many values, each to eight digits or to 1e-10 of the span."""
    slack = np.maximum(1e-8 * abs(expected), 1e-10 * np.ptp(expected))
    return len(found) == len(expected) and bool(np.all(abs(found - expected) <= slack))


def race(name, folder, peers_python):
    """Prints the workload's row. Returns its ratio, or zero if the answers differ."""
    make, count, which, shift, peer = WORKLOADS[name]
    if not (folder / "problem.toml").exists():
        write(folder, make())
    selection = ["--lowest", count] if which == "lowest" else ["--near", shift, "-k", count]
    ours, seconds, mb = run(
        PLMR, "solve", folder / "problem.toml", *selection, "--threads", 1, "--format", "json"
    )
    values = np.array([pair["value"] for pair in ours["eigenpairs"]])
    np.savetxt(folder / "values.txt", values)
    theirs, _, their_mb = run(
        peers_python, HERE / "everyday_peers.py", peer, folder, count, which, shift
    )
    ratio = theirs["seconds"] / seconds if agree(values, np.sort(theirs["values"])) else 0
    stats = ours["stats"]
    print(
        f"| {name} | {peer} | {theirs['seconds']:.1f} | {seconds:.1f} | {ratio:.2f} "
        f"| {their_mb:.0f} | {mb:.0f} | {ours['certificate']['evidence']} "
        f"| {stats['factorizations']} | {stats['preconditioner_applications']} |",
        flush=True,
    )
    return ratio


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers-python", required=True, help="of the environment of peers.yml")
    parser.add_argument("--keep", help="a folder in which the matrices stay for the next run")
    parser.add_argument("names", nargs="*", default=list(WORKLOADS))
    arguments = parser.parse_args()
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
    with tempfile.TemporaryDirectory() as scratch:
        ratios = [
            race(name, Path(arguments.keep or scratch) / name, arguments.peers_python)
            for name in arguments.names
        ]
    print(f"geometric mean {math.prod(ratios) ** (1 / len(ratios)):.2f}")
    return int(0 in ratios)


if __name__ == "__main__":
    sys.exit(main())
