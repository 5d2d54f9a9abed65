"""A solve from start to end, on one server or on a cluster."""
import abc
import contextlib
import dataclasses
import os
import sys
from collections.abc import Generator, Iterator
from typing import Any

from tqdm import tqdm  # type: ignore

from ._arrays import Columns, Entries
from ._connection import Connection
from ._endpoint import Server
from ._errors import IncompleteError, InputError, Interrupted, PlmrError
from ._job import Job
from ._problem import Upload
from ._protocol import Message, pb
from ._request import Options
from ._results import Certificate, Eigenpair, Result

# A job that ends sooner shows no progress bar.
QUIET_SECONDS = 0.5


class Run(abc.ABC):
    """If `streaming`, vectors go out with their eigenpairs and are not kept for the result."""

    def __init__(self, options: Options, streaming: bool) -> None:
        self.options, self.streaming = options, streaming
        self.cleanup = contextlib.ExitStack()
        self.expected: int | None = None
        self.result: Result | None = None

    @abc.abstractmethod
    def work(self) -> Iterator[Eigenpair]:
        """Does the job, leaving what must be undone on `cleanup`."""

    @abc.abstractmethod
    def cancel(self) -> None:
        """Stops the job after work() was broken off."""

    @abc.abstractmethod
    def conclude(self) -> Result:
        """What has been found. Its certificate has reasons if that is not what was asked."""

    def drive(self, progress: bool | None) -> Generator[Eigenpair, None, None]:
        if progress is None:
            progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
            delay = QUIET_SECONDS
        else:
            delay = 0
        with self.cleanup:
            try:
                with tqdm(unit=" eigenpairs", disable=not progress, delay=delay) as bar:
                    for pair in self.work():
                        bar.total = self.expected
                        bar.update()
                        yield pair
            except KeyboardInterrupt:
                self.cancel()
                self.result = self.conclude()
                raise Interrupted(self.result) from None
            self.result = result = self.conclude()
        certificate = result.certificate
        if certificate.reasons or (self.options.certify and not certificate.complete):
            raise IncompleteError(result)


def open_problem(cleanup: contextlib.ExitStack, server: Server | None, problem: Upload | str,
                 options: Options) -> tuple[Connection, str]:
    """A connection, and the id of the problem on its server."""
    if isinstance(problem, str) and server is None:
        raise InputError(f"{problem} is no file; if it is a problem's id, name its server")
    message, flags = options.message(), []
    if message.threads > 0:
        flags += ["--threads", str(min(message.threads, os.cpu_count() or 1))]
    if message.memory_budget > 0:
        flags += ["--memory", str(message.memory_budget)]
    connection = cleanup.enter_context(contextlib.closing(Connection(server, flags)))
    if isinstance(problem, str):
        return connection, problem
    problem_id = problem.send(connection).id
    cleanup.callback(connection.discard, "DeleteProblem", problem_id)
    return connection, problem_id


class ServerRun(Run):
    def __init__(self, problem: Upload | str, selection: Message, options: Options,
                 streaming: bool, server: Server | None) -> None:
        super().__init__(options, streaming)
        self._problem, self._selection, self._server = problem, selection, server
        self._job: Job | None = None
        self._failure = ""

    def work(self) -> Iterator[Eigenpair]:
        self._job = job = self._submit()
        self.cleanup.callback(job.delete)
        try:
            for pairs in job.follow():
                self.expected = job.expected
                if self.streaming and self.options.vectors:
                    vectors = job.each_vector([pair.index for pair in pairs])
                    for pair, vector in zip(pairs, vectors):
                        yield dataclasses.replace(pair, vector=vector)
                else:
                    yield from pairs
        except PlmrError as error:
            if not job.pairs:
                raise
            self._failure = str(error)
        if not job.pairs:
            job.raise_if_it_could_not_run()

    def cancel(self) -> None:
        if self._job is None:
            return
        try:
            self._job.cancel()
            for _ in self._job.follow():
                pass
        except PlmrError as error:
            self._failure = str(error)

    def conclude(self) -> Result:
        job, vectors = self._job, None
        if job is None:
            nothing = Certificate(False, 0, 0, "none", reasons=("the job was cancelled",))
            return Result.from_pairs([], None, nothing, [], {})
        if self.options.vectors and not self.streaming and not self._failure:
            try:
                vectors = job.vectors(sorted(job.pairs))
            except (PlmrError, MemoryError, KeyboardInterrupt) as error:
                self._failure = f"the vectors could not be fetched: {str(error) or 'interrupted'}"
                if isinstance(error, KeyboardInterrupt):
                    raise Interrupted(self.conclude()) from None
        return Result.from_pairs(job.pairs.values(), vectors, job.certificate(self._failure),
                                 job.history.values(), job.stats())

    def _submit(self) -> Job:
        options = self.options
        connection, problem_id = open_problem(self.cleanup, self._server, self._problem, options)
        spec = pb.JobSpec(problem_id=problem_id, selection=self._selection,
                          options=options.message(), time_limit_seconds=options.time_limit or 0,
                          preconditioner_id=options.preconditioner_id)
        if isinstance(options.start, str):
            spec.start_job_id = options.start
        elif options.start is not None:
            start: Any = options.start
            columns = Columns(start.vectors if isinstance(start, Result) else start, "start")
            spec.start_vectors_id = connection.upload("UploadVectors", columns.parts).id
            self.cleanup.callback(connection.discard, "DeleteVectorSet", spec.start_vectors_id)
        if options.shift is not None:
            spec.preconditioner_id = self._build_preconditioner(connection, spec)
            self.cleanup.callback(connection.discard, "DeletePreconditioner",
                                  spec.preconditioner_id)
        return Job(connection, spec)

    def _build_preconditioner(self, connection: Connection, spec: Message) -> str:
        entries = Entries(self.options.preconditioner_matrix, "preconditioner_matrix")
        header = pb.PreconditionerHeader(
            problem_id=spec.problem_id, shift=self.options.shift,
            options=spec.options.preconditioner, approximation=entries.header)

        def parts() -> Iterator[bytes]:
            yield pb.CreatePreconditionerRequest(header=header).SerializeToString()
            for chunk in entries.chunks(0):
                yield pb.CreatePreconditionerRequest(chunk=chunk).SerializeToString()

        return str(connection.upload("CreatePreconditioner", parts).id)
