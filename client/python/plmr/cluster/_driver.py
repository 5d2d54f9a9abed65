"""The caller's side of a job on a cluster: plan, hand out the slices, merge what comes back."""
import asyncio
import collections
import concurrent.futures
import contextlib
import dataclasses
import os
import queue
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, ServerError
from .._problem import Upload
from .._protocol import Message, pb
from .._request import Options, checked_count
from .._results import BASES, Certificate, Eigenpair, Result, Shortfall, stats_of
from .._run import Run
from ._cutting import cut_plan, suitable_slices
from ._record import Folder, SliceRecord, as_json
from ._worker import Station, ask, hold_lease, solve_slice

# After a task's exception, such as a lost server. Dask has its own limit for lost workers.
RETRIES = 3
# Dask sends a plugin as one string of bytes, which may hold 2 GiB.
LARGEST_UPLOAD = 2**31 - 2**24


class OutOfTime(Exception):
    pass


class ClusterRun(Run):
    def __init__(self, problem: Upload | str, selection: Message, options: Options,
                 streaming: bool, client: Any, slices: int | None,
                 output: str | os.PathLike[str] | None) -> None:
        super().__init__(options, streaming)
        if isinstance(problem, str):
            raise InputError(f"{problem} is no file, and a cluster cannot use a problem's id")
        _check_request(problem, options, client)
        self._upload, self._selection, self._client = problem, selection, client
        self._slices = None if slices is None else checked_count(slices, "slices")
        self._folder = None if output is None else Folder(output)
        self._name = f"plmr-{uuid.uuid4().hex}"
        self._message = options.message()
        self._message.threads = self._message.threads or 1
        self._plan = pb.Plan()
        self._records: dict[int, SliceRecord] = {}
        self._reasons: list[str] = []
        self._stats = stats_of(pb.Statistics()) | {
            "plan_seconds": 0.0, "transfer_seconds": 0.0, "cutting_rounds": 0, "reused_slices": 0}
        self._workers = contextlib.ExitStack()
        self._deployed = False
        self._threads = max(sum(client.nthreads().values()), 1)
        self._began = time.monotonic()

    def work(self) -> Iterator[Eigenpair]:
        self._began = time.monotonic()
        self.cleanup.callback(self._workers.close)
        try:
            self._plan = self._find_plan()
            self.expected = self._plan.expected
            self._stats["plan_seconds"] = time.monotonic() - self._began
            for record in self._solve_slices():
                self._records[record.number] = record
                self._add_stats(record.stats)
                yield from self._pairs_of(record)
        except OutOfTime:
            self._stop(f"the time limit of {self.options.time_limit:g} s has passed")
        except InputError as error:
            if not self._records:
                raise
            self._stop(str(error))
        self._workers.close()
        if self._folder:
            self._folder.remove_scraps()

    def cancel(self) -> None:
        self._stop("the job was cancelled")

    def conclude(self) -> Result:
        records = [self._records[number] for number in sorted(self._records)]
        pairs = [pair for record in records for pair in record.pairs]
        vectors, files = None, []
        if self.options.vectors and self._folder:
            files = [self._folder.vector_file(record.number) for record in records]
        elif self.options.vectors and not self.streaming:
            vectors = _join_vectors(records, self._upload.order(), len(pairs))
        stats = self._stats | {"seconds": time.monotonic() - self._began,
                               "worker_seconds": self._stats["seconds"],
                               "slices": len(self._plan.slices)}
        return Result.from_pairs(pairs, vectors, self._certificate(records, pairs),
                                 [record.history for record in records], stats, files)

    def _stop(self, reason: str) -> None:
        """Ends the job early. Slices that reached the folder count, though their news did not."""
        self._reasons.append(reason)
        self._workers.close()
        for number in range(len(self._plan.slices)):
            if number not in self._records and (record := self._finished_record(number)):
                self._records[number] = record

    def _finished_record(self, number: int) -> SliceRecord | None:
        if self._folder is None:
            return None
        return self._folder.finished_record(number, self._plan.slices[number], self.options.vectors)

    def _add_stats(self, stats: dict[str, float]) -> None:
        for name, amount in stats.items():
            self._stats[name] += amount

    def _certificate(self, records: list[SliceRecord], pairs: list[Eigenpair]) -> Certificate:
        plan, parts = self._plan, [record.certificate for record in records]
        shortfalls = [gap for part in parts for gap in part.shortfalls] + [
            Shortfall(piece.low.shift, piece.high.shift, piece.take, 0)
            for number, piece in enumerate(plan.slices) if number not in self._records]
        reasons = [*self._reasons, *plan.doubts, *(text for part in parts for text in part.reasons)]
        if not reasons and not (all(part.complete for part in parts)
                                and [pair.index for pair in pairs] == list(range(plan.expected))):
            reasons.append("the slices' eigenpairs do not add up to the plan")
        notes = [*plan.notes, *(text for part in parts for text in part.notes)]
        return Certificate(not reasons, plan.expected, len(pairs), BASES.get(plan.basis, "none"),
                           tuple(sorted(shortfalls)), tuple(dict.fromkeys(reasons)),
                           tuple(dict.fromkeys(notes)))

    def _pairs_of(self, record: SliceRecord) -> list[Eigenpair]:
        if not self.streaming or record.vectors is None:
            return record.pairs
        vectors, record.vectors = record.vectors, None
        return [dataclasses.replace(pair, vector=vector)
                for pair, vector in zip(record.pairs, vectors.T)]

    def _find_plan(self) -> Message:
        if not self._folder:
            return self._make_plan()
        # The other options change how a slice is solved, but not what it certifies.
        job = {"problem": self._upload.digest(), "selection": as_json(self._selection),
               "tolerance": self.options.tol and float(self.options.tol)}
        plan = self._folder.read_plan(job)
        if plan is None:
            plan = self._make_plan()
            try:
                self._folder.write_plan(job, plan)
            except OSError as error:
                raise ServerError(f"cannot write {self._folder.plan_file}: {error}") from None
        return plan

    def _make_plan(self) -> Message:
        (coarse,) = self._ask_all("MakePlan", [
            pb.MakePlanRequest(selection=self._selection, options=self._message, slices=1)])
        slices = self._slices or suitable_slices(coarse.plan.expected, self._threads)

        def find_cuts(places: list[tuple[Message, float]]) -> list[Message]:
            self._stats["cutting_rounds"] += 1
            requests = [pb.FindCutsRequest(slice=piece, shifts=[shift]) for piece, shift in places]
            return [response.cuts[0] for response in self._ask_all("FindCuts", requests)]

        return cut_plan(coarse.plan, slices, self._threads, find_cuts)

    def _ask_all(self, method: str, requests: list[Message]) -> list[Message]:
        responses = {}
        tasks = {place: (method, request.SerializeToString())
                 for place, request in enumerate(requests)}
        for place, answer in self._run_tasks(method, ask, tasks):
            if isinstance(answer, Exception):
                raise ServerError(f"planning failed: {_describe(answer)}") from answer
            responses[place] = getattr(pb, f"{method}Response").FromString(answer)
            self._add_stats(stats_of(responses[place].statistics))
        return [responses[place] for place in range(len(requests))]

    def _solve_slices(self) -> Iterator[SliceRecord]:
        tasks, slices = {}, self._plan.slices
        # The largest go first, so that no worker is left with one at the end.
        for number, piece in sorted(enumerate(slices), key=lambda item: -item[1].take):
            if record := self._finished_record(number):
                self._stats["reused_slices"] += 1
                yield record
                continue
            plan = pb.Plan(slices=[piece], interval=self._plan.interval, basis=self._plan.basis)
            spec = pb.JobSpec(plan=plan, options=self._message)
            tasks[number] = (number, spec.SerializeToString(), self._folder)
        for number, answer in self._run_tasks("slice", solve_slice, tasks):
            if isinstance(answer, Exception):
                self._reasons.append(f"a slice failed: {_describe(answer)}")
            else:
                yield answer
        if self._reasons and not self._records:
            raise ServerError("; ".join(dict.fromkeys(self._reasons)))

    def _run_tasks(self, kind: str, function: Callable[..., Any],
                   tasks: Mapping[int, tuple[Any, ...]]) -> Iterator[tuple[int, Any]]:
        """Each task's result, or what Dask gave up with, as they finish. Bad input is raised."""
        if not tasks:
            return
        self._deploy()
        batch = uuid.uuid4().hex
        futures: dict[int, Any] = {}
        self._workers.callback(self._cancel_tasks, futures)
        finished: queue.Queue[int] = queue.Queue()
        waiting = collections.deque(tasks)

        def submit_next() -> None:
            number = waiting.popleft()
            futures[number] = self._client.submit(
                function, self._name, *tasks[number], retries=RETRIES,
                key=f"plmr_{kind}-{batch}-{number}", priority=len(waiting))
            futures[number].add_done_callback(lambda _: finished.put(number))

        while waiting or futures:
            # Dask deals out tasks before their threads are free. The last ones wait here, to go to
            # whichever is first.
            while waiting and (len(waiting) > self._threads or len(futures) < self._threads):
                submit_next()
            try:
                number = finished.get(timeout=self._time_left())
            except queue.Empty:
                raise OutOfTime from None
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
        if self.options.time_limit is None:
            return None
        left = self._began + self.options.time_limit - time.monotonic()
        if left <= 0:
            raise OutOfTime
        return left

    def _deploy(self) -> None:
        """Puts the problem on all workers, present and future, until the job ends."""
        if self._deployed:
            return
        self._deployed = True
        began, client = time.monotonic(), self._client
        lease = client.submit(hold_lease, key=self._name)
        self._workers.callback(lease.release)
        self._workers.callback(self._withdraw)
        register = getattr(client, "register_plugin", None) or client.register_worker_plugin
        try:
            register(Station(self._name, self._upload), name=self._name)
        except ImportError as error:
            raise ServerError(f"a worker lacks the plmr package: {error}") from None
        except OSError:
            pass  # a worker died meanwhile; the others have it, and its successor will get it
        self._stats["transfer_seconds"] = time.monotonic() - began

    def _cancel_tasks(self, futures: dict[int, Any]) -> None:
        if futures and self._client.status == "running":
            self._client.cancel(list(futures.values()))

    def _withdraw(self) -> None:
        # A worker that misses this notices that the lease has ended.
        if self._client.status == "running":
            with contextlib.suppress(OSError, ValueError):
                self._client.unregister_worker_plugin(self._name)


