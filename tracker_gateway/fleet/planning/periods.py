"""A file's layouts for periods of the day, as the gateway's requests and shifts."""

from dataclasses import replace
from datetime import UTC, datetime, time

from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.base.units import parse_time_zone
from relocator.files import PeriodLayout, PeriodLayouts
from relocator.history import ALL_WEEKDAYS, format_hours, format_weekdays
from tracker_gateway.fleet.planning.posts import checked_posts
from tracker_gateway.fleet.planning.requests import PlanRequest
from tracker_gateway.settings import Settings
from tracker_gateway.store.planning.shifts import Shift


def requests_for(
    layouts: PeriodLayouts, settings: Settings, request: PlanRequest
) -> list[PlanRequest]:
    """One for each period, judged by that period's calls. The present period's comes last."""
    if len(layouts.periods) == 1:
        return [replace(request, layout=checked_posts(layouts.periods[0].sites))]
    check_zone(layouts, settings)
    hour = datetime.now(parse_time_zone(settings.fleet_time_zone)).hour
    return [
        replace(
            request,
            question=request.question.model_copy(update={"hours": format_hours(period.hours)}),
            layout=checked_posts(period.sites),
            shift=period.name,
        )
        for period in sorted(layouts.periods, key=lambda period: hour in period.hours)
    ]


def shifts_of(
    layouts: PeriodLayouts, settings: Settings, weekdays: frozenset[int], publish: bool
) -> list[Shift]:
    check_zone(layouts, settings)

    def shift(period: PeriodLayout) -> Shift:
        days = "" if weekdays == ALL_WEEKDAYS else f", {format_weekdays(weekdays)}"
        starts, posts = time(period.start_hour), checked_posts(period.sites)
        return Shift(period.name + days, starts, weekdays, None, posts, publish)

    return [shift(period) for period in layouts.periods]


def check_zone(layouts: PeriodLayouts, settings: Settings) -> None:
    """Hours of another zone would silently give the night's posts to the day."""
    if len(layouts.periods) == 1 or layouts.time_zone is None:
        return
    theirs, ours = map(parse_time_zone, (layouts.time_zone, settings.fleet_time_zone))
    now = datetime.now(UTC)
    if now.astimezone(theirs).utcoffset() != now.astimezone(ours).utcoffset():
        raise InputError(
            f"the file's hours are in {layouts.time_zone}, but {named('fleet_time_zone')} is "
            f"{settings.fleet_time_zone}; give both the same zone"
        )
