"""Where a shared server is, and how to be let in."""
import ipaddress
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import grpc

from ._errors import InputError

DEFAULT_PORT = 7400


@dataclass(frozen=True)
class Server:
    """A shared plmr-server at HOST[:PORT] or unix:PATH.

    What is left as None comes from PLMR_TLS, PLMR_TLS_CA, PLMR_TOKEN_FILE and PLMR_TOKEN, as for
    the command line. A token crosses a network unencrypted only if `insecure`. A simple call may
    take `timeout` seconds, and a lost server is awaited for `reconnect` seconds.
    """

    address: str
    tls: bool | None = None
    tls_ca: str | os.PathLike[str] | None = None
    token: str | None = field(default=None, repr=False)
    token_file: str | os.PathLike[str] | None = None
    insecure: bool = False
    timeout: float = 30
    reconnect: float = 60


@dataclass(frozen=True)
class Route:
    """A Server in gRPC's terms."""

    target: str
    credentials: grpc.ChannelCredentials | None = None
    metadata: tuple[tuple[str, str], ...] = field(default=(), repr=False)


def choose_server(server: Server | str | None) -> Server | None:
    """None stands for a private server."""
    if server is None:
        server = os.environ.get("PLMR_SERVER", "")
    if isinstance(server, str):
        return Server(server) if server else None
    if not isinstance(server, Server):
        raise InputError(f"server must be an address or a plmr.Server, not {server!r}")
    return server


def resolve(server: Server) -> Route:
    target, on_this_machine = _parse_address(server.address)
    credentials = _find_credentials(server)
    token = _find_token(server)
    if token and credentials is None and not on_this_machine and not server.insecure:
        raise InputError(f"the token would travel to {server.address} unencrypted; give "
                         "plmr.Server tls=True or tls_ca, or else insecure=True")
    return Route(target, credentials, (("authorization", f"Bearer {token}"),) if token else ())


def _parse_address(address: str) -> tuple[str, bool]:
    if address.startswith("unix:"):
        return address, True
    match = re.fullmatch(r"(\[[^\]/\s]+\]|[^:/\s\[\]]+)(?::([0-9]{1,5}))?", address)
    port = int(match[2] or DEFAULT_PORT) if match else 0
    if not match or not 0 < port < 1 << 16:
        raise InputError("the server's address must be HOST, HOST:PORT, [IPV6]:PORT or unix:PATH, "
                         f"not {address!r}")
    try:
        on_this_machine = ipaddress.ip_address(match[1].strip("[]")).is_loopback
    except ValueError:
        on_this_machine = match[1] == "localhost"
    return f"dns:///{match[1]}:{port}", on_this_machine


def _read(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _find_credentials(server: Server) -> grpc.ChannelCredentials | None:
    if server.tls is False and not server.tls_ca:
        return None
    if path := server.tls_ca or os.environ.get("PLMR_TLS_CA"):
        authorities = _read(path)
        if b"-----BEGIN CERTIFICATE-----" not in authorities:
            raise InputError(f"{path} holds no certificate in PEM form")
        return grpc.ssl_channel_credentials(authorities)
    switch = os.environ.get("PLMR_TLS", "").lower()
    if server.tls or switch not in ("", "0", "false", "no", "off"):
        return grpc.ssl_channel_credentials()
    return None


def _find_token(server: Server) -> str:
    if server.token is not None:
        source, text = "token", server.token
    elif path := server.token_file or os.environ.get("PLMR_TOKEN_FILE"):
        source, text = os.fspath(path), _read(path).decode("utf-8-sig", "replace")
    elif text := os.environ.get("PLMR_TOKEN", ""):
        source = "PLMR_TOKEN"
    else:
        return ""
    # The message never quotes the text, which is a secret.
    if not re.fullmatch(r"[!-~]+", text.strip()):
        raise InputError(f"{source} must hold one token alone: plain ASCII with no spaces")
    return text.strip()
