"""solve, and the calls that take its arguments."""
import contextlib
import weakref
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._checks import FilePath
from ._endpoint import Server
from ._errors import InputError
from ._one_call import fits_one_call, solve_in_one_call
from ._problem import Draft, named_items
from ._request import Request, refuse_keywords, require_revision
from ._results import Eigenpair, Forecast, Result, Sweep
from ._run import Run
from ._selection import Selection
from ._server_run import SolveRun, SweepRun, VerifyRun
from ._stored import Problem

if TYPE_CHECKING:
    from distributed import Client


def solve(A: Any, B: Any = None, *, interval: Sequence[float] | None = None,
          lowest: int | None = None, highest: int | None = None, near: float | None = None,
          above: float | None = None, below: float | None = None, up_to: float | None = None,
          k: int | None = None, hz: bool = False, domain: Sequence[float] | None = None,
          fixed: Any = None, parameters: Mapping[str, float] | None = None,
          tables: Mapping[str, Any] | None = None, report: FilePath | None = None,
          server: Server | str | None = None, cluster: "Client | None" = None,
          slices: int | None = None, output: FilePath | None = None,
          progress: bool | None = None, **options: Any) -> Result:
    """Finds eigenpairs of T(lambda) v = 0, and certifies that none is missing.

    Args:
        A, B: Hermitian matrices, sparse, dense or LinearOperators, for A v = lambda v or
            A v = lambda B v; or as A alone, terms such as [("1", K), ("-lambda", "identity"),
            (numpy.exp, C)]; or the paths of matrix files or of a problem file; or a problem from
            upload(), or the id of one on `server`.
        interval, lowest, highest, near, above, below, up_to: One of: all eigenvalues in a closed
            interval; this many from one end; the `k` nearest a number, or next above or below it;
            all up to a number.
        hz: The numbers given and returned are frequencies. Lambda is omega^2 for a pencil and
            omega for a quadratic; for other problems, say which with lambda_is.
        domain: Where selections other than an interval look.
        fixed: The rows, from zero, of unknowns that are held at zero; or a mask of them.
        parameters, tables: Numbers and functions that the terms' expressions use by name. A table
            is a pair of arrays (x, y), or a Python function.
        report: An HTML file to write.
        server: A shared server. The default is PLMR_SERVER, or else a private one.
        cluster: A Dask client, whose workers share the job in about `slices` parts. With `output`,
            a folder that all of them see, vectors go to files there, and a rerun skips finished
            slices.
        progress: Whether to show a bar. By default, on terminals and in notebooks.
        options: The fields of `Options`, such as tol, threads and vectors.

    Raises:
        InputError: The problem or the request is at fault.
        ServerError: The job could not run.
        IncompleteError: It ended short or uncertified; `result` holds what was found.
        Interrupted: Ctrl-C cancelled it; `result` holds what was found.
    """
    request = Request(A, B, dict(
        options, interval=interval, lowest=lowest, highest=highest, near=near, above=above,
        below=below, up_to=up_to, k=k, hz=hz, domain=domain, fixed=fixed, parameters=parameters,
        tables=tables, report=report, server=server, cluster=cluster, slices=slices, output=output,
        progress=progress))
    if fits_one_call(request):
        return solve_in_one_call(request)
    return _run_for(request, streaming=False).finish()


class Eigenpairs(Iterator[Eigenpair]):
    """An iterator over a running job's eigenpairs. Closing or dropping it cancels the job."""

    def __init__(self, run: Run[Result]) -> None:
        self._run, self._pairs = run, run.drive()
        # Left to the interpreter's last steps, closing would wait for threads that are gone.
        weakref.finalize(self, self._pairs.close)

    def __next__(self) -> Eigenpair:
        return next(self._pairs)

    def __enter__(self) -> "Eigenpairs":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._pairs.close()

    @property
    def result(self) -> Result | None:
        """The values and the certificate, without vectors; None until the iterator has ended."""
        return self._run.result


