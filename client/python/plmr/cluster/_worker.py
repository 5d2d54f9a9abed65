"""What runs on a Dask worker: a job's private server, and the tasks that use it.

Messages travel serialized, since their classes cannot be pickled.
"""
import asyncio
import contextlib
import logging
import threading
from collections.abc import Callable, Iterator
from typing import Any

from distributed import WorkerPlugin, get_worker
from numpy.typing import NDArray

from .._connection import Connection
from .._errors import InputError, PlmrError, ServerError
from .._job import Job, raise_if_it_could_not_run
from .._problem import Upload
from .._programs import find_program
from .._protocol import METHODS, Message, pb
from .._results import Eigenpair, join_history
from ._record import Folder, SliceRecord

# How often a worker asks whether the job's caller is still there.
LEASE_SECONDS = 3

# A serialized Point, its eigenpairs, and their vectors.
PointRecord = tuple[bytes, list[Eigenpair], NDArray[Any] | None]

logger = logging.getLogger("distributed.plmr")


class Station(WorkerPlugin):
    """Holds a job's problem on a worker, and a server that has it.

    As a plugin it reaches each worker once, even one that joins later, and is torn down with the
    job. The job lasts while the scheduler knows the task of the same name, which the caller holds.
    """

    def __init__(self, name: str, upload: Upload) -> None:
        self.name, self._upload = name, upload

    def setup(self, worker: Any) -> None:
        self._flags = ["--threads", str(worker.state.nthreads)]
        if worker.memory_manager.memory_limit:
            self._flags += ["--memory", str(worker.memory_manager.memory_limit)]
        self._starting = threading.Lock()
        self._connection: Connection | None = None
        self._problem_id = ""
        self._closed = False
        self._watcher = asyncio.ensure_future(self._watch_lease(worker))
        self._preparation = asyncio.ensure_future(asyncio.to_thread(self._prepare))
        find_program("plmr-server")

    async def teardown(self, worker: Any) -> None:
        self._watcher.cancel()
        self._close()
        await self._preparation

    def connect(self) -> tuple[Connection, str]:
        """A connection, and the problem's id there. A server that died is replaced."""
        with self._starting:
            if self._connection and (not self._problem_id
                                     or self._connection.has_lost_its_server()):
                self._connection.close()
                self._connection = None
            if self._connection is None:
                self._problem_id = ""
                self._connection = Connection(None, self._flags)
                # _close() takes no lock, since it must not wait for an upload.
                if self._closed:
                    self._connection.close()
                    raise ServerError("the job has ended")
                self._problem_id = self._upload.send(self._connection).id
            return self._connection, self._problem_id

    def _prepare(self) -> None:
        """Orders the problem while another worker plans."""
        # The first task meets the same failure, and reports it.
        with contextlib.suppress(PlmrError):
            connection, problem_id = self.connect()
            connection.call("FindCuts", pb.FindCutsRequest(problem_id=problem_id))

    def _close(self) -> None:
        self._closed = True
        if connection := self._connection:
            connection.close()

    async def _watch_lease(self, worker: Any) -> None:
        while True:
            await asyncio.sleep(LEASE_SECONDS)
            with contextlib.suppress(OSError):
                if (await worker.scheduler.get_task_status(keys=[self.name]))[self.name] is None:
                    break
        logger.info("The caller of %s is gone", self.name)
        self._close()
        # Another worker may have been first.
        with contextlib.suppress(OSError, ValueError):
            await worker.scheduler.unregister_worker_plugin(name=self.name)


def hold_lease() -> None:
    """The task that stands for a job."""


def _connect(station: str) -> tuple[Connection, str]:
    plugin = get_worker().plugins.get(station)
    if not isinstance(plugin, Station):
        raise ServerError("the job has ended, or its problem did not reach this worker")
    return plugin.connect()


def ask(station: str, method: str, request: bytes) -> bytes:
    """A call on the job's problem: GetProblem, MakePlan or FindCuts."""
    message = getattr(pb, METHODS[method].input_type.rpartition(".")[2]).FromString(request)
    connection, problem_id = _connect(station)
    setattr(message, "id" if method == "GetProblem" else "problem_id", problem_id)
    return bytes(connection.call(method, message).SerializeToString())


def merge_certificates(request: bytes) -> bytes:
    """Needs no problem, so a rerun whose slices are all done sends none to the workers."""
    with contextlib.closing(Connection(None, ["--threads", "1"])) as connection:
        merged = connection.call("MergeCertificates",
                                 pb.MergeCertificatesRequest.FromString(request))
    return bytes(merged.SerializeToString())


def solve_slice(station: str, number: int, request: bytes, folder: Folder | None) -> SliceRecord:
    """Solves a JobSpec of one slice. Doing so twice gives the same record and the same files."""
    spec = pb.JobSpec.FromString(request)
    if folder and not folder.plan_file.exists():
        raise InputError(f"the worker at {get_worker().address} cannot see {folder.path}: the "
                         "output folder must be on storage that all workers share")
    with _finished_job(station, spec) as job:
        raise_if_it_could_not_run(job.outcome)
        return _collect(job, number, spec, folder)


def solve_points(station: str, request: bytes) -> list[PointRecord]:
    """Solves a JobSpec with a sweep."""
    spec = pb.JobSpec.FromString(request)
    with _finished_job(station, spec) as job:
        if len(job.points) != len(spec.sweep.axes[0].values):
            raise_if_it_could_not_run(job.outcome)
            raise ServerError("the sweep ended early")
        return [(point.SerializeToString(), list(job.pairs_at[place].values()),
                 job.vectors(sorted(job.pairs_at[place]), place) if spec.options.vectors else None)
                for place, point in job.points.items()]


def returning_bad_input(task: Callable[..., Any], *arguments: Any) -> Any:
    """Dask would retry an exception."""
    try:
        return task(*arguments)
    except InputError as error:
        return InputError(str(error))


@contextlib.contextmanager
def _finished_job(station: str, spec: Message) -> Iterator[Job]:
    connection, spec.problem_id = _connect(station)
    job = Job(connection, spec)
    try:
        for _ in job.follow():
            pass
        yield job
    finally:
        job.delete()


def _collect(job: Job, number: int, spec: Message, folder: Folder | None) -> SliceRecord:
    indices = sorted(job.pairs)
    history = join_history(job.history.values())
    history["slice"] = number
    record = SliceRecord(number, [job.pairs[index] for index in indices], job.certificate(),
                         history, job.stats())
    if spec.options.vectors and folder:
        folder.write_vectors(number, (job.order, len(indices)), job.dtype, job.each_vector(indices))
    elif spec.options.vectors:
        record.vectors = job.vectors(indices)
    elif folder:
        folder.vector_file(number).unlink(missing_ok=True)  # an unfinished attempt's
    if folder:
        folder.write_record(record, spec.plan.slices[0])
    return record
