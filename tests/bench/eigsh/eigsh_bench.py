#!/usr/bin/python3
"""Times repeated calls of plmr.eigsh against SciPy's, both with their defaults, and checks both.

usage: PYTHONPATH=client/python PLMR_BIN_DIR=build/bin tests/bench/eigsh/eigsh_bench.py
"""
import statistics
import time

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg

import plmr

SECONDS = 1.0
FEWEST_CALLS = 5
RANKINGS = {"sigma=0": {"sigma": 0}, "SA": {"which": "SA"}, "LM": {}}


def grid(rows, columns):
    """The five-point Laplacian, and its eigenvalues."""
    chains = [sp.diags([-1.0, 2, -1], [-1, 0, 1], shape=(n, n)) for n in (rows, columns)]
    modes = [4 * np.sin(np.pi * np.arange(1, n + 1) / (2 * n + 2)) ** 2 for n in (rows, columns)]
    return sp.kronsum(*chains, format="csc"), np.sort(np.add.outer(*modes).ravel())


def median_milliseconds(eigsh, matrix, keywords, expected):
    np.testing.assert_allclose(np.sort(eigsh(matrix, **keywords)[0]), expected, rtol=1e-8)
    times = []
    while len(times) < FEWEST_CALLS or sum(times) < SECONDS:
        start = time.perf_counter()
        eigsh(matrix, **keywords)
        times.append(time.perf_counter() - start)
    return 1000 * statistics.median(times)


print("| order | which | plmr, ms | SciPy, ms |\n|---|---|---|---|")
for shape in (10, 20), (50, 100):
    laplacian, values = grid(*shape)
    for name, ranking in RANKINGS.items():
        ours, theirs = (median_milliseconds(eigsh, laplacian, ranking,
                                            values[-6:] if name == "LM" else values[:6])
                        for eigsh in (plmr.eigsh, scipy.sparse.linalg.eigsh))
        print(f"| {len(values):,} | {name} | {ours:.1f} | {theirs:.1f} |", flush=True)
