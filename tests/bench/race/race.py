#!/usr/bin/python3
"""Races plmr against the quickest peer on the paper's workloads, one thread each.

plmr is timed as a whole process; a peer only while it solves, and it is handed the true counts.
The peers come from conda-forge (see ../everyday/peers.yml), or are Debian's python3-slepc4py-real.
Exit status 1 if the two sides ever disagree.
"""
import argparse
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from workloads import WORKLOADS, agree, solve, write_example

PARTS = ["factor", "solve", "sparse", "dense", "projected"]


def slices(low, high, values, size):
    """Cuts about `size` eigenvalues apart, each in the widest gap nearby."""
    gaps, marks = np.diff(values), [0]
    while len(values) - marks[-1] > 1.3 * size:
        start = marks[-1] + int(0.8 * size)
        marks.append(start + int(np.argmax(gaps[start:start + int(0.4 * size)])) + 1)
    cuts = [low] + [(values[mark - 1] + values[mark]) / 2 for mark in marks[1:]]
    counts = np.diff(marks + [len(values)])
    return [f"{float(cut)!r}:{count}" for cut, count in zip(cuts, counts)] + [repr(high)]


def run_peer(peer, folder, cuts, python=sys.executable):
    command = [python, Path(__file__).with_name("peers.py"), peer, folder, *cuts]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
    # PETSc may print its unused options afterwards.
    return json.loads(next(line for line in done.stdout.splitlines() if line.startswith("{")))


def race(name, repeat, peers_python):
    """Prints the workload's row. Returns its ratio, or zero if the answers differ."""
    example, interval, peer, size = WORKLOADS[name]
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as scratch:
        problem = write_example(example, Path(scratch) / name)
        for _ in range(repeat):
            ours.append(solve(problem, "--interval", *map(repr, interval), "--threads", 1))
            cuts = slices(*interval, ours[0]["values"], size)
            theirs.append(run_peer(peer, problem.parent, cuts, peers_python))
    right = all(mine["certificate"]["complete"] and agree(mine["values"], other["values"])
                for mine, other in zip(ours, theirs))
    mine, other = (min(runs, key=lambda run: run["seconds"]) for runs in (ours, theirs))
    stats, count = mine["stats"], len(mine["values"])
    ratio = other["seconds"] / mine["seconds"] if right else 0
    shares = " / ".join(f"{100 * stats[part + '_seconds'] / mine['seconds']:.0f}" for part in PARTS)
    print(f"| {name} | {count} | {peer} | {other['seconds']:.2f} | {mine['seconds']:.2f} "
          f"| {ratio:.2f} | {other['peak_mb']:.0f} | {mine['peak_mb']:.0f} "
          f"| {stats['preconditioner_applications'] / count:.1f} | {shares} |", flush=True)
    return ratio


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeat", type=int, default=3, help="the best of this many counts")
    parser.add_argument("--peers-python", default=sys.executable, help="one that has slepc4py")
    parser.add_argument("names", nargs="*", default=list(WORKLOADS), metavar="WORKLOAD")
    arguments = parser.parse_args()
    print("| workload | eigenvalues | peer | peer s | plmr s | ratio | peer MB | plmr MB "
          f"| solves an eigenvalue | % {' / '.join(PARTS)} |\n" + "|---" * 10 + "|")
    ratios = [race(name, arguments.repeat, arguments.peers_python) for name in arguments.names]
    print(f"geometric mean {math.prod(ratios) ** (1 / len(ratios)):.2f}")
    return int(not all(ratios))


if __name__ == "__main__":
    sys.exit(main())
