"""The kinds of the stored stops, and the demand that they show. Both are worked out on reading."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime

from sqlalchemy import Connection

from relocator.base.units import format_time, parse_time_zone, to_datetime
from relocator.history.calls import inferred_calls
from relocator.history.demand import Demand, NoDemandError, find_demand
from relocator.history.kinds import GARAGE_SAMPLE, Surroundings, classify, find_surroundings
from relocator.history.periods import CallFilter
from relocator.history.records import Stop, StopKind, Wait
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.store.history.places import list_places, read_waits
from tracker_gateway.store.history.stops import newest_stops, read_stops, span_of_stops


def stored_demand(
    connection: Connection,
    settings: HistorySettings,
    start: datetime | None = None,
    end: datetime | None = None,
    filters: CallFilter | None = None,
    device_ids: Collection[int] | None = None,
) -> Demand:
    """The demand of the calls that began in the period. Raises NoDemandError if there are none."""
    stops, around = read_period(connection, settings, start, end, device_ids)
    return demand_of(stops, around, settings, start, end, filters)


def read_period(
    connection: Connection,
    settings: HistorySettings,
    start: datetime | None,
    end: datetime | None,
    device_ids: Collection[int] | None = None,
) -> tuple[Sequence[Stop], Surroundings]:
    """The period's stops, and what tells their kinds. Raises NoDemandError if there are none."""
    stops = read_stops(connection, device_ids=device_ids, start=start, end=end)
    if not stops:
        raise NoDemandError(_why_no_stops(connection, start, end))
    return stops, surroundings(connection, settings, stops)


def demand_of(
    stops: Sequence[Stop],
    around: Surroundings,
    settings: HistorySettings,
    start: datetime | None,
    end: datetime | None,
    filters: CallFilter | None,
) -> Demand:
    return find_demand(
        inferred_calls(stops, around),
        filters,
        merge_m=settings.merge,
        zone=parse_time_zone(settings.fleet_time_zone),
        period=(start.timestamp() if start else -math.inf, end.timestamp() if end else math.inf),
    )


def stop_kinds(
    connection: Connection, settings: HistorySettings, stops: Sequence[Stop]
) -> list[StopKind]:
    """A stop's kind does not depend on which others are asked for with it."""
    return classify(stops, surroundings(connection, settings, stops)) if stops else []


def surroundings(
    connection: Connection, settings: HistorySettings, stops: Sequence[Stop]
) -> Surroundings:
    """The guesses come from the newest stops of all, and the waits from the time of `stops`."""
    newest = newest_stops(connection, GARAGE_SAMPLE)
    places, waits = list_places(connection), _waits_during(connection, newest)
    found = find_surroundings(newest, places, waits, settings.garage, settings.longest_call)
    return replace(found, waits=_waits_during(connection, stops))


def _waits_during(connection: Connection, stops: Sequence[Stop]) -> list[Wait]:
    if not stops:
        return []
    first, last = min(stop.start for stop in stops), max(stop.end for stop in stops)
    return read_waits(connection, to_datetime(first), to_datetime(last))


def _why_no_stops(connection: Connection, start: datetime | None, end: datetime | None) -> str:
    bounds = (("from", start), ("until", end))
    period = "".join(f" {word} {_to_the_second(time)}" for word, time in bounds if time)
    if stored := span_of_stops(connection):
        first, last = map(_to_the_second, stored)
        return f"no stops in the period{period}; the fleet's stops run from {first} to {last}"
    return f"no stops in the period{period}, or at any time; connect trackers, or `import` tracks"


def _to_the_second(time: datetime) -> str:
    return format_time(time.replace(microsecond=0))
