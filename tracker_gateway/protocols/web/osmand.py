"""OsmAnd over HTTP: one position in a query or a form, or as the JSON of Traccar Client."""

from functools import partial
from typing import Any, get_args

from tracker_gateway.protocols.base import (
    Decoded,
    DecoderOptions,
    Message,
    Protocol,
    Rejected,
    http,
)
from tracker_gateway.protocols.base.fields import (
    KMH_PER,
    Alarm,
    alarm,
    any_time,
    coordinate,
    device_id,
    flag,
    load_json,
    number,
)
from tracker_gateway.records import Event, Fix

# Our names without their hyphens, and those of Traccar's that differ from them.
_ALARM_NAMES: dict[str, Alarm] = {
    **{name.replace("-", ""): name for name in get_args(Alarm)},
    "overspeed": "speeding",
    "tow": "towing",
    "tampering": "tamper",
    "geofence": "fence",
    "geofenceenter": "fence-enter",
    "geofenceexit": "fence-exit",
}


def _handle(request: http.Request, now: float, options: DecoderOptions) -> Decoded:
    is_json = request.body.lstrip().startswith(b"{")
    if is_json:
        document = load_json(request.body)
        device = document.get("device_id", request.query.get("id"))
        fixes, events = [], []
        locations = document.get("location")
        for location in locations if isinstance(locations, list) else [locations]:
            if isinstance(location, dict):
                new_fixes, new_events = _read_json(location, now)
                fixes += new_fixes
                events += new_events
    else:
        values = request.query | http.parse_form(request.body)
        device = values.get("id", values.get("deviceid"))
        fixes, events = _read_form(values, now, KMH_PER[options.osmand_speed_unit])
    if device is None:
        return Rejected("ignored", "no id in the request", reply=http.response(400))
    refusal = http.response(404 if is_json else 400)
    return Message(device_id(str(device)), fixes, events, http.response(200), refusal)


def _read_form(values: dict[str, str], now: float, kmh_per: float) -> tuple[list[Fix], list[Event]]:
    time = any_time(values["timestamp"]) if values.get("timestamp") else now
    events = _alarm(time, values.get("alarm"))
    lat, _, lon = values.get("location", "").partition(",")
    lat, lon = values.get("lat", lat), values.get("lon", lon)
    if not (lat or lon):
        return [], events
    fix = Fix(
        time,
        coordinate(lat),
        coordinate(lon),
        _known(values.get("speed"), kmh_per),
        _known(values.get("bearing", values.get("heading"))),
        number(values.get("altitude")),
        valid=flag(values.get("valid")) is not False,
        ignition=flag(values.get("ignition")),
        battery_percent=_known(values.get("batt")),
    )
    return [fix], events


def _read_json(location: dict[str, Any], now: float) -> tuple[list[Fix], list[Event]]:
    time = any_time(location["timestamp"]) if "timestamp" in location else now
    events = _alarm(time, location.get("alarm", _member(location, "extras").get("alarm")))
    if not (coords := _member(location, "coords")):
        return [], events
    fix = Fix(
        time,
        coordinate(coords.get("latitude")),
        coordinate(coords.get("longitude")),
        _known(coords.get("speed"), KMH_PER["m/s"]),
        _known(coords.get("heading")),
        number(coords.get("altitude")),
        battery_percent=_known(_member(location, "battery").get("level"), 100),
    )
    return [fix], events


def _member(document: dict[str, Any], name: str) -> dict[str, Any]:
    member = document.get(name)
    return member if isinstance(member, dict) else {}


def _known(value: object, scale: float = 1.0) -> float | None:
    """Phones send -1 for what they do not know."""
    result = number(value, scale)
    return None if result is None or result < 0 else result


def _alarm(time: float, name: object) -> list[Event]:
    return alarm(time, _ALARM_NAMES.get(str(name).lower().replace("-", "")))


ENDPOINT = http.Endpoint("osmand", claims=lambda request: True, handle=_handle)
PROTOCOL = Protocol("osmand", partial(http.HttpDecoder, [ENDPOINT]), signature=http.SIGNATURE)
