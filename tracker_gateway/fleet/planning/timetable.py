"""When plans are due: at the start of each shift, or at the set times if there are no shifts."""

from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta
from typing import NamedTuple

from relocator.base.units import parse_time_zone
from relocator.history import ALL_HOURS, ALL_WEEKDAYS, format_hours, format_weekdays
from tracker_gateway.fleet.planning.requests import USUAL_LAG_S, PlanRequest, with_usual_terms
from tracker_gateway.settings import Settings
from tracker_gateway.store.planning.questions import Question
from tracker_gateway.store.planning.shifts import Shift


class Slot(NamedTuple):
    """One stretch of the schedule. `shift` is None where the settings give its times."""

    start: datetime
    end: datetime
    shift: Shift | None = None


def slot_at(settings: Settings, moment: datetime, shifts: Sequence[Shift] = ()) -> Slot | None:
    """The slot that holds the moment; None if there is no schedule.

    A time that the clocks skip comes an hour later, and one that they repeat counts once.
    """
    zone = parse_time_zone(settings.fleet_time_zone)
    today = moment.astimezone(zone).date()
    times: list[tuple[time, Shift | None]] = [(shift.starts, shift) for shift in shifts]
    times = times or [(time.fromisoformat(text), None) for text in settings.plan_at]
    starts = {
        datetime.combine(day, at, zone).astimezone(UTC): shift
        for day in (today + timedelta(days) for days in range(-8, 9))
        for at, shift in times
        if shift is None or day.weekday() in shift.weekdays
    }
    if not starts:
        return None
    start = max(each for each in starts if each <= moment)
    return Slot(start, min(each for each in starts if each > moment), starts[start])


def local_hours(settings: Settings, slot: Slot) -> frozenset[int]:
    """The hours of the day that the slot touches: a shift is planned from its own hours' calls."""
    if slot.shift is None and len(settings.plan_at) == 1:
        return ALL_HOURS
    zone, step = parse_time_zone(settings.fleet_time_zone), timedelta(minutes=1)
    minutes = range(-((slot.start - slot.end) // step))
    return frozenset((slot.start + each * step).astimezone(zone).hour for each in minutes)


def request_for(settings: Settings, slot: Slot) -> PlanRequest:
    shift, hours = slot.shift, local_hours(settings, slot)
    zone = parse_time_zone(settings.fleet_time_zone)
    middle = (slot.start + (slot.end - slot.start) / 2).astimezone(zone)
    weekdays = ALL_WEEKDAYS
    if shift and slot.end - slot.start <= timedelta(hours=25):
        # A night that starts late on Friday is mostly Saturday's.
        later = (middle.date() - slot.start.astimezone(zone).date()).days
        weekdays = frozenset((day + later) % 7 for day in shift.weekdays)
    question = Question(
        until=slot.start,
        hours=None if hours == ALL_HOURS else format_hours(hours),
        weekdays=None if weekdays == ALL_WEEKDAYS else format_weekdays(weekdays),
        hour=None if hours == ALL_HOURS else middle.hour,  # whose learned speeds to plan with
    )
    return PlanRequest(
        shift.vehicles if shift else None,
        with_usual_terms(settings, question),
        layout=shift.posts if shift else None,
        min_gain=settings.plan_min_gain,
        shift=shift.name if shift else None,
        lag_s=USUAL_LAG_S,
    )
