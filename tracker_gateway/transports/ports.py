"""Opens the trackers' ports."""

import asyncio
import contextlib
import errno
import resource
import socket
import ssl
from collections.abc import Iterator
from functools import partial

import structlog

from relocator.base.errors import InputError
from tracker_gateway.protocols.registry import find_protocol
from tracker_gateway.settings import Settings
from tracker_gateway.transports.reception import Reception
from tracker_gateway.transports.tcp import Connection, Connections
from tracker_gateway.transports.udp import Datagrams

_BACKLOG = 4096  # a whole fleet may reconnect at once
_UNREAD_REPLY_BYTES = 64 * 1024  # each connection inherits it; the default grows to megabytes
_SPARE_FILES = 200  # descriptors kept for the database, the spool and the console

log = structlog.get_logger()


class Ports:
    """Bound when made, so that a port in use is reported before anything else is started."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._tls = tls_context(settings)
        self._streams: list[tuple[socket.socket, str | None, bool]] = []
        self._datagrams: list[tuple[socket.socket, str | None]] = []
        self._servers: list[asyncio.Server] = []
        self._receivers: list[Datagrams] = []
        own = [protocol_and_port(entry) for entry in settings.listen]
        if all(port != settings.port for _, port in own):
            own.append((None, settings.port))
        for protocol, port in own:
            flag = "--listen" if protocol else "--port"
            self._streams.append((bind(settings.host, port, flag), protocol, False))
            self._datagrams.append((bind(settings.host, port, flag, socket.SOCK_DGRAM), protocol))
        if settings.tls_port:
            self._streams.append((bind(settings.host, settings.tls_port, "--tls-port"), None, True))

    async def open(self, reception: Reception) -> Connections:
        loop = asyncio.get_running_loop()
        self._connections = Connections(reception, _connection_limit(self._settings))
        for listener, protocol, secure in self._streams:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _UNREAD_REPLY_BYTES)
            proxied = self._settings.proxy_protocol and not secure
            server = await loop.create_server(
                partial(Connection, self._connections, protocol, proxied),
                sock=listener,
                backlog=_BACKLOG,
                ssl=self._tls if secure else None,
                ssl_handshake_timeout=self._settings.login_timeout if secure else None,
            )
            self._servers.append(server)
        for bound, protocol in self._datagrams:
            factory = partial(Datagrams, reception, protocol)
            self._receivers.append((await loop.create_datagram_endpoint(factory, sock=bound))[1])
        return self._connections

    def stop_reading(self) -> None:
        """Replies to what was already read still go out."""
        for server in self._servers:
            server.close()
        for receiver in self._receivers:
            receiver.stop_reading()
        self._connections.end_all()

    def close(self) -> None:
        sockets = [entry[0] for entry in self._streams] + [entry[0] for entry in self._datagrams]
        for bound in sockets:
            with contextlib.suppress(OSError):
                bound.close()


def bind(host: str, port: int, flag: str, kind: int = socket.SOCK_STREAM) -> socket.socket:
    with _explaining(host, port, flag):
        family, _, _, _, address = socket.getaddrinfo(host, port, type=kind)[0]
        bound = socket.socket(family, kind)
        try:
            if kind == socket.SOCK_STREAM:
                bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                bound.bind(address)
                bound.listen(_BACKLOG)
            else:
                bound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
                bound.bind(address)
        except OSError:
            bound.close()
            raise
    bound.setblocking(False)
    return bound


@contextlib.contextmanager
def _explaining(host: str, port: int, flag: str) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(
                f"port {port} on {host} is in use; free it, or choose another with {flag}"
            ) from None
        reason = getattr(error, "strerror", error)
        raise InputError(
            f"cannot listen on {host}, port {port}: {reason}; check --host and {flag}"
        ) from None


def protocol_and_port(entry: str) -> tuple[str | None, int]:
    name, _, port = entry.rpartition(":")
    if not (name and port.isdecimal() and 0 < int(port) < 65536):
        raise InputError(f"--listen {entry}: write PROTOCOL:PORT, like teltonika:5027")
    return find_protocol(name).name, int(port)


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    if not (settings.tls_port or settings.tls_cert or settings.tls_key):
        return None
    if not (settings.tls_port and settings.tls_cert):
        raise InputError("TLS needs both --tls-port and --tls-cert")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        raise InputError(
            f"cannot use the certificate {settings.tls_cert}: {error.strerror}\n"
            "--tls-cert and --tls-key must be PEM files, and the key must have no password."
        ) from None
    return context


def _connection_limit(settings: Settings) -> int:
    """Raise the limit on open files as far as is needed and allowed."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = settings.max_connections + _SPARE_FILES
    allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    if soft != resource.RLIM_INFINITY and allowed > soft:
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    if allowed < wanted:
        log.warning("the limit on open files caps connections", most=allowed - _SPARE_FILES)
    return allowed - _SPARE_FILES
