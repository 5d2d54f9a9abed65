"""Numbers of eigenvalues, from inertia alone."""
import contextlib
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from ._checks import checked_count, checked_ends, checked_real
from ._errors import IncompleteError, InputError
from ._protocol import Message, pb
from ._request import Request, refuse_keywords, require_revision
from ._results import BASES, Certificate, stats_of
from ._server_run import result_for

MOST_BINS = 1 << 14
Bins = int | Sequence[float] | NDArray[np.float64]

OPPOSITE_TYPES = ("inertia counts give {}, but eigenvalues of opposite types cancel in them, and "
                  "it is not proved that all are of one")


@overload
def count(A: Any, B: Any = ..., *, bins: None = ..., **keywords: Any) -> int: ...


@overload
def count(A: Any, B: Any = ..., *, bins: Bins, **keywords: Any) -> NDArray[np.int64]: ...


def count(A: Any, B: Any = None, *, bins: Bins | None = None,
          **keywords: Any) -> int | NDArray[np.int64]:
    """The number of eigenvalues in a closed `interval`, or `up_to` a number.

    With `bins`, the numbers in that many equal parts of the interval, or between those edges, as
    from numpy.histogram.
    The other arguments are those of solve(). If the count is not proved to be that number, this
    raises IncompleteError, with the count in `result.certificate.expected`.
    """
    refuse_keywords(keywords, "count", "cluster", "report", "lowest", "highest", "near", "above",
                    "below", "k", "time_limit")
    edges = None if bins is None else _edges_of(bins, keywords.get("interval"))
    if edges is not None:
        keywords["interval"] = edges[0], edges[-1]
    if keywords.get("interval") is None and keywords.get("up_to") is None:
        raise InputError("count needs interval=(low, high) or up_to=X")
    request = Request(A, B, keywords | {"evidence": "counts"})
    with contextlib.ExitStack() as cleanup:
        stored = request.store(cleanup)
        require_revision(stored.connection, spec := request.spec(stored))
        shared = {"problem_id": spec.problem_id, "options": spec.options,
                  "parameters": spec.parameters}
        if edges is None:
            response = stored.connection.call(
                "MakePlan", pb.MakePlanRequest(selection=spec.selection, slices=1, **shared))
            return _count_of_plan(request, response)
        response = stored.connection.call("CountBins", pb.CountBinsRequest(
            edges=map(request.unit.eigenvalue, edges), **shared))
    certificate = Certificate.from_message(response.certificate)
    if certificate.complete and certificate.basis == "proved":
        return np.array(response.counts, np.int64)
    raise _untrusted(request, certificate, response)


def _edges_of(bins: Any, interval: Any) -> list[float]:
    if np.ndim(bins) == 0:
        ends = checked_ends(interval, "with a number of bins, interval")
        if not np.isfinite(ends).all() or checked_count(bins, "bins") > MOST_BINS:
            raise InputError(f"bins need a finite interval, and are {MOST_BINS:,} at most")
        return list(np.linspace(*ends, bins + 1).tolist())
    if len(bins) < 2 or interval is not None:
        raise InputError("the edges of bins are two or more numbers, and take no interval")
    return [checked_real(edge, "an edge of bins") for edge in bins]


def _count_of_plan(request: Request, response: Message) -> int:
    plan = response.plan
    if plan.basis == pb.BASIS_PROVED and not plan.doubts:
        return int(plan.expected)
    raise _untrusted(request, Certificate(False, plan.expected, 0, BASES.get(plan.basis, "none"),
                                          reasons=tuple(plan.doubts), notes=tuple(plan.notes)),
                     response)


def _untrusted(request: Request, certificate: Certificate, response: Message) -> IncompleteError:
    if not certificate.reasons:
        certificate = certificate.denied(OPPOSITE_TYPES.format(certificate.expected))
    return IncompleteError(
        result_for(request, [], None, certificate, [], stats_of(response.statistics)))
