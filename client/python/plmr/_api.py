"""solve, eigenpairs and count."""
import contextlib
import os
import weakref
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from ._endpoint import Server, choose_server
from ._errors import IncompleteError, InputError
from ._problem import describe_problem
from ._protocol import pb
from ._request import Options, selection_message
from ._results import BASES, Certificate, Eigenpair, Result, stats_of
from ._run import Run, ServerRun, open_problem

if TYPE_CHECKING:
    from distributed import Client


def solve(A: Any, B: Any = None, *, interval: Sequence[float] | None = None,
          lowest: int | None = None, highest: int | None = None, near: float | None = None,
          k: int | None = None, domain: Sequence[float] | None = None,
          server: Server | str | None = None, cluster: "Client | None" = None,
          slices: int | None = None, output: str | os.PathLike[str] | None = None,
          progress: bool | None = None, **options: Any) -> Result:
    """Finds eigenpairs of T(lambda) v = 0, and certifies that none is missing.

    Args:
        A, B: Hermitian matrices, sparse or dense, for A v = lambda v or A v = lambda B v; or as A
            alone, terms such as [("1", K), ("-lambda", "identity"), ("exp(-lambda)", C)]; or the
            paths of matrix files or of a problem file; or the id of a problem on `server`.
        interval, lowest, highest, near: One of: all eigenvalues in a closed interval, this many
            from one end, or the `k` nearest a number.
        domain: Where lowest, highest and near look.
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
    run = _prepare(A, B, selection_message(interval, lowest, highest, near, k), domain, server,
                   cluster, slices, output, Options.from_keywords(options), streaming=False)
    with contextlib.closing(run.drive(progress)) as pairs:
        try:
            for _ in pairs:
                pass
        except KeyboardInterrupt as interrupt:
            pairs.throw(interrupt)  # in case it struck here, between two eigenpairs
    assert run.result
    return run.result


class Eigenpairs(Iterator[Eigenpair]):
    """An iterator over a running job's eigenpairs. Closing or dropping it cancels the job."""

    def __init__(self, run: Run, progress: bool | None) -> None:
        self._run, self._pairs = run, run.drive(progress)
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


def eigenpairs(A: Any, B: Any = None, *, interval: Sequence[float] | None = None,
               lowest: int | None = None, highest: int | None = None, near: float | None = None,
               k: int | None = None, domain: Sequence[float] | None = None,
               server: Server | str | None = None, cluster: "Client | None" = None,
               slices: int | None = None, output: str | os.PathLike[str] | None = None,
               progress: bool | None = None, **options: Any) -> Eigenpairs:
    """As solve(), but gives each eigenpair as it converges, in no set order, and keeps no vectors.

    The job starts with the first step. The iterator ends normally only if the job did what was
    asked, and otherwise raises as solve() does.
    """
    return Eigenpairs(
        _prepare(A, B, selection_message(interval, lowest, highest, near, k), domain, server,
                 cluster, slices, output, Options.from_keywords({"history": False} | options),
                 streaming=True), progress)


def count(A: Any, B: Any = None, *, interval: Sequence[float], threads: int | None = None,
          server: Server | str | None = None) -> int:
    """The number of eigenvalues in a closed interval, from inertia counts alone.

    The arguments are those of solve(). If the count is not proved to be that number, this raises
    IncompleteError, with the count in `result.certificate.expected`.
    """
    selection = selection_message(interval, None, None, None, None)
    options = Options(threads=threads)
    with contextlib.ExitStack() as cleanup:
        connection, problem_id = open_problem(cleanup, choose_server(server),
                                              describe_problem(A, B, None), options)
        response = connection.call("MakePlan", pb.MakePlanRequest(
            problem_id=problem_id, selection=selection, options=options.message(), slices=1))
    plan = response.plan
    if plan.basis == pb.BASIS_PROVED and not plan.doubts:
        return int(plan.expected)
    reasons = plan.doubts or [f"inertia counts give {plan.expected}, but eigenvalues of opposite "
                              "types cancel in them, and it is not proved that all are of one"]
    certificate = Certificate(False, plan.expected, 0, BASES.get(plan.basis, "none"),
                              reasons=tuple(reasons), notes=tuple(plan.notes))
    raise IncompleteError(
        Result.from_pairs([], None, certificate, [], stats_of(response.statistics)))


def _prepare(a: Any, b: Any, selection: Any, domain: Sequence[float] | None,
             server: Server | str | None, cluster: "Client | None", slices: int | None,
             output: str | os.PathLike[str] | None, options: Options, streaming: bool) -> Run:
    if cluster is None:
        if slices is not None or output is not None:
            raise InputError("slices and output go with cluster alone")
        return ServerRun(describe_problem(a, b, domain), selection, options, streaming,
                         choose_server(server))
    if server is not None:
        raise InputError("give either server or cluster: a cluster's workers run their own servers")
    from .cluster._driver import ClusterRun  # Dask is optional
    return ClusterRun(describe_problem(a, b, domain), selection, options, streaming, cluster,
                      slices, output)
