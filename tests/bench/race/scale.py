#!/usr/bin/python3
"""How plmr grows: with threads, with the number of eigenpairs, and with the problem.

Exit status 1 if an answer is wrong.
"""
import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.io

from elasticity import clamped_block
from race import run_peer
from workloads import WORKLOADS, agree, laplacian_spectrum, solve, write_example


def best(repeat, *runs):
    """The quickest answer of each list of arguments, run in turns."""
    answers = [[solve(*arguments) for arguments in runs] for _ in range(repeat)]
    return [min(column, key=lambda answer: answer["seconds"]) for column in zip(*answers)]


def describe(name, answer):
    print(f"{name}: {len(answer['values'])} eigenvalues, {answer['seconds']:.2f} s, "
          f"{answer['peak_mb']:.0f} MB, {answer['stats']['preconditioner_applications']} solves, "
          f"{answer['stats']['factorizations']} exact factorizations", flush=True)


def threads(scratch, repeat):
    right = True
    for name in ("pdde", "laplace2d", "laplace3d-30"):
        example, interval, _, _ = WORKLOADS[name]
        job = [write_example(example, scratch / name), "--interval", *map(repr, interval)]
        one, two = best(repeat, [*job, "--threads", 1], [*job, "--threads", 2])
        right &= agree(two["values"], one["values"])
        print(f"{name}: one thread {one['seconds']:.2f} s, two {two['seconds']:.2f} s, "
              f"{one['seconds'] / two['seconds']:.2f} times as quick", flush=True)
    return right


def pairs(scratch, repeat):
    problem = write_example(["laplace2d"], scratch / "p")
    job = [problem, "--threads", 1, "--vectors", scratch / "v.npy"]
    few, many = best(repeat, [*job, "--lowest", 200], [*job, "--lowest", 2001])
    describe("few", few)
    describe("many", many)
    print(f"time x {many['seconds'] / few['seconds']:.2f}, "
          f"memory x {many['peak_mb'] / few['peak_mb']:.2f}")
    return agree(many["values"], laplacian_spectrum(100, 2)[:2001])


def largest(scratch, _):
    """The paper's largest run, with default settings."""
    answer = solve(write_example(["laplace3d"], scratch / "p"), "--lowest", 10002)
    describe("50^3", answer)
    return agree(answer["values"], laplacian_spectrum(50, 3)[:10002])


def million(scratch, _):
    spectrum, target = laplacian_spectrum(100, 3), 0.028
    answer = solve(write_example(["laplace3d", "--size", "100"], scratch / "p"), "--near", target,
                   "-k", 20, "--preconditioner", "incomplete", "--no-certify")
    describe("100^3", answer)
    return agree(answer["values"], np.sort(spectrum[np.argsort(abs(spectrum - target))[:20]]))


def elasticity(scratch, _):
    """The lowest modes of a block with 50,490 unknowns, against SLEPc's slicing."""
    for name, matrix in zip("KM", clamped_block((55, 17, 16))):
        scipy.io.mmwrite(scratch / f"{name}.mtx", matrix, symmetry="symmetric", precision=17)
    problem = scratch / "problem.toml"
    problem.write_text('[[term]]\nmatrix = "K.mtx"\nf = "1"\n'
                       '[[term]]\nmatrix = "M.mtx"\nf = "-lambda"\n')
    high = 2.4e10
    answer = solve(problem, "--interval", 0, high, "--threads", 1)
    describe("elasticity", answer)
    peer = run_peer("slicing+mumps", scratch, [f"0:{len(answer['values'])}", repr(high)])
    print(f"SLEPc with MUMPS: {peer['seconds']:.2f} s, {peer['peak_mb']:.0f} MB")
    return agree(answer["values"], peer["values"])


def main():
    checks = {check.__name__: check for check in (threads, pairs, elasticity, million, largest)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeat", type=int, default=3, help="for threads and pairs")
    parser.add_argument("names", nargs="+", choices=list(checks))
    arguments = parser.parse_args()
    wrong = []
    for name in arguments.names:
        with tempfile.TemporaryDirectory() as scratch:
            if not checks[name](Path(scratch), arguments.repeat):
                wrong.append(name)
    print("wrong: " + ", ".join(wrong) if wrong else "all answers right")
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main())
