"""A stand-in for plmr-server whose answers a test writes, as dictionaries."""
import functools
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor

import grpc
from google.protobuf import descriptor_pb2, json_format, message_factory

from harness import ROOT

JOB = {"id": "job-1", "problem": {"order": 3, "header": {"name": "scripted"}},
       "spec": {"selection": {"interval": {"low": 0, "high": 9}}, "options": {"vectors": True}}}


@functools.cache
def protocol():
    """The service's methods and its message classes, straight from the .proto files."""
    with tempfile.NamedTemporaryFile() as compiled:
        subprocess.run(["protoc", "-I", ROOT / "proto", "--include_imports", "-o", compiled.name,
                        ROOT / "proto/plmr/v1/eigensolver.proto"], check=True)
        files = descriptor_pb2.FileDescriptorSet.FromString(compiled.read()).file
    methods = {method.name: method for method in files[-1].service[0].method}
    return methods, message_factory.GetMessages(files)


def method_handler(name, handler):
    methods, classes = protocol()
    method = methods[name]
    request, response = classes[method.input_type[1:]], classes[method.output_type[1:]]
    shape = ["stream" if flag else "unary"
             for flag in (method.client_streaming, method.server_streaming)]
    return getattr(grpc, "{}_{}_rpc_method_handler".format(*shape))(
        handler, request.FromString,
        lambda fields: json_format.ParseDict(fields, response()).SerializeToString())


class ScriptedServer:
    """Serves the given handlers on loopback."""

    def __init__(self, **handlers):
        handlers = {"GetServerInfo": lambda *_: {}, "GetJob": lambda *_: JOB} | handlers
        service = grpc.method_handlers_generic_handler(
            "plmr.v1.Eigensolver", {name: method_handler(name, h) for name, h in handlers.items()})
        self.server = grpc.server(ThreadPoolExecutor(4), [service])
        self.address = f"127.0.0.1:{self.server.add_insecure_port('127.0.0.1:0')}"
        self.server.start()

    def stop(self):
        self.server.stop(0).wait()


def story(indices, verdict="SUCCEEDED", **certificate):
    """The events of a job whose eigenvalue i is i + 1."""
    certificate = {"complete": verdict == "SUCCEEDED", "expected": 3, "found": len(indices),
                   "basis": "BASIS_PROVED"} | certificate
    events = [{"started": {}}, {"plan": {"expected": 3}},
              *({"eigenpair": {"index": index, "value": index + 1}} for index in indices),
              {"outcome": {"verdict": f"VERDICT_{verdict}", "certificate": certificate}}]
    return [event | {"sequence": number} for number, event in enumerate(events, 1)]


def telling(events):
    return lambda request, _: iter([{"events": events[request.after_sequence:]}])
