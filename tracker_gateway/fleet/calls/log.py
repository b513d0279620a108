"""A period's calls and responses: as reported and completed from the tracks, or else inferred.

What a track adds is worked out on reading. So it follows late fixes, a swap of trackers and a newly
named hospital, and nothing has to be done again.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from relocator.base.dispatch_log import RESPONSE_TIMES, Calls, DispatchLog, Responses
from relocator.base.geo import Floats
from relocator.base.units import to_datetime
from relocator.history import Stop, Trip, scene_numbers
from tracker_gateway.fleet.calls import from_tracks
from tracker_gateway.fleet.calls.from_tracks import DISPATCHED, EN_ROUTE, ON_SCENE, Itinerary
from tracker_gateway.fleet.history.demand import stop_kinds
from tracker_gateway.fleet.history.movement import Circle
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.store.calls.calls import has_calls
from tracker_gateway.store.calls.log import read_log
from tracker_gateway.store.history.stops import read_stops, read_trips

_MARGIN = timedelta(seconds=from_tracks.LONGEST_RESPONSE_S)


@dataclass(frozen=True, eq=False)
class CallRecord:
    """A log, and where its times come from. The arrays have a row for each response."""

    log: DispatchLog
    is_inferred: bool  # nobody reported a call in the period, so all is read from the stops
    from_track: NDArray[np.bool_]  # a column for each of `RESPONSE_TIMES`
    distance_m: Floats  # to the scene, and on to the hospital; NaN with no track

    @property
    def times(self) -> Floats:
        return _times(self.log.responses)


def stored_log(
    connection: Connection,
    settings: HistorySettings,
    start: datetime | None = None,
    end: datetime | None = None,
) -> DispatchLog:
    return read_record(connection, settings, start, end).log


def read_record(
    connection: Connection,
    settings: HistorySettings,
    start: datetime | None = None,
    end: datetime | None = None,
    vehicle_ids: Collection[int] | None = None,
) -> CallRecord:
    """The calls received in the period. With `vehicle_ids`, only their responses are completed."""
    if has_calls(connection, start, end):
        return reported_record(connection, settings, start, end, vehicle_ids)
    wider = start and start - _MARGIN, end and end + _MARGIN
    stops = read_stops(connection, start=wider[0], end=wider[1])
    log = _infer(_itineraries(connection, settings, stops))
    log = log.between(start.timestamp() if start else None, end.timestamp() if end else None)
    trips = read_trips(connection, vehicle_ids=vehicle_ids, start=wider[0], end=wider[1])
    return _with_distances(log, True, np.isfinite(_times(log.responses)), trips)


def reported_record(
    connection: Connection,
    settings: HistorySettings,
    start: datetime | None,
    end: datetime | None,
    vehicle_ids: Collection[int] | None = None,
) -> CallRecord:
    # Later calls too, since a vehicle's next response is where its last one must have ended.
    log = read_log(connection, start, end and end + _MARGIN)
    reported = _times(log.responses)
    stops, trips = [], []
    if len(log.responses):
        first, last = map(to_datetime, log.calls.received[[0, -1]])
        first, last = first - _MARGIN, last + _MARGIN
        stops = read_stops(connection, vehicle_ids=vehicle_ids, start=first, end=last)
        trips = read_trips(connection, vehicle_ids=vehicle_ids, start=first, end=last)
    times = _completed(log, reported, _itineraries(connection, settings, stops))
    from_track = np.isnan(reported) & np.isfinite(times)
    if from_track.any():
        completed = dict(zip(RESPONSE_TIMES, times.T, strict=True))
        log = replace(log, responses=replace(log.responses, **completed))
    if end is not None:
        from_track = from_track[log.calls.received[log.responses.call] < end.timestamp()]
        log = log.between(None, end.timestamp())
    return _with_distances(log, False, from_track, trips)


def times_sent(log: DispatchLog) -> Floats:
    """When each response began, as near as is known."""
    responses = log.responses
    sent = np.fmin(responses.dispatched, responses.en_route)
    return np.where(np.isnan(sent), log.calls.received[responses.call], sent)


def _times(responses: Responses) -> Floats:
    return np.column_stack([getattr(responses, name) for name in RESPONSE_TIMES])


def _itineraries(
    connection: Connection, settings: HistorySettings, stops: Sequence[Stop]
) -> dict[str, Itinerary]:
    kinds = stop_kinds(connection, settings, stops)
    return {
        vehicle: Itinerary([stops[row] for row in rows], [kinds[row] for row in rows])
        for vehicle, rows in _rows_by([stop.device for stop in stops]).items()
    }


def _rows_by(vehicles: Sequence[str]) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, vehicle in enumerate(vehicles):
        rows[vehicle].append(row)
    return rows


def _completed(log: DispatchLog, reported: Floats, itineraries: dict[str, Itinerary]) -> Floats:
    if not itineraries:
        return reported
    calls, responses, times, sent = log.calls, log.responses, reported.copy(), times_sent(log)
    for vehicle, own in _rows_by(responses.vehicle.tolist()).items():
        if (itinerary := itineraries.get(vehicle)) is None:
            continue
        rows = np.array(own)[np.argsort(sent[own], kind="stable")]
        until = np.minimum(np.r_[sent[rows[1:]], np.inf], sent[rows] + _MARGIN.total_seconds())
        until = np.fmin(until, responses.clear[rows])
        is_tracked = (until >= itinerary.stops[0].start) & (sent[rows] <= itinerary.stops[-1].end)
        is_due = is_tracked & np.isnan(reported[rows, EN_ROUTE:]).any(axis=1)
        for row, limit in zip(rows[is_due], until[is_due].tolist(), strict=True):
            call = responses.call[row]
            scene = Circle(calls.lat[call], calls.lon[call], from_tracks.SCENE_RADIUS_M)
            times[row] = itinerary.complete(reported[row].tolist(), scene, sent[row], limit)
    return times


def _infer(itineraries: dict[str, Itinerary]) -> DispatchLog:
    """Each stop that nothing else explains is a response. Vehicles at one scene share a call."""
    visits = sorted(
        (
            (itinerary.stops[row], itinerary.times_around(row, np.inf))
            for itinerary in itineraries.values()
            for row, kind in enumerate(itinerary.kinds)
            if kind == "call"
        ),
        key=lambda visit: (visit[0].start, visit[0].device),
    )
    stops = [stop for stop, _ in visits]
    times = np.array([times for _, times in visits]).reshape(-1, len(RESPONSE_TIMES))
    scene = np.array(scene_numbers(stops), np.intp)
    firsts = [stops[row] for row in np.unique(scene, return_index=True)[1]]
    received = np.full(len(firsts), np.inf)
    np.minimum.at(received, scene, np.fmin.reduce(times[:, DISPATCHED : ON_SCENE + 1], axis=1))
    order = np.argsort(received, kind="stable")
    firsts, nothing = [firsts[row] for row in order], np.full(len(firsts), "", object)
    calls = Calls(
        np.array([f"{s.device}-{to_datetime(s.start):%Y%m%dT%H%M%S}" for s in firsts], object),
        received[order],
        np.array([stop.lat for stop in firsts]),
        np.array([stop.lon for stop in firsts]),
        priority=nothing,
        district=nothing,
    )
    vehicles = np.array([stop.device for stop in stops], object)
    types = np.full(len(stops), "", object)
    return DispatchLog(calls, Responses(np.argsort(order)[scene], vehicles, types, *times.T))


def _with_distances(
    log: DispatchLog, is_inferred: bool, from_track: NDArray[np.bool_], trips: Sequence[Trip]
) -> CallRecord:
    responses = log.responses
    drive_m, distance_m = np.full((2, len(responses)), np.nan)
    if trips:
        sent, arrived = times_sent(log), from_tracks.end_of_route(_times(responses))
        rows_of = _rows_by(responses.vehicle.tolist())
        for vehicle, numbers in _rows_by([trip.device for trip in trips]).items():
            own, rows = [trips[number] for number in numbers], rows_of.get(vehicle, [])
            drive_m[rows] = from_tracks.metres_driven(own, sent[rows], responses.on_scene[rows])
            distance_m[rows] = from_tracks.metres_driven(own, sent[rows], arrived[rows])
        log = replace(log, responses=replace(responses, drive_m=drive_m))
    return CallRecord(log, is_inferred, from_track, distance_m)
