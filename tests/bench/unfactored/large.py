#!/usr/bin/python3
"""The ten lowest eigenvalues of large 3D problems, on one thread and with default options.

poisson    the 7-point Laplacian on a box, against its closed form; with --growth, also on a tenth
           of the unknowns
solid      a cantilever of trilinear bricks with a consistent mass, and no mesh given; the vectors'
           residuals and orthogonality are checked with SciPy

Needs GNU time. Exit status 1 if an answer is wrong or not certified.
"""
import argparse
import functools
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

COUNT = 10


def kron(factors: list[sp.spmatrix]) -> sp.csr_matrix:
    return functools.reduce(lambda left, right: sp.kron(left, right, "csr"), factors)


def sides(points: float, shape: tuple[float, float, float]) -> list[int]:
    """Of a box of this shape with at least so many points."""
    return [int(np.ceil(side * (points / np.prod(shape)) ** (1 / 3))) for side in shape]


def cantilever(nodes: list[int]) -> tuple[sp.csr_matrix, sp.csr_matrix]:
    """Stiffness and mass for E = 1, nu = 0.3 and unit cells, clamped one cell before x = 0."""
    def line(axis: int, left: bool, right: bool) -> sp.csr_matrix:
        """The integrals of products of hat functions, or of their slopes."""
        cell = {(False, False): np.array([[2, 1], [1, 2]]) / 6,
                (True, False): np.array([[-1, -1], [1, 1]]) / 2,
                (False, True): np.array([[-1, 1], [-1, 1]]) / 2,
                (True, True): np.array([[1.0, -1], [-1, 1]])}[left, right]
        clamped = int(axis == 0)
        whole = np.zeros((nodes[axis] + clamped,) * 2)
        for at in range(len(whole) - 1):
            whole[at:at + 2, at:at + 2] += cell
        return sp.csr_matrix(whole[clamped:, clamped:])

    def slopes(i: int, j: int) -> sp.csr_matrix:
        return kron([line(axis, axis == i, axis == j) for axis in range(3)])

    laplacian = slopes(0, 0) + slopes(1, 1) + slopes(2, 2)
    stiffness = sum(kron([(1.5 * slopes(i, j) + slopes(j, i) + (i == j) * laplacian) / 2.6,
                          sp.csr_matrix(([1.0], ([i], [j])), shape=(3, 3))])
                    for i in range(3) for j in range(3))
    return stiffness, kron([slopes(-1, -1), sp.identity(3)])


def solve(program: Path, folder: Path, matrices: list[sp.spmatrix], *options: Any) -> Any:
    files = [folder / f"A{index}.npz" for index in range(len(matrices))]
    for file, matrix in zip(files, matrices):
        sp.save_npz(file, sp.csr_matrix(matrix).sorted_indices(), compressed=False)
    order = matrices[0].shape[0]
    matrices.clear()
    command = ["time", "-qf", "\n%e %U %S %M", program, "solve", *files, "--lowest", COUNT,
               "--threads", 1, "--memory", "12G", "--format", "json", *options]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"exit status {done.returncode}: {done.stderr}")
    wall, user, system, peak = map(float, done.stderr.splitlines()[-1].split())
    answer = json.loads(done.stdout)
    print(f"order {order}: {wall:.1f} s ({user + system:.1f} s of processor time), "
          f"{peak / 1e6:.2f} GB, evidence {answer['certificate']['evidence']}, "
          f"{answer['stats']['preconditioner_applications']} cycles", flush=True)
    return answer


def poisson(program: Path, folder: Path, order: float) -> bool:
    points = sides(order, (1.12, 1.05, 1))
    lines = [sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side)) for side in points]
    answer = solve(program, folder, [functools.reduce(sp.kronsum, lines)])
    waves = np.arange(1, COUNT + 1, dtype=np.longdouble)
    parts = [4 * np.sin(waves * np.arccos(np.longdouble(0)) / (side + 1)) ** 2 for side in points]
    expected = np.sort(functools.reduce(np.add.outer, parts), axis=None)[:COUNT]
    return len(answer["eigenpairs"]) == COUNT and all(
        abs(pair["value"] - value) <= pair["error_estimate"] <= 1e-8 * value
        for pair, value in zip(answer["eigenpairs"], expected))


def solid(program: Path, folder: Path, order: float) -> bool:
    answer = solve(program, folder, list(cantilever(sides(order / 3, (3, 1.2, 1)))),
                   "--vectors", folder / "vectors.npy")
    stiffness, mass = (sp.load_npz(folder / f"A{index}.npz") for index in range(2))
    values = np.array([pair["value"] for pair in answer["eigenpairs"]])
    vectors = np.load(folder / "vectors.npy")
    images = mass @ vectors
    residuals = np.linalg.norm(stiffness @ vectors - images * values, axis=0)
    return bool(np.all(residuals <= 1e-4 * values * np.linalg.norm(images, axis=0))
                and np.allclose(vectors.T @ images, np.eye(COUNT), atol=1e-6))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--plmr", type=Path,
                        default=Path(__file__).resolve().parents[3] / "build/bin/plmr")
    parser.add_argument("--order", type=float, help="default: 1e7 for poisson, 1e6 for solid")
    parser.add_argument("--growth", action="store_true")
    parser.add_argument("name", choices=["poisson", "solid"])
    arguments = parser.parse_args()
    run, order = (poisson, 1e7) if arguments.name == "poisson" else (solid, 1e6)
    order = arguments.order or order
    with tempfile.TemporaryDirectory() as folder:
        right = [run(arguments.plmr, Path(folder), size)
                 for size in ([order / 10, order] if arguments.growth else [order])]
    print("all answers right" if all(right) else "an answer is wrong")
    return int(not all(right))


if __name__ == "__main__":
    sys.exit(main())
