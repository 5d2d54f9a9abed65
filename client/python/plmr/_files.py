"""Reads problem files and matrix files with the `plmr` command, which knows all the formats.

The command uploads them to a stand-in for the server, which only keeps the messages.
"""
import os
import subprocess
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import grpc

from ._errors import InputError, ServerError
from ._programs import find_program
from ._protocol import SERVICE, pb

BAD_INPUT_STATUS = 2


def read_files(paths: Sequence[str]) -> list[bytes]:
    """The serialized UploadProblemRequests of a problem file, or of matrices A [B]."""
    parts: list[bytes] = []

    def keep(requests: Iterator[bytes], _: grpc.ServicerContext) -> bytes:
        parts[:] = requests
        return bytes(pb.Problem(id="problem-0").SerializeToString())

    handlers = {"GetServerInfo": grpc.unary_unary_rpc_method_handler(lambda *_: b""),
                "UploadProblem": grpc.stream_unary_rpc_method_handler(keep)}
    # A shared server's token and TLS settings are not for the stand-in.
    environment = {name: text for name, text in os.environ.items() if not name.startswith("PLMR_")}
    operands = [f"./{path}" if path.startswith("-") else path for path in paths]
    # A socket's path holds 107 bytes.
    parent = None if len(os.fsencode(tempfile.gettempdir())) < 80 else "/tmp"
    with tempfile.TemporaryDirectory(prefix="plmr-", dir=parent) as folder, \
            ThreadPoolExecutor(1) as pool:
        address = f"unix:{folder}/socket"
        server = grpc.server(pool, [grpc.method_handlers_generic_handler(SERVICE, handlers)])
        server.add_insecure_port(address)
        server.start()
        try:
            command = [find_program("plmr"), "upload", "--server", address, "--reconnect", "0"]
            run = subprocess.run(command + operands, env=environment, capture_output=True,
                                 text=True, errors="replace")
        finally:
            server.stop(0).wait()
    lines = [line.removeprefix("plmr: ") for line in run.stderr.splitlines()]
    if run.returncode != 0:
        failure = InputError if run.returncode == BAD_INPUT_STATUS else ServerError
        raise failure("\n".join(lines) or f"plmr upload ended with status {run.returncode}")
    for notice in lines:
        warnings.warn(notice)
    return parts
