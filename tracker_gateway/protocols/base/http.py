"""HTTP/1.1 for the protocols that phones speak: one report a request, one whole response each."""

import re
from collections.abc import Callable, Sequence
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import parse_qsl

import h11

from tracker_gateway.protocols.base.decoder import (
    MAX_FRAME_BYTES,
    Decoded,
    DecoderOptions,
    Message,
    Rejected,
)
from tracker_gateway.protocols.base.framing import Buffer, StreamDecoder
from tracker_gateway.records import Order

SIGNATURE = rb"(?:GET|POST|PUT|HEAD) (?:/|\?|http)"

_REQUEST_START = re.compile(SIGNATURE)
_REQUEST_LINE = re.compile(rb"(?:GET|POST|PUT|HEAD) [^ \r\n]++ HTTP/1\.[01]\r?\n")
_HEAD_END = re.compile(rb"\n\r?\n")
_HOST = re.compile(rb"\nhost:", re.IGNORECASE)
_BODY_STEP = 2048  # h11 copies whatever follows a request, so it is given little at a time
_CONTINUE = b"HTTP/1.1 100 Continue\r\n\r\n"


class Request(NamedTuple):
    query: dict[str, str]
    headers: dict[str, str]  # by lower-case name
    body: bytes


class Endpoint(NamedTuple):
    """One protocol's part of an HTTP connection."""

    name: str
    claims: Callable[[Request], bool]  # asked where several share a port; the last takes the rest
    handle: Callable[[Request, float, DecoderOptions], Decoded]  # may raise ValueError
    carries_orders: bool = False


def parse_form(text: bytes) -> dict[str, str]:
    return dict(parse_qsl(text.decode(errors="replace").strip()))


def response(status: int, json_body: bytes = b"") -> bytes:
    head = f"HTTP/1.1 {status} {HTTPStatus(status).phrase}\r\nContent-Length: {len(json_body)}\r\n"
    if json_body:
        head += "Content-Type: application/json\r\n"
    return head.encode() + b"\r\n" + json_body


class HttpDecoder(StreamDecoder):
    def __init__(self, endpoints: Sequence[Endpoint], options: DecoderOptions) -> None:
        super().__init__(options)
        self._endpoints = endpoints
        self._endpoint = endpoints[-1]
        self.protocol = self._endpoint.name
        self._searched = 0  # bytes of the tail that are known to end no head
        self._parser: h11.Connection | None = None  # while a body is being read
        self._head: h11.Request | None = None
        self._body = bytearray()
        self._request_bytes = 0

    def encode_order(self, order: Order) -> bytes | None:
        if not (self.device and self._endpoint.carries_orders):
            return None
        self.options.waiting_orders[self.device] = order
        return b""

    def close(self, now: float) -> list[Decoded]:
        if self._parser and not self._dead:
            return [Rejected("noise", "a request broke off", self.device)]
        return super().close(now)

    def _cut(self, buffer: Buffer, now: float, out: list[Decoded]) -> int:
        at = 0
        while at < len(buffer) and not self._dead:
            if self._parser:
                data = bytes(buffer[at : at + _BODY_STEP])
                at += len(data)
            elif end := _HEAD_END.search(buffer, max(at, self._searched - 2)):
                data = self._begin(bytes(buffer[at : end.end()]), out)
                at, self._searched = end.end(), 0
            else:
                self._searched = len(buffer) - at
                return at
            if self._parser and not self._dead:
                at -= self._parse(self._parser, data, now, out)
        return len(buffer)

    def _begin(self, piece: bytes, out: list[Decoded]) -> bytes:
        """The head at the end of `piece`, if any: what precedes the last request line is noise."""
        starts = [match.start() for match in _REQUEST_START.finditer(piece)]
        if not starts:
            self._skip(piece, out)
            return b""
        # A request line that is wrong goes to h11 as well, so that the client is told.
        start = next((s for s in reversed(starts) if _REQUEST_LINE.match(piece, s)), starts[-1])
        self._skip(piece[:start], out)
        self._parser = h11.Connection(h11.SERVER, max_incomplete_event_size=MAX_FRAME_BYTES)
        self._request_bytes = 0
        head = piece[start:]
        # Modems' firmware may leave out the Host header, on which h11 insists.
        return head if _HOST.search(head) else head.replace(b"\n", b"\nHost: -\r\n", 1)

    def _parse(self, parser: h11.Connection, data: bytes, now: float, out: list[Decoded]) -> int:
        """Returns how many of these bytes belong to the next request."""
        parser.receive_data(data)
        self._request_bytes += len(data)
        announced = 0
        try:
            while (event := parser.next_event()) is not h11.NEED_DATA:
                if isinstance(event, h11.Request):
                    self._head = event
                    announced = int(dict(event.headers).get(b"content-length", 0))
                elif isinstance(event, h11.Data):
                    self._body += event.data
                else:
                    self._parser = None
                    break
        except h11.RemoteProtocolError as error:
            self._dead = True
            out.append(Rejected("malformed", f"{error!s:.200}", self.device, response(400), True))
            return 0
        unused = 0 if self._parser else len(parser.trailing_data[0])
        if self._request_bytes - unused + announced > MAX_FRAME_BYTES:
            self._dead = True
            detail = f"a request of over {MAX_FRAME_BYTES} bytes"
            out.append(Rejected("too-long", detail, self.device, response(413), fatal=True))
        elif not self._parser:
            body, self._body = bytes(self._body), bytearray()
            self._emit(body, now, out)
        elif announced and parser.they_are_waiting_for_100_continue:
            out.append(Rejected("ignored", "the client waits for leave to send", reply=_CONTINUE))
        return unused

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        assert self._head is not None
        headers = {
            name.decode(): text.decode(errors="replace") for name, text in self._head.headers
        }
        query = parse_form(self._head.target.partition(b"?")[2])
        request = Request(query, headers, frame)
        self._endpoint = next(
            (e for e in self._endpoints if e.claims(request)), self._endpoints[-1]
        )
        self.protocol = self._endpoint.name
        try:
            result = self._endpoint.handle(request, now, self.options)
        except ValueError as error:
            result = Rejected("malformed", f"{error!s:.200}", reply=response(400))
        if isinstance(result, Message):
            self.device = result.device
        # The flag lets the transport close; the decoder reads on, for a replayed capture.
        self.finished |= (
            self._head.http_version == b"1.0" or "close" in headers.get("connection", "").lower()
        )
        return [result]
