"""OwnTracks: JSON objects over HTTP or MQTT. A device is named by its topic."""

import json
import re
from functools import partial
from typing import Any

from relocator.base.attributes import encode_attributes
from tracker_gateway.protocols.base import (
    Decoded,
    DecoderOptions,
    Message,
    Protocol,
    Rejected,
)
from tracker_gateway.protocols.base.fields import (
    any_time,
    coordinate,
    device_id,
    flag,
    load_json,
    number,
    plain_text,
)
from tracker_gateway.protocols.web import http
from tracker_gateway.records import Command, Event, Fix, Order

TOPICS = ("owntracks/+/+", "owntracks/+/+/event")

_OWN_TOPIC = re.compile(r"(?:^|/)owntracks/[^/]+/[^/]+(?:/event)?\Z")
_TYPE_MEMBER = re.compile(rb'"_type"\s*:')
_READ = {
    "_type", "_id", "topic", "tid", "created_at", "tst", "lat", "lon", "vel", "cog", "alt", "acc",
    "ign", "batt", "ubatt",
}  # fmt: skip
_RENAMED = {"t": "trigger", "vac": "altitude_accuracy_m", "uext": "supply_v", "p": "pressure_kpa"}
_STANDING_KMH = 5

# A phone tells waypoints apart by name or by time. Both are fixed, so an order replaces the last.
_WAYPOINT = {"_type": "waypoint", "desc": "Wait here", "rad": 100, "tst": 1_000_000_000}


def is_own_topic(topic: str) -> bool:
    return _OWN_TOPIC.search(topic) is not None


def is_own_payload(payload: bytes) -> bool:
    return _TYPE_MEMBER.search(payload) is not None


def device_of(topic: str) -> str:
    return topic.removesuffix("/event") if topic.count("/") > 2 else topic


def read_publish(device: str, payload: bytes, now: float, options: DecoderOptions) -> list[Decoded]:
    return _read(device, _items(payload))


def command(outgoing: Order | Command) -> dict[str, Any]:
    """A command's text is the name of an action, or the JSON of a whole `cmd` object."""
    if isinstance(outgoing, Command):
        text = outgoing.text
        if not re.fullmatch(r"\w+|\{.*", text):
            raise ValueError("OwnTracks takes an action, such as reportLocation, or a JSON object")
        return {"_type": "cmd"} | (load_json(text.encode()) if "{" in text else {"action": text})
    waypoint = _WAYPOINT | {"lat": outgoing.lat, "lon": outgoing.lon}
    waypoints = {"_type": "waypoints", "waypoints": [waypoint]}
    return {"_type": "cmd", "action": "setWaypoints", "waypoints": waypoints}


def _carry(outgoing: Order | Command) -> bytes:
    return http.response(200, json.dumps([command(outgoing)]).encode())


def _claims(request: http.Request) -> bool:
    return is_own_payload(request.body) or "x-limit-u" in request.headers


def _handle(request: http.Request, now: float, options: DecoderOptions) -> list[Decoded]:
    items = _items(request.body) if request.body.strip() else []
    sender = _sender(request, items[0] if items else {})
    out = _read(device_id(sender) if sender else "", items)
    if not sender and isinstance(out[0], Message):
        out = [Rejected("anonymous", "no topic, user or tid in the request", fixes=out[0].fixes)]
    # An iPhone deletes what is answered with 4xx, so what a change of settings mends gets 503.
    out = http.answered(out, request, body=b"[]")
    if isinstance(last := out[-1], Rejected) and last.reason == "unsupported":
        last.reply = http.response(503)
    return out


def _sender(request: http.Request, report: dict[str, Any]) -> str | None:
    if isinstance(topic := report.get("topic"), str):
        return device_of(topic)
    user = request.headers.get("x-limit-u") or request.query.get("u") or request.user
    phone = request.headers.get("x-limit-d") or request.query.get("d")
    if user and phone:
        return f"owntracks/{user}/{phone}"
    return user or (str(report["tid"]) if report.get("tid") else None)


def _items(payload: bytes) -> list[dict[str, Any]]:
    document = load_json(payload)
    items = document if isinstance(document, list) else [document]
    return [item for item in items if isinstance(item, dict)]


def _read(device: str, items: list[dict[str, Any]]) -> list[Decoded]:
    fixes: list[Fix] = []
    events, unread = [], ""
    for item in items:
        kind = item.get("_type")
        if kind == "location":
            fixes += _fixes(item)
        elif kind == "transition":
            events.append(_region(item))
        elif kind == "encrypted":
            unread = "the message is encrypted; clear the app's encryption key"
        elif kind is None and "lat" in item:
            unread = "a position has no _type"
    out: list[Decoded] = [Message(device, fixes, events)] if fixes or events else []
    if unread:
        out.append(Rejected("unsupported", unread, device or None))
    # A last will is the broker's word that the phone has gone, so it must not count as contact.
    return out or [Rejected("ignored", "neither a location nor a transition", device or None)]


def _fixes(report: dict[str, Any]) -> list[Fix]:
    """A ping from a standing phone repeats its last fix, and says that it is still there now."""
    others = {_RENAMED.get(key, key): value for key, value in report.items() if key not in _READ}
    fix = Fix(
        any_time(report.get("tst")),
        coordinate(report.get("lat")),
        coordinate(report.get("lon")),
        number(report.get("vel")),
        number(report.get("cog")),
        number(report.get("alt")),
        ignition=flag(report.get("ign")),
        battery_percent=number(report.get("batt")),
        battery_v=number(report.get("ubatt")),
        accuracy_m=number(report.get("acc")) or None,
        attributes=encode_attributes(others),
    )
    if report.get("t") != "p" or (fix.speed_kmh or 0) > _STANDING_KMH:
        return [fix]
    pinged = any_time(report.get("created_at"))
    return [fix, fix._replace(time=pinged)] if pinged > fix.time > 0 else [fix]


def _region(report: dict[str, Any]) -> Event:
    detail = plain_text(f"{report.get('event', '')} {report.get('desc', '')}")
    return Event(any_time(report.get("tst")) or None, "region", detail)


ENDPOINT = http.Endpoint("owntracks", _claims, _handle, _carry)
PROTOCOL = Protocol(
    "owntracks",
    partial(http.HttpDecoder, [ENDPOINT]),
    signature=http.SIGNATURE,
    takes_commands=True,
)
