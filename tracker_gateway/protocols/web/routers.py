"""NMEA sentences or TAIP reports over HTTP, as routers post them: the body, or a form's value."""

import re
from collections.abc import Callable
from urllib.parse import unquote_to_bytes

from tracker_gateway.protocols.base import Decoded, DecoderOptions, Message
from tracker_gateway.protocols.base.fields import device_id
from tracker_gateway.protocols.text import nmea, taip
from tracker_gateway.protocols.web import http

_SENTENCE = re.compile(rb"(?:\$|%24)[A-Z]{2}(?:RMC|GGA|GNS|GLL|VTG|ZDA|GS[AV])(?:,|%2[Cc])")
_REPORT = re.compile(rb"(?:>|%3[Ee])R[A-Z]{2}\d\d")
_ID_NAMES = ("id", "deviceid", "device", "dev", "imei", "serial_num", "serial")


def _endpoint(
    name: str, mark: re.Pattern[bytes], read: Callable[..., list[Decoded]]
) -> http.Endpoint:
    def claims(request: http.Request) -> bool:
        is_json = request.body.lstrip().startswith((b"{", b"["))
        query = " ".join(request.query.values()).encode()
        has_place = "lat" in request.query
        return not (is_json or has_place) and bool(mark.search(request.body) or mark.search(query))

    def handle(request: http.Request, now: float, options: DecoderOptions) -> list[Decoded]:
        is_form = re.match(rb"\w+=[^\r\n]*\s*\Z", request.body)
        values = request.query | (http.parse_form(request.body) if is_form else {})
        lines = [value.encode() for value in values.values() if mark.search(value.encode())]
        if not is_form:
            lines.append(unquote_to_bytes(request.body) if b"%2" in request.body else request.body)
        named = {key.lower(): value for key, value in values.items()}
        given = next((named[key] for key in _ID_NAMES if named.get(key)), request.user)
        device = device_id(given) if given else None
        out = read(b"\n".join(lines), now, options, device)
        return http.answered(out or ([Message(device)] if device else []), request)

    return http.Endpoint(name, claims, handle)


NMEA = _endpoint("nmea", _SENTENCE, nmea.decode_text)
TAIP = _endpoint("taip", _REPORT, taip.decode_text)
