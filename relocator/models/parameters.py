"""The parameters that only some models take, each declared once.

The keywords of `solve`, the flags, the API's fields and the console's form all come from here.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import StrEnum
from typing import Any, NamedTuple

from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.base.units import Quantity, parse_duration, parse_quantity

# As a user gives it: a distance or a duration may carry its unit, and shares may be one text.
GivenValue = float | str | Quantity | Sequence[float]

LARGEST_VALUE = 1e15
MOST_SHARES = 10


class Kind(StrEnum):
    DISTANCE = "distance"  # a length or a time, held in the unit of the problem's costs
    DURATION = "duration"  # held in seconds
    AMOUNT = "amount"  # any number above 0
    COUNT = "count"
    SHARE = "share"
    SHARES = "shares"
    CHOICE = "choice"


class Parameter(NamedTuple):
    """`label` is its name on the screen, and `symbol` its placeholder in `--help`."""

    kind: Kind
    label: str
    about: str
    symbol: str = ""
    default: str = ""  # in words
    example: str = ""  # what a form starts with, where the model needs a value
    choices: tuple[str, ...] = ()


def _declare(kind: Kind, label: str, about: str, symbol: str = "", **more: Any) -> Any:
    declared = Parameter(kind, label, about, symbol, **more)
    return field(default=None, metadata={"parameter": declared})


@dataclass(frozen=True)
class ModelParameters:
    """None means not given."""

    max_distance: float | None = _declare(
        Kind.DISTANCE, "Longest drive", "No call may be farther than this, like 5km or 8min.", "D"
    )
    capacity: float | None = _declare(
        Kind.AMOUNT, "Capacity", "The most calls that a vehicle may serve.", "CALLS"
    )
    theta: tuple[float, ...] | None = _declare(
        Kind.SHARES,
        "Shares of calls",
        "The shares of calls that the nearest vehicle answers, the second nearest, and so on.",
        "T1,T2,...",
        example="0.7, 0.3",
    )
    within: float | None = _declare(
        Kind.DISTANCE, "In reach means within", "The standard to meet, like 8min or 5km.", "R"
    )
    outer: float | None = _declare(
        Kind.DISTANCE, "Every call within", "A looser standard for all calls, like 15min.", "R2"
    )
    alpha: float | None = _declare(
        Kind.SHARE, "Least share in reach", "The share of calls that must meet the standard.", "A"
    )
    busy: float | None = _declare(
        Kind.SHARE, "Busy chance", "The chance that a vehicle is busy.", "Q", default="estimated"
    )
    per_site: int | None = _declare(
        Kind.COUNT, "Vehicles at one site", "The most vehicles at one site.", "C"
    )
    sites: int | None = _declare(Kind.COUNT, "Most sites", "The most sites to use.", "F")
    target: float | None = _declare(
        Kind.SHARE, "Target share", "Find the least fleet that covers this share.", "SHARE"
    )
    calls_per_hour: float | None = _declare(
        Kind.AMOUNT, "Calls an hour", "The rate of calls.", "N", default="from their times"
    )
    service: float | None = _declare(
        Kind.DURATION, "Time on a call", "The time on a call, like 40min.", "TIME", default="45min"
    )
    turnout: float | None = _declare(
        Kind.DURATION, "Turnout", "The time from dispatch to driving off, like 60s.", "TIME"
    )
    when_busy: str | None = _declare(
        Kind.CHOICE,
        "When all are busy",
        "What becomes of a call that no free vehicle can reach in time.",
        default="lose",
        choices=("lose", "queue"),
    )
    dispatch: str | None = _declare(
        Kind.CHOICE,
        "Which vehicle goes",
        "Which of the free vehicles in reach is sent.",
        default="nearest",
        choices=("nearest", "any", "least-loss"),
    )
    runs: int | None = _declare(
        Kind.COUNT, "Simulated runs", "The runs that each layout is judged by.", "R", default="20"
    )
    days: float | None = _declare(
        Kind.AMOUNT, "Days to a run", "The days in each run.", "D", default="5,000 calls' worth"
    )

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            if rule := _broken_rule(PARAMETERS[name], value):
                raise InputError(f"{named(name)} {rule}, not {value!r}")

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def or_else(self, defaults: "ModelParameters") -> "ModelParameters":
        return replace(defaults, **self.given())

    @classmethod
    def read(
        cls, values: Mapping[str, GivenValue | None], unit: str, speed_kmh: float | None
    ) -> "ModelParameters":
        """From keywords, for costs in `unit`. `speed_kmh` converts between lengths and times."""
        if unknown := values.keys() - PARAMETERS.keys():
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        given = {name: value for name, value in values.items() if value is not None}
        return cls(**{name: _read(name, value, unit, speed_kmh) for name, value in given.items()})


PARAMETERS: dict[str, Parameter] = {
    each.name: each.metadata["parameter"] for each in fields(ModelParameters)
}


def parse_shares(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.replace(",", " ").split()))
    except ValueError:
        raise InputError(f"{text!r} is not a list of shares; write it like 0.6,0.3,0.1") from None


def _read(name: str, value: Any, unit: str, speed_kmh: float | None) -> Any:
    kind = PARAMETERS[name].kind
    try:
        if kind == Kind.DISTANCE:
            return _as_cost(value, unit, speed_kmh)
        if kind == Kind.DURATION:
            return parse_duration(value)
        if kind == Kind.SHARES:
            is_one = isinstance(value, str | float | int)
            return parse_shares(str(value)) if is_one else tuple(map(float, value))
        if kind == Kind.CHOICE:
            return value
        number = float(value)
        return int(number) if kind == Kind.COUNT and number.is_integer() else number
    except InputError as error:
        raise InputError(f"{named(name)}: {error}") from None
    except (TypeError, ValueError, OverflowError):
        wanted = "a list of numbers" if kind == Kind.SHARES else "a number"
        raise InputError(f"{named(name)} takes {wanted}, not {value!r}") from None


def _as_cost(distance: float | str | Quantity, unit: str, speed_kmh: float | None) -> float:
    if isinstance(distance, str):
        distance = parse_quantity(distance)
    if not isinstance(distance, Quantity):
        return float(distance)
    if not unit:  # a user's matrix is taken to be in metres or seconds, as the quantity is
        return distance.value
    from relocator.distances.metric import in_unit  # late, as the flags import this module

    return in_unit(distance, unit, speed_kmh)


def _broken_rule(parameter: Parameter, value: Any) -> str | None:
    match parameter.kind:
        case Kind.CHOICE if value not in parameter.choices:
            return f"is one of {', '.join(parameter.choices)}"
        case Kind.SHARES if not 1 <= len(value) <= MOST_SHARES:
            return f"takes from 1 to {MOST_SHARES} shares"
        case Kind.SHARE if not 0 <= value <= 1:
            return "is a share from 0 to 1"
        case Kind.DISTANCE if not 0 <= value < math.inf:
            return "must be a distance of 0 or more"
        case Kind.COUNT if not (value >= 1 and value % 1 == 0):
            return "must be a whole number of 1 or more"
        case Kind.AMOUNT if not value > 0:
            return "must be more than 0"
        case Kind.AMOUNT | Kind.COUNT | Kind.DURATION if value > LARGEST_VALUE:
            return f"must be at most {LARGEST_VALUE:g}"
    return None
