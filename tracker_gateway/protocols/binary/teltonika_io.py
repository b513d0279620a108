"""Teltonika's IO elements as attributes, by the ids of the FMB family."""

from collections.abc import Callable
from typing import Any, NamedTuple

from relocator.base.attributes import LONGEST_TEXT


class Element(NamedTuple):
    name: str
    convert: Callable[[Any], object] | None = None
    signed: bool = False


def _per(divisor: int) -> Callable[[int], float]:
    return float(divisor).__rtruediv__


def _probe_c(tenths: int) -> float | None:
    """A probe that is missing or not ready gives a code of 200 degrees or more."""
    return tenths / 10 if tenths < 2000 else None


def _beacon_c(hundredths: int) -> float | None:
    return hundredths / 100 if hundredths < 20_000 else None


def _key(number: int) -> str | None:
    return f"{number:016X}" if number else None


def _text(data: bytes) -> str:
    return data[:LONGEST_TEXT].decode(errors="replace")


def _exact(number: int) -> int | str:
    return number if number < 2**53 else f"{number:016X}"


_NUMBERS = {
    **{n: Element(f"input_{n}", bool) for n in (1, 2, 3, 4)},
    9: Element("analog_1_v", _per(1000)),
    10: Element("analog_2_v", _per(1000)),
    12: Element("fuel_used_l", _per(1000)),
    16: Element("odometer_m"),
    21: Element("signal"),
    **{24 + n: Element(f"beacon_{n}_temperature_c", _beacon_c, signed=True) for n in (1, 2, 3, 4)},
    32: Element("coolant_c", signed=True),
    36: Element("rpm"),
    48: Element("fuel_percent"),
    66: Element("supply_v", _per(1000)),
    **{71 + n: Element(f"temperature_{n}_c", _probe_c, signed=True) for n in (1, 2, 3, 4)},
    78: Element("driver", _key),
    84: Element("fuel_l", _per(10)),
    85: Element("rpm"),
    87: Element("vehicle_odometer_m"),
    89: Element("fuel_percent"),
    179: Element("output_1", bool),
    180: Element("output_2", bool),
    181: Element("pdop", _per(10)),
    182: Element("hdop", _per(10)),
    199: Element("trip_m"),
    240: Element("moving", bool),
    241: Element("operator"),
}
_TEXTS = {256: Element("vin", _text), 281: Element("fault_codes", _text)}


def element_of(io_id: int, width: int, *, is_number: bool) -> Element:
    """An id that has no name here keeps its number, and its value as it was sent."""
    if not is_number:
        return _TEXTS.get(io_id) or Element(f"io_{io_id}", bytes.hex)
    if io_id in _NUMBERS and (width < 8 or _NUMBERS[io_id].convert):
        return _NUMBERS[io_id]
    return Element(f"io_{io_id}", _exact if width == 8 else None)