def eigenpairs(A: Any, B: Any = None, **keywords: Any) -> Eigenpairs:
    """As solve(), but gives each eigenpair as it converges, in no set order, and keeps no vectors.

    The job starts with the first step. The iterator ends normally only if the job did what was
    asked, and otherwise raises as solve() does.
    """
    return Eigenpairs(_run_for(Request(A, B, {"history": False} | keywords), streaming=True))


def verify(A: Any, B: Any = None, *, vectors: Any, **keywords: Any) -> Result:
    """Checks whether anyone's `vectors`, as columns in any order and scaling, are the selection.

    It takes the arguments of solve(), and returns or raises as that does. `columns` says which
    vector gave each value, and the certificate's `shortfalls` where eigenvalues are missing.
    """
    refuse_keywords(keywords, "verify", "cluster", "start")
    return VerifyRun(Request(A, B, keywords | {"vectors": False}), vectors).finish()


def sweep(problem: Any, points: Mapping[str, Any], **keywords: Any) -> Sweep:
    """Solves at each point of a path, such as {"spin": numpy.linspace(0, 1900, 20)}.

    Several parameters move together, so their values are of one length. The other arguments are
    those of solve(), but vectors are left out by default. If any point falls short, the rest are
    still solved, and IncompleteError holds the Sweep.
    """
    axes = {}
    for name, given in named_items(points, "the points"):
        values = np.asarray(given)
        if values.ndim != 1 or not values.size or values.dtype.kind not in "iuf":
            raise InputError(f"the values of {name} must be a list of real numbers")
        axes[name] = values.astype(float)
    if len({len(values) for values in axes.values()}) != 1:
        raise InputError("a sweep needs one or more parameters, each with as many values")
    fixed_values = dict(named_items(keywords.get("parameters"), "parameters"))
    if both := fixed_values.keys() & axes.keys():
        raise InputError(f"{min(both)} is swept, so it takes no value in parameters")
    request = Request(problem, None, {"vectors": False, "history": False} | keywords | {
        "parameters": fixed_values | {name: values[0] for name, values in axes.items()}})
    if request.setting.cluster is None:
        return SweepRun(request, axes).finish()
    from .cluster._sweep import ClusterSweep  # Dask is optional
    return ClusterSweep(request, axes).finish()


def forecast(A: Any, B: Any = None, **keywords: Any) -> Forecast:
    """The route, the memory and the work that solve() would take. Nothing is solved."""
    refuse_keywords(keywords, "forecast", "cluster", "report")
    request = Request(A, B, keywords)
    with contextlib.ExitStack() as cleanup:
        stored = request.store(cleanup)
        require_revision(stored.connection, spec := request.spec(stored))
        sent = stored.connection.call("Forecast", spec)
    return Forecast(sent.route, sent.bytes, sent.allowed_bytes, sent.factor_flops,
                    sent.factor_entries, sent.factorizations, sent.solves, tuple(sent.notes))


def upload(A: Any, B: Any = None, **keywords: Any) -> Problem:
    """Sends a problem once, for many calls that then share its ordering and analysis.

    It takes solve()'s problem and `server`, with `domain`, `fixed`, `parameters` and `tables`;
    `tol` for the fit of Python functions; and `threads` and `memory` for a private server.
    """
    refuse_keywords(keywords, "upload", "cluster", "report", *vars(Selection()))
    request = Request(A, B, keywords, selects=False)
    if not isinstance(request.problem, Draft):
        raise InputError("this problem has been uploaded already")
    with contextlib.ExitStack() as cleanup:
        stored = request.store(cleanup)
        kept = cleanup.pop_all()
    return Problem(stored, kept)


def _run_for(request: Request, streaming: bool) -> Run[Result]:
    if request.setting.cluster is None:
        return SolveRun(request, streaming)
    from .cluster._driver import ClusterRun  # Dask is optional
    return ClusterRun(request, streaming)
