"""The gateway's own MQTT topics: `trackers/<id>/nmea`, `/json`, `/answer` and `/order`."""

import json

from relocator.base.units import format_time
from tracker_gateway.protocols.base import Decoded, DecoderOptions, Message, Rejected
from tracker_gateway.protocols.base.fields import (
    answer,
    any_time,
    coordinate,
    flag,
    load_json,
    number,
)
from tracker_gateway.protocols.text import nmea
from tracker_gateway.records import Fix, Order

TOPICS = ("trackers/+/nmea", "trackers/+/json", "trackers/+/answer")


def order_publish(device: str, order: Order) -> tuple[str, bytes, bool]:
    document = {
        "order": order.id,
        "lat": order.lat,
        "lon": order.lon,
        "place": order.place,
        "time": format_time(order.time),
    }
    return f"trackers/{device}/order", json.dumps(document).encode(), True


def _read_nmea(device: str, payload: bytes, now: float, options: DecoderOptions) -> list[Decoded]:
    return nmea.decode_text(payload, now, options, device) or [Message(device)]


def _read_answer(device: str, payload: bytes, now: float, options: DecoderOptions) -> list[Decoded]:
    return [Message(device, events=answer(payload.decode(errors="replace")))]


def _read_json(device: str, payload: bytes, now: float, options: DecoderOptions) -> list[Decoded]:
    document = load_json(payload)
    records = document if isinstance(document, list) else [document]
    fixes = [
        _fix(record)
        for record in records
        if isinstance(record, dict) and "lat" in record and "lon" in record
    ]
    out: list[Decoded] = [Message(device, fixes)] if fixes or not records else []
    if unusable := len(records) - len(fixes):
        detail = f"{unusable} of {len(records)} records are not objects with lat and lon"
        out.append(Rejected("malformed", detail, device))
    return out


def _fix(record: dict[str, object]) -> Fix:
    return Fix(
        any_time(record.get("time")),
        coordinate(record["lat"]),
        coordinate(record["lon"]),
        number(record.get("speed_kmh")),
        number(record.get("course")),
        number(record.get("altitude_m")),
        valid=flag(record.get("valid")) is not False,
        buffered=flag(record.get("buffered")) is True,
        ignition=flag(record.get("ignition")),
        battery_percent=number(record.get("battery_percent")),
        battery_v=number(record.get("battery_v")),
    )


# By a topic's last level: the protocol's name in logs and metrics, and the reader.
READERS = {
    "nmea": ("nmea", _read_nmea),
    "json": ("json", _read_json),
    "answer": ("json", _read_answer),
}