def _check_request(problem: Upload, options: Options, client: Any) -> None:
    if not hasattr(client, "submit") or not hasattr(client, "nthreads") or client.asynchronous:
        raise InputError(f"cluster must be a synchronous distributed.Client, not {client!r}")
    for given, what in [(not options.certify, "certify=False, since slices are cut by counts"),
                        (options.start is not None, "start"),
                        (options.shift is not None, "preconditioner_matrix"),
                        (options.preconditioner_id, "a stored preconditioner")]:
        if given:
            raise InputError(f"a cluster does not support {what}")
    if (size := sum(map(len, problem.chunks))) > LARGEST_UPLOAD:
        raise InputError(f"the matrices take {size / 2**30:.1f} GiB; a cluster takes less than 2")


def _describe(error: Exception) -> str:
    return str(error) if isinstance(error, ServerError) else f"{type(error).__name__}: {error}"


def _join_vectors(records: list[SliceRecord], order: int, count: int) -> NDArray[Any]:
    """Frees each slice's array once it is copied, so that little is held twice."""
    kinds = {record.vectors.dtype for record in records if record.vectors is not None}
    joined, place = np.empty((order, count), np.result_type(float, *kinds), order="F"), 0
    for record in records:
        joined[:, place:place + len(record.pairs)] = record.vectors
        place += len(record.pairs)
        record.vectors = None
    return joined
