"""Starts plmr-server and speaks its protocol directly, with nothing of the project's clients."""
import queue
import subprocess
import tempfile
import threading
import types
from pathlib import Path

import grpc
import numpy as np
import psutil
import scipy.sparse as sp
from google.protobuf import descriptor_pb2, message_factory
from harness import BIN_DIR, PATIENCE, ROOT, clean_environment, wait_until
from scipy.sparse.linalg import LinearOperator

PROGRAM = BIN_DIR / "plmr-server"
CHUNK_ENTRIES = 1 << 16
Code = grpc.StatusCode


def load_protocol():
    """The messages and enum values by name, and the service's methods."""
    with tempfile.NamedTemporaryFile() as out:
        subprocess.run(["protoc", "-I", ROOT / "proto", "--include_imports", "-o", out.name,
                        "plmr/v1/eigensolver.proto"], check=True)
        files = descriptor_pb2.FileDescriptorSet.FromString(out.read()).file
    classes = message_factory.GetMessages(files)
    names = {name.rpartition(".")[2]: value for name, value in classes.items()}
    names |= {value.name: value.number
              for file in files for enum in file.enum_type for value in enum.value}
    return types.SimpleNamespace(**names), list(files[-1].service[0].method)


pb, METHODS = load_protocol()


def refusal(call, *arguments, **keywords):
    """The status and the message with which a call, or the stream that it returns, fails."""
    try:
        result = call(*arguments, **keywords)
        if hasattr(result, "__next__"):
            result = list(result)
    except grpc.RpcError as error:
        return error.code(), error.details()
    raise AssertionError(f"the call gave {result}")


def run_server(*flags, **settings):
    """For a server that is expected to end by itself."""
    return subprocess.run([PROGRAM, *map(str, flags)], capture_output=True, text=True,
                          env=clean_environment(**settings), timeout=PATIENCE)


