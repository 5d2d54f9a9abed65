"""One job on a server: its events, its vectors and its certificate."""
import collections
import dataclasses
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._connection import Connection
from ._errors import InputError, ServerError, with_remedy
from ._protocol import Message, pb
from ._results import BASES, HISTORY, Basis, Certificate, Eigenpair, stats_of

STAGES = {pb.STAGE_ORDERING: "ordering", pb.STAGE_FACTORING: "factoring",
          pb.STAGE_ITERATING: "iterating", pb.STAGE_CHECKING: "checking"}


def raise_if_it_could_not_run(outcome: Message | None) -> None:
    if outcome and outcome.verdict == pb.VERDICT_BAD_INPUT:
        raise InputError(outcome.message)
    if outcome and outcome.verdict == pb.VERDICT_COULD_NOT_RUN:
        raise ServerError(with_remedy(outcome.message, outcome.remedy))


def checked_certificate(outcome: Message, arrived: int, failure: str = "") -> Certificate:
    """The server's, held against what arrived. `failure` is a cause that it cannot know."""
    certificate = Certificate.from_message(outcome.certificate)
    if not failure and certificate.found != arrived:
        failure = f"the server found {certificate.found} eigenpairs, but {arrived} arrived"
    if not failure and outcome.verdict != pb.VERDICT_SUCCEEDED \
            and (outcome.remedy or not certificate.reasons):
        failure = with_remedy(outcome.message or "the job failed", outcome.remedy)
        others = tuple(reason for reason in certificate.reasons if reason != outcome.message)
        certificate = dataclasses.replace(certificate, reasons=others)
    if not failure:
        return certificate
    return dataclasses.replace(certificate.denied(failure), found=arrived)


class Job:
    """Submits `spec`. Taking an event twice does no harm, so Ctrl-C may strike anywhere."""

    def __init__(self, connection: Connection, spec: Message) -> None:
        self._connection = connection
        job = connection.call("SubmitJob",
                              pb.SubmitJobRequest(spec=spec, request_id=uuid.uuid4().hex))
        self.id: str = job.id
        self.order: int = job.problem.order
        self.dtype = np.dtype("<c16" if job.problem.is_complex else "<f8")
        # By the point of a sweep, and then by index. Other jobs have only the first point.
        self.pairs_at: dict[int, dict[int, Eigenpair]] = collections.defaultdict(dict)
        self.pairs = self.pairs_at[0]
        self.points: dict[int, Message] = {}
        self.history: dict[int, NDArray[np.void]] = {}  # by the event's number
        self.expected: int | None = None
        self.stage = ""
        self.outcome: Message | None = None
        self._basis: Basis = "none"
        self._sequence = 0

    def follow(self) -> Iterator[list[Eigenpair]]:
        """The eigenpairs of each batch of events, from the last event seen to the outcome."""
        for batch in self._connection.stream("WatchJob", lambda: pb.WatchJobRequest(
                job_id=self.id, after_sequence=self._sequence)):
            pairs = [self._take(event) for event in batch.events]
            yield [pair for pair in pairs if pair]
        if self.outcome is None:
            raise ServerError("the job's events ended without an outcome")

    def cancel(self) -> None:
        self._connection.call("CancelJob", pb.IdRequest(id=self.id))

    def delete(self) -> None:
        self._connection.discard("DeleteJob", self.id)

    def certificate(self, failure: str = "") -> Certificate:
        if self.outcome:
            return checked_certificate(self.outcome, len(self.pairs), failure)
        return Certificate(False, self.expected or 0, len(self.pairs), self._basis,
                           reasons=(failure or "the job has not ended",))

    def stats(self) -> dict[str, float]:
        return stats_of(self.outcome.statistics if self.outcome else pb.Statistics())

    def vectors(self, indices: Sequence[int], point: int = 0) -> NDArray[Any]:
        columns = np.empty((self.order, len(indices)), self.dtype, order="F")
        for place, vector in enumerate(self.each_vector(indices, point)):
            columns[:, place] = vector
        return columns

    def each_vector(self, indices: Sequence[int], point: int = 0) -> Iterator[NDArray[Any]]:
        if not indices:
            return  # an empty request would ask for all
        done, data = 0, bytearray()

        def request() -> Message:
            data.clear()
            return pb.FetchVectorsRequest(job_id=self.id, indices=indices[done:], point=point)

        for chunk in self._connection.stream("FetchVectors", request):
            if chunk.index != indices[done] or chunk.offset * self.dtype.itemsize != len(data):
                raise ServerError("the server sent the vectors out of order")
            data += chunk.data
            if len(data) == self.order * self.dtype.itemsize:
                yield np.frombuffer(data, self.dtype)
                done, data = done + 1, bytearray()
                if done == len(indices):
                    return
        raise ServerError(f"the server sent {done} of {len(indices)} vectors")

    def _take(self, event: Message) -> Eigenpair | None:
        if event.sequence != self._sequence + 1:
            raise ServerError(f"the server sent event {event.sequence} after {self._sequence}")
        kind, pair = event.WhichOneof("kind"), None
        if kind == "eigenpair":
            pair = Eigenpair.from_message(event.eigenpair)
            self.pairs_at[event.eigenpair.point][pair.index] = pair
        elif kind == "point":
            self.points[event.point.point] = event.point
        elif kind == "residuals":
            self.history[event.sequence] = np.array(
                [(row.slice, row.iteration, row.shift, row.ritz_value, row.backward_error)
                 for row in event.residuals.residuals], HISTORY)
        elif kind == "plan":
            self.expected, self._basis = event.plan.expected, BASES.get(event.plan.basis, "none")
        elif kind == "progress":
            progress = event.progress
            self.expected = progress.expected if progress.HasField("expected") else self.expected
            share = f" {progress.stage_fraction:.0%}" if progress.stage_fraction else ""
            self.stage = STAGES.get(progress.stage, "") + share
        elif kind == "outcome":
            self.outcome = event.outcome
        self._sequence = event.sequence
        return pair
