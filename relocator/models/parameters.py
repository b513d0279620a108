"""The settings that only some models take. Each is a keyword of `solve` and a flag."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.base.units import Quantity, parse_duration, parse_quantity
from relocator.distances.metric import in_unit

_DISTANCES = ("max_distance", "within", "outer")
_SHARES = ("alpha", "busy", "target")
_COUNTS = ("per_site", "sites", "runs")
_DURATIONS = ("service", "turnout")
_POSITIVE = ("calls_per_hour", "days")


@dataclass(frozen=True)
class ModelParameters:
    """None means not given. Distances are in the unit of the problem's costs."""

    max_distance: float | None = None
    capacity: float | None = None
    theta: tuple[float, ...] | None = None
    within: float | None = None
    outer: float | None = None
    alpha: float | None = None
    busy: float | None = None
    per_site: int | None = None
    sites: int | None = None
    target: float | None = None
    calls_per_hour: float | None = None
    service: float | None = None  # seconds
    turnout: float | None = None  # seconds
    when_busy: str | None = None
    dispatch: str | None = None
    runs: int | None = None
    days: float | None = None

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            if name in _DISTANCES and not 0 <= value < math.inf:
                raise InputError(f"{flag(name)} must be a distance of 0 or more, not {value}")
            if name in _SHARES and not 0 <= value <= 1:
                raise InputError(f"{flag(name)} is a share from 0 to 1, not {value}")
            if name in _COUNTS and not (value >= 1 and value % 1 == 0):
                raise InputError(f"{flag(name)} must be a whole number of 1 or more, not {value}")
            if name in _POSITIVE and not 0 < value < math.inf:
                raise InputError(f"{flag(name)} must be more than 0, not {value}")
        if self.capacity is not None and not 0 < self.capacity < math.inf:
            raise InputError(f"{named('capacity')} must be more than 0 calls, not {self.capacity}")

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    @classmethod
    def read(
        cls, values: Mapping[str, Any], unit: str, speed_kmh: float | None
    ) -> "ModelParameters":
        """From keywords whose distances may carry units, such as "8min" or a Quantity."""
        if unknown := values.keys() - {field.name for field in fields(cls)}:
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        given = {name: value for name, value in values.items() if value is not None}
        for name in given.keys() & _DISTANCES:
            given[name] = _as_cost(given[name], unit, speed_kmh)
        for name in given.keys() & _DURATIONS:
            given[name] = parse_duration(given[name])
        if "theta" in given:
            given["theta"] = tuple(map(float, given["theta"]))
        return cls(**given)


def flag(term: str) -> str:
    return named(term)


def _as_cost(distance: float | str | Quantity, unit: str, speed_kmh: float | None) -> float:
    if isinstance(distance, str):
        distance = parse_quantity(distance)
    if not isinstance(distance, Quantity):
        return float(distance)
    # A user's matrix names no unit: take it to be in metres or seconds, as the quantity is.
    return in_unit(distance, unit, speed_kmh) if unit else distance.value
