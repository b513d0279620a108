"""HTTP/1.1 for the protocols that phones, routers and servers speak: one response a request."""

import base64
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import parse_qsl

import h11

from tracker_gateway.protocols.base import (
    MAX_BATCH_BYTES,
    MAX_FRAME_BYTES,
    Credential,
    Decoded,
    DecoderOptions,
    Handshake,
    Message,
    Rejected,
)
from tracker_gateway.protocols.base.fields import device_id, load_json
from tracker_gateway.protocols.base.framing import Buffer, StreamDecoder
from tracker_gateway.records import Command, Order

SIGNATURE = rb"(?:GET|POST|PUT|HEAD) (?:/|\?|http)"
SECRET_NAMES = ("secret", "password", "token")

_REQUEST_START = re.compile(SIGNATURE)
_REQUEST_LINE = re.compile(rb"(?:GET|POST|PUT|HEAD) [^ \r\n]++ HTTP/1\.[01]\r?\n")
_HEAD_END = re.compile(rb"\n\r?\n")
_HOST = re.compile(rb"\nhost:", re.IGNORECASE)
_FIRST_DEVICE = re.compile(rb'\s*\[.{0,2000}?"device"\s*:\s*("(?:[^"\\]|\\.){1,400}")', re.DOTALL)
_BODY_STEP = 2048  # h11 copies whatever follows a request, so it is given little at a time
_CONTINUE = b"HTTP/1.1 100 Continue\r\n\r\n"


class Request(NamedTuple):
    query: dict[str, str]
    headers: dict[str, str]  # by lower-case name
    body: bytes

    @property
    def user(self) -> str:
        return self._basic()[0]

    @property
    def secret(self) -> str | None:
        """A bearer token, a Basic password, or a parameter."""
        scheme, _, token = self.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return token.strip()
        given = (self.query.get(name) for name in SECRET_NAMES)
        return self._basic()[1] or next(filter(None, given), None)

    def _basic(self) -> tuple[str, str]:
        scheme, _, encoded = self.headers.get("authorization", "").partition(" ")
        pair = base64.b64decode(encoded) if scheme.lower() == "basic" else b""
        user, _, password = pair.decode(errors="replace").partition(":")
        return user, password


class Endpoint(NamedTuple):
    """One protocol's part of an HTTP connection."""

    name: str
    claims: Callable[[Request], bool]  # asked where several share a port; the last takes the rest
    handle: Callable[[Request, float, DecoderOptions], list[Decoded]]  # may raise ValueError
    carry: Callable[[Order | Command], bytes | None] = lambda outgoing: None  # in a response


def parse_form(text: bytes) -> dict[str, str]:
    return dict(parse_qsl(text.decode(errors="replace").strip()))


@cache
def _status_line(status: int) -> bytes:
    challenge = 'WWW-Authenticate: Basic realm="trackers"\r\n' * (status == 401)
    return f"HTTP/1.1 {status} {HTTPStatus(status).phrase}\r\n{challenge}".encode()


def response(status: int, body: bytes = b"", content_type: str = "application/json") -> bytes:
    head = f"Content-Length: {len(body)}\r\n" + f"Content-Type: {content_type}\r\n" * bool(body)
    return _status_line(status) + head.encode() + b"\r\n" + body


def answered(
    out: list[Decoded], request: Request, *, body: bytes = b"", refusal: int = 503
) -> list[Decoded]:
    """Give what a request held its one response, which is 200 only if nothing of it was lost.

    The response goes last, so the refusal of any device in the request takes its place.
    """
    credential = Credential(request.secret, response(401))
    for item in out:
        item.reply = b""
        if isinstance(item, Message):
            item.refusal, item.credential = response(refusal), credential
    faults = {item.reason for item in out if isinstance(item, Rejected)} - {"ignored"}
    if any(item.fixes for item in out):
        faults.discard("noise")
    out = out or [Handshake(b"")]
    out[-1].reply = response(400) if faults else response(200, body)
    return out


class HttpDecoder(StreamDecoder):
    CARRIES_SECRETS = True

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
        self._is_batch = False

    @property
    def listener(self) -> None:
        return None

    def reply_carrying(self, outgoing: Order | Command) -> bytes | None:
        return self._endpoint.carry(outgoing)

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
        self._request_bytes, self._is_batch = 0, False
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
        if refused := self._oversize(self._request_bytes - unused + announced):
            self._dead = self.finished = True
            out.append(refused)
        elif not self._parser:
            body, self._body = bytes(self._body), bytearray()
            self._emit(body, now, out)
        elif announced and parser.they_are_waiting_for_100_continue:
            out.append(Handshake(_CONTINUE))
        return unused

    def _shown(self, frame: Buffer) -> str:
        return "a request"

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        assert self._head is not None
        request = self._request(frame)
        self._endpoint = next(
            (e for e in self._endpoints if e.claims(request)), self._endpoints[-1]
        )
        self.protocol = self._endpoint.name
        try:
            out = self._endpoint.handle(request, now, self.options)
        except ValueError as error:
            out = [Rejected("malformed", f"{error!s:.200}", reply=response(400))]
        self.device = out[-1].device or self.device
        closing = "close" in request.headers.get("connection", "").lower()
        # The flag lets the transport close; the decoder reads on, for a replayed capture.
        self.finished |= self._head.http_version == b"1.0" or closing
        return out

    def _request(self, body: bytes) -> Request:
        assert self._head is not None
        headers = {
            name.decode(): text.decode(errors="replace") for name, text in self._head.headers
        }
        return Request(parse_form(self._head.target.partition(b"?")[2]), headers, body)

    def _oversize(self, size: int) -> Decoded | None:
        """Why a request of this size is refused. Only an admitted device's array may be large."""
        if size <= MAX_FRAME_BYTES or (self._is_batch and size <= MAX_BATCH_BYTES):
            return None
        if self._head and size <= MAX_BATCH_BYTES:
            request = self._request(b"")
            if len(self._body) < _BODY_STEP and "json" in request.headers.get("content-type", ""):
                return None  # too little has come to tell
            with suppress(ValueError):
                if first := _FIRST_DEVICE.match(self._body):
                    device = device_id(load_json(first[1]))
                    self._is_batch = self.options.admits(device, request.secret)
                    return None if self._is_batch else answered([Message(device)], request)[0]
        limit = MAX_BATCH_BYTES if size > MAX_BATCH_BYTES and self._is_batch else MAX_FRAME_BYTES
        detail = f"a request of over {limit} bytes"
        return Rejected("too-long", detail, self.device, response(413), fatal=True)
