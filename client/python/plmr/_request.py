"""All that one call asks for, sorted out of its keywords, and how that reaches a server."""
import contextlib
import dataclasses
import difflib
import os
from collections.abc import Callable, Mapping
from typing import Any

from ._checks import FilePath, checked_output, checked_switch
from ._connection import Connection
from ._endpoint import Server, choose_server
from ._errors import InputError, ServerError
from ._kept_server import connect
from ._options import Options
from ._problem import Draft, Traits, Upload
from ._protocol import Message, pb
from ._selection import Selection
from ._stored import Problem, Stored, stored_of
from ._units import Unit


@dataclasses.dataclass(frozen=True, eq=False)
class Setting:
    """Where a job runs, and how its answer is shown."""

    server: Server | str | None = None
    cluster: Any = None
    slices: int | None = None
    output: FilePath | None = None
    progress: bool | None = None
    hz: bool = False
    report: FilePath | None = None

    def check(self) -> None:
        checked_switch(self.hz, "hz")
        if self.cluster is None and (self.slices is not None or self.output is not None):
            raise InputError("slices and output go with cluster alone")
        if self.cluster is not None and self.server is not None:
            raise InputError("give either server or cluster: a cluster's workers run their own "
                             "servers")
        if self.report is not None:
            checked_output(self.report, "report")


_GROUPS = {field.name: group for group in (Selection, Traits, Options, Setting)
           for field in dataclasses.fields(group)}
_OTHER_CALLS = {"dry_run": "; plmr.forecast() gives what a job would take",
                "sweep": "; use plmr.sweep()", "set": "; did you mean 'parameters'?"}


def sort_keywords(keywords: Mapping[str, Any]) -> tuple[Selection, Traits, Options, Setting]:
    given: dict[type, dict[str, Any]] = {Selection: {}, Traits: {}, Options: {}, Setting: {}}
    for name, value in keywords.items():
        if name not in _GROUPS:
            close = difflib.get_close_matches(name, _GROUPS, 1, 0.5)
            hint = _OTHER_CALLS.get(name, f"; did you mean {close[0]!r}?" if close else "")
            raise TypeError(f"unknown option {name!r}{hint}")
        given[_GROUPS[name]][name] = value
    options, setting = Options(**given[Options]), Setting(**given[Setting])
    options.check()
    setting.check()
    return Selection(**given[Selection]), Traits(**given[Traits]), options, setting


def refuse_keywords(keywords: Mapping[str, Any], call: str, *names: str) -> None:
    for name in names:
        if keywords.get(name) is not None:
            raise InputError(f"{call} does not take {name}")


