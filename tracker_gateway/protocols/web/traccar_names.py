"""Traccar's names for attributes and alarms, which OsmAnd's senders use too, as ours."""

import re
from collections.abc import Mapping
from typing import get_args

from relocator.base.attributes import encode_attributes
from tracker_gateway.protocols.base.fields import Alarm, flag, number, plain_text
from tracker_gateway.records import Event

# Those that are not merely ours written in camel case.
_ALARMS = {
    "overspeed": "speeding",
    "lowspeed": "too-slow",
    "tow": "towing",
    "tampering": "tamper",
    "geofence": "fence",
    "geofenceenter": "fence-enter",
    "geofenceexit": "fence-exit",
    "hardacceleration": "harsh-acceleration",
    "hardbraking": "harsh-braking",
    "hardcornering": "harsh-cornering",
    "panic": "sos",
    **{name.replace("-", ""): name for name in get_args(Alarm)},
}
_RENAMED = {
    "odometer": "odometer_m",
    "obdOdometer": "vehicle_odometer_m",
    "tripOdometer": "trip_m",
    "distance": "distance_m",
    "totalDistance": "total_distance_m",
    "power": "supply_v",
    "fuel": "fuel_l",
    "fuelUsed": "fuel_used_l",
    "fuelLevel": "fuel_percent",
    "coolantTemp": "coolant_c",
    "deviceTemp": "device_temperature_c",
    "driverUniqueId": "driver",
    "rssi": "signal",
    "motion": "moving",
    "charge": "charging",
    "input": "inputs",
    "output": "outputs",
}
_NUMBERED = re.compile(r"(in|out|temp|adc|io)(\d{1,5})", re.ASCII)
_NUMBERED_AS = {
    "in": "input_{}",
    "out": "output_{}",
    "temp": "temperature_{}_c",
    "adc": "analog_{}",
    "io": "io_{}",
}
_MOST_ALARMS = 8


def alarms_of(time: float | None, names: object) -> list[Event]:
    """Several are joined by commas. One that has no name of ours keeps its own."""
    if not isinstance(names, str) or flag(names) is False:
        return []
    known = [
        _ALARMS.get(name.lower().replace("-", "")) or plain_text(name[:40])
        for name in names.split(",")[:_MOST_ALARMS]
    ]
    return [Event(time or None, "alarm", name) for name in known if name]


def attributes_of(values: Mapping[str, object]) -> str | None:
    renamed: dict[str, object] = {}
    for name, value in values.items():
        if name == "hours":  # of the engine, and in milliseconds
            name, value = "engine_s", number(value, 0.001)
        elif numbered := _NUMBERED.fullmatch(name):
            name = _NUMBERED_AS[numbered[1]].format(numbered[2])
            if numbered[1] in ("in", "out") and flag(value) is not None:
                value = flag(value)
        renamed[_RENAMED.get(name, name)] = value
    return encode_attributes(renamed)
