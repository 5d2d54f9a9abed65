"""A job from start to end, wherever it runs."""
import abc
import contextlib
import sys
from collections.abc import Generator, Iterator
from typing import Generic, TypeVar

from tqdm import tqdm  # type: ignore

from ._errors import IncompleteError, Interrupted
from ._request import Request
from ._results import Eigenpair, Result, Sweep

Answer = TypeVar("Answer", Result, Sweep)

# A job that ends sooner shows no progress bar.
QUIET_SECONDS = 0.5


def raise_if_short(answer: Result | Sweep, certify: bool) -> None:
    points = answer.points if isinstance(answer, Sweep) else [answer]
    certificates = [point.certificate for point in points]
    if (isinstance(answer, Sweep) and answer.reasons) \
            or any(part.reasons or (certify and not part.complete) for part in certificates):
        raise IncompleteError(answer)


class Run(abc.ABC, Generic[Answer]):
    """If `streaming`, vectors go out with their eigenpairs and are not kept for the result."""

    # What the progress bar counts.
    steps = "eigenpairs"

    def __init__(self, request: Request, streaming: bool = False) -> None:
        self.request, self.options, self.streaming = request, request.options, streaming
        self.cleanup = contextlib.ExitStack()
        self.done, self.stage = 0, ""
        self.expected: int | None = None
        self.result: Answer | None = None

    @abc.abstractmethod
    def work(self) -> Iterator[Eigenpair | None]:
        """Does the job, leaving what must be undone on `cleanup`. None only updates the bar."""

    @abc.abstractmethod
    def cancel(self) -> None:
        """Stops the job after work() was broken off."""

    @abc.abstractmethod
    def conclude(self) -> Answer:
        """What has been found. It has reasons if that is not what was asked."""

    def finish(self) -> Answer:
        with contextlib.closing(self.drive()) as pairs:
            try:
                for _ in pairs:
                    pass
            except KeyboardInterrupt as interrupt:
                pairs.throw(interrupt)  # in case it struck here, between two eigenpairs
        assert self.result is not None
        return self.result

    def drive(self) -> Generator[Eigenpair, None, None]:
        progress, delay = self.request.setting.progress, 0.0
        if progress is None:
            progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
            delay = QUIET_SECONDS
        with self.cleanup:
            try:
                with tqdm(unit=f" {self.steps}", disable=not progress, delay=delay,
                          miniters=0) as bar:
                    for pair in self.work():
                        if progress:
                            bar.total = self.expected
                            bar.set_description_str(self.stage, refresh=False)
                            bar.update(self.done - bar.n)
                        if pair:
                            yield pair.in_unit(self.request.unit)
            except KeyboardInterrupt:
                self.cancel()
                self.result = self.conclude()
                raise Interrupted(self.result) from None
            self.result = result = self.conclude()
        raise_if_short(result, self.options.certify)
