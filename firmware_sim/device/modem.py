"""One connection of a tracker: it sends packets and matches the replies to them."""

import asyncio
import os
import random
import socket
import ssl
from collections import deque
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from firmware_sim.encoders.base import Encoder, Order, Packet
from firmware_sim.targets import Target

_LONGEST_REPLY = 1 << 20
_BETWEEN_PIECES_S = 0.001
_ICMP_WAIT_S = 0.05


class LinkError(Exception):
    """The connection failed; the message says how, in words for the user."""


class RefusedError(LinkError):
    """The server is there, but it says no, says nothing, or hangs up."""


class Replies:
    """Cuts what a server sends into messages, and ticks off those that a packet waits for."""

    def __init__(self, encoder: Encoder, on_order: Callable[[Order], None] | None = None) -> None:
        self.awaited: deque[bytes] = deque()
        self._encoder = encoder
        self._on_order = on_order
        self._received = b""

    def feed(self, data: bytes) -> None:
        received, awaited = self._received + data, self.awaited
        while received:
            length = self._encoder.reply_length(received, awaited[0] if awaited else b"")
            if not 0 < length <= len(received):
                break
            reply, received = received[:length], received[length:]
            if awaited and reply.startswith(awaited[0]):
                awaited.popleft()
            elif refusal := self._encoder.refusal_in(reply):
                raise RefusedError(refusal)
            if self._on_order and (order := self._encoder.order_in(reply)):
                self._on_order(order)
        if len(received) > _LONGEST_REPLY:
            raise LinkError("the replies are not of this protocol")
        self._received = received


async def connect(target: Target, protocol: asyncio.BaseProtocol, timeout_s: float) -> None:
    loop = asyncio.get_running_loop()
    try:
        async with asyncio.timeout(timeout_s):
            if target.transport == "udp":
                address = target.host, target.port
                await loop.create_datagram_endpoint(lambda: protocol, remote_addr=address)
            else:
                await loop.create_connection(
                    lambda: protocol, target.host, target.port, ssl=target.tls
                )
    except OSError as error:
        raise LinkError(describe(error)) from None


def describe(error: BaseException | None) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); see --ca-file"
    if isinstance(error, ssl.SSLError | socket.gaierror):
        return str(error.strerror)
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused; is the server running there?"
    if isinstance(error, TimeoutError):
        return "the connection timed out"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower()
    return str(error or "") or "the server closed the connection"


class Modem(asyncio.Protocol, asyncio.DatagramProtocol):
    def __init__(self, on_data: Callable[[bytes], None]) -> None:
        self.failure: LinkError | None = None
        self._on_data = on_data
        self._transport: Any = None
        self._closed_by_server = False
        self._news = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = transport

    def data_received(self, data: bytes) -> None:
        try:
            self._on_data(data)
        except LinkError as error:
            self._fail(error)
        self._news.set()

    def datagram_received(self, data: bytes, addr: Any) -> None:
        self.data_received(data)

    def error_received(self, exc: Exception) -> None:
        self._fail(LinkError(describe(exc)))

    def connection_lost(self, exc: Exception | None) -> None:
        self._closed_by_server = exc is None and self.failure is None
        self._fail(RefusedError(describe(exc)))

    def close(self) -> None:
        self._fail(LinkError("the connection was dropped"))

    def _fail(self, error: LinkError) -> None:
        if self.failure is None:
            self.failure = error
            self._transport.abort()
        self._news.set()

    def _require_open(self) -> None:
        if self.failure or self._transport.is_closing():
            raise self.failure or RefusedError(describe(None))

    @property
    def _is_stream(self) -> bool:
        return not hasattr(self._transport, "sendto")

    async def write(self, data: bytes, cutter: random.Random | None = None) -> None:
        """Send bytes; on a stream, in a few pieces if there is a `cutter` to choose them."""
        cuts = []
        if cutter and self._is_stream and len(data) > 1:
            cuts = sorted({cutter.randrange(1, len(data)) for _ in range(3)})
        for start, end in pairwise([0, *cuts, len(data)]):
            if start:
                await asyncio.sleep(_BETWEEN_PIECES_S)
            self._require_open()
            send = self._transport.write if self._is_stream else self._transport.sendto
            send(data[start:end])
        await asyncio.sleep(0)

    async def wait_until(self, done: Callable[[], bool], timeout_s: float) -> bool:
        """False if the server is silent for so long. Raises if the connection fails first."""
        while not done():
            if self.failure:
                raise self.failure
            self._news.clear()
            try:
                async with asyncio.timeout(timeout_s):
                    await self._news.wait()
            except TimeoutError:
                return False
        return True

    async def exchange(
        self,
        packet: Packet,
        replies: Replies,
        timeout_s: float,
        cutter: random.Random | None = None,
    ) -> None:
        replies.awaited.extend(packet.replies)
        await self.write(packet.data, cutter)
        if not await self.wait_until(lambda: not replies.awaited, timeout_s):
            raise RefusedError(f"no acknowledgement came within {timeout_s:g} s")

    async def finish(self, timeout_s: float) -> None:
        """Say that no more will come, and wait for the server to close in turn.

        The gateway closes only once it has stored what it read, which is the nearest thing to an
        acknowledgement that some protocols have.
        """
        self._require_open()
        if not self._is_stream:
            await self.wait_until(lambda: False, _ICMP_WAIT_S)  # a closed port answers by ICMP
            self.close()
            return
        if self._transport.can_write_eof():
            self._transport.write_eof()
        else:
            self._transport.close()  # TLS has no half-close
        if not await self.wait_until(lambda: self._closed_by_server, timeout_s):
            raise LinkError(f"the server did not close the connection within {timeout_s:g} s")
