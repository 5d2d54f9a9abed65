"""A small solve as one call, where the round trips of a job would take longer than the work."""
import numpy as np

from ._endpoint import choose_server
from ._errors import Interrupted, ServerError
from ._job import checked_certificate, raise_if_it_could_not_run
from ._kept_server import connect
from ._problem import Draft
from ._protocol import pb
from ._request import Request
from ._results import Eigenpair, Result, stats_of
from ._run import raise_if_short
from ._server_run import CANCELLED, empty_result
from ._units import Unit

# A message may hold 4 MiB.
MOST_BYTES = 3 << 20
# More eigenpairs take long enough to want a progress bar, and to be worth keeping at Ctrl-C.
MOST_EIGENPAIRS = 100


def fits_one_call(request: Request) -> bool:
    draft, options, setting, selection = (request.problem, request.options, request.setting,
                                          request.selection)
    if not isinstance(draft, Draft) or draft.products or not draft.is_pencil or selection.ends() \
            or options.history or options.caller_preconditions or options.preconditioner_id \
            or setting.progress or setting.hz or choose_server(setting.server):
        return False
    if any(part is not None for part in (options.start, options.shift, options.near_null,
                                         setting.cluster, setting.report)):
        return False
    count = selection.lowest or selection.highest or selection.k or 1
    entry_bytes = 16 if any(term.matrix.is_complex for term in draft.header.terms) else 8
    answer_bytes = count * draft.order * entry_bytes if options.vectors else 0
    return (count <= MOST_EIGENPAIRS
            and max(answer_bytes, sum(map(len, draft.chunks))) <= MOST_BYTES)


def solve_in_one_call(request: Request) -> Result:
    assert isinstance(request.problem, Draft)
    upload = request.problem.upload(Unit.LAMBDA, None, None)
    message = pb.SolveRequest(spec=request.spec())
    message.upload.add().header.MergeFromString(upload.header)
    for chunk in upload.chunks:
        message.upload.add().MergeFromString(chunk)
    try:
        with connect(None, request.options.message) as connection:
            response = connection.call("Solve", message)
    except KeyboardInterrupt:
        raise Interrupted(empty_result(CANCELLED)) from None
    pairs, vectors = [Eigenpair.from_message(pair) for pair in response.eigenpairs], None
    if not pairs:
        raise_if_it_could_not_run(response.outcome)
    if request.options.vectors:
        entries = np.frombuffer(response.vectors, "<c16" if response.problem.is_complex else "<f8")
        if len(entries) != len(pairs) * response.problem.order:
            raise ServerError("the server's vectors do not match its eigenvalues")
        vectors = entries.reshape(len(pairs), response.problem.order).copy().T
    result = Result.from_pairs(pairs, vectors, checked_certificate(response.outcome, len(pairs)),
                               [], stats_of(response.outcome.statistics))
    raise_if_short(result, request.options.certify)
    return result
