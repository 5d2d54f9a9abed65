#!/usr/bin/python3
"""Runs the paper's experiments, and prints our counts with the published ones in brackets.

The plmr command is taken from $PLMR_BIN_DIR, by default build/bin. See docs/paper.md.
"""
import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path

import published
from experiments import TABLES
from subject import PLMR, Subject


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--experiments", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--problems", nargs="+", choices=published.WINDOW,
                        default=list(published.WINDOW))
    parser.add_argument("--repeats", type=int, metavar="N",
                        help="random starts in refinement and jd-subspace (default: 20 and 10)")
    parser.add_argument("--eigenvalues", type=int, metavar="N",
                        help="the most that the moving window finds (default: as published)")
    parser.add_argument("--lobpcg-eigenvalues", type=int, metavar="N", default=100,
                        help="the most that LOBPCG finds (default: 100)")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", default=300,
                        help="for each run of plmr (default: 300)")
    arguments = parser.parse_args()
    for name, least in (("repeats", 1), ("eigenvalues", 3), ("lobpcg_eigenvalues", 3)):
        if (number := getattr(arguments, name)) is not None and number < least:
            parser.error(f"--{name.replace('_', '-')} must be at least {least}")
    if not PLMR.is_file():
        parser.error(f"{PLMR} does not exist: build it, or set PLMR_BIN_DIR")
    return arguments


def print_row(cells: Sequence[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory() as folder:
        subjects = [Subject(name, Path(folder), arguments.time_limit)
                    for name in arguments.problems]
        for table in (TABLES[name] for name in arguments.experiments):
            print(f"## {table.title}\n")
            print_row(["problem", *table.columns])
            print("|---" * (1 + len(table.columns)) + "|")
            for subject in subjects:
                for row in table.rows(subject, arguments):
                    print_row([subject.name, *row])
            print()


if __name__ == "__main__":
    main()
