"""Where a shared server is, and how to be let in."""
import ipaddress
import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from ._errors import InputError

DEFAULT_PORT = 7400

# Where Debian, Red Hat, SUSE, and Alpine or macOS keep the authorities that the system trusts.
SYSTEM_AUTHORITIES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt",
                      "/etc/ssl/ca-bundle.pem", "/etc/ssl/cert.pem"]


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
    """A Server in gRPC's terms. `authorities` are None without TLS, and empty for gRPC's own."""

    target: str
    authorities: bytes | None = field(default=None, repr=False)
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
    authorities = _find_authorities(server)
    token = _find_token(server)
    if token and authorities is None and not on_this_machine and not server.insecure:
        raise InputError(f"the token would travel to {server.address} unencrypted; give "
                         "plmr.Server tls=True or tls_ca, or else insecure=True")
    return Route(target, authorities, (("authorization", f"Bearer {token}"),) if token else ())


def command_line_access(server: Server) -> tuple[list[str], dict[str, str]]:
    """The flags and the environment with which the plmr command reaches the same server."""
    flags = [f"--server={server.address}", f"--timeout={server.timeout}",
             f"--reconnect={server.reconnect}"] + ["--insecure"] * server.insecure
    if _find_authorities(server) is not None:
        path = server.tls_ca or os.environ.get("PLMR_TLS_CA")
        flags.append(f"--tls-ca={os.fspath(path)}" if path else "--tls")
    # Other users can read a command's flags, but not its environment.
    return flags, {"PLMR_TOKEN": token} if (token := _find_token(server)) else {}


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


def _find_authorities(server: Server) -> bytes | None:
    if server.tls is False and not server.tls_ca:
        return None
    if path := server.tls_ca or os.environ.get("PLMR_TLS_CA"):
        authorities = _read(path)
        if b"-----BEGIN CERTIFICATE-----" not in authorities:
            raise InputError(f"{path} holds no certificate in PEM form")
        return authorities
    switch = os.environ.get("PLMR_TLS", "").lower()
    if server.tls or switch not in ("", "0", "false", "no", "off"):
        return _system_authorities()
    return None


def _system_authorities() -> bytes:
    """grpcio, and a Python from conda, bring lists of their own that lack a site's additions."""
    for name in "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH", "SSL_CERT_FILE":
        if path := os.environ.get(name):
            return _read(path)
    for path in *SYSTEM_AUTHORITIES, ssl.get_default_verify_paths().cafile:
        if path and os.path.isfile(path):
            return _read(path)
    return b""


def _find_token(server: Server) -> str:
    if server.token == "":
        return ""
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
