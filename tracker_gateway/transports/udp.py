"""Trackers' datagrams."""

import asyncio
import time
from typing import Any, cast

from tracker_gateway import metrics
from tracker_gateway.protocols.registry import Released, new_datagram_senders
from tracker_gateway.transports.reception import UNDETECTED, Reception, decoder_failure

_SWEEP_S = 0.5


class Datagrams(asyncio.DatagramProtocol):
    def __init__(self, reception: Reception, protocol: str | None) -> None:
        self._reception, self._protocol = reception, protocol
        self._intake, self._capture = reception.intake, reception.capture
        most = reception.settings.max_connections
        self._senders = new_datagram_senders(protocol, reception.options, most)
        self._is_listening = True

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.DatagramTransport, transport)
        self._sweep()

    def datagram_received(self, data: bytes, addr: tuple[Any, ...]) -> None:
        intake, now = self._intake, time.time()
        if not (intake.has_shared_room and self._is_listening):
            # UDP cannot be paused. With no reply, a tracker that expects one sends again.
            metrics.errors.labels(self._protocol or UNDETECTED, "overload").inc()
            return
        number = 0
        if self._capture:
            self._capture.record(number := next(self._reception.numbers), "udp", "in", data)
        try:
            protocol, decoded = self._senders.read(data, addr, now)
        except Exception as error:
            protocol, decoded = self._protocol, decoder_failure(error)
        answer, _, _ = intake.take(decoded, protocol or UNDETECTED, addr[0], now, data)
        if answer:
            intake.when_durable(self._send, (number, answer, addr))

    def stop_reading(self) -> None:
        self._is_listening = False
        self._take(self._senders.close(time.time()))

    def _sweep(self) -> None:
        if self._is_listening and not self._transport.is_closing():
            asyncio.get_running_loop().call_later(_SWEEP_S, self._sweep)
            self._take(self._senders.flush(time.time()))

    def _take(self, released: list[Released]) -> None:
        for address, protocol, decoded in released:
            self._intake.take(decoded, protocol, str(address[0]), time.time())

    def _send(self, reply: tuple[int, bytes, tuple[Any, ...]]) -> None:
        number, data, address = reply
        if not self._transport.is_closing():
            self._transport.sendto(data, address)
            if self._capture:
                self._capture.record(number, "udp", "out", data)
