"""What only a device's settings can tell: the unit of its speeds, and what its inputs are for."""

from collections.abc import Mapping

from relocator.base.attributes import Value, decode_attributes, encode_attributes
from tracker_gateway.protocols.base import KMH_PER, Message
from tracker_gateway.records import Event, Fix
from tracker_gateway.store.tracking.devices import ACTIVE_LOW, Device

PANIC, SIREN = "panic", "siren"


class Wiring:
    """Remembers the state of each named input, so that a change makes one event."""

    def __init__(self) -> None:
        self._states: dict[tuple[int, str], bool] = {}

    def apply(self, device: Device, message: Message) -> None:
        if device.speed_unit and device.speed_unit != message.speed_unit:
            factor = KMH_PER[device.speed_unit] / KMH_PER[message.speed_unit]
            message.fixes = [
                fix._replace(speed_kmh=fix.speed_kmh and fix.speed_kmh * factor)
                for fix in message.fixes
            ]
        if inputs := device.inputs:
            events = list(message.events)
            by_time = sorted(message.fixes, key=lambda fix: fix.time)
            message.fixes = [self._named(device.id, inputs, fix, events) for fix in by_time]
            message.events = events

    def _named(
        self, device_id: int, inputs: Mapping[str, str], fix: Fix, events: list[Event]
    ) -> Fix:
        values, named = decode_attributes(fix.attributes), {}
        for number, wired in inputs.items():
            if (level := _level(values, int(number))) is None:
                continue
            name = wired.removesuffix(ACTIVE_LOW)
            named[name] = is_on = level != wired.endswith(ACTIVE_LOW)
            if is_on != self._states.get((device_id, name), False):
                self._states[device_id, name] = is_on
                time = fix.time if fix.valid else None  # or it may be the last good fix's
                if name == SIREN:
                    events.append(Event(time, SIREN, "on" if is_on else "off"))
                elif name == PANIC and is_on:
                    events.append(Event(time, "alarm", "sos"))
        return fix._replace(attributes=encode_attributes(named | values | named)) if named else fix


def _level(values: Mapping[str, Value], number: int) -> bool | None:
    """Some protocols name each input, and some give them all as the bits of one number."""
    if (level := values.get(f"input_{number}")) is not None:
        return level not in (False, "", "0", "off", "false")
    bits = values.get("inputs")
    return bool(bits >> number - 1 & 1) if isinstance(bits, int) else None