class Served:
    """A server on loopback that can be killed, and started again at the same address."""

    def __init__(self, folder, *flags, prefix=(), **settings):
        self.folder, self.flags, self.prefix = Path(folder), [*map(str, flags)], prefix
        self.settings = {"TMPDIR": folder} | settings
        self.log = Path(tempfile.mkstemp(".log", "server-", folder)[1])
        self.address = "127.0.0.1:0"
        self.start()

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [*self.prefix, PROGRAM, "--listen", self.address, *self.flags], text=True,
                stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log,
                env=clean_environment(**self.settings))
        with self.process.stdout:
            self.address = self.process.stdout.readline().strip()
        assert self.address, f"the server did not start: {self.log.read_text()}"

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.process.wait(PATIENCE)

    def connect(self, **details):
        return Connection(self.address, **details)

    def usage(self):
        process = psutil.Process(self.process.pid)
        return {"megabytes": process.memory_info().rss / 1e6, "threads": process.num_threads(),
                "descriptors": process.num_fds()}

    def peak_megabytes(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def matrix_header(matrix, label):
    return {"order": matrix.shape[0], "entries": matrix.nnz, "label": label,
            "is_complex": np.iscomplexobj(matrix.data)}


def matrix_chunks(matrix, term=0):
    for first in range(0, matrix.nnz, CHUNK_ENTRIES):
        part = slice(first, first + CHUNK_ENTRIES)
        values = matrix.data[part]
        yield {"term": term, "rows": matrix.row[part].astype("<i4").tobytes(),
               "columns": matrix.col[part].astype("<i4").tobytes(),
               "real": values.real.astype("<f8").tobytes(),
               "imaginary": values.imag.tobytes() if np.iscomplexobj(values) else b""}


def term_header(place, function, matrix, fields=None):
    if matrix is None:
        source = {"identity": True}
    elif isinstance(matrix, LinearOperator):
        source = {"action": {"order": matrix.shape[0], "is_complex": matrix.dtype == complex,
                             "label": f"operator {place}"}}
    else:
        source = {"matrix": matrix_header(sp.coo_matrix(matrix), f"A{place}.mtx")}
    return {"function": function, **source, **(fields or {})}


def upload_messages(terms, fixed=(), **header):
    """A term is an expression, then a matrix, an operator or None for the identity, and perhaps
    more fields."""
    described = [term_header(place, *term) for place, term in enumerate(terms)]
    yield pb.UploadProblemRequest(header={"terms": described, "fixed_rows": len(fixed), **header})
    for place, term in enumerate(terms):
        if "matrix" in described[place]:
            for chunk in matrix_chunks(sp.coo_matrix(term[1]), place):
                yield pb.UploadProblemRequest(chunk=chunk)
    if len(fixed):
        yield pb.UploadProblemRequest(fixed_rows=np.array(fixed, "<i4").tobytes())


def sweep_of(**axes):
    """For a job's spec."""
    return {"sweep": {"axes": [{"parameter": name, "values": values}
                               for name, values in axes.items()]}}


class Story:
    """A job's events."""

    def __init__(self, events):
        self.events = events
        assert [event.sequence for event in events] == list(range(1, len(events) + 1))
        assert events[-1].HasField("outcome")
        self.outcome = events[-1].outcome
        self.pairs = sorted(self.of("eigenpair"), key=lambda pair: (pair.point, pair.index))
        self.indices = [pair.index for pair in self.pairs]
        self.values = np.array([pair.value for pair in self.pairs])
        distinct = {(pair.point, pair.index) for pair in self.pairs}
        assert len(distinct) == len(self.pairs) == self.outcome.certificate.found

    def of(self, kind):
        return [getattr(event, kind) for event in self.events if event.HasField(kind)]

    def check(self, expected, certified=True):
        assert self.outcome.verdict == pb.VERDICT_SUCCEEDED, self.outcome
        assert self.outcome.certificate.complete == certified
        assert self.outcome.certificate.expected == len(expected) or not certified
        assert self.indices == list(range(len(expected)))
        np.testing.assert_allclose(self.values, expected, rtol=1e-8, atol=1e-11)
        return self


class Curves:
    """A sweep's story, point by point."""

    def __init__(self, story):
        self.story, self.points, self.pairs = story, [], [[]]
        for event in story.events:
            if event.HasField("eigenpair"):
                assert event.eigenpair.point == len(self.points)
                self.pairs[-1].append(event.eigenpair)
            elif event.HasField("point"):
                assert event.point.point == len(self.points)
                assert event.point.outcome.certificate.found == len(self.pairs[-1])
                self.points.append(event.point)
                self.pairs.append([])
        assert not self.pairs.pop()

    def check(self, curves, count=None):
        """`curves` has a row for each point and a column for each mode, of which the lowest `count`
        were wanted. Each branch must stay on one column."""
        assert self.story.outcome.verdict == pb.VERDICT_SUCCEEDED, self.story.outcome
        assert self.story.outcome.certificate.complete
        possible = {}
        for point, pairs, row in zip(self.points, self.pairs, curves, strict=True):
            assert point.outcome.certificate.complete
            np.testing.assert_allclose([pair.value for pair in pairs], np.sort(row)[:count],
                                       rtol=1e-8, atol=1e-10)
            assert len({pair.branch for pair in pairs}) == len(pairs)
            for pair in pairs:
                here = set(np.flatnonzero(np.isclose(row, pair.value, rtol=1e-7, atol=1e-9)))
                possible[pair.branch] = possible.get(pair.branch, here) & here
                assert possible[pair.branch], f"branch {pair.branch} jumps at point {point.point}"
        assert list(possible) == list(range(len(possible)))
        return len(possible)


class Operators:
    """Answers ServeOperators. `functions` multiply a block, by the place of their term."""

    def __init__(self, client, functions, dtype=float):
        self.functions, self.dtype, self.columns = functions, dtype, dict.fromkeys(functions, 0)
        self.replies = queue.SimpleQueue()
        self.stream = client.ServeOperators(iter(self.replies.get, None))
        self.spec = {"operators_id": next(self.stream).operators_id}
        threading.Thread(target=self._serve, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.replies.put(None)

    def _serve(self):
        parts = []
        try:
            for request in self.stream:
                parts.append(request.chunk.data)
                if request.chunk.last:
                    self._answer(request.chunk, b"".join(parts))
                    parts = []
        except grpc.RpcError as error:
            self.status = error.code()

    def _answer(self, chunk, data):
        self.columns[chunk.term] += chunk.columns
        block = np.frombuffer(data, self.dtype).reshape(chunk.columns, -1).T
        try:
            data = np.asarray(self.functions[chunk.term](block), self.dtype).T.tobytes()
        except ValueError as error:
            self.replies.put(pb.OperatorReply(error=str(error)))
            return
        for first in range(0, len(data), 1 << 20):
            self.replies.put(pb.OperatorReply(data=data[first:first + (1 << 20)]))


class Connection:
    """Has each method of the service, taking the request's fields or an iterator of requests."""

    def __init__(self, address, token=None, certificate=None):
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1),
                   ("grpc.initial_reconnect_backoff_ms", 100),
                   ("grpc.max_reconnect_backoff_ms", 100)]
        self.channel = (grpc.insecure_channel(address, options) if certificate is None else
                        grpc.secure_channel(address, grpc.ssl_channel_credentials(certificate),
                                            options))
        self.metadata = [("authorization", f"Bearer {token}")] if token else []
        for method in METHODS:
            setattr(self, method.name, self._caller(method))

    def _caller(self, method):
        request, response = (getattr(pb, name.rpartition(".")[2])
                             for name in (method.input_type, method.output_type))
        shape = "_".join("stream" if streams else "unary"
                         for streams in (method.client_streaming, method.server_streaming))
        call = getattr(self.channel, shape)(f"/plmr.v1.Eigensolver/{method.name}",
                                            request.SerializeToString, response.FromString)
        return lambda requests=None, timeout=PATIENCE, **fields: call(
            iter(requests) if method.client_streaming else request(**fields),
            metadata=self.metadata, timeout=timeout)

    def serving(self):
        check = self.channel.unary_unary("/grpc.health.v1.Health/Check")
        return check(b"", timeout=PATIENCE) == b"\x08\x01"

    def reflect(self):
        """The raw answers to a request for the list of services."""
        ask = self.channel.stream_stream(
            "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
        return ask(iter([b"\x3a\x01*"]), metadata=self.metadata, timeout=PATIENCE)

    def upload(self, terms, **header):
        return self.UploadProblem(upload_messages(terms, **header)).id

    def upload_vectors(self, columns, chunk_bytes=1 << 20):
        data = np.ascontiguousarray(columns.T).tobytes()
        header = {"order": columns.shape[0], "count": columns.shape[1],
                  "is_complex": np.iscomplexobj(columns)}
        return self.UploadVectors(
            [pb.UploadVectorsRequest(header=header)] +
            [pb.UploadVectorsRequest(data=data[first:first + chunk_bytes])
             for first in range(0, len(data), chunk_bytes)]).id

    def precondition(self, problem, approximation=None, **header):
        chunks = []
        if approximation is not None:
            approximation = sp.coo_matrix(approximation)
            header["approximation"] = matrix_header(approximation, "P.mtx")
            chunks = [pb.CreatePreconditionerRequest(chunk=c) for c in matrix_chunks(approximation)]
        return self.CreatePreconditioner(
            [pb.CreatePreconditionerRequest(header={"problem_id": problem, **header}), *chunks])

    def submit(self, problem, selection=None, request_id="", spec=None, **options):
        """`selection` is an interval, or the fields of a Selection."""
        if isinstance(selection, tuple):
            selection = {"interval": {"low": selection[0], "high": selection[1]}}
        work = {} if selection is None else {"selection": selection}
        return self.SubmitJob(request_id=request_id, spec={
            "problem_id": problem, "options": options, **work, **(spec or {})}).id

    def events(self, job, after=0):
        return [event for batch in self.WatchJob(job_id=job, after_sequence=after)
                for event in batch.events]

    def story(self, job):
        return Story(self.events(job))

    def solve(self, *arguments, **keywords):
        return self.story(self.submit(*arguments, **keywords))

    def sweep(self, problem, selection, options=None, **axes):
        return Curves(self.solve(problem, selection, spec=sweep_of(**axes), **(options or {})))

    def await_eigenpairs(self, job, count=1):
        def ready():
            now = self.GetJob(id=job)
            assert now.state != pb.JOB_STATE_FINISHED, now.outcome
            return now.progress.found >= count
        wait_until(ready, "eigenpairs")

    def vectors(self, job, indices=(), point=0):
        """As columns, in the order in which they came."""
        problem = self.GetJob(id=job).problem
        chunks = self.FetchVectors(job_id=job, indices=indices, point=point)
        data = b"".join(chunk.data for chunk in chunks)
        return np.frombuffer(data, "<c16" if problem.is_complex else "<f8").reshape(
            -1, problem.order).T
