"""Serves the web app on the daemon's own event loop, and drops clients that only take up room."""

import asyncio
import contextlib
import time
from collections.abc import Iterator
from typing import cast

import uvicorn
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from tracker_gateway import metrics
from tracker_gateway.context import Context
from tracker_gateway.settings import Settings
from tracker_gateway.transports.ports import bind
from tracker_gateway.web.app import create_app

MOST_CONNECTIONS = 1000
REQUEST_LIMIT_S = 10  # for a request's head; its body earns more by arriving
_SLOWEST_BODY_BYTES_PER_S = 1000
_UNREAD_LIMIT_S = 60
_LAST_REQUESTS_S = 1  # at a stop; live streams never end by themselves


class _Connection(H11Protocol):
    """Uvicorn's only time limit is between two requests."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.give_up_at = time.monotonic() + REQUEST_LIMIT_S
        self._read_at, self._unsent = time.monotonic(), 0
        if len(self.connections) > MOST_CONNECTIONS * 0.9:  # room is kept for those who speak
            others = cast(set[_Connection], self.connections) - {self}
            if awaited := [other for other in others if other.is_awaited]:
                min(awaited, key=lambda other: other.give_up_at).drop("http-too-many")

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        if self.cycle and not self.cycle.response_complete:
            earned = self.give_up_at + len(data) / _SLOWEST_BODY_BYTES_PER_S
            self.give_up_at = min(earned, time.monotonic() + _UNREAD_LIMIT_S)

    def on_response_complete(self) -> None:
        self.give_up_at = time.monotonic() + REQUEST_LIMIT_S
        super().on_response_complete()  # type: ignore[no-untyped-call, unused-ignore]

    @property
    def is_awaited(self) -> bool:
        """Whether it is the client's turn to send."""
        if self.flow.read_paused or self.transport.get_write_buffer_size():
            return False
        cycle = self.cycle
        return not cycle or cycle.response_complete or cycle.more_body

    def check_time(self, now: float) -> None:
        unsent = self.transport.get_write_buffer_size()
        if not unsent or unsent != self._unsent:
            self._read_at, self._unsent = now, unsent
        if now > self._read_at + _UNREAD_LIMIT_S:
            self.drop("http-not-reading")
        elif not self.is_awaited:
            self.give_up_at = max(self.give_up_at, now + REQUEST_LIMIT_S)
        elif now > self.give_up_at:
            self.drop("http-silent")

    def drop(self, reason: str) -> None:
        metrics.dropped.labels(reason).inc()
        self.connections.discard(self)
        self.transport.abort()


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the daemon handles them

    @property
    def clients(self) -> list[_Connection]:
        return cast(list[_Connection], list(self.server_state.connections))


class HttpPort:
    def __init__(self, settings: Settings) -> None:
        host = settings.http_host or settings.host
        self._socket = bind(host, settings.http_port, "--http-port")
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{settings.http_port}"

    async def serve(self, context: Context) -> None:
        config = uvicorn.Config(
            _ending_quietly(create_app(context)),
            http=_Connection,
            lifespan="on",
            ws="none",
            log_config=None,
            access_log=False,  # paths may hold the secret of a vehicle's link
            server_header=False,
            forwarded_allow_ips=context.settings.trusted_proxy or ["127.0.0.1", "::1"],
            limit_concurrency=MOST_CONNECTIONS,
        )
        server = _Server(config)
        serving = asyncio.create_task(server.serve([self._socket]))
        try:
            while not (await asyncio.wait([serving], timeout=1))[0]:
                now = time.monotonic()
                for client in server.clients:
                    client.check_time(now)
        finally:
            server.should_exit = True
            await asyncio.wait([serving], timeout=_LAST_REQUESTS_S)
            for client in server.clients:
                client.transport.abort()
            await asyncio.sleep(0.1)  # for their requests to learn of it
            for request in server.server_state.tasks:
                request.cancel()
            await serving

    def close(self) -> None:
        self._socket.close()


def _ending_quietly(app: ASGIApp) -> ASGIApp:
    """A request that the daemon's stop cuts off is no fault, and needs no traceback."""

    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        with contextlib.suppress(asyncio.CancelledError):
            await app(scope, receive, send)

    return serve
