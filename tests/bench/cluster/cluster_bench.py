#!/usr/bin/python3
"""Times two one-thread Dask workers against one, and projects the efficiency of many.

The job is the lowest eigenvalues of the 7-point Laplacian on a cube, without vectors. Every answer
is checked against the closed form. Prints the tables of docs/cluster.md.
"""
import argparse
import contextlib
import math
import os
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

ROOT = Path(__file__).resolve().parents[3]
sys.path[:0] = [str(ROOT / part) for part in ("client/python", "tests/end_to_end",
                                              "tests/client/python")]

import plmr  # noqa: E402
from dask_cluster import DaskCluster  # noqa: E402
from harness import BIN_DIR  # noqa: E402
from oracle import laplacian, laplacian_modes, within  # noqa: E402
from plmr.cluster._cutting import SMALLEST_SLICE, suitable_slices  # noqa: E402
from python_checks import check_result  # noqa: E402

WORKERS = (16, 128, 1024)
BYTES_AN_ENTRY = 16


def timed_run(problem, interval, expected, **keywords):
    """The run's statistics, with the caller's wall time as `wall`."""
    began = time.perf_counter()
    result = plmr.solve(problem, interval=interval, history=False, progress=False,
                        **{"vectors": False} | keywords)
    wall = time.perf_counter() - began
    check_result(result, expected)
    return SimpleNamespace(wall=wall, **result.stats)


def seconds_a_byte(client):
    """On its way from the caller through the scheduler to one worker."""
    payload, began = os.urandom(1 << 26), time.perf_counter()
    client.run(len, payload)
    return (time.perf_counter() - began) / len(payload)


def seconds_a_task(client):
    """What the caller and the scheduler spend on a task that does nothing."""
    count, began = 300, time.perf_counter()
    for future in [client.submit(abs, number, pure=False) for number in range(count)]:
        future.result()
    return (time.perf_counter() - began) / count


@contextlib.contextmanager
def cluster_of(size):
    with tempfile.TemporaryDirectory() as folder:
        cluster = DaskCluster(Path(folder))
        try:
            client = cluster.grow_to(size)
            plmr.solve([[1]], lowest=1, cluster=client)  # the workers' imports
            yield client
        finally:
            cluster.close()


def measure(points, high, repeat):
    """The quickest of each kind of run. The kinds take turns, as the machine's speed drifts."""
    matrix, interval = laplacian(points, 3), (0, high)
    expected = within(laplacian_modes(points, 3), *interval)
    with cluster_of(1) as one, cluster_of(2) as two:
        kinds = {"one": {"cluster": one}, "two": {"cluster": two},
                 "whole": {"cluster": one, "slices": 1},
                 "fine": {"cluster": one, "slices": max(2, len(expected) // SMALLEST_SLICE)},
                 "threads": {"threads": 2, "server": ""},
                 "vectors": {"cluster": two, "vectors": True}}
        runs = {kind: [] for kind in kinds}
        for _ in range(repeat):
            for kind, keywords in kinds.items():
                runs[kind].append(timed_run(matrix, interval, expected, **keywords))
                print(f"{kind}: {runs[kind][-1].wall:.2f} s", file=sys.stderr)
        return SimpleNamespace(
            count=len(expected), order=points**3, task=seconds_a_task(two),
            transfer=BYTES_AN_ENTRY * matrix.nnz * seconds_a_byte(one),
            **{kind: min(runs[kind], key=lambda run: run.wall) for kind in kinds})


def costs_of(runs):
    """Seconds, from the differences between one slice and many on one worker."""
    whole, fine = runs.whole, runs.fine
    cuts = max(fine.slices - 1, 1)
    solving = whole.wall - whole.plan_seconds
    start = max(fine.wall - fine.plan_seconds - solving, 0) / cuts
    return SimpleNamespace(
        transfer=runs.transfer, count=whole.plan_seconds,
        cut=max(fine.plan_seconds - whole.plan_seconds, 0) / cuts, rounds=fine.cutting_rounds,
        start=start, eigenpair=max(solving - start, 0) / runs.count, task=runs.task)


def efficiency(costs, eigenvalues, workers, work, size):
    """One worker's time with one slice, over the workers' time together.

    `work` multiplies the costs of computing, and `size` that of a transfer.
    """
    slices = suitable_slices(eigenvalues, workers)
    turns = math.ceil(slices / workers)
    one_slice = costs.start + costs.eigenpair * eigenvalues / slices
    # The scheduler sends the problem to one worker after another.
    sending = size * costs.transfer + costs.task
    # Each round of cutting after the first has few cuts, and takes the time of one.
    cutting = max(work * costs.cut * (turns + costs.rounds - 1), costs.task * slices)
    # The last slice to end leaves the others idle for half a slice.
    solving = max(work * one_slice * (turns + 0.5), costs.task * slices)
    alone = sending + work * (costs.count + costs.start + costs.eigenpair * eigenvalues)
    return alone / (workers * (workers * sending + work * costs.count + cutting + solving))


def print_table(header, rows):
    for row in header, ["---"] * len(header), *rows:
        print("|", " | ".join(row), "|")
    print()


def report(runs):
    print(f"Order {runs.order:,}, {runs.count:,} eigenvalues. Two workers are "
          f"{runs.one.wall / runs.two.wall:.2f} times as quick as one.\n")
    print_table(["run", "slices", "planning, s", "in all, s"], [
        ["one server with two threads, without Dask", "", "", f"{runs.threads.wall:.2f}"],
        *([name, str(run.slices), f"{run.plan_seconds:.2f}", f"{run.wall:.2f}"] for name, run in [
            ("one worker, one slice", runs.whole), ("one worker", runs.one),
            ("two workers", runs.two), ("two workers, vectors to the caller", runs.vectors)])])
    costs = costs_of(runs)
    print_table(["cost", "ms"], [[name, f"{1000 * seconds:.1f}"] for name, seconds in [
        ("transfer of the problem to a worker", costs.transfer),
        ("a worker's start, the ordering and the counts at the ends", costs.count),
        (f"a cut (rounds of cutting: {costs.rounds})", costs.cut),
        ("a slice's start-up", costs.start), ("an eigenpair", costs.eigenpair),
        ("a task that does nothing", costs.task)]])
    print_table(["projected efficiency", *(f"{workers:,} workers" for workers in WORKERS)], [
        [name, *(f"{efficiency(costs, eigenvalues, workers, *scale):.1%}" for workers in WORKERS)]
        for name, eigenvalues, scale in [
            (f"this matrix, {runs.count:,} eigenvalues", runs.count, (1, 1)),
            (f"this matrix, all {runs.order:,}", runs.order, (1, 1)),
            ("20 times the size and 100 times the work, 100,000 eigenvalues", 100_000, (100, 20))]])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=30, help="a side of the cube")
    parser.add_argument("--high", type=float, default=1.6355628657035943,
                        help="the interval's upper end")
    parser.add_argument("--repeat", type=int, default=5, help="the best of this many runs counts")
    arguments = parser.parse_args()
    os.environ["PLMR_BIN_DIR"] = str(BIN_DIR)
    report(measure(arguments.points, arguments.high, arguments.repeat))


if __name__ == "__main__":
    main()
