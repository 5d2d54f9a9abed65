"""The HTML report, which the plmr command makes by replaying a finished job."""
import os
import warnings

from ._connection import Connection
from ._endpoint import command_line_access
from ._errors import PlmrError
from ._programs import run_command
from ._request import Request
from ._units import Unit


def unit_annotations(unit: Unit) -> dict[str, str]:
    """As the command notes the unit on its own jobs."""
    if unit is Unit.LAMBDA:
        return {}
    return {"unit": "Hz"} | ({"lambda_is": "omega"} if unit is Unit.HZ_FROM_OMEGA else {})


def write_report(connection: Connection, job_id: str, request: Request) -> None:
    """A failure is only a warning, since the answer is worth more than its report."""
    flags, settings = command_line_access(connection.server)
    assert request.setting.report is not None
    try:
        run_command(["watch", job_id, f"--report={os.fspath(request.setting.report)}", "--quiet",
                     "--format=json", *flags], settings, warn=False)
    except PlmrError as error:
        warnings.warn(f"the report was not written: {error}")
