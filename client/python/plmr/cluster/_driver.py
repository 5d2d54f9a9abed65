"""The caller's side of a solve on a cluster: plan, hand out the slices, merge what comes back."""
import dataclasses
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import checked_count
from .._errors import InputError, ServerError
from .._problem import Draft
from .._protocol import Message, pb
from .._request import Request
from .._results import BASES, Certificate, Eigenpair, Result, Shortfall, stats_of
from .._run import Run
from .._server_run import CANCELLED, result_for
from ._crew import Crew, OutOfTime, describe_failure
from ._cutting import cut_plan, suitable_slices
from ._record import Folder, SliceRecord, as_json
from ._worker import merge_certificates, solve_slice


class ClusterRun(Run[Result]):
    def __init__(self, request: Request, streaming: bool) -> None:
        super().__init__(request, streaming)
        self._crew, setting = Crew(request), request.setting
        if not self.options.certify or self.options.evidence == "probable":
            raise InputError("a cluster's slices are cut by counts, so it supports neither "
                             'certify=False nor evidence="probable"')
        self._slices = None if setting.slices is None else checked_count(setting.slices, "slices")
        self._folder = None if setting.output is None else Folder(setting.output)
        self._message = pb.Options()
        self._message.CopyFrom(self.options.message)
        self._message.threads = self._message.threads or 1
        self._message.evidence = pb.EVIDENCE_POLICY_COUNTS
        self._plan = pb.Plan()
        self._records: dict[int, SliceRecord] = {}
        self._merged: Certificate | None = None
        self._reasons: list[str] = []
        self._stats = stats_of(pb.Statistics()) | {
            "plan_seconds": 0.0, "cutting_rounds": 0, "reused_slices": 0}

    def work(self) -> Iterator[Eigenpair]:
        self.cleanup.callback(self._crew.release)
        try:
            self._upload = self._crew.start()
            self._plan = self._find_plan()
            self.expected = self._plan.expected
            self._stats["plan_seconds"] = time.monotonic() - self._crew.began
            for record in self._solve_slices():
                self._records[record.number] = record
                self._add_stats(record.stats)
                self.done += len(record.pairs)
                yield from self._pairs_of(record)
            if not self._reasons:
                self._merge()
        except OutOfTime as error:
            self._stop(str(error))
        except InputError as error:
            if not self._records:
                raise
            self._stop(str(error))
        self._crew.release()
        if self._folder:
            self._folder.remove_scraps()

    def cancel(self) -> None:
        self._stop(CANCELLED)

    def conclude(self) -> Result:
        records = [self._records[number] for number in sorted(self._records)]
        pairs = [pair for record in records for pair in record.pairs]
        vectors, files = None, []
        if self.options.vectors and self._folder:
            files = [self._folder.vector_file(record.number) for record in records]
        elif self.options.vectors and not self.streaming:
            assert isinstance(self.request.problem, Draft)
            vectors = _join_vectors(records, self.request.problem.order, len(pairs))
        stats = self._stats | {"seconds": time.monotonic() - self._crew.began,
                               "worker_seconds": self._stats["seconds"],
                               "transfer_seconds": self._crew.transfer_seconds,
                               "slices": len(self._plan.slices)}
        return result_for(self.request, pairs, vectors, self._certificate(records, pairs),
                          [record.history for record in records], stats, files)

    def _stop(self, reason: str) -> None:
        """Ends the job early. Slices that reached the folder count, though their news did not."""
        self._reasons.append(reason)
        self._crew.release()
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

    def _merge(self) -> None:
        """Only the core can make the slices' certificates into one."""
        request = pb.MergeCertificatesRequest(plan=self._plan, parts=[
            self._records[number].certificate.message() for number in sorted(self._records)])
        tasks = {0: (request.SerializeToString(),)}
        for _, answer in self._crew.run_tasks("merge", merge_certificates, tasks):
            if isinstance(answer, Exception):
                self._reasons.append(f"merging the certificates failed: {describe_failure(answer)}")
            else:
                self._merged = Certificate.from_message(pb.Certificate.FromString(answer))

    def _certificate(self, records: list[SliceRecord], pairs: list[Eigenpair]) -> Certificate:
        """The core's, which what arrived may deny; or else an incomplete one."""
        plan, merged = self._plan, self._merged
        if merged and merged.complete and [pair.index for pair in pairs] != [*range(merged.found)]:
            return merged.denied("the slices' eigenpairs do not add up to the plan")
        if merged:
            return merged
        parts = [record.certificate for record in records]
        shortfalls = [gap for part in parts for gap in part.shortfalls] + [
            Shortfall(piece.low.shift, piece.high.shift, piece.take, 0)
            for number, piece in enumerate(plan.slices) if number not in self._records]
        reasons = [*self._reasons, *plan.doubts, *(text for part in parts for text in part.reasons)]
        notes = [*plan.notes, *(text for part in parts for text in part.notes)]
        return Certificate(False, plan.expected, len(pairs), BASES.get(plan.basis, "none"),
                           tuple(sorted(shortfalls)), tuple(dict.fromkeys(reasons)),
                           tuple(dict.fromkeys(notes)))

    def _pairs_of(self, record: SliceRecord) -> list[Eigenpair]:
        if not self.streaming or record.vectors is None:
            return record.pairs
        vectors, record.vectors = record.vectors, None
        return [dataclasses.replace(pair, vector=vector)
                for pair, vector in zip(record.pairs, vectors.T)]

    def _find_plan(self) -> Message:
        selection = self.request.selection.message(self.request.unit)
        if not self._folder:
            return self._make_plan(selection)
        # The other options change how a slice is solved, but not what it certifies.
        job = {"problem": self._upload.digest(), "selection": as_json(selection),
               "tolerance": self.options.tol and float(self.options.tol)}
        plan = self._folder.read_plan(job)
        if plan is None:
            plan = self._make_plan(selection)
            try:
                self._folder.write_plan(job, plan)
            except OSError as error:
                raise ServerError(f"cannot write {self._folder.plan_file}: {error}") from None
        return plan

    def _make_plan(self, selection: Message) -> Message:
        (coarse,) = self._ask_all("MakePlan", [
            pb.MakePlanRequest(selection=selection, options=self._message, slices=1)])
        slices = self._slices or suitable_slices(coarse.plan.expected, self._crew.threads)

        def find_cuts(places: list[tuple[Message, float]]) -> list[Message]:
            self._stats["cutting_rounds"] += 1
            requests = [pb.FindCutsRequest(slice=piece, shifts=[shift], options=self._message)
                        for piece, shift in places]
            return [response.cuts[0] for response in self._ask_all("FindCuts", requests)]

        return cut_plan(coarse.plan, slices, self._crew.threads, find_cuts)

    def _ask_all(self, method: str, requests: list[Message]) -> list[Message]:
        responses = self._crew.ask_all(self._upload, method, requests)
        for response in responses:
            self._add_stats(stats_of(response.statistics))
        return responses

    def _solve_slices(self) -> Iterator[SliceRecord]:
        tasks, shared = {}, pb.Plan()
        # A slice's plan keeps the fingerprint, the selection and the rest of the whole one's.
        shared.CopyFrom(self._plan)
        for name in "slices", "notes", "doubts":
            shared.ClearField(name)
        # The largest go first, so that no worker is left with one at the end.
        for number, piece in sorted(enumerate(self._plan.slices), key=lambda item: -item[1].take):
            if record := self._finished_record(number):
                self._stats["reused_slices"] += 1
                yield record
                continue
            spec = pb.JobSpec(plan=shared, options=self._message)
            spec.plan.slices.append(piece)
            spec.plan.expected = piece.take
            tasks[number] = (self._crew.deploy(self._upload), number, spec.SerializeToString(),
                             self._folder)
        for number, answer in self._crew.run_tasks("slice", solve_slice, tasks):
            if isinstance(answer, Exception):
                self._reasons.append(f"a slice failed: {describe_failure(answer)}")
            else:
                yield answer
        if self._reasons and not self._records:
            raise ServerError("; ".join(dict.fromkeys(self._reasons)))


def _join_vectors(records: list[SliceRecord], order: int, count: int) -> NDArray[Any]:
    """Frees each slice's array once it is copied, so that little is held twice."""
    kinds = {record.vectors.dtype for record in records if record.vectors is not None}
    joined, place = np.empty((order, count), np.result_type(float, *kinds), order="F"), 0
    for record in records:
        joined[:, place:place + len(record.pairs)] = record.vectors
        place += len(record.pairs)
        record.vectors = None
    return joined
