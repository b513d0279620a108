"""Saying what captured bytes mean, for people and for scripts."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from relocator.base.attributes import decode_attributes
from relocator.base.errors import InputError
from relocator.base.fixes import FIELDS
from relocator.base.units import format_time
from tracker_gateway.protocols import registry
from tracker_gateway.protocols.base import Decoded, DecoderOptions, Message, Rejected
from tracker_gateway.protocols.web import owntracks
from tracker_gateway.records import Event, Fix

_HEX_DECORATION = re.compile(r"0x|\\x|[\s:,]", re.IGNORECASE)
_HEX_TEXT = re.compile(rb"[0-9A-Fa-f\s]{16,}")
_LOGIN_NOTES = ("", "a login", "the sender's id")
_UNKNOWN_PHONE = "owntracks/unknown/unknown"
_DETAILS = {name: each.about.shown_as for name, each in FIELDS.items() if each.about.shown_as}


class Explanation(NamedTuple):
    protocol: str | None
    decoded: list[Decoded]


def parse_hex(text: str) -> bytes:
    try:
        return bytes.fromhex(_HEX_DECORATION.sub("", text))
    except ValueError:
        raise InputError(f"{text.strip()[:30]!r} is not pairs of hex digits") from None


def explain(
    data: bytes, now: float, name: str | None, *, udp: bool = False, topic: str | None = None
) -> Explanation:
    """Decode one connection's bytes, or one datagram, or one MQTT message."""
    options = DecoderOptions()
    if udp:
        return Explanation(*registry.decode_datagram(data, now, options, name))
    if topic is None and data.startswith(b"{") and owntracks.is_own_payload(data):
        topic = _UNKNOWN_PHONE
    if topic is not None:
        return Explanation(*registry.decode_publish(topic, data, now, options))
    decoder = registry.new_decoder(name, options)
    decoded = decoder.feed(data, now) + decoder.close(now)
    if decoder.protocol is None and _HEX_TEXT.fullmatch(data):
        decoded.append(Rejected("noise", "these bytes look like hex digits; try --hex"))
    return Explanation(decoder.protocol, decoded)


def as_json(explanation: Explanation) -> dict[str, Any]:
    decoded = explanation.decoded
    messages = [item for item in decoded if isinstance(item, Message)]
    devices = [item.device for item in messages or decoded if item.device]
    errors = (_error(item) for item in decoded if isinstance(item, Rejected))
    return {
        "protocol": explanation.protocol,
        "device": devices[-1] if devices and devices[-1] != _UNKNOWN_PHONE else None,
        "positions": [_position(fix) for item in decoded for fix in item.fixes],
        "events": [
            event._asdict() | {"time": _time(event.time)}
            for message in messages
            for event in message.events
        ],
        "replies": [item.reply.hex() for item in decoded if item.reply],
        "errors": [error for error in errors if not error.startswith("ignored")],
    }


def as_lines(explanation: Explanation, *, in_full: bool = False) -> Iterator[str]:
    """`in_full` adds each fix's satellites and attributes."""
    yield f"protocol  {explanation.protocol or 'not recognised'}"
    yield from item_lines(explanation.decoded, in_full=in_full)


def item_lines(
    decoded: Sequence[Decoded], device: str | None = None, *, in_full: bool
) -> Iterator[str]:
    """`device` is the one that needs no naming."""
    told_anonymous = False
    for item in decoded:
        if isinstance(item, Rejected):
            if not (item.reason == "anonymous" and told_anonymous):
                yield f"rejected  {_error(item)}"
            told_anonymous |= item.reason == "anonymous"
        elif isinstance(item, Message):
            is_new, device = item.device != device, item.device
            if is_new:
                yield f"device    {device}"
            if not (item.fixes or item.events) and (not is_new or item.note not in _LOGIN_NOTES):
                yield f"contact   {item.note or 'a login or a heartbeat'}"
        for fix in item.fixes:
            yield _fix_line(fix)
            if in_full and (more := _more_of(fix)):
                yield f"          {more}"
        if isinstance(item, Message):
            yield from map(_event_line, item.events)
        if item.reply:
            is_text = all(32 <= byte < 127 or byte in b"\r\n" for byte in item.reply)
            yield f"reply     {repr(item.reply)[1:] if is_text else item.reply.hex(' ')}"


def _more_of(fix: Fix) -> str:
    values = {"satellites": fix.satellites} | decode_attributes(fix.attributes)
    return ", ".join(
        f"{name} {json.dumps(value)}" for name, value in values.items() if value is not None
    )


def _error(rejected: Rejected) -> str:
    return f"{rejected.reason}: {rejected.detail}" if rejected.detail else rejected.reason


def _time(seconds: float | None) -> str | None:
    try:
        return None if seconds is None else format_time(seconds)
    except OverflowError:
        return None  # beyond the year 9999


def _position(fix: Fix) -> dict[str, Any]:
    values: dict[str, Any] = fix._asdict()
    for name, value in values.items():
        if isinstance(value, float):
            values[name] = round(value, 9) if math.isfinite(value) else None
    return values | {"time": _time(fix.time), "attributes": decode_attributes(fix.attributes)}


def _fix_line(fix: Fix) -> str:
    values = fix._asdict()
    details = [
        form.format(values[name]) for name, form in _DETAILS.items() if values[name] is not None
    ]
    if fix.ignition is not None:
        details.append(f"ignition {'on' if fix.ignition else 'off'}")
    details += ["buffered"] * fix.buffered + ["not valid"] * (not fix.valid)
    time = _time(fix.time or None) or "(impossible date)"
    return f"fix       {time}  {fix.lat:.6f},{fix.lon:.6f}  {', '.join(details)}".rstrip()


def _event_line(event: Event) -> str:
    return f"event     {_time(event.time) or '(on arrival)'}  {event.kind}: {event.detail}"
