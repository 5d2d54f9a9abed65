"""The commands of plmr's wheel, which becomes plmr_programs/__init__.py there."""
import os
import signal
import sys


def _run(name: str) -> None:
    # Python ignores these, and the program would inherit that.
    for number in signal.SIGPIPE, signal.SIGXFSZ:
        signal.signal(number, signal.SIG_DFL)
    program = os.path.join(os.path.dirname(__file__), "bin", name)
    os.execv(program, [program, *sys.argv[1:]])


def client() -> None:
    _run("plmr")


def server() -> None:
    _run("plmr-server")
