"""OwnTracks: JSON objects over HTTP or MQTT. A device is named by its topic."""

import base64
import json
import re
from functools import partial
from typing import Any

from tracker_gateway.protocols.base import (
    Decoded,
    DecoderOptions,
    Message,
    Protocol,
    Rejected,
    http,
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
from tracker_gateway.records import Event, Fix, Order

TOPICS = ("owntracks/+/+", "owntracks/+/+/event")

_OWN_TOPIC = re.compile(r"(?:^|/)owntracks/[^/]+/[^/]+(?:/event)?\Z")
_TYPE_MEMBER = re.compile(rb'"_type"\s*:')
_KEPT_TYPES = ("location", "transition")

# A phone tells waypoints apart by name or by time. Both are fixed, so an order replaces the last.
_WAYPOINT = {"_type": "waypoint", "desc": "Wait here", "rad": 100, "tst": 1_000_000_000}


def is_own_topic(topic: str) -> bool:
    return _OWN_TOPIC.search(topic) is not None


def is_own_payload(payload: bytes) -> bool:
    return _TYPE_MEMBER.search(payload) is not None


def device_of(topic: str) -> str:
    return topic.removesuffix("/event") if topic.count("/") > 2 else topic


def read_publish(device: str, payload: bytes, now: float, options: DecoderOptions) -> list[Decoded]:
    reports = _reports(payload)
    # A last will is the broker's word that the phone has gone, so it must not count as contact.
    return [_message(device, reports) if reports else _nothing_kept(device)]


def order_publish(device: str, order: Order) -> tuple[str, bytes, bool]:
    return f"{device}/cmd", json.dumps(_command(order)).encode(), False


def _command(order: Order) -> dict[str, Any]:
    waypoint = _WAYPOINT | {"lat": order.lat, "lon": order.lon}
    waypoints = {"_type": "waypoints", "waypoints": [waypoint]}
    return {"_type": "cmd", "action": "setWaypoints", "waypoints": waypoints}


def _claims(request: http.Request) -> bool:
    return is_own_payload(request.body) or "x-limit-u" in request.headers


def _handle(request: http.Request, now: float, options: DecoderOptions) -> Decoded:
    reports = _reports(request.body) if request.body.strip() else []
    if not reports:
        return _nothing_kept(None, http.response(200, b"[]"))
    sender = _sender(request, reports[0])
    if sender is None:
        detail = "no topic, user or tid in the request"
        fixes = _message("", reports).fixes
        return Rejected("anonymous", detail, reply=http.response(400), fixes=fixes)
    message = _message(device_id(sender), reports)
    order = options.waiting_orders.pop(message.device, None)
    message.reply = http.response(200, json.dumps([_command(order)] if order else []).encode())
    message.refusal = http.response(400)
    return message


def _sender(request: http.Request, report: dict[str, Any]) -> str | None:
    if isinstance(topic := report.get("topic"), str):
        return device_of(topic)
    user = request.headers.get("x-limit-u") or request.query.get("u") or _basic_user(request)
    phone = request.headers.get("x-limit-d") or request.query.get("d")
    if user and phone:
        return f"owntracks/{user}/{phone}"
    return user or (str(report["tid"]) if report.get("tid") else None)


def _basic_user(request: http.Request) -> str:
    scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return ""
    return base64.b64decode(encoded).partition(b":")[0].decode(errors="replace")


def _reports(payload: bytes) -> list[dict[str, Any]]:
    document = load_json(payload)
    items = document if isinstance(document, list) else [document]
    return [item for item in items if isinstance(item, dict) and item.get("_type") in _KEPT_TYPES]


def _nothing_kept(device: str | None, reply: bytes = b"") -> Rejected:
    return Rejected("ignored", "neither a location nor a transition", device, reply)


def _message(device: str, reports: list[dict[str, Any]]) -> Message:
    fixes = [_fix(report) for report in reports if report["_type"] == "location"]
    events = [_region(report) for report in reports if report["_type"] == "transition"]
    return Message(device, fixes, events)


def _fix(report: dict[str, Any]) -> Fix:
    return Fix(
        any_time(report.get("tst")),
        coordinate(report.get("lat")),
        coordinate(report.get("lon")),
        number(report.get("vel")),
        number(report.get("cog")),
        number(report.get("alt")),
        ignition=flag(report.get("ign")),
        battery_percent=number(report.get("batt")),
        battery_v=number(report.get("ubatt")),
    )


def _region(report: dict[str, Any]) -> Event:
    detail = plain_text(f"{report.get('event', '')} {report.get('desc', '')}")
    return Event(any_time(report.get("tst")) or None, "region", detail)


ENDPOINT = http.Endpoint("owntracks", _claims, _handle, carries_orders=True)
PROTOCOL = Protocol("owntracks", partial(http.HttpDecoder, [ENDPOINT]), signature=http.SIGNATURE)
