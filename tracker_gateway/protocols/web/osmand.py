"""OsmAnd over HTTP: one position in a query or a form, or as the JSON of Traccar Client."""

import re
from functools import partial
from typing import Any

from relocator.base.attributes import encode_attributes
from tracker_gateway.protocols.base import Decoded, DecoderOptions, Message, Protocol, Rejected
from tracker_gateway.protocols.base.fields import (
    KMH_PER,
    any_time,
    coordinate,
    count,
    device_id,
    flag,
    load_json,
    member,
    number,
    typed,
)
from tracker_gateway.protocols.web import http
from tracker_gateway.protocols.web.traccar_names import alarms_of, attributes_of
from tracker_gateway.records import Command, Event, Fix, Order

# Other spellings of the parameters, in lower case.
_SPELLINGS = {
    **dict.fromkeys(("deviceid", "device_id"), "id"),
    **dict.fromkeys(("lng", "long", "longitude"), "lon"),
    **dict.fromkeys(("heading", "course"), "bearing"),
    **dict.fromkeys(("sat", "sats"), "satellites"),
    "latitude": "lat",
    "time": "timestamp",
    "alt": "altitude",
    "acc": "accuracy",
}
_PARAMETERS = {*_SPELLINGS.values(), "location", "speed", "valid", "ignition", "batt", "alarm"}
_PRIVATE = {*http.SECRET_NAMES, "notificationtoken"}
_LIKE_A_PLACE = re.compile(r"lat|lon|lng|coord|posit|gps|\d\d\.\d{4}", re.IGNORECASE)
_FORM = re.compile(rb"\s*(?:[\w.%\[\]-]+=[^&\0]*&?)*+\s*")


def _handle(request: http.Request, now: float, options: DecoderOptions) -> list[Decoded]:
    is_json = request.body.lstrip().startswith(b"{")
    given: dict[str, Any] = load_json(request.body) if is_json else http.parse_form(request.body)
    values, others = _sorted_out(request.query | given)
    if "id" not in values:
        return [Rejected("ignored", "no id in the request", reply=http.response(400))]
    device, unit = device_id(str(values["id"])), options.osmand_speed_unit
    if isinstance(locations := values.get("location"), dict | list):
        locations = locations if isinstance(locations, list) else [locations]
        reports = [_read_json(each, now) for each in locations if isinstance(each, dict)]
        unit, unread = "m/s", [each for each in locations if not member(each, "coords")]
    else:
        reports, unread = [_read_form(values, others, now, KMH_PER[unit])], [others]
    fixes = [fix for fixes, _ in reports for fix in fixes]
    events = [event for _, events in reports for event in events]
    out: list[Decoded] = [Message(device, fixes, events, speed_unit=unit, note="no position")]
    if not fixes and (_LIKE_A_PLACE.search(str(unread)) or not (is_json or _is_form(request))):
        detail = "the request may hold a position, but has no lat and lon"
        out[0 if not events else 1 :] = [Rejected("unsupported", detail, device)]
    return http.answered(out, request, refusal=404 if is_json else 400)


def _is_form(request: http.Request) -> bool:
    return _FORM.fullmatch(request.body) is not None


def _sorted_out(given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, object]]:
    """The parameters that are read, by their usual names, and the rest."""
    values: dict[str, Any] = {}
    others: dict[str, object] = {}
    for key, value in given.items():
        name = _SPELLINGS.get(key.lower(), key.lower())
        if name in _PARAMETERS and (name not in values or key == name):
            values[name] = value
        elif name not in _PRIVATE:
            others[key] = typed(value) if isinstance(value, str) else value
    return values, others


def _read_form(
    values: dict[str, Any], others: dict[str, object], now: float, kmh_per: float
) -> tuple[list[Fix], list[Event]]:
    time = any_time(values["timestamp"]) if values.get("timestamp") else now
    valid = flag(values.get("valid")) is not False
    events = alarms_of(time if valid else None, values.get("alarm"))
    lat, _, lon = str(values.get("location", "")).partition(",")
    lat, lon = values.get("lat", lat), values.get("lon", lon)
    if not (lat or lon):
        return [], events
    fix = Fix(
        time,
        coordinate(lat),
        coordinate(lon),
        _known(values.get("speed"), kmh_per),
        _known(values.get("bearing")),
        number(values.get("altitude")),
        valid=valid,
        ignition=flag(values.get("ignition")),
        battery_percent=_known(str(values.get("batt")).removesuffix("%")),
        accuracy_m=_known(values.get("accuracy")) or None,
        satellites=count(values.get("satellites")),
        attributes=attributes_of(others),
    )
    return [fix], events


def _read_json(location: dict[str, Any], now: float) -> tuple[list[Fix], list[Event]]:
    time = any_time(location["timestamp"]) if "timestamp" in location else now
    extras, battery = dict(member(location, "extras")), member(location, "battery")
    events = alarms_of(time, location.get("alarm", extras.pop("alarm", None)))
    if not (coords := member(location, "coords")):
        return [], events
    attributes = {
        "odometer_m": _known(location.get("odometer")),
        "moving": location.get("is_moving"),
        "charging": battery.get("is_charging"),
        "activity": member(location, "activity").get("type"),
        "mock": location.get("mock"),
        "event": location.get("event"),
    }
    fix = Fix(
        time,
        coordinate(coords.get("latitude")),
        coordinate(coords.get("longitude")),
        _known(coords.get("speed"), KMH_PER["m/s"]),
        _known(coords.get("heading")),
        number(coords.get("altitude")),
        battery_percent=_known(battery.get("level"), 100),
        accuracy_m=_known(coords.get("accuracy")) or None,
        attributes=encode_attributes(attributes | extras),
    )
    return [fix], events


def _known(value: object, scale: float = 1.0) -> float | None:
    """Phones send -1 for what they do not know."""
    result = number(value, scale)
    return None if result is None or result < 0 else result


def _carry(outgoing: Order | Command) -> bytes | None:
    """A command is the body of the reply. What a client makes of it is the client's affair."""
    if isinstance(outgoing, Order):
        return None
    return http.response(200, outgoing.text.encode(), "text/plain; charset=utf-8")


ENDPOINT = http.Endpoint("osmand", lambda request: True, _handle, _carry)
PROTOCOL = Protocol(
    "osmand", partial(http.HttpDecoder, [ENDPOINT]), signature=http.SIGNATURE, takes_commands=True
)
