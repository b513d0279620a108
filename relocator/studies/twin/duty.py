"""Who was on duty, from when each vehicle is seen at work, and the shifts that give as many."""

from collections import Counter, deque
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.base.local_time import wall_seconds
from relocator.simulation.calls import DAY_S, HOUR_S
from relocator.simulation.twin.parts import EVERY_DAY, Shift

# A vehicle that takes no call for this long, and for several usual gaps, went off duty.
SHORTEST_REST_S = 6 * HOUR_S
_USUAL_GAPS = 6
_LULL_CALLS = 45  # a vehicle on duty may well be passed over for fewer
LONGEST_JOB_S = 12 * HOUR_S  # past this, somebody forgot to close the call
_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_EPOCH_HOUR_OF_WEEK = 72


class Work(NamedTuple):
    """Each vehicle's jobs in order, and its spells: the runs of jobs with no rest between."""

    vehicle: Ints
    dispatched: Floats
    clear: Floats
    begins_spell: np.ndarray
    usual_gap_s: float

    @classmethod
    def of(cls, vehicle: Ints, dispatched: Floats, clear: Floats) -> "Work":
        """A job with no end counts as being of the median length."""
        known = np.flatnonzero(np.isfinite(dispatched) & (vehicle >= 0))
        order = known[np.lexsort((dispatched[known], vehicle[known]))]
        vehicle, dispatched, length = vehicle[order], dispatched[order], (clear - dispatched)[order]
        is_sound = (length >= 0) & (length <= LONGEST_JOB_S)
        clear = dispatched + np.where(
            is_sound, length, np.median(length[is_sound]) if is_sound.any() else 0
        )
        is_same = vehicle[1:] == vehicle[:-1]
        clear[:-1] = np.where(is_same, np.minimum(clear[:-1], dispatched[1:]), clear[:-1])
        gap = np.where(is_same, dispatched[1:] - clear[:-1], np.inf)
        # The mean of an exponential gap, from its median, which the rests hardly move.
        usual_s = float(np.median(gap[is_same]) / np.log(2)) if is_same.any() else 0.0
        is_rest = gap > max(SHORTEST_REST_S, _USUAL_GAPS * usual_s)
        is_rest &= ~(is_same & _could_be_a_lull(vehicle, dispatched, clear))
        return cls(vehicle, dispatched, clear, np.r_[True, is_rest][: len(vehicle)], usual_s)

    def spells(self) -> tuple[Ints, Floats, Floats]:
        """The vehicle, the first dispatch and the last clearing of each."""
        ends_spell = np.roll(self.begins_spell, -1)
        first = self.begins_spell
        return self.vehicle[first], self.dispatched[first], self.clear[ends_spell]

    def free_at(self, times: Floats) -> Ints:
        """The vehicles that were between two jobs of one spell."""
        _, starts, ends = self.spells()
        return _open_at(times, starts, ends) - _open_at(times, self.dispatched, self.clear)


def _could_be_a_lull(vehicle: Ints, dispatched: Floats, clear: Floats) -> np.ndarray:
    """For each gap: few calls came in it, at an hour when that vehicle works on other days."""
    calls = np.diff(np.searchsorted(np.sort(dispatched), [clear[:-1], dispatched[1:]]), axis=0)[0]
    works = np.zeros((vehicle.max(initial=0) + 1, 24), bool)
    for nearby in (-1, 0, 1):
        works[vehicle, (dispatched // HOUR_S + nearby).astype(np.int64) % 24] = True
    middle = ((clear[:-1] + dispatched[1:]) / 2 // HOUR_S).astype(np.int64) % 24
    return np.asarray((calls < _LULL_CALLS) & works[vehicle[1:], middle])


def _open_at(times: Floats, starts: Floats, ends: Floats) -> Ints:
    return np.searchsorted(np.sort(starts), times) - np.searchsorted(np.sort(ends), times)


def weekly_fleet(work: Work, vehicle_type: Ints, start: float, end: float, zone: tzinfo) -> Ints:
    """The vehicles on duty, as [type, hour of the week from Monday].

    A crew waits for its first call as long as for any other, so a spell starts a usual gap early.
    Weekends are told apart only where the log shows that they differ.
    """
    vehicle, starts, ends = work.spells()
    gap_s = work.usual_gap_s
    starts = np.where(starts - start < 3 * gap_s, -np.inf, starts - gap_s)
    ends = np.where(end - ends < 3 * gap_s, np.inf, ends)
    times = np.arange(start, end, HOUR_S / 4)
    hour = ((wall_seconds(times, zone) // HOUR_S + _EPOCH_HOUR_OF_WEEK) % 168).astype(np.int64)
    types = vehicle_type[vehicle]
    on_duty = np.array(
        [_open_at(times, starts[types == n], ends[types == n]) for n in range(types.max() + 1)]
    )
    slot_of_hour = np.arange(168) % 24
    if _weekends_differ(on_duty.sum(axis=0), hour >= 120, end - start):
        slot_of_hour[120:] += 24
    slot = slot_of_hour[hour]
    seen = np.bincount(slot, minlength=48)
    means = [
        np.where(seen, np.bincount(slot, row, 48) / np.maximum(seen, 1), row.mean())[slot_of_hour]
        for row in on_duty
    ]
    # Rounded as running totals, so that the whole fleet is right even where each type is small.
    totals = np.round(np.cumsum(means, axis=0)).astype(np.int64)
    return np.diff(totals, axis=0, prepend=0)


def _weekends_differ(on_duty: Ints, is_weekend: np.ndarray, span_s: float) -> bool:
    if span_s < 6.5 * DAY_S:
        return False
    enough = 0.05 if span_s > 13.5 * DAY_S else 0.15
    return bool(
        abs(on_duty[is_weekend].mean() / max(on_duty[~is_weekend].mean(), 1e-9) - 1) > enough
    )


def shifts_for(on_duty: Ints, vehicle_type: str) -> list[Shift]:
    """Shifts that put so many on duty in each hour of the week. The first to come goes first."""
    least, quietest = int(on_duty.min()), int(on_duty.argmin())
    spans: Counter[tuple[int, int, int]] = Counter()
    begun: deque[int] = deque()
    for hour in range(quietest + 1, quietest + 169):
        change = int(on_duty[hour % 168] - on_duty[(hour - 1) % 168])
        begun.extend([hour] * change)
        for _ in range(-change):
            first = begun.popleft()
            spans[first % 24, hour - first, first // 24 % 7] += 1
    label = vehicle_type or "Shift"
    shifts = [Shift(name=f"{label} all day", type=vehicle_type, vehicles=least)] if least else []
    for start, hours in sorted({span[:2] for span in spans}):
        by_day = [spans[start, hours, day] for day in range(7)]
        for vehicles in sorted(set(by_day) - {0}):
            days = _spell_days([day for day in range(7) if by_day[day] == vehicles])
            name = f"{label} {start:02}:00 {hours}h" + ("" if days == EVERY_DAY else f" {days}")
            shifts.append(
                Shift(
                    name=name,
                    type=vehicle_type,
                    start=f"{start:02}:00",
                    hours=hours,
                    days=days,
                    vehicles=vehicles,
                )
            )
    return shifts


def _spell_days(days: list[int]) -> str:
    if len(days) > 2 and days[-1] - days[0] == len(days) - 1:
        return f"{_DAYS[days[0]]}-{_DAYS[days[-1]]}"
    return ",".join(_DAYS[day] for day in days)
