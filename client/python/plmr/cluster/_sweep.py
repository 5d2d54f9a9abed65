"""A sweep on a cluster: runs of consecutive points, whose branches join at a shared point."""
import dataclasses
import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._checks import checked_count
from .._errors import InputError, ServerError
from .._protocol import pb
from .._request import Request
from .._results import Certificate, Result, Sweep
from .._run import Run
from .._server_run import CANCELLED, point_result, sweep_message
from ._crew import Crew, OutOfTime, describe_failure
from ._worker import PointRecord, solve_points

# Two runs solve the point between them twice, so runs are not made shorter than this.
FEWEST_STEPS = 4
TURNS = 2


class ClusterSweep(Run[Sweep]):
    steps = "points"

    def __init__(self, request: Request, axes: dict[str, NDArray[np.float64]]) -> None:
        super().__init__(request)
        self._crew, self._axes = Crew(request), axes
        if request.setting.output is not None:
            raise InputError("a sweep on a cluster does not support output")
        self.expected = len(next(iter(axes.values())))
        steps, runs = self.expected - 1, request.setting.slices
        runs = (min(TURNS * self._crew.threads, steps // FEWEST_STEPS) if runs is None
                else checked_count(runs, "slices"))
        ends = np.linspace(0, steps, max(min(runs, steps), 1) + 1).round().astype(int).tolist()
        self._runs = [range(first, last + 1) for first, last in itertools.pairwise(ends)]
        self._records: dict[int, list[PointRecord]] = {}
        self._reasons: list[str] = []

    def work(self) -> Iterator[None]:
        self.cleanup.callback(self._crew.release)
        try:
            station = self._crew.deploy(self._crew.start())
            tasks = {number: (station, self._spec(run)) for number, run in enumerate(self._runs)}
            for number, answer in self._crew.run_tasks("points", solve_points, tasks):
                if isinstance(answer, Exception):
                    self._reasons.append(f"some points failed: {describe_failure(answer)}")
                    continue
                self._records[number] = answer
                self.done += len(answer) - (number > 0)
                yield None
            if not self._records:
                raise ServerError("; ".join(dict.fromkeys(self._reasons)))
        except OutOfTime as error:
            self._reasons.append(str(error))

    def cancel(self) -> None:
        self._reasons.append(CANCELLED)
        self._crew.release()

    def conclude(self) -> Sweep:
        points: dict[int, Result] = {}
        fresh = itertools.count()
        for number in sorted(self._records):
            results = [point_result(self.request, pb.Point.FromString(point), pairs, vectors)
                       for point, pairs, vectors in self._records[number]]
            run = self._runs[number]
            names = _shared_branches(points[run[0]], results[0]) if run[0] in points else {}
            for place, result in zip(run, results):
                if place not in points:
                    names |= {own: next(fresh) for own in result.branches if own not in names}
                    branches = np.array([names[own] for own in result.branches], np.int64)
                    points[place] = dataclasses.replace(result, branches=branches)
        return Sweep(tuple(points.get(place) or self._unsolved(place)
                           for place in range(max(points, default=-1) + 1)),
                     self._axes, tuple(dict.fromkeys(self._reasons)))

    def _spec(self, run: range) -> bytes:
        spec = self.request.spec()
        spec.ClearField("time_limit_seconds")
        spec.options.threads = spec.options.threads or 1
        spec.sweep.CopyFrom(sweep_message(
            {name: values[run.start:run.stop] for name, values in self._axes.items()}))
        return bytes(spec.SerializeToString())

    def _unsolved(self, place: int) -> Result:
        certificate = Certificate(False, 0, 0, "none", reasons=("this point was not solved",))
        return dataclasses.replace(
            Result.from_pairs([], None, certificate, [], {}),
            parameters={name: float(values[place]) for name, values in self._axes.items()})


def _shared_branches(earlier: Result, later: Result) -> dict[int, int]:
    """The earlier run's number for each of the later run's branches, at the point of both."""
    by_index = dict(zip(earlier.indices.tolist(), earlier.branches.tolist()))
    return {own: by_index[index] for index, own in zip(later.indices, later.branches)
            if index in by_index}
