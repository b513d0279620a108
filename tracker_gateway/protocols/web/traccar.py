"""The JSON that a Traccar server forwards: a device, with a position, an event, or both."""

import re
from functools import partial

from tracker_gateway.protocols.base import Decoded, DecoderOptions, Message, Protocol
from tracker_gateway.protocols.base.fields import (
    KMH_PER,
    answer,
    any_time,
    coordinate,
    count,
    device_id,
    flag,
    ignition_change,
    load_json,
    member,
    number,
)
from tracker_gateway.protocols.web import http
from tracker_gateway.protocols.web.traccar_names import alarms_of, attributes_of
from tracker_gateway.records import Event, Fix

_UNIQUE_ID = re.compile(rb'"uniqueId"\s*:')
_IN_FIELDS = ("sat", "archive", "ignition", "batteryLevel", "battery", "alarm", "result", "raw")
_IGNITION_EVENTS = {"ignitionOn": True, "ignitionOff": False}


def _handle(request: http.Request, now: float, options: DecoderOptions) -> list[Decoded]:
    document = load_json(request.body)
    sender = member(document, "device").get("uniqueId")
    if not isinstance(sender, str | int):
        raise ValueError("the JSON has no device.uniqueId")
    position, event = member(document, "position"), member(document, "event")
    if not (position or event):
        raise ValueError("the JSON has neither a position nor an event")
    attributes = member(position, "attributes")
    # With no fix, Traccar repeats the last one and its fixTime. The deviceTime is the report's.
    reported = any_time(position.get("deviceTime") or position.get("serverTime"))
    events: list[Event] = alarms_of(reported, attributes.get("alarm"))
    if isinstance(result := attributes.get("result"), str):
        events += [each._replace(time=reported or None) for each in answer(result)]
    if (on := _IGNITION_EVENTS.get(str(event.get("type")))) is not None:
        events += ignition_change(any_time(event.get("eventTime")), on)
    fixes = [_fix(position, attributes)] if position else []
    message = Message(device_id(str(sender)), fixes, events, speed_unit="knots", note="an event")
    return http.answered([message], request)


def _fix(position: dict[str, object], attributes: dict[str, object]) -> Fix:
    others = {name: value for name, value in attributes.items() if name not in _IN_FIELDS}
    return Fix(
        any_time(position.get("fixTime")),
        coordinate(position.get("latitude")),
        coordinate(position.get("longitude")),
        number(position.get("speed"), KMH_PER["knots"]),
        number(position.get("course")),
        number(position.get("altitude")),
        valid=flag(position.get("valid")) is True and not flag(position.get("outdated")),
        buffered=flag(attributes.get("archive")) is True,
        ignition=flag(attributes.get("ignition")),
        battery_percent=number(attributes.get("batteryLevel")),
        battery_v=number(attributes.get("battery")),
        accuracy_m=number(position.get("accuracy")) or None,  # 0 where the device gave none
        satellites=count(attributes.get("sat")),
        attributes=attributes_of(others),
    )


ENDPOINT = http.Endpoint("traccar", lambda request: bool(_UNIQUE_ID.search(request.body)), _handle)
PROTOCOL = Protocol("traccar", partial(http.HttpDecoder, [ENDPOINT]), signature=http.SIGNATURE)
