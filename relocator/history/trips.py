"""The drives between stops. A trip depends only on the stops at its ends and the fixes between.

After its first hour a trip is measured in sections, which add up. So `redo` can take up a trip that
never ends at a checkpoint between two sections, and need not read it all again.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relocator.base.fixes import MAX_ACCURACY_M
from relocator.base.geo import Floats, to_cartesian
from relocator.base.tracks import Track
from relocator.history.measuring import IMPOSSIBLE_KMH, STEP_M, measure_drives
from relocator.history.records import MIN_STOP_S, Checkpoint, Stop, Trip
from relocator.history.scan import WILD_FIXES, Fixes, horizon, metres_between
from relocator.history.screening import usable_fixes

FIRST_SECTION_S = 3600.0
SECTION_S = 900.0
_CUT_AMONG = 2 * WILD_FIXES + 1  # fixes, so that the middle one is never wild


class _End(NamedTuple):
    time: float
    lat: float
    lon: float
    at_stop: bool = True
    decided: float = math.inf  # of a cut between two sections


class MeasuredTrip(NamedTuple):
    trip: Trip
    checkpoint: Checkpoint | None  # the last one


def find_trips(
    track: Track, stops: Sequence[Stop], *, max_accuracy_m: float = MAX_ACCURACY_M
) -> list[Trip]:
    """The trips before, between and after `stops`, which `find_stops` gave for this track."""
    fixes = usable_fixes(track, max_accuracy_m)
    return [trip for trip, _ in trips_around(track.device, fixes, stops)]


def trips_around(
    device: str,
    fixes: Fixes,
    stops: Sequence[Stop],
    *,
    leading: bool = True,
    resumed: Checkpoint | None = None,
    min_stop_s: float = MIN_STOP_S,
) -> list[MeasuredTrip]:
    """As `find_trips`; without the trip before the first stop unless `leading`.

    If the first fix is at the checkpoint `resumed`, that trip goes on.
    """
    legs = _legs(fixes, stops, leading and not resumed)
    drives = [
        (Checkpoint(math.inf, *a[:3], *a[:3]), _cut(fixes, a, b, FIRST_SECTION_S, min_stop_s))
        for a, b in legs
        if a.time < b.time
    ]
    if resumed:
        here = _End(resumed.time, resumed.lat, resumed.lon)
        goal = _arrival(stops[0]) if stops else _loose_end(fixes, range(len(fixes.time))[::-1])
        drives.insert(0, (resumed, _cut(fixes, here, goal, SECTION_S, min_stop_s)))
    figures = iter(_measure(fixes, [pair for _, ends in drives for pair in pairwise(ends)]))
    trips = []
    for so_far, ends in drives:
        checkpoint = so_far if so_far is resumed else None
        for end, (metres, reported, measured, gap) in zip(ends[1:], figures, strict=False):
            so_far = Checkpoint(
                end.decided,
                *so_far[1:4],
                *end[:3],
                so_far.distance_m + metres,
                max(so_far.reported_kmh, reported),
                max(so_far.measured_kmh, measured),
                so_far.has_gap or gap,
            )
            checkpoint = so_far if end.decided < math.inf else checkpoint
        if (ends[0].at_stop and ends[-1].at_stop) or so_far.distance_m > 2 * STEP_M:
            trips.append(MeasuredTrip(_as_trip(device, so_far), checkpoint))
    return trips


def _as_trip(device: str, whole: Checkpoint) -> Trip:
    return Trip(
        device,
        start=whole.trip_start,
        end=whole.time,
        start_lat=whole.start_lat,
        start_lon=whole.start_lon,
        end_lat=whole.lat,
        end_lon=whole.lon,
        distance_m=round(whole.distance_m, 1),
        top_speed_kmh=round(whole.reported_kmh or whole.measured_kmh, 1),
        has_gap=whole.has_gap,
    )


def _cut(fixes: Fixes, start: _End, goal: _End, first_s: float, min_stop_s: float) -> list[_End]:
    """The ends of a drive's sections. Each cut is at the most central of a few fixes."""
    time, ends, due = fixes.time, [start], start.time + first_s
    while due < goal.time:
        first = int(time.searchsorted(due))
        after = first + _CUT_AMONG
        if after > len(time) or time[after - 1] >= goal.time:
            break
        xyz = to_cartesian(fixes.lat[first:after], fixes.lon[first:after])
        fix = first + int(np.linalg.norm(xyz[:, None] - xyz, axis=2).sum(axis=1).argmin())
        decided = horizon(time, after, after, float(min_stop_s)) if after < len(time) else math.inf
        place = float(fixes.lat[fix]), float(fixes.lon[fix])
        ends.append(_End(float(time[fix]), *place, decided=decided))
        due = time[fix] + SECTION_S
    return [*ends, goal]


def _measure(
    fixes: Fixes, drives: Sequence[tuple[_End, _End]]
) -> list[tuple[float, float, float, bool]]:
    if not drives:
        return []
    ends = np.array(drives, np.float64)
    return measure_drives(
        _rows(fixes.time, fixes.lat, fixes.lon),
        fixes.speed_kmh,
        _rows(ends[..., 0], ends[..., 1], ends[..., 2]),
        np.searchsorted(fixes.time, ends[:, 0, 0], "right"),
        np.searchsorted(fixes.time, ends[:, 1, 0], "left"),
    )


def _rows(time: Floats, lat: Floats, lon: Floats) -> Floats:
    """Rows of time, x, y, z."""
    return np.concatenate([time[..., None], to_cartesian(lat, lon)], axis=-1)


def _legs(fixes: Fixes, stops: Sequence[Stop], leading: bool) -> list[tuple[_End, _End]]:
    rows = range(len(fixes.time))
    if not stops:
        whole = leading and rows
        return [(_loose_end(fixes, rows), _loose_end(fixes, rows[::-1]))] if whole else []
    legs = [(_departure(origin), _arrival(goal)) for origin, goal in pairwise(stops)]
    before = rows[: np.searchsorted(fixes.time, stops[0].start)]
    if leading and len(before) > WILD_FIXES:
        legs.insert(0, (_loose_end(fixes, before), _arrival(stops[0])))
    after = rows[np.searchsorted(fixes.time, stops[-1].end, "right") :]
    if after and not stops[-1].open:
        legs.append((_departure(stops[-1]), _loose_end(fixes, after[::-1])))
    return legs


def _departure(stop: Stop) -> _End:
    return _End(stop.end, stop.lat, stop.lon)


def _arrival(stop: Stop) -> _End:
    return _End(stop.start, stop.lat, stop.lon)


def _loose_end(fixes: Fixes, inwards: range) -> _End:
    """Where the track begins or ends, leaving out fixes that no vehicle could have reached."""
    time, lat, lon = fixes.time, fixes.lat, fixes.lon
    end = inwards[0]
    for outer, inner in pairwise(inwards[: WILD_FIXES + 1]):
        reach_m = 2 * STEP_M + abs(time[outer] - time[inner]) * IMPOSSIBLE_KMH / 3.6
        if metres_between(lat[outer], lon[outer], lat[inner], lon[inner]) > reach_m:
            end = inner
    return _End(float(time[end]), float(lat[end]), float(lon[end]), at_stop=False)
