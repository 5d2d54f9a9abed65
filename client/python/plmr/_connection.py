"""Calls to a private or a shared server, repeated if a shared one goes away for a while."""
import contextlib
import ctypes
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import grpc

from ._channels import Channels, grpc_is_usable, require_grpc
from ._endpoint import Route, Server, resolve
from ._errors import InputError, PlmrError, ServerError, with_remedy
from ._programs import PrivateServer
from ._protocol import METHODS, SERVICE, Message, pb
from ._shield import shielded

Code = grpc.StatusCode

FIRST_PAUSE = 0.05
LONGEST_PAUSE = 1.0
PROBE_SECONDS = 10.0
# A private server that has broken a call may still be on its way out.
DYING_SECONDS = 1.0

# These take as long as their factorizations or their data.
LONG_CALLS = {"MakePlan", "FindCuts", "CountBins", "Forecast", "Solve"} | {
    name for name, method in METHODS.items() if method.client_streaming or method.server_streaming}


def _is_break(error: grpc.RpcError) -> bool:
    """A killed server gives UNAVAILABLE, or UNKNOWN in mid-message; one that stops, CANCELLED."""
    return (error.code() in (Code.UNAVAILABLE, Code.CANCELLED)
            or (error.code() == Code.UNKNOWN and "Stream removed" in str(error.details())))


def _root_cause(error: grpc.RpcError) -> str:
    """gRPC chains its layers' messages, and the innermost comes last."""
    details = str(error.details())
    if details.startswith("DNS resolution failed"):
        return "its host name is not known"
    return details.rpartition(": ")[2]


class Connection:
    """To `server`, or if that is None to a private server started with `flags`.

    Threads may share it. Errors are raised outside the handlers of gRPC's own, which would stay
    attached to them and cannot be pickled.
    """

    def __init__(self, server: Server | None, flags: Sequence[str] = ()) -> None:
        require_grpc()
        self._private = None if server else PrivateServer(flags)
        self._lost_at: float | None = None
        self._revision: int | None = None
        if self._private:
            try:
                self._route = Route(self._private.await_address())
            except BaseException:
                self._private.stop()
                raise
            server = Server(self._route.target, tls=False, token="", reconnect=DYING_SECONDS)
        elif server:
            self._route = resolve(server)
        assert server
        self.server = server
        self._channels = Channels(self._route, keepalive=not self._private)
        if not self._private:
            self._greet()

    @property
    def revision(self) -> int:
        """Of the protocol that the server speaks."""
        if self._revision is None:
            self._revision = self.call("GetServerInfo", pb.GetServerInfoRequest()).revision
        return self._revision

    def close(self) -> None:
        """Ends a private server, and with it the calls of all threads."""
        if self._private:
            self._private.stop()
        self._channels.close()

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
            try:
                with self.open_stream(name, request().SerializeToString()) as responses:
                    while (response := shielded(next, responses, None)) is not None:
                        self._lost_at = None
                        yield response
                        require_grpc()
                return
            except grpc.RpcError as error:
                failure = error
            self._recover(failure)

    @contextlib.contextmanager
    def open_stream(self, name: str, request: bytes | Iterator[bytes]) -> Iterator[Any]:
        """gRPC's own iterator over the responses to one attempt."""
        with self._channels.lend() as channel:
            responses = self._invoke(channel, name, request, None)
            try:
                yield responses
            finally:
                if grpc_is_usable():
                    shielded(responses.cancel)
                else:
                    # Freeing it would cancel the parent's call, on the socket that we share.
                    ctypes.pythonapi.Py_IncRef(ctypes.py_object(responses))

    def discard(self, name: str, identifier: str) -> None:
        """Deletes something if the server answers at once. If not, it expires there."""
        if grpc_is_usable():
            self._attempt(name, pb.IdRequest(id=identifier).SerializeToString(), PROBE_SECONDS)

    def _invoke(self, channel: grpc.Channel, name: str, request: bytes | Iterator[bytes],
                timeout: float | None) -> Any:
        method = METHODS[name]
        shape = "_".join("stream" if streams else "unary"
                         for streams in (method.client_streaming, method.server_streaming))
        response = getattr(pb, method.output_type.rpartition(".")[2])
        stub = getattr(channel, shape)(f"/{SERVICE}/{name}",
                                       response_deserializer=response.FromString)
        return shielded(stub, request, timeout=timeout, metadata=self._route.metadata)

    def _attempt(self, name: str, request: bytes | Iterator[bytes],
                 timeout: float | None) -> Message | grpc.RpcError:
        try:
            with self._channels.lend() as channel:
                return self._invoke(channel, name, request, timeout)
        except grpc.RpcError as error:
            return error

    def _repeat(self, name: str, request: Callable[[], bytes | Iterator[bytes]]) -> Message:
        timeout = None if self._private or name in LONG_CALLS else self.server.timeout
        while isinstance(response := self._attempt(name, request(), timeout), grpc.RpcError):
            self._recover(response)
        self._lost_at = None
        return response

    def _greet(self) -> None:
        answer = self._attempt("GetServerInfo", b"", self.server.timeout)
        if not isinstance(answer, grpc.RpcError):
            self._revision = answer.revision
            return
        if not _is_break(answer):
            raise self.translate(answer)
        cause, hint, uses_tls = _root_cause(answer), "", self._route.authorities is not None
        if uses_tls and "andshake" in str(answer.details()):
            hint = "; does it use TLS, with a trusted certificate for this host name?"
        elif not uses_tls and any(sign in cause for sign in ("closed", "reset", "End of TCP")):
            hint = "; if it uses TLS, set PLMR_TLS or PLMR_TLS_CA"
        raise ServerError(f"cannot reach the server at {self.server.address}: {cause}{hint}")

    def _recover(self, error: grpc.RpcError) -> None:
        """Returns when the call is worth repeating."""
        if not _is_break(error):
            raise self.translate(error)
        self._channels.close_idle()
        lost_at = self._lost_at = self._lost_at or time.monotonic()
        while (away := time.monotonic() - lost_at) < self.server.reconnect \
                and not self.has_lost_its_server():
            time.sleep(min(max(away, FIRST_PAUSE), LONGEST_PAUSE))
            error = self._attempt("GetServerInfo", b"", min(self.server.timeout, PROBE_SECONDS))
            if not isinstance(error, grpc.RpcError):
                return
            if not _is_break(error) and error.code() != Code.DEADLINE_EXCEEDED:
                raise self.translate(error)
        if self._private:
            raise ServerError(f"the private server {self._private.stop()}")
        raise ServerError(f"lost the server at {self.server.address}: {_root_cause(error)}")

    def translate(self, error: grpc.RpcError) -> PlmrError:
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
        remedy = dict(error.trailing_metadata() or ()).get("plmr-remedy", "")
        return ServerError(with_remedy(error.details() or "the server failed without saying why",
                                       getattr(pb, remedy, pb.REMEDY_UNSPECIFIED)))
