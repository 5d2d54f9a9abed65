#!/usr/bin/python3
"""Races a sweep against plmr on its points one by one, and against a loop over SciPy's solvers.

plmr is timed as whole processes; SciPy only while it solves. All run on one thread unless
--threads says otherwise. `warm` is the one-by-one solver time when each point starts from the
vectors of the one before, over the time when it does not. Exit status 1 if any values disagree.
"""
import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Callable

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).resolve().parents[1] / "race"))

import numpy as np  # noqa: E402
import scipy.sparse as sp  # noqa: E402
import scipy.sparse.linalg as sla  # noqa: E402

from elasticity import clamped_block  # noqa: E402

ROOT = Path(__file__).resolve().parents[3]
COUNT = 8


@dataclass
class Workload:
    terms: list[tuple[str, sp.spmatrix, bool]]  # function of lambda and p, matrix, plus_adjoint
    values: np.ndarray  # of p
    selection: list[str]
    peer: Callable[[float], np.ndarray]


def inverse(matrix: sp.spmatrix) -> Callable[[np.ndarray], np.ndarray]:
    """SuperLU's solve, with the settings that suit a Hermitian definite matrix."""
    return sla.splu(sp.csc_matrix(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0,
                    options={"SymmetricMode": True}).solve


def rotor(scale: float, points: int) -> Workload:
    """A solid shaft that spins about its axis, seen from the shaft, below its critical speed."""
    cells = [max(2, round(scale * count)) for count in (100, 9, 9)]
    stiffness, mass = (sp.csr_matrix((part + part.T) / 2) for part in clamped_block(cells))
    order, scalar_mass = mass.shape[0], mass[::3, ::3]
    coriolis = sp.kron(scalar_mass, sp.csr_matrix([[0, 0, 0], [0, 0, -2], [0, 2, 0]]), "csr")
    softening = sp.kron(scalar_mass, sp.diags([0.0, 1, 1]), "csr")
    critical = np.sqrt(sla.eigsh(stiffness, 1, mass, sigma=0, OPinv=sla.LinearOperator(
        stiffness.shape, inverse(stiffness), dtype=float))[0][0])

    def peer(spin: float) -> np.ndarray:
        # With s = i omega, (K + s G + s^2 M) v = 0 is real; its companion form is inverted at 0.
        solve = inverse(stiffness - spin**2 * softening)

        def step(x: np.ndarray) -> np.ndarray:
            load = spin * (coriolis @ x[:order]) + critical * (mass @ x[order:])
            return np.r_[-solve(load), x[:order] / critical]

        inverses = sla.eigs(sla.LinearOperator((2 * order, 2 * order), step, dtype=float),
                            2 * COUNT, tol=1e-10, return_eigenvectors=False)
        return np.sort((1 / inverses).imag)[COUNT:]

    terms = [("1", stiffness, False), ("-p^2", softening, False), ("i*p*lambda", coriolis, False),
             ("-lambda^2", mass, False)]
    return Workload(terms, np.linspace(0.04, 0.8, points) * critical,
                    ["--above", "0", "-k", str(COUNT)], peer)


def bands(scale: float, points: int) -> Workload:
    """Schroedinger's operator on a square cell with a well off its centre, at wave numbers in x."""
    side = max(6, round(scale * 142))
    x, y = np.meshgrid(*[np.arange(side) / side] * 2, indexing="ij")
    potential = 60 - 50 * np.exp(-30 * (x - 0.4)**2 - 18 * (y - 0.55)**2)
    line = side**2 * sp.diags([-1.0, 2, -1], [-1, 0, 1], shape=(side, side))
    wrap = sp.coo_matrix(([-float(side**2)], ([side - 1], [0])), (side, side))
    cell = sp.kronsum(line + wrap + wrap.T, line) + sp.diags(potential.ravel())
    hop = sp.kron(wrap, sp.identity(side), "csr")

    def peer(k: float) -> np.ndarray:
        matrix = sp.csc_matrix(cell + np.exp(1j * k) * hop + np.exp(-1j * k) * hop.T)
        shifted = sla.LinearOperator(matrix.shape, inverse(matrix), dtype=complex)
        return np.sort(sla.eigsh(matrix, COUNT, sigma=0, OPinv=shifted, tol=1e-10,
                                 return_eigenvectors=False))

    terms = [("1", cell, False), ("exp(i*p)", hop, True), ("-lambda", sp.identity(side**2), False)]
    return Workload(terms, np.linspace(0, np.pi, points), ["--lowest", str(COUNT)], peer)


WORKLOADS = {"rotor": (rotor, 20), "bands": (bands, 100)}


def write_problem(folder: Path, workload: Workload) -> None:
    lines = ["[parameters]", "p = 0"]
    for index, (function, matrix, plus_adjoint) in enumerate(workload.terms):
        sp.save_npz(folder / f"A{index}.npz", sp.csr_matrix(matrix), compressed=False)
        lines += ["[[term]]", f'matrix = "A{index}.npz"', f'f = "{function}"',
                  f"plus_adjoint = {json.dumps(plus_adjoint)}"]
    (folder / "problem.toml").write_text("\n".join(lines) + "\n")


def values_of(answer: dict) -> list[float]:
    return [pair["value"] for pair in answer["eigenpairs"]]


def race(name: str, options: argparse.Namespace, folder: Path) -> bool:
    """Prints the workload's row, and tells whether all agreed."""
    make, points = WORKLOADS[name]
    workload = make(options.scale, options.points or points)
    write_problem(folder, workload)
    values = [float(value) for value in workload.values]

    def solve(*flags: str) -> dict:
        command = [options.plmr.resolve(), "solve", "problem.toml", *workload.selection, *flags,
                   "--threads", str(options.threads), "--format", "json"]
        return json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE,
                                         check=True).stdout)

    def timed(work: Callable[[], list]) -> tuple[float, list]:
        start = time.perf_counter()
        result = work()
        return time.perf_counter() - start, result

    swept, together = timed(lambda: solve("--sweep", "p=" + ",".join(map(repr, values)))["points"])
    singly, cold = timed(lambda: [solve("--set", f"p={value!r}") for value in values])
    looped, theirs = timed(lambda: [workload.peer(value) for value in values])
    warm = [solve("--set", f"p={value!r}", "--vectors", "v.npy",
                  *(["--start", "v.npy"] if place else [])) for place, value in enumerate(values)]
    warmth = np.divide(*(sum(answer["stats"]["seconds"] for answer in run) for run in (warm, cold)))
    agreed = all(np.allclose([values_of(answer) for answer in run], theirs, rtol=1e-7, atol=0)
                 for run in (together, cold, warm))
    print(f"{name:8} {workload.terms[0][1].shape[0]:7} {len(values):7} {swept:8.2f} {singly:11.2f} "
          f"{singly / swept:6.2f} {looped:8.2f} {looped / swept:6.2f} {warmth:6.2f}"
          f"{'' if agreed else '  DISAGREE'}", flush=True)
    return agreed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=list(WORKLOADS), help=", ".join(WORKLOADS))
    parser.add_argument("--plmr", type=Path, default=ROOT / "build" / "bin" / "plmr")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1, help="of each side of the meshes")
    parser.add_argument("--points", type=int, help="in place of 20 and 100")
    options = parser.parse_args()
    print("workload   order  points  sweep s  one by one  ratio  SciPy s  ratio   warm")
    agreed = True
    for name in options.workloads:
        with tempfile.TemporaryDirectory() as scratch:
            agreed &= race(name, options, Path(scratch))
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
