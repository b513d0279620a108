"""Trackers' TCP connections: bytes go to a decoder, and replies wait for the commit."""

import asyncio
import time
from collections import Counter
from contextlib import suppress
from typing import cast

from tracker_gateway import metrics
from tracker_gateway.protocols.base import Decoded, Message, Rejected
from tracker_gateway.protocols.registry import new_decoder
from tracker_gateway.records import Command, Order
from tracker_gateway.transports.proxy_header import split_proxy_header
from tracker_gateway.transports.reception import UNDETECTED, Reception, decoder_failure

_QUIET_S = 1.0  # after this much silence, a decoder gives up the fix that it holds
_HANG_UP_S = 10.0  # for a client to read its replies
_LONGEST_OFFER_S = 10.0
_CHECKED_AT_ONCE = 1000  # so that no reply waits for a sweep of the whole fleet
# All connections read into this one buffer. Its size bounds what each can hold while paused.
_READ_BUFFER = memoryview(bytearray(16 * 1024))


class Connection(asyncio.BufferedProtocol):
    def __init__(self, pool: "Connections", protocol: str | None, proxied: bool) -> None:
        self._pool, self._reception = pool, pool.reception
        self._intake, self._capture = pool.reception.intake, pool.reception.capture
        self.decoder = new_decoder(protocol, pool.reception.options)
        self._is_detecting = protocol is None
        self._number = next(pool.reception.numbers)
        self._header = b"" if proxied else None  # of the PROXY protocol, while it is unfinished
        self._unread = b""  # what was read when the intake had no room
        self._has_logged_in = False
        self._listener: str | None = None  # the device that can be called over this connection
        self._owed = 0  # replies that wait for their commit
        self._wanted_since: float | None = None  # something has waited to be sent
        self._heard = self._answered = self._opened = time.time()
        self._superseded = self._ended = False
        self._is_deaf = False  # while the client leaves our replies unread

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._peer: str = (transport.get_extra_info("peername") or ("",))[0]
        if len(self._pool.open) >= self._pool.limit:
            self._turn_away("too-many")
        elif self._intake.is_blocked:  # or trackers that keep retrying would pile up, unread
            self._turn_away("cannot-store")
        else:
            self._pool.open.add(self)

    def get_buffer(self, sizehint: int) -> memoryview:
        return _READ_BUFFER

    def buffer_updated(self, nbytes: int) -> None:
        data = _READ_BUFFER[:nbytes].tobytes()
        if self._ended:
            return
        if self._unread:  # TLS may hand over more that it had already decrypted
            self._unread += data
        elif self._intake.has_room:
            self._feed(data)
        else:
            self._unread = data
            self._adjust_reading()
            self._intake.when_room(self._resume)

    def eof_received(self) -> bool:
        self.end()
        return not self._transport.get_extra_info("sslcontext")  # TLS cannot stay half open

    def connection_lost(self, exc: Exception | None) -> None:
        self.end()
        self._pool.open.discard(self)
        if self._capture:
            self._capture.record(self._number, "tcp", "close", b"")

    def pause_writing(self) -> None:
        self._is_deaf = True
        self._adjust_reading()

    def resume_writing(self) -> None:
        self._is_deaf = False
        self._adjust_reading()

    def end(self) -> None:
        """Read no more. Store and answer what was read, and only then close."""
        if self._ended:
            return
        self._ended = True
        self._heard = time.time()
        if self._listener is not None:
            self._reception.links.detach(self._listener, self)
        self._adjust_reading()
        if not self._unread:
            self._finish()

    def supersede(self) -> None:
        self._superseded = True  # closed once quiet, since it may still hold unread fixes

    def is_ready(self) -> bool:
        now = time.time()
        if self._listener is None or not self._admits(self._listener):
            return False  # it has been retired or given another secret since its login
        silence = -1 if self._owed or self._unread else now - max(self._heard, self._answered)
        is_ready = self.decoder.may_interrupt(silence, now - (self._wanted_since or now))
        self._wanted_since = self._wanted_since or now
        return is_ready

    async def send_order(self, order: Order) -> bool | None:
        return self._tell(self.decoder.encode_order(order)) if self.is_ready() else None

    def send_command(self, command: Command) -> bool:
        return self._tell(self.decoder.encode_command(command.text))

    def check_silence(self, now: float) -> None:
        settings, silence = self._reception.settings, now - self._heard
        if self._unread:
            return  # it is we who are not listening
        if self._ended:
            if silence > _HANG_UP_S and self._transport.is_closing():
                self._transport.abort()
        elif self._is_deaf and silence > _HANG_UP_S:
            self._drop("not-reading")
        elif self.decoder.holding and silence > _QUIET_S:
            self._take(self.decoder.flush(now), now)
        elif self._superseded and silence > _QUIET_S:
            self._hang_up("superseded")
        elif not self._has_logged_in and now - self._opened > settings.login_timeout:
            self._hang_up("no-login")
        elif silence > (self.decoder.idle_limit_s or settings.idle_timeout):
            self._hang_up("idle")
        elif self._wanted_since and self._listener and self.is_ready():
            self._reception.links.note_ready(self._listener)
            if now - self._wanted_since > _LONGEST_OFFER_S:
                self._wanted_since = None  # nobody wants it any more

    def _feed(self, data: bytes) -> None:
        self._heard = now = time.time()
        if self._header is not None and not (data := self._after_header(self._header + data)):
            return
        if self._capture:
            self._capture.record(self._number, "tcp", "in", data)
        try:
            decoded = self.decoder.feed(data, now)
        except Exception as error:
            decoded = decoder_failure(error)
        if self._is_detecting:
            self.decoder = self.decoder.settled
            self._is_detecting = self.decoder.protocol is None
        if decoded:
            self._take(decoded, now, data)

    def _after_header(self, data: bytes) -> bytes:
        try:
            found = split_proxy_header(data)
        except ValueError as error:
            self._take([Rejected("malformed", str(error), fatal=True)], self._heard)
            return b""
        if found is None:
            self._header = data
            return b""
        self._header, self._peer = None, found[0] or self._peer
        return found[1]

    def _take(self, decoded: list[Decoded], now: float, data: bytes = b"") -> None:
        decoder, links = self.decoder, self._reception.links
        if links.on_reply or links.commands_on_reply:
            self._add_to_replies(decoded)
        shown = b"" if decoder.CARRIES_SECRETS else data
        protocol = decoder.protocol or UNDETECTED
        answer, device, hang_up = self._intake.take(decoded, protocol, self._peer, now, shown)
        if answer:
            self._owed += 1
            self._intake.when_durable(self._answer, answer)
        if hang_up or decoder.finished:
            self.end()
        elif device is not None:
            self._has_logged_in = True
            if decoder.listener != self._listener:
                self._change_listener(decoder.listener)

    def _add_to_replies(self, decoded: list[Decoded]) -> None:
        """An order or a command for a phone rides on the reply to its request."""
        reception, last = self._reception, decoded[-1] if decoded else None
        if not (isinstance(last, Message) and last.credential and last.reply):
            return
        if reception.options.admits(last.device, last.credential.secret):
            with suppress(ValueError):  # the command is marked as failed at the next sweep
                reply = reception.links.reply_for(last.device, self.decoder.reply_carrying)
                last.reply = reply or last.reply

    def _change_listener(self, listener: str | None) -> None:
        if self._listener is not None:
            self._reception.links.detach(self._listener, self)
        self._listener = listener if listener and self._admits(listener) else None
        if self._listener:
            self._intake.when_durable(self._attach, self._listener)  # after the login's reply

    def _admits(self, device: str) -> bool:
        return self._reception.options.admits(device, self.decoder.secret)

    def _attach(self, device: str) -> None:
        if device == self._listener and not self._ended:
            self._reception.links.attach(device, self)

    def _answer(self, data: bytes) -> None:
        self._owed -= 1
        self._answered = time.time()
        self._send(data)

    def _tell(self, data: bytes | None) -> bool:
        self._wanted_since = None
        if data:
            self._send(data)
        return bool(data) and not self._transport.is_closing()

    def _resume(self) -> None:
        data, self._unread = self._unread, b""
        had_ended = self._ended
        self._feed(data)
        if had_ended:
            self._finish()
        self._adjust_reading()

    def _adjust_reading(self) -> None:
        if self._transport.is_closing():
            return
        if self._ended or self._unread or self._is_deaf:
            self._transport.pause_reading()
        else:
            self._transport.resume_reading()

    def _finish(self) -> None:
        now = time.time()
        try:
            self._take(self.decoder.close(now), now)
        except Exception as error:
            self._take(decoder_failure(error), now)
        self._intake.when_durable(lambda transport: transport.close(), self._transport)

    def _send(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(data)
            if self._capture:
                self._capture.record(self._number, "tcp", "out", data)

    def _hang_up(self, reason: str) -> None:
        metrics.dropped.labels(reason).inc()
        self.end()

    def _turn_away(self, reason: str) -> None:
        self._ended = True  # nothing was read, so nothing of it may wait for a commit
        self._drop(reason)

    def _drop(self, reason: str) -> None:
        metrics.dropped.labels(reason).inc()
        self._transport.abort()


class Connections:
    """All open connections. One timer serves them all, so a frame never has to reset its own."""

    def __init__(self, reception: Reception, limit: int) -> None:
        self.reception, self.limit = reception, limit
        self.open: set[Connection] = set()
        metrics.connections.read = self._count

    async def watch(self) -> None:
        while True:
            await asyncio.sleep(_QUIET_S / 2)
            due = list(self.open)
            for start in range(0, len(due), _CHECKED_AT_ONCE):
                now = time.time()
                for connection in self.open.intersection(due[start : start + _CHECKED_AT_ONCE]):
                    connection.check_silence(now)
                await asyncio.sleep(0)

    def _count(self) -> Counter[str]:
        return Counter(each.decoder.protocol or UNDETECTED for each in self.open)

    def end_all(self) -> None:
        for connection in list(self.open):
            connection.end()
