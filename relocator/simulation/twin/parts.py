"""The parts of a twin. Each field is a key of its file."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints

from relocator.base.geo import Floats
from relocator.history.periods import parse_weekdays

# A duration is given at these percentiles, and is linear between them.
PERCENTILES = (0, 5, 10, 25, 50, 75, 90, 95, 99, 100)
EVERY_DAY = "mon-sun"
MAX_HOURS = 168
TYPICAL_KM = 3.0  # of a drive, before any run has shown it


class Part(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


def _check_rising(seconds: tuple[float, ...]) -> tuple[float, ...]:
    if len(seconds) not in (1, len(PERCENTILES)):
        raise ValueError(
            f"give one number of seconds, or {len(PERCENTILES)}: those at the percentiles "
            f"{', '.join(map(str, PERCENTILES))}"
        )
    if list(seconds) != sorted(seconds):
        raise ValueError("no percentile may be less than the one before it")
    return seconds


def _check_days(days: str) -> str:
    if not days.strip():
        raise ValueError("the shift is empty: it has no days")
    parse_weekdays(days)
    return days


def _check_not_empty(amount: float) -> float:
    if not amount:
        raise ValueError("the shift is empty; give it more than 0, or remove it")
    return amount


def _check_clock(text: str) -> str:
    hour, _, minute = text.partition(":")
    if not (hour.isdecimal() and minute.isdecimal() and int(hour) < 24 and int(minute) < 60):
        raise ValueError(f'{text!r} is not a time of day; write it like "07:30"')
    return f"{int(hour):02}:{int(minute):02}"


def _check_printable(text: str) -> str:
    if any(character < " " for character in text):
        raise ValueError("must not hold control characters")
    return text


Label = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=200), AfterValidator(_check_printable)
]
Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    AfterValidator(_check_printable),
]
Share = Annotated[float, Field(ge=0, le=1)]
Seconds = Annotated[float, Field(ge=0, le=7 * 86_400)]
Factor = Annotated[float, Field(ge=0.01, le=100)]
Spread = Annotated[float, Field(ge=0, le=3)]
Duration = Annotated[tuple[Seconds, ...], AfterValidator(_check_rising)]
ByHour = Annotated[tuple[Factor, ...], Field(min_length=24, max_length=24)]
Clock = Annotated[str, AfterValidator(_check_clock)]
Days = Annotated[str, AfterValidator(_check_days)]
ShiftHours = Annotated[float, Field(ge=0, le=MAX_HOURS), AfterValidator(_check_not_empty)]
ShiftVehicles = Annotated[int, Field(ge=0, le=500), AfterValidator(_check_not_empty)]


def duration_at(duration: tuple[float, ...], share: ArrayLike) -> Floats:
    """The seconds that this share of the durations are within."""
    shares = np.array(PERCENTILES[: len(duration)]) / 100
    return np.asarray(np.interp(np.asarray(share, float), shares, duration))


def mean_duration(duration: tuple[float, ...]) -> float:
    return float(duration_at(duration, np.linspace(0.0005, 0.9995, 1000)).mean())


class Place(Part):
    name: Name
    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)


class Break(Part):
    """A crew that is on a call takes its break once it is clear."""

    after_hours: float = Field(ge=0, le=MAX_HOURS)
    minutes: float = Field(gt=0, le=720)


class Shift(Part):
    """Its vehicles take the `posts` in turn. With none, they wait where they add the most."""

    name: Name
    type: Label = ""
    start: Clock = "00:00"
    hours: ShiftHours = 24
    days: Days = EVERY_DAY  # on which it starts
    vehicles: ShiftVehicles = 1
    posts: tuple[Name, ...] = ()
    breaks: tuple[Break, ...] = Field((), max_length=10)

    @property
    def start_hour(self) -> float:
        return int(self.start[:2]) + int(self.start[3:]) / 60

    @property
    def weekdays(self) -> frozenset[int]:
        return parse_weekdays(self.days)

    def on_duty(self) -> Floats:
        """The share of each hour of the week, from Monday, for which its crews are on duty."""
        hour = np.arange(168)
        starts = np.array([24 * day + self.start_hour for day in self.weekdays])
        starts = np.concatenate([starts, starts - 168])[:, None]
        overlap = np.minimum(starts + self.hours, hour + 1) - np.maximum(starts, hour)
        return np.asarray(np.minimum(np.maximum(overlap, 0).sum(axis=0), 1))


class Priority(Part):
    name: Label
    share: Share = 1.0  # of the calls, for those that come with no priority
    within_s: Annotated[Seconds, Field(gt=0)] = 480.0
    types: tuple[str, ...] | None = None  # of vehicle that may take it; None is all
    diverts: bool = False  # may take a vehicle that is on its way to a less urgent call
    sirens: bool = False
    drive_factor: Factor = 1.0
    drive_spread: tuple[Spread, Spread] = (0.0, 0.0)  # of its logarithm, below and above the median
    cancelled: Share = 0.0
    transport: Share = 0.0
    extra_vehicle: Share = 0.0  # of the calls, that hold a second vehicle
    handling_s: Duration = (0.0,)
    turnout_s: Duration = (0.0,)
    scene_s: Duration = (1800.0,)  # when nobody is taken away
    scene_before_transport_s: Duration = (1200.0,)
    handover_s: Duration = (1200.0,)  # in a twin with no hospitals, with the drive there
    cancelled_after_s: Duration = (300.0,)
    extra_vehicle_s: Duration = (600.0,)

    def may_be_taken_by(self, vehicle_type: str) -> bool:
        return self.types is None or vehicle_type in self.types

    @property
    def mean_stay_s(self) -> float:
        """The vehicle time that one of its calls takes, driving aside."""
        carried = mean_duration(self.scene_before_transport_s) + mean_duration(self.handover_s)
        job = self.transport * carried + (1 - self.transport) * mean_duration(self.scene_s)
        return (
            (1 - self.cancelled) * (mean_duration(self.turnout_s) + job)
            + self.cancelled * mean_duration(self.cancelled_after_s)
            + self.extra_vehicle * mean_duration(self.extra_vehicle_s)
        )


class Travel(Part):
    """Without sirens, the median drive is  s_per_root_km * sqrt(km) + s_per_km * km.

    A drive to a call takes `fixed_s` more. Hours are local, from midnight.
    """

    distance: Literal["straight", "road"] = "straight"
    roads: str | None = None  # the map, for distances by road
    fixed_s: Seconds = 0.0
    s_per_root_km: Seconds = 0.0
    s_per_km: Seconds = 90.0
    siren_factor: Factor = 1.0
    by_hour: ByHour = (1.0,) * 24
    by_hour_with_sirens: ByHour = (1.0,) * 24
    hospital_factor: Factor = 1.0
    # A hospital that is this much farther off is chosen 1/e times as often; 0 is the nearest.
    hospital_choice_s: Seconds = 0.0
    divert_gain_s: Seconds = 60.0

    def seconds(self, metres: ArrayLike) -> Floats:
        km = np.minimum(np.asarray(metres, float) / 1000, 1e12)  # 0 * inf would be NaN
        return np.asarray(self.s_per_root_km * np.sqrt(km) + self.s_per_km * km)

    def metres_in(self, seconds: float) -> float:
        """How far `seconds` takes a vehicle: the inverse."""
        root = np.sqrt(self.s_per_root_km**2 + 4 * self.s_per_km * seconds)
        return float(1000 * (2 * seconds / (self.s_per_root_km + root)) ** 2)

    def pace_without_call(self) -> Floats:
        """For each hour, of drives to posts and hospitals: `fixed_s` spread over a typical one."""
        return np.array(self.by_hour, np.float64) * float(
            1 + self.fixed_s / self.seconds(1000 * TYPICAL_KM)
        )

    def pace(self, priority: Priority) -> Floats:
        """For each hour of the day, what the median drive to such a call is multiplied by."""
        if priority.sirens:
            return (
                priority.drive_factor
                * self.siren_factor
                * np.array(self.by_hour_with_sirens, np.float64)
            )
        return priority.drive_factor * np.array(self.by_hour, np.float64)
