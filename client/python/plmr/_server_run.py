"""Jobs on one server: a solve, a verification or a sweep."""
import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Columns, Entries
from ._connection import Connection
from ._errors import Interrupted, PlmrError
from ._job import Job, checked_certificate, raise_if_it_could_not_run
from ._operators import PRECONDITIONER, OperatorService, product_of
from ._protocol import Message, pb
from ._report import unit_annotations, write_report
from ._request import Request, require_revision
from ._results import Certificate, Eigenpair, Result, Sweep, stats_of
from ._run import Answer, Run
from ._stored import Stored

CANCELLED = "the job was cancelled"


def result_for(request: Request, pairs: Any, vectors: NDArray[Any] | None, certificate: Certificate,
               history: Any, stats: dict[str, float], files: Any = ()) -> Result:
    if request.notes:
        certificate = dataclasses.replace(certificate, notes=certificate.notes + request.notes)
    return Result.from_pairs(pairs, vectors, certificate, history, stats, files, request.unit)


def empty_result(reason: str) -> Result:
    return Result.from_pairs([], None, Certificate(False, 0, 0, "none", reasons=(reason,)), [], {})


def sweep_message(axes: dict[str, NDArray[np.float64]]) -> Message:
    return pb.Sweep(axes=[{"parameter": name, "values": values.tolist()}
                          for name, values in axes.items()])


class JobRun(Run[Answer]):
    job: Job | None = None
    failure = ""
    _operators: OperatorService | None = None

    def complete_spec(self, connection: Connection, spec: Message) -> None:
        """Adds what this kind of job needs."""

    def work(self) -> Iterator[Eigenpair | None]:
        stored = self.request.store(self.cleanup)
        self.job = job = self._submit(stored)
        self.cleanup.callback(job.delete)
        try:
            for pairs in job.follow():
                self.count_progress(job)
                if self.streaming and self.options.vectors:
                    vectors = job.each_vector([pair.index for pair in pairs])
                    for pair, vector in zip(pairs, vectors):
                        yield dataclasses.replace(pair, vector=vector)
                else:
                    yield from pairs
                yield None
        except PlmrError as error:
            self.count_progress(job)
            if not self.done:
                raise
            self.failure = str(error)
        if self._operators and self._operators.failure:
            raise self._operators.failure
        if not self.done:
            raise_if_it_could_not_run(job.outcome)
        if self.request.setting.report is not None and not self.failure:
            write_report(stored.connection, job.id, self.request)

    def count_progress(self, job: Job) -> None:
        self.done, self.expected, self.stage = len(job.pairs), job.expected, job.stage

    def cancel(self) -> None:
        if self.job is None:
            return
        try:
            self.job.cancel()
            for _ in self.job.follow():
                pass
        except PlmrError as error:
            self.failure = str(error)

    def fetch_vectors(self, job: Job, point: int = 0) -> NDArray[Any] | None:
        if not self.options.vectors or self.streaming or self.failure:
            return None
        try:
            return job.vectors(sorted(job.pairs_at[point]), point)
        except (PlmrError, MemoryError, KeyboardInterrupt) as error:
            self.failure = f"the vectors could not be fetched: {str(error) or 'interrupted'}"
            if isinstance(error, KeyboardInterrupt):
                raise Interrupted(self.conclude()) from None
            return None

    def upload_vectors(self, connection: Connection, source: Any, label: str) -> str:
        columns = Columns(source.vectors if isinstance(source, Result) else source, label)
        identifier = str(connection.upload("UploadVectors", columns.parts).id)
        self.cleanup.callback(connection.discard, "DeleteVectorSet", identifier)
        return identifier

    def _submit(self, stored: Stored) -> Job:
        options, connection, spec = self.options, stored.connection, self.request.spec(stored)
        spec.annotations.update(unit_annotations(self.request.unit))
        if isinstance(options.start, str):
            spec.start_job_id = options.start
        elif options.start is not None:
            spec.start_vectors_id = self.upload_vectors(connection, options.start, "start")
        if options.near_null is not None:
            spec.near_null_vectors_id = self.upload_vectors(connection, options.near_null,
                                                            "near_null")
        self.complete_spec(connection, spec)
        require_revision(connection, spec)
        if options.shift is not None:
            spec.preconditioner_id = self._build_preconditioner(connection, spec)
            self.cleanup.callback(connection.discard, "DeletePreconditioner",
                                  spec.preconditioner_id)
        products = dict(stored.products)
        if options.caller_preconditions:
            spec.caller_preconditions, label = True, "preconditioner"
            products[PRECONDITIONER] = product_of(options.preconditioner, label), label
        if products:
            self._operators = OperatorService(connection, stored.description, products)
            self.cleanup.enter_context(contextlib.closing(self._operators))
            spec.operators_id = self._operators.id
        return Job(connection, spec)

    def _build_preconditioner(self, connection: Connection, spec: Message) -> str:
        entries = Entries(self.options.preconditioner_matrix, "preconditioner_matrix")
        assert self.options.shift is not None
        header = pb.PreconditionerHeader(
            problem_id=spec.problem_id, shift=self.request.unit.eigenvalue(self.options.shift),
            options=spec.options.preconditioner, approximation=entries.header,
            parameters=spec.parameters)

        def parts() -> Iterator[bytes]:
            yield pb.CreatePreconditionerRequest(header=header).SerializeToString()
            for chunk in entries.chunks(0):
                yield pb.CreatePreconditionerRequest(chunk=chunk).SerializeToString()

        return str(connection.upload("CreatePreconditioner", parts).id)


class SolveRun(JobRun[Result]):
    def conclude(self) -> Result:
        if (job := self.job) is None:
            return empty_result(CANCELLED)
        vectors = self.fetch_vectors(job)
        return result_for(self.request, job.pairs.values(), vectors, job.certificate(self.failure),
                          job.history.values(), job.stats())


class VerifyRun(SolveRun):
    def __init__(self, request: Request, vectors: Any) -> None:
        super().__init__(request)
        self._vectors = vectors

    def complete_spec(self, connection: Connection, spec: Message) -> None:
        spec.verify.CopyFrom(pb.Verification(
            selection=spec.selection,
            vectors_id=self.upload_vectors(connection, self._vectors, "vectors")))


class SweepRun(JobRun[Sweep]):
    steps = "points"

    def __init__(self, request: Request, axes: dict[str, NDArray[np.float64]]) -> None:
        super().__init__(request)
        self._axes = axes
        self.expected = len(next(iter(axes.values())))

    def complete_spec(self, connection: Connection, spec: Message) -> None:
        spec.sweep.CopyFrom(sweep_message(self._axes))

    def count_progress(self, job: Job) -> None:
        self.done = len(job.points)

    def conclude(self) -> Sweep:
        if (job := self.job) is None:
            return Sweep((), self._axes, (CANCELLED,))
        points = tuple(
            point_result(self.request, point, list(job.pairs_at[place].values()),
                         self.fetch_vectors(job, place)) for place, point in job.points.items())
        if not self.failure and len(points) != self.expected:
            self.failure = (job.outcome and job.outcome.message) or "the sweep ended early"
        return Sweep(points, self._axes, (self.failure,) if self.failure else ())


def point_result(request: Request, point: Message, pairs: list[Eigenpair],
                 vectors: NDArray[Any] | None) -> Result:
    result = result_for(request, pairs, vectors, checked_certificate(point.outcome, len(pairs)), [],
                        stats_of(point.outcome.statistics))
    return dataclasses.replace(result, parameters=dict(point.parameters))
