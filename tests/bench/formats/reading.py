#!/usr/bin/python3
"""Processor time and peak memory of reading a large matrix, in each of the common formats.

usage: reading.py PLMR [PLMR ...]

The matrix has the pattern of a cube of 36^3 nodes with three unknowns each. Each program reads it
beside a mass of another order, and so stops before it would upload anything. Needs GNU time.
"""
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

SIDE, RUNS = 36, 3


def write_files(folder: Path) -> list[Path]:
    line = sp.diags([1.0, 4.0, 1.0], [-1, 0, 1], (SIDE, SIDE))
    upper = sp.triu(sp.kron(sp.kron(sp.kron(line, line), line), np.ones((3, 3)))).tocsc().tocoo()
    upper.data *= np.random.default_rng(0).uniform(-1, 1, upper.nnz)
    whole = (upper + sp.triu(upper, 1).T).tocsr()
    sp.save_npz(folder / "stored.npz", whole, compressed=False)
    text = "".join(map("{} {} {: .13e}\n".format, (upper.row + 1).tolist(),
                       (upper.col + 1).tolist(), upper.data.tolist()))
    (folder / "job.sti").write_text(text)
    order = whole.shape[0]
    (folder / "K.mtx").write_text(
        f"%%MatrixMarket matrix coordinate real symmetric\n{order} {order} {upper.nnz}\n{text}")
    print(f"order {order}, {whole.nnz} entries, {upper.nnz} in one triangle")
    return [folder / name for name in ("stored.npz", "K.mtx", "job.sti")]


def measure(program: str, matrix: Path, mass: Path) -> tuple[float, float]:
    command = ["time", "-f", "%U %S %M", program, "solve", str(matrix), str(mass), "--lowest", "1"]
    errors = subprocess.run(command, capture_output=True, text=True, check=False).stderr
    assert "has order" in errors, errors
    user, system, kilobytes = map(float, errors.split()[-3:])
    return user + system, kilobytes / 1000


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        mass = Path(scratch) / "mass.txt"
        mass.write_text("1 0\n0 1\n")
        for matrix in write_files(Path(scratch)):
            for program in sys.argv[1:]:
                seconds, megabytes = min(measure(program, matrix, mass) for _ in range(RUNS))
                print(f"{matrix.name:11} {matrix.stat().st_size / 1e6:4.0f} MB: {seconds:5.2f} s, "
                      f"{megabytes:4.0f} MB at the peak, {program}", flush=True)


if __name__ == "__main__":
    main() if len(sys.argv) > 1 else sys.exit(__doc__)
