"""From shifts to crews: when each is on duty, what it may take, and where it waits."""

from collections.abc import Collection, Iterator
from datetime import datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.simulation.conditions import PAUSE, Roster
from relocator.simulation.twin.description import Twin
from relocator.simulation.twin.parts import MAX_HOURS, Shift

_AFTERMATH = timedelta(days=8)  # in which the last calls can still find a crew
_NEVER = 1e15
_BRIEFLY = 0.15  # of a shift


class Crew(NamedTuple):
    """One vehicle of one shift."""

    name: str
    shift: Shift
    post: str | None


def crews_of(twin: Twin) -> list[Crew]:
    return [
        Crew(
            f"{shift.name}/{seat + 1}" if shift.vehicles > 1 else shift.name,
            shift,
            shift.posts[seat % len(shift.posts)] if shift.posts else None,
        )
        for shift in twin.shifts
        for seat in range(shift.vehicles)
    ]


def with_posts(twin: Twin, posts: list[str]) -> Twin:
    """`posts` has one for each crew."""
    remaining = iter(posts)
    shifts = [
        shift.model_copy(update={"posts": tuple(next(remaining) for _ in range(shift.vehicles))})
        for shift in twin.shifts
    ]
    return twin.changed(shifts=shifts)


def place_crews(
    twin: Twin, seconds: Floats, weight: Floats, closed: Collection[str] = ()
) -> list[str]:
    """A post for each crew. One that has none, or a closed one, gets the post where it adds most.

    `seconds[i, j]` is from the twin's post j to demand point i.
    """
    crews, names = crews_of(twin), [post.name for post in twin.posts]
    row_of = {name: row for row, name in enumerate(names) if name not in closed}
    post = np.array([row_of.get(crew.post or "", -1) for crew in crews])
    if (post < 0).any():
        worth = CrewWorth(twin, seconds, weight)
        is_closed = np.array([name in closed for name in names])
        for crew in np.argsort(-worth.hours, kind="stable"):
            if post[crew] < 0:
                post[crew] = np.where(is_closed, -np.inf, worth.at_posts(crew, post)).argmax()
    return [names[row] for row in post]


def fill_layout(twin: Twin, layout: Ints, seconds: Floats, weight: Floats) -> Ints:
    """A site of the layout for each crew. Crews share an entry only if they must, or never meet.

    `seconds[i, k]` is from the layout's entry k to demand point i.
    """
    worth = CrewWorth(twin, seconds, weight)
    entry = np.full(len(worth.hours), -1)
    for crew in np.argsort(-worth.hours, kind="stable"):
        placed = np.flatnonzero(entry >= 0)
        shared = np.bincount(entry[placed], worth.together[crew, placed], len(layout))
        is_vacant = shared <= shared.min() + _BRIEFLY
        entry[crew] = np.where(is_vacant, worth.at_posts(crew, entry), -np.inf).argmax()
    return np.asarray(layout[entry], np.int64)


class CrewWorth:
    """A rough guide to where a crew is of use, given the crews that are on duty with it."""

    def __init__(self, twin: Twin, seconds: Floats, weight: Floats) -> None:
        on_duty = np.repeat(
            [shift.on_duty() for shift in twin.shifts], [s.vehicles for s in twin.shifts], axis=0
        )
        self.hours: Floats = on_duty.sum(axis=1)
        self.together: Floats = on_duty @ on_duty.T / self.hours[:, None]
        # Fading with the drive, and not cut off at the standard, so that nearer is always better.
        self._helps = (1 - twin.busy_chance) * np.exp(-((seconds / twin.reach_s) ** 2))
        self._helps += 0.05 * np.exp(-seconds / (4 * twin.reach_s))
        self._helps /= 1.05
        self._weight = weight

    def at_posts(self, crew: int, post: Ints) -> Floats:
        """`post` is that of each crew, or -1."""
        others = np.flatnonzero((post >= 0) & (np.arange(len(post)) != crew))
        unhelped = (1 - self._helps[:, post[others]] * self.together[crew, others]).prod(axis=1)
        return np.asarray(self.hours[crew] * (self._weight * unhelped) @ self._helps)


def roster_of(twin: Twin, origin: float, duration_s: float) -> Roster:
    """In seconds from `origin`."""
    takes: list[int] = []
    pauses = []
    for shift in twin.shifts:
        may_take = (priority.may_be_taken_by(shift.type) for priority in twin.priorities)
        mask = sum(may << rank for rank, may in enumerate(may_take))
        own = np.array(list(_pauses(shift, twin, origin, duration_s)), PAUSE)
        for _ in range(shift.vehicles):
            own["vehicle"] = len(takes)
            pauses.append(own.copy())
            takes.append(mask)
    merged = np.concatenate(pauses)
    return Roster(np.array(takes), merged[np.argsort(merged["due"], kind="stable")])


def _pauses(
    shift: Shift, twin: Twin, origin: float, duration_s: float
) -> Iterator[tuple[float, int, float, float, int]]:
    """Shifts keep to the wall clock, so one is an hour longer on the night that it goes back."""
    zone, weekdays = twin.zone, shift.weekdays
    first = datetime.fromtimestamp(origin, zone) - timedelta(hours=MAX_HOURS)
    days = (timedelta(hours=MAX_HOURS, seconds=duration_s) + _AFTERMATH).days
    off_from = -2 * MAX_HOURS * 3600.0
    for day in (first.date() + timedelta(number) for number in range(days)):
        if day.weekday() not in weekdays:
            continue
        begins = datetime.combine(day, time.fromisoformat(shift.start), zone)
        start = begins.timestamp() - origin
        end = (begins + timedelta(hours=shift.hours)).timestamp() - origin
        if end < -86_400:
            continue
        if start > off_from:
            yield off_from, 0, 0.0, start, 1
        for pause in shift.breaks:
            yield start + 3600 * pause.after_hours, 0, 60 * pause.minutes, -_NEVER, 0
        off_from = end
    yield off_from, 0, 0.0, np.inf, 1
