"""What counts as on time, which calls count, and the ways to divide a report."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, Self, get_args

from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.base.units import parse_duration

Clock = Literal["received", "dispatched"]
Grouping = Literal["priority", "district", "hour", "weekday", "day", "month", "vehicle"]

WITHIN_S = 480.0


@dataclass(frozen=True)
class Standards:
    """A call is on time if a vehicle is on scene within its priority's time, from `clock`."""

    within_s: float = WITHIN_S  # for a priority that has no standard of its own
    by_priority: Mapping[str, float] = field(default_factory=dict)
    clock: Clock = "received"

    def __post_init__(self) -> None:
        if self.clock not in get_args(Clock):
            raise InputError(f"{named('clock')} must be received or dispatched, not {self.clock!r}")
        for seconds in (self.within_s, *self.by_priority.values()):
            if not 0 < seconds < math.inf:
                raise InputError(f"a standard must be a time above zero, not {seconds:g} s")

    def changed(self, within_s: float | None, by_priority: Iterable[str], clock: Clock) -> Self:
        """With what a user gave. A new `within_s` is for all priorities but those given with it."""
        given = parse_standards(by_priority)
        if within_s is not None:
            return replace(self, within_s=within_s, by_priority=given, clock=clock)
        return replace(self, by_priority={**self.by_priority, **given}, clock=clock)

    def of(self, priority: str) -> float:
        """A priority is matched whatever its letter case."""
        if priority in self.by_priority:
            return self.by_priority[priority]
        alike = {name.casefold(): seconds for name, seconds in self.by_priority.items()}
        return alike.get(priority.casefold(), self.within_s)


@dataclass(frozen=True)
class CallChoice:
    """Which calls a report counts. The others still show who was busy. Empty means all."""

    start: datetime | None = None
    end: datetime | None = None
    priorities: Collection[str] = ()
    districts: Collection[str] = ()
    vehicles: Collection[str] = ()  # that came first

    def __post_init__(self) -> None:
        if self.start and self.end and self.start >= self.end:
            raise InputError("the period must start before it ends")

    @property
    def filters(self) -> dict[Grouping, Collection[str]]:
        given: dict[Grouping, Collection[str]] = {
            "priority": self.priorities,
            "district": self.districts,
            "vehicle": self.vehicles,
        }
        return {grouping: wanted for grouping, wanted in given.items() if wanted}


def parse_standards(texts: Iterable[str]) -> dict[str, float]:
    """Seconds by priority, from texts like `3=8min`."""
    standards = {}
    for text in texts:
        priority, _, time = (word.strip() for word in text.rpartition("="))
        if not priority:
            raise InputError(f"{text!r} is not a priority and its time; write it like A=8min")
        standards[priority] = parse_duration(time)
    return standards
