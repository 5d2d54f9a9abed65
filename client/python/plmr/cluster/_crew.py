"""A job's hold on the workers of a cluster: its problem there, its tasks and its time limit."""
import asyncio
import collections
import concurrent.futures
import contextlib
import queue
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .._errors import InputError, ServerError
from .._problem import Draft, Upload
from .._protocol import METHODS, Message, pb
from .._request import Request
from ._worker import Station, ask, hold_lease, returning_bad_input

# After a task's exception, such as a lost server. Dask has its own limit for lost workers.
RETRIES = 3
# Dask sends a plugin as one string of bytes, which may hold 2 GiB.
LARGEST_UPLOAD = 2**31 - 2**24


class OutOfTime(Exception):
    pass


class Crew:
    def __init__(self, request: Request) -> None:
        _check_request(request)
        self._request, self._client = request, request.setting.cluster
        self._held = contextlib.ExitStack()
        self._deployed: Upload | None = None
        self._name = ""
        self.threads = max(sum(self._client.nthreads().values()), 1)
        self.began, self.transfer_seconds = time.monotonic(), 0.0

    def start(self) -> Upload:
        """Starts the clock, and gives the problem."""
        self.began = time.monotonic()
        return self._request.upload(
            lambda upload: self.ask_all(upload, "GetProblem", [pb.IdRequest()])[0])

    def release(self) -> None:
        """Cancels the tasks, and stops the workers' servers."""
        self._deployed = None
        self._held.close()

    def ask_all(self, upload: Upload, method: str, requests: list[Message]) -> list[Message]:
        response = getattr(pb, METHODS[method].output_type.rpartition(".")[2])
        station, responses = self.deploy(upload), {}
        tasks = {place: (station, method, request.SerializeToString())
                 for place, request in enumerate(requests)}
        for place, answer in self.run_tasks(method, ask, tasks):
            if isinstance(answer, Exception):
                raise ServerError(f"planning failed: {describe_failure(answer)}") from answer
            responses[place] = response.FromString(answer)
        return [responses[place] for place in range(len(requests))]

    def run_tasks(self, kind: str, function: Callable[..., Any],
                  tasks: Mapping[int, tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        """Each task's result, or what Dask gave up with, as they finish. Bad input is raised."""
        batch = uuid.uuid4().hex
        futures: dict[int, Any] = {}
        self._held.callback(self._cancel_tasks, futures)
        finished: queue.Queue[int] = queue.Queue()
        waiting = collections.deque(tasks)

        def submit_next() -> None:
            number = waiting.popleft()
            futures[number] = self._client.submit(
                returning_bad_input, function, *tasks[number], retries=RETRIES,
                key=f"plmr_{kind}-{batch}-{number}", priority=len(waiting))
            futures[number].add_done_callback(lambda _: finished.put(number))

        while waiting or futures:
            # Dask deals out tasks before their threads are free. The last ones wait here, to go to
            # whichever is first.
            while waiting and (len(waiting) > self.threads or len(futures) < self.threads):
                submit_next()
            try:
                number = finished.get(timeout=self._time_left())
            except queue.Empty:
                continue  # the clock is read again
            try:
                # This waits only if the result was lost with its worker, and is being made again.
                answer = futures[number].result(timeout=self._time_left())
            except (asyncio.CancelledError, concurrent.futures.CancelledError):
                answer = ServerError("Dask cancelled the task, or its scheduler was lost")
            except Exception as error:
                self._time_left()
                answer = error
            futures.pop(number).release()  # lets the worker drop its copy of the vectors
            if isinstance(answer, InputError):
                raise answer
            yield number, answer

    def _time_left(self) -> float | None:
        if (limit := self._request.options.time_limit) is None:
            return None
        left = self.began + limit - time.monotonic()
        if left <= 0:
            raise OutOfTime(f"the time limit of {limit:g} s has passed")
        return left

    def deploy(self, upload: Upload) -> str:
        """Puts the problem on all workers, present and future, and gives its station's name."""
        if self._deployed and self._deployed.header == upload.header:
            return self._name
        self.release()
        self._deployed, self._name = upload, f"plmr-{uuid.uuid4().hex}"
        began, client = time.monotonic(), self._client
        lease = client.submit(hold_lease, key=self._name)
        self._held.callback(lease.release)
        self._held.callback(self._withdraw)
        register = getattr(client, "register_plugin", None) or client.register_worker_plugin
        try:
            register(Station(self._name, upload), name=self._name)
        except ImportError as error:
            raise ServerError(f"a worker lacks the plmr package: {error}") from None
        except OSError:
            pass  # a worker died meanwhile; the others have it, and its successor will get it
        self.transfer_seconds += time.monotonic() - began
        return self._name

    def _cancel_tasks(self, futures: dict[int, Any]) -> None:
        if futures and self._client.status == "running":
            self._client.cancel(list(futures.values()))

    def _withdraw(self) -> None:
        # A worker that misses this notices that the lease has ended.
        if self._client.status == "running":
            with contextlib.suppress(OSError, ValueError):
                self._client.unregister_worker_plugin(self._name)


def _check_request(request: Request) -> None:
    client, options, problem = request.setting.cluster, request.options, request.problem
    if not hasattr(client, "submit") or not hasattr(client, "nthreads") or client.asynchronous:
        raise InputError(f"cluster must be a synchronous distributed.Client, not {client!r}")
    if not isinstance(problem, Draft):
        raise InputError("a cluster cannot use an uploaded problem or its id: give the matrices "
                         "or their files")
    for given, what in [(options.start is not None, "start"),
                        (options.near_null is not None, "near_null"),
                        (options.shift is not None, "preconditioner_matrix"),
                        (options.preconditioner_id, "a stored preconditioner"),
                        (problem.products or options.caller_preconditions, "operators"),
                        (request.setting.report is not None, "report")]:
        if given:
            raise InputError(f"a cluster does not support {what}")
    if (size := sum(map(len, problem.chunks))) > LARGEST_UPLOAD:
        raise InputError(f"the matrices take {size / 2**30:.1f} GiB; a cluster takes less than 2")


def describe_failure(error: Exception) -> str:
    return str(error) if isinstance(error, ServerError) else f"{type(error).__name__}: {error}"
