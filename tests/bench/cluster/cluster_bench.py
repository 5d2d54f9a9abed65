#!/usr/bin/python3
"""Times two one-thread Dask workers against one, and projects the efficiency of many.

The job is the lowest eigenvalues of the 7-point Laplacian on a cube, without vectors. Every answer
is checked against the closed form. Prints the tables of docs/cluster.md.
"""
import argparse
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


def best_run(problem, interval, expected, repeat, **keywords):
    """The statistics of the quickest run, with the caller's wall time as `wall`."""
    runs = []
    for _ in range(repeat):
        began = time.perf_counter()
        result = plmr.solve(problem, interval=interval, history=False, progress=False,
                            **{"vectors": False} | keywords)
        runs.append(SimpleNamespace(wall=time.perf_counter() - began, **result.stats))
        check_result(result, expected)
    return min(runs, key=lambda run: run.wall)


def seconds_a_task(client):
    """What the caller and the scheduler spend on a task that does nothing."""
    count, began = 300, time.perf_counter()
    for future in [client.submit(abs, number, pure=False) for number in range(count)]:
        future.result()
    return (time.perf_counter() - began) / count


def measure(points, high, repeat):
    matrix, interval = laplacian(points, 3), (0, high)
    expected = within(laplacian_modes(points, 3), *interval)

    def run(**keywords):
        return best_run(matrix, interval, expected, repeat, **keywords)

    runs = SimpleNamespace(count=len(expected), order=points**3, server=run(threads=1, server=""))
    runs.threads = run(threads=2, server="")
    with tempfile.TemporaryDirectory() as folder:
        cluster = DaskCluster(Path(folder))
        try:
            client = cluster.grow_to(1)
            plmr.solve([[1]], lowest=1, cluster=client)  # the worker's imports
            runs.one = run(cluster=client)
            runs.whole = run(cluster=client, slices=1)
            runs.fine = run(cluster=client, slices=max(2, runs.count // SMALLEST_SLICE))
            cluster.grow_to(2)
            plmr.solve([[1]], lowest=1, cluster=client)
            runs.two = run(cluster=client)
            runs.vectors = run(cluster=client, vectors=True)
            runs.task = seconds_a_task(client)
        finally:
            cluster.close()
    return runs


def costs_of(runs):
    """Seconds, from the differences between one slice and many on one worker."""
    whole, fine = runs.whole, runs.fine
    cuts = max(fine.slices - 1, 1)
    solving = whole.wall - whole.plan_seconds
    start = max(fine.wall - fine.plan_seconds - solving, 0) / cuts
    return SimpleNamespace(
        transfer=whole.transfer_seconds, count=whole.plan_seconds - whole.transfer_seconds,
        cut=max(fine.plan_seconds - whole.plan_seconds, 0) / cuts, rounds=fine.cutting_rounds,
        start=start, eigenpair=max(solving - start, 0) / runs.count, task=runs.task)


def efficiency(costs, eigenvalues, workers, scale):
    """One worker's time with one slice, over the workers' time together.

    `scale` multiplies every cost but Dask's for a task.
    """
    slices = suitable_slices(eigenvalues, workers)
    busy = min(workers, slices)
    one_slice = costs.start + costs.eigenpair * eigenvalues / slices
    # The scheduler sends the problem to one worker after another. One worker counts; then the
    # others start, which is taken to cost as much. In a round of cutting all wait for the slowest.
    starting = workers * costs.transfer + 2 * costs.count
    cutting = max(scale * costs.cut * (slices / busy + costs.rounds / 2),
                  costs.task * slices * costs.rounds)
    # The last slice to end leaves the others idle for half a slice.
    solving = max(scale * one_slice * (math.ceil(slices / busy) + 0.5), costs.task * slices)
    alone = scale * (costs.transfer + costs.count + costs.start + costs.eigenpair * eigenvalues)
    return alone / (workers * (scale * starting + cutting + solving))


def print_table(header, rows):
    for row in header, ["---"] * len(header), *rows:
        print("|", " | ".join(row), "|")
    print()


def report(runs):
    print(f"Order {runs.order:,}, {runs.count:,} eigenvalues. Two workers are "
          f"{runs.one.wall / runs.two.wall:.2f} times as quick as one.\n")
    print_table(["run", "slices", "planning, s", "in all, s"], [
        ["one server with one thread, without Dask", "", "", f"{runs.server.wall:.2f}"],
        ["one server with two threads", "", "", f"{runs.threads.wall:.2f}"],
        *([name, str(run.slices), f"{run.plan_seconds:.2f}", f"{run.wall:.2f}"] for name, run in [
            ("one worker", runs.one), ("two workers", runs.two),
            ("two workers, vectors to the caller", runs.vectors)])])
    costs = costs_of(runs)
    print_table(["cost", "ms"], [[name, f"{1000 * seconds:.1f}"] for name, seconds in [
        ("transfer of the problem to a worker", costs.transfer),
        ("a worker's start, the ordering and the counts at the ends", costs.count),
        (f"a cut, over its {costs.rounds} rounds", costs.cut), ("a slice's start-up", costs.start),
        ("an eigenpair", costs.eigenpair), ("a task that does nothing", costs.task)]])
    print_table(["projected efficiency", *(f"{workers:,} workers" for workers in WORKERS)], [
        [name, *(f"{efficiency(costs, eigenvalues, workers, scale):.1%}" for workers in WORKERS)]
        for name, eigenvalues, scale in [
            (f"this matrix, {runs.count:,} eigenvalues", runs.count, 1),
            (f"this matrix, all {runs.order:,}", runs.order, 1),
            ("a matrix that costs 100 times as much, 100,000 eigenvalues", 100_000, 100)]])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=30, help="a side of the cube")
    parser.add_argument("--high", type=float, default=1.6355628657035943,
                        help="the interval's upper end")
    parser.add_argument("--repeat", type=int, default=3, help="the best of this many runs counts")
    arguments = parser.parse_args()
    os.environ["PLMR_BIN_DIR"] = str(BIN_DIR)
    report(measure(arguments.points, arguments.high, arguments.repeat))


if __name__ == "__main__":
    main()
