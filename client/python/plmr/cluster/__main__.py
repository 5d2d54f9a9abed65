"""python3 -m plmr.cluster: solves a problem file on a Dask cluster."""
import argparse
import json
import os
import re
import signal
import sys
from typing import Any

import plmr

EXAMPLES = """examples:
  python3 -m plmr.cluster tcp://head:8786 problem.toml --interval 0 4
  python3 -m plmr.cluster scheduler.json K.mtx M.mtx --lowest 20000 --output /shared/run --vectors

exit status: 0 certified, 1 could not run, 2 bad input, 3 short or uncertified, 130 interrupted"""

FIELDS = ("index", "value", "backward_error", "error_estimate")


def setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    return name, float(value)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python3 -m plmr.cluster", epilog=EXAMPLES, allow_abbrev=False,
        description="Find eigenpairs on a Dask cluster, and certify that none is missing.",
        formatter_class=argparse.RawDescriptionHelpFormatter)
    # By itself, argparse takes -1e-3 and -inf for flags.
    parser._negative_number_matcher = re.compile(r"-(\.?\d|inf)")
    add = parser.add_argument
    add("scheduler", metavar="SCHEDULER", help="its address, or its scheduler file")
    add("problem", metavar="PROBLEM", help="a problem file, or the matrix A")
    add("b", metavar="B", nargs="?", help="the matrix B of A v = lambda B v")
    which = parser.add_mutually_exclusive_group(required=True).add_argument
    which("--interval", nargs=2, type=float, metavar=("LOW", "HIGH"), help="all in this interval")
    which("--lowest", type=int, metavar="K", help="the K lowest")
    which("--highest", type=int, metavar="K", help="the K highest")
    which("--near", type=float, metavar="S", help="those nearest S")
    which("--above", type=float, metavar="S", help="the next above S")
    which("--below", type=float, metavar="S", help="the next below S")
    which("--up-to", type=float, metavar="X", help="all up to X")
    add("-k", type=int, metavar="K", help="how many, with --near, --above or --below (default 1)")
    add("--domain", nargs=2, type=float, metavar=("LOW", "HIGH"), help="where to look")
    add("--hz", action="store_true", help="give and get frequencies")
    add("--set", type=setting, action="append", default=[], metavar="NAME=VALUE",
        help="a parameter's value")
    add("--factor", choices=("auto", "memory", "disk"), help="where workers keep factorizations")
    add("--output", metavar="FOLDER", help="on shared storage; a rerun skips finished slices")
    add("--vectors", action="store_true", help="write the eigenvectors there, a file a slice")
    add("--slices", type=int, metavar="N", help="about how many (default: 2 to 4 a thread)")
    add("--wait-for-workers", type=int, metavar="N", help="plan only when N workers are there")
    add("--tol", type=float, metavar="T", help="the largest backward error (default 1e-10)")
    add("--seed", type=int, metavar="N", help="seed of the random start")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this long")
    add("--format", choices=("table", "json", "jsonl", "csv"), default="table")
    add("-q", "--quiet", action="store_true", help="show no progress")
    add("--version", action="version", version=f"plmr {plmr.__version__}")
    arguments = parser.parse_args()
    if arguments.vectors and not arguments.output:
        parser.error("--vectors needs --output")
    return arguments


def solve(arguments: argparse.Namespace) -> plmr.Result:
    try:
        from distributed import Client
    except ImportError:
        raise plmr.ServerError("Dask is missing: install python3-distributed, or this package's "
                               "extra, plmr[cluster]") from None
    address = arguments.scheduler
    is_file = address.endswith(".json") or os.path.isfile(address)
    if is_file and not os.path.isfile(address):
        raise plmr.InputError(f"there is no scheduler file {address}")
    try:
        client = Client(scheduler_file=address) if is_file else Client(address)
    except OSError as error:
        raise plmr.ServerError(f"cannot reach the scheduler: {error}") from None
    except ValueError as error:
        raise plmr.InputError(f"cannot use the scheduler {address}: {error}") from None
    with client:
        wanted = arguments.wait_for_workers or 1
        if len(client.nthreads()) < wanted and not arguments.quiet:
            tell("waiting for workers")
        if arguments.wait_for_workers:
            client.wait_for_workers(wanted)
        shared = ("interval", "lowest", "highest", "near", "above", "below", "up_to", "k", "domain",
                  "hz", "factor", "output", "vectors", "slices", "tol", "seed", "time_limit")
        return plmr.solve(arguments.problem, arguments.b, cluster=client, history=False,
                          progress=False if arguments.quiet else None,
                          parameters=dict(arguments.set),
                          **{name: getattr(arguments, name) for name in shared})


def tell(message: object) -> None:
    print(f"plmr: {message}", file=sys.stderr)


def print_result(result: plmr.Result, form: str) -> None:
    """In the forms of `plmr solve`."""
    from ._record import certificate_json
    rows = list(zip(result.indices.tolist(), result.values.tolist(),
                    result.backward_errors.tolist(), result.error_estimates.tolist()))
    pairs = [dict(zip(FIELDS, row)) for row in rows]
    summary: dict[str, Any] = {"certificate": certificate_json(result.certificate),
                               "stats": result.stats,
                               "vector_files": [str(path) for path in result.vector_files]}
    if result.unit:
        summary["unit"] = result.unit
        for pair, eigenvalue in zip(pairs, result.eigenvalues.tolist()):
            pair["lambda"] = eigenvalue
    if form == "json":
        print(json.dumps({"eigenpairs": pairs} | summary))
    elif form == "jsonl":
        print(*map(json.dumps, [*pairs, summary]), sep="\n")
    elif form == "csv":
        print(",".join(FIELDS), *(",".join(map(repr, row)) for row in rows), sep="\n")
        for sentence in *result.certificate.notes, result.certificate:
            tell(sentence)
    else:
        title = "frequency (Hz)" if result.unit else "eigenvalue"
        print(f"{'index':>7}  {title:>22}  backward error  error estimate")
        for index, value, backward_error, error_estimate in rows:
            print(f"{index:7}  {value:22.15g}  {backward_error:14.1e}  {error_estimate:14.1e}")
        print("", *(f"Note: {note}." for note in result.certificate.notes), result.certificate,
              sep="\n")


def main() -> int:
    arguments = parse_arguments()
    # Batch systems cancel with SIGTERM.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        result, status = solve(arguments), 0
    except (plmr.IncompleteError, plmr.Interrupted) as error:
        result, status = error.result, 130 if isinstance(error, plmr.Interrupted) else 3
        if arguments.format.startswith("json"):
            tell(error)
    except KeyboardInterrupt:
        return 130
    except (plmr.PlmrError, OSError) as error:
        tell(error)
        return 2 if isinstance(error, plmr.InputError) else 1
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # a reader such as head may leave early
    print_result(result, arguments.format)
    return status


if __name__ == "__main__":
    sys.exit(main())