class Request:
    """`problem` is a draft to upload, an upload's handle, or an id on a shared server."""

    def __init__(self, a: Any, b: Any, keywords: Mapping[str, Any], selects: bool = True) -> None:
        self.selection, self.traits, self.options, self.setting = sort_keywords(keywords)
        if selects:
            self.selection.check()
        if self.traits.lambda_is not in (None, "omega", "omega^2"):
            raise InputError(f"lambda_is must be omega or omega^2, not {self.traits.lambda_is!r}")
        self.problem: Draft | Problem | str = a
        if not isinstance(a, Problem) and not _is_problem_id(a):
            self.problem = Draft(a, b, self.traits)
        elif any(part is not None for part in (b, self.traits.domain, self.traits.fixed,
                                               self.traits.tables)):
            raise InputError("an uploaded problem takes neither a second matrix nor a domain, "
                             "fixed rows or tables: give those to upload()")
        elif isinstance(a, Problem) and self.setting.server is not None:
            raise InputError("an uploaded problem knows its server: leave out server")
        self.unit = Unit.LAMBDA
        # What the user should know of the unit.
        self.notes: tuple[str, ...] = ()

    def store(self, cleanup: contextlib.ExitStack) -> Stored:
        """Puts the problem on its server until `cleanup`, and settles the unit."""
        problem = self.problem
        if isinstance(problem, Problem):
            stored = stored_of(problem)
            self._settle_unit(lambda: stored.description)
            return stored
        server = choose_server(self.setting.server)
        if isinstance(problem, str) and server is None:
            raise InputError(f"{problem} is no file; if it is a problem's id, name its server")
        connection = cleanup.enter_context(connect(server, self.options.message))
        if isinstance(problem, str):
            description = connection.call("GetProblem", pb.IdRequest(id=problem)) \
                if self.setting.hz or self.options.caller_preconditions else pb.Problem(id=problem)
            self._settle_unit(lambda: description)
            return Stored(connection, description, {})
        sent: dict[bytes, Message] = {}

        def send(upload: Upload) -> Message:
            if upload.header not in sent:
                require_revision(connection, pb.ProblemHeader.FromString(upload.header))
                sent[upload.header] = description = upload.send(connection)
                cleanup.callback(connection.discard, "DeleteProblem", description.id)
            return sent[upload.header]

        return Stored(connection, send(self.upload(send)), problem.products)

    def upload(self, describe: Callable[[Upload], Message]) -> Upload:
        """Settles the unit, for which a server may have to `describe` the problem."""
        assert isinstance(self.problem, Draft)
        draft: Draft = self.problem

        def description() -> Message:
            if draft.is_pencil or draft.callables or draft.header.lambda_is:
                return pb.Problem(header=draft.header, degree=1 if draft.is_pencil else None)
            return describe(draft.upload(Unit.LAMBDA, None, None))

        self._settle_unit(description)
        return draft.upload(self.unit, self.selection.ends(), self.options.tol)

    def spec(self, stored: Stored | None = None) -> Message:
        """The parts of a JobSpec that every kind of job has."""
        spec = pb.JobSpec(selection=self.selection.message(self.unit), options=self.options.message,
                          time_limit_seconds=self.options.time_limit or 0,
                          preconditioner_id=self.options.preconditioner_id)
        if not isinstance(self.problem, Draft):
            spec.parameters.update(self.traits.parameter_values())
        if stored:
            spec.problem_id = stored.description.id
            _suit_release_0_1(stored.connection, spec)
        return spec

    def _settle_unit(self, describe: Callable[[], Message]) -> None:
        if not self.setting.hz:
            return
        description = describe()
        lambda_is = self.traits.lambda_is or description.header.lambda_is
        if not lambda_is:
            lambda_is = "omega" if description.degree == 2 else "omega^2"
            if description.degree not in (1, 2):
                self.notes = ('hz takes lambda as omega^2; if it is omega, give lambda_is="omega"',)
        self.unit = Unit.HZ_FROM_OMEGA if lambda_is == "omega" else Unit.HZ_FROM_SQUARE


def _is_problem_id(source: Any) -> bool:
    return (isinstance(source, str) and source.startswith("problem-") and source[8:].isalnum()
            and not os.path.exists(source))


def require_revision(connection: Connection, message: Message) -> None:
    """A server of release 0.1 would ignore these fields, and answer another question."""
    for field, value in message.ListFields():
        if field.name in ("parameters", "tables", "fixed_rows", "plus_adjoint", "action", "sweep",
                          "verify", "above", "below", "factor", "ranks", "near_null_vectors_id") \
                and connection.revision < 1:
            raise ServerError(f"the server at {connection.server.address} is too old for "
                              f"{field.name}")
        if field.name in ("terms", "selection", "options"):
            for part in value if field.name == "terms" else [value]:
                require_revision(connection, part)


def _suit_release_0_1(connection: Connection, spec: Message) -> None:
    """Its own defaults stand in for the automatic choices, which it lacks."""
    if connection.revision < 1:
        if spec.options.tolerance == 0:
            spec.options.ClearField("tolerance")
        if spec.options.method == pb.METHOD_AUTO:
            spec.options.ClearField("method")
        if spec.options.preconditioner.kind == pb.PRECONDITIONER_KIND_AUTO:
            spec.options.preconditioner.ClearField("kind")
