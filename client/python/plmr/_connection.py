"""Calls to a private or a shared server, repeated if a shared one goes away for a while."""
import contextlib
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import grpc

from ._endpoint import Route, Server, resolve
from ._errors import InputError, PlmrError, ServerError
from ._programs import PrivateServer
from ._protocol import METHODS, SERVICE, Message, pb
from ._shield import shielded

Code = grpc.StatusCode

FIRST_PAUSE = 0.05
LONGEST_PAUSE = 1.0
PROBE_SECONDS = 10.0

CHANNEL_OPTIONS = [
    ("grpc.enable_http_proxy", 0),
    # gRPC's own retries would keep a copy of each upload.
    ("grpc.enable_retries", 0),
    # A new channel must not inherit the back-off of the one before.
    ("grpc.use_local_subchannel_pool", 1),
]
# A silent server is noticed after the sum of the two times.
KEEPALIVE_OPTIONS = [("grpc.keepalive_time_ms", 20_000), ("grpc.keepalive_timeout_ms", 20_000),
                     ("grpc.http2.max_pings_without_data", 0)]

# These take as long as their factorizations or their data.
LONG_CALLS = {"MakePlan", "FindCuts"} | {
    name for name, method in METHODS.items() if method.client_streaming or method.server_streaming}


def _is_break(error: grpc.RpcError) -> bool:
    """A killed server gives UNAVAILABLE, or UNKNOWN in mid-message; one that stops, CANCELLED."""
    return (error.code() in (Code.UNAVAILABLE, Code.CANCELLED)
            or (error.code() == Code.UNKNOWN and error.details() == "Stream removed"))


def _root_cause(error: grpc.RpcError) -> str:
    """gRPC chains its layers' messages, and the innermost comes last."""
    details = str(error.details())
    if details.startswith("DNS resolution failed"):
        return "its host name is not known"
    return details.rpartition(": ")[2]


class Connection:
    """To `server`, or if that is None to a private server started with `flags`.

    Threads may share a private connection.
    """

    def __init__(self, server: Server | None, flags: Sequence[str] = ()) -> None:
        self._server = server
        self._private = None if server else PrivateServer(flags)
        self._channel: grpc.Channel | None = None
        self._lost_at: float | None = None
        try:
            if self._private:
                self._route = Route(self._private.await_address())
                self._open_channel()
            elif server:
                self._route = resolve(server)
                self._greet(server)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.stop_server()
        if self._channel:
            shielded(self._channel.close)

    def stop_server(self) -> None:
        """Ends a private server, and with it the calls of all threads."""
        if self._private:
            self._private.stop()

    def has_lost_its_server(self) -> bool:
        return self._private is not None and not self._private.is_alive()

    def call(self, name: str, request: Message) -> Message:
        return self._repeat(name, request.SerializeToString)

    def upload(self, name: str, parts: Callable[[], Iterator[bytes]]) -> Message:
        """`parts` gives the serialized messages, anew for each attempt."""
        return self._repeat(name, parts)

    def stream(self, name: str, request: Callable[[], Message]) -> Generator[Message, None, None]:
        """`request` asks for what is still missing, anew for each attempt."""
        while True:
            responses = self._invoke(name, request().SerializeToString())
            try:
                while (response := shielded(next, responses, None)) is not None:
                    self._lost_at = None
                    yield response
                return
            except grpc.RpcError as error:
                self._recover(error)
            finally:
                shielded(responses.cancel)

    def discard(self, name: str, identifier: str) -> None:
        """Deletes something if the server answers at once. If not, it expires there."""
        # A channel that another thread has closed raises ValueError.
        with contextlib.suppress(grpc.RpcError, ValueError):
            self._invoke(name, pb.IdRequest(id=identifier).SerializeToString(), PROBE_SECONDS)

    def _open_channel(self) -> None:
        if self._channel:
            shielded(self._channel.close)
        route = self._route
        options = CHANNEL_OPTIONS + (KEEPALIVE_OPTIONS if self._server else [])
        self._channel = (grpc.insecure_channel(route.target, options) if route.credentials is None
                         else grpc.secure_channel(route.target, route.credentials, options))

    def _invoke(self, name: str, request: bytes | Iterator[bytes],
                timeout: float | None = None) -> Any:
        method = METHODS[name]
        shape = "_".join("stream" if streams else "unary"
                         for streams in (method.client_streaming, method.server_streaming))
        response = getattr(pb, method.output_type.rpartition(".")[2])
        stub = getattr(self._channel, shape)(f"/{SERVICE}/{name}",
                                             response_deserializer=response.FromString)
        if timeout is None and self._server and name not in LONG_CALLS:
            timeout = self._server.timeout
        return shielded(stub, request, timeout=timeout, metadata=self._route.metadata)

    def _repeat(self, name: str, request: Callable[[], bytes | Iterator[bytes]]) -> Message:
        while True:
            try:
                response = self._invoke(name, request())
            except grpc.RpcError as error:
                self._recover(error)
            else:
                self._lost_at = None
                return response

    def _probe(self, seconds: float) -> None:
        self._open_channel()
        self._invoke("GetServerInfo", b"", seconds)

    def _greet(self, server: Server) -> None:
        try:
            self._probe(server.timeout)
        except grpc.RpcError as error:
            if not _is_break(error):
                raise self._translate(error) from None
            cause, hint = _root_cause(error), ""
            if self._route.credentials and "andshake" in cause:
                hint = "; does it use TLS, with a trusted certificate for this host name?"
            elif not self._route.credentials and (cause == "Socket closed" or "reset" in cause):
                hint = "; if it uses TLS, set PLMR_TLS or PLMR_TLS_CA"
            raise ServerError(
                f"cannot reach the server at {server.address}: {cause}{hint}") from None

    def _recover(self, error: grpc.RpcError) -> None:
        """Returns when the call is worth repeating."""
        if not _is_break(error):
            raise self._translate(error) from None
        if self._private:
            raise ServerError(f"the private server {self._private.stop()}") from None
        assert self._server
        self._lost_at = self._lost_at or time.monotonic()
        while (away := time.monotonic() - self._lost_at) < self._server.reconnect:
            time.sleep(min(max(away, FIRST_PAUSE), LONGEST_PAUSE))
            try:
                return self._probe(min(self._server.timeout, PROBE_SECONDS))
            except grpc.RpcError as again:
                if not _is_break(again) and again.code() != Code.DEADLINE_EXCEEDED:
                    raise self._translate(again) from None
                error = again
        raise ServerError(
            f"lost the server at {self._server.address}: {_root_cause(error)}") from None

    def _translate(self, error: grpc.RpcError) -> PlmrError:
        code = error.code()
        if code in (Code.INVALID_ARGUMENT, Code.NOT_FOUND, Code.FAILED_PRECONDITION,
                    Code.ALREADY_EXISTS, Code.OUT_OF_RANGE):
            return InputError(error.details())
        if code == Code.UNAUTHENTICATED:
            return ServerError("the server does not accept this token" if self._route.metadata else
                               "the server wants a token: set PLMR_TOKEN or PLMR_TOKEN_FILE")
        if code == Code.DEADLINE_EXCEEDED:
            return ServerError("the server did not answer in time")
        if code == Code.UNIMPLEMENTED:
            return ServerError("the server does not know this call: it is too old, or not plmr's")
        return ServerError(error.details() or "the server failed without saying why")
