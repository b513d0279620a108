"""The drives between stops. A trip depends only on the stops at its ends and the fixes between."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relocator.base.compiling import compiled
from relocator.base.geo import EARTH_RADIUS_M, Floats, Ints, to_cartesian
from relocator.base.tracks import Track
from relocator.history.records import Stop, Trip
from relocator.history.scan import SILENCE_S, WILD_FIXES, Fixes, metres_between
from relocator.history.stops import usable_fixes

_STEP_M = 60.0  # distance is counted in steps of at least this, which jitter does not make
_SMOOTHING_S = 2.0
_SPEED_SPAN_S = 10.0  # a speed from positions is taken over at least this
_IMPOSSIBLE_KMH = 300.0
_DETOUR = 1.5  # more than a right-angled corner makes
_DETOUR_KMH = 100.0  # nothing turns so sharply at this mean speed


class _End(NamedTuple):
    time: float
    lat: float
    lon: float
    at_stop: bool = True


def find_trips(track: Track, stops: Sequence[Stop]) -> list[Trip]:
    """The trips before, between and after `stops`, which `find_stops` gave for this track."""
    return trips_around(track.device, usable_fixes(track), stops)


def trips_around(
    device: str, fixes: Fixes, stops: Sequence[Stop], *, leading: bool = True
) -> list[Trip]:
    """As `find_trips`; without the trip before the first stop unless `leading`."""
    legs = [(a, b) for a, b in _legs(fixes, stops, leading) if a.time < b.time]
    if not legs:
        return []
    ends = np.array(legs, np.float64)
    figures = _measure_all(
        _rows(fixes.time, fixes.lat, fixes.lon),
        fixes.speed_kmh,
        _rows(ends[..., 0], ends[..., 1], ends[..., 2]),
        np.searchsorted(fixes.time, ends[:, 0, 0], "right"),
        np.searchsorted(fixes.time, ends[:, 1, 0], "left"),
    )
    return [
        Trip(
            device, a.time, b.time, a.lat, a.lon, b.lat, b.lon, round(metres, 1), round(kmh, 1), gap
        )
        for (a, b), (metres, kmh, gap) in zip(legs, figures, strict=True)
        if (a.at_stop and b.at_stop) or metres > 2 * _STEP_M
    ]


def _rows(time: Floats, lat: Floats, lon: Floats) -> Floats:
    """Rows of time, x, y, z."""
    return np.concatenate([time[..., None], to_cartesian(lat, lon)], axis=-1)


def _legs(fixes: Fixes, stops: Sequence[Stop], leading: bool) -> list[tuple[_End, _End]]:
    rows = range(len(fixes.time))
    if not stops:
        return [(_loose_end(fixes, rows), _loose_end(fixes, rows[::-1]))] if rows else []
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
        reach_m = 2 * _STEP_M + abs(time[outer] - time[inner]) * _IMPOSSIBLE_KMH / 3.6
        if metres_between(lat[outer], lon[outer], lat[inner], lon[inner]) > reach_m:
            end = inner
    return _End(float(time[end]), float(lat[end]), float(lon[end]), at_stop=False)


@compiled
def _measure_all(
    fixes: Floats, speed_kmh: Floats, ends: Floats, firsts: Ints, afters: Ints
) -> list[tuple[float, float, bool]]:
    """The distance, top speed and gap mark of each trip."""
    figures = []
    for trip in range(len(ends)):
        first, count = firsts[trip], max(afters[trip] - firsts[trip], 0)
        path = np.empty((count + 2, 4))
        for column in range(4):
            path[0, column], path[-1, column] = ends[trip, 0, column], ends[trip, 1, column]
            for fix in range(count):
                path[fix + 1, column] = fixes[first + fix, column]
        has_gap, reported = False, 0.0
        for fix in range(count + 1):
            has_gap |= path[fix + 1, 0] - path[fix, 0] >= SILENCE_S
            if fix < count and reported < speed_kmh[first + fix] < _IMPOSSIBLE_KMH:
                reported = speed_kmh[first + fix]
        path = _smoothed(_without_spikes(path))
        figures.append((_length(path), reported if reported else _top_speed(path), has_gap))
    return figures


@compiled
def _without_spikes(path: Floats) -> Floats:
    """Drop, in place, the fixes that lie on a detour too sharp and too fast to have been driven."""
    kept, fix = 0, 1
    while fix < len(path):
        out = _metres(path, kept, fix)
        for rejoin in range(fix + 1, min(fix + WILD_FIXES + 1, len(path))):
            back = _metres(path, rejoin - 1, rejoin)
            if (
                min(out, back) > 2 * _STEP_M
                and out + back > _DETOUR * _metres(path, kept, rejoin)
                and out + back > _DETOUR_KMH / 3.6 * (path[rejoin, 0] - path[kept, 0])
            ):
                fix = rejoin
                break
        kept += 1
        for column in range(4):
            path[kept, column] = path[fix, column]
        fix += 1
    return path[: kept + 1]


@compiled
def _smoothed(path: Floats) -> Floats:
    """Each fix averaged with those within two seconds, time included. The ends stay."""
    smooth = path.copy()
    for fix in range(1, len(path) - 1):
        low = high = fix
        while low > 1 and path[fix, 0] - path[low - 1, 0] <= _SMOOTHING_S:
            low -= 1
        while high < len(path) - 2 and path[high + 1, 0] - path[fix, 0] <= _SMOOTHING_S:
            high += 1
        for column in range(4):
            total = 0.0
            for near in range(low, high + 1):
                total += path[near, column]
            smooth[fix, column] = total / (high - low + 1)
    return smooth


@compiled
def _length(path: Floats) -> float:
    total, counted = 0.0, 0
    for fix in range(1, len(path)):
        step = _metres(path, counted, fix)
        if step >= _STEP_M or fix == len(path) - 1:
            total, counted = total + step, fix
    return total


@compiled
def _top_speed(path: Floats) -> float:
    top, since = 0.0, 0
    for fix in range(1, len(path)):
        span_s = path[fix, 0] - path[since, 0]
        if span_s >= _SPEED_SPAN_S:
            kmh = 3.6 * _metres(path, since, fix) / span_s
            top, since = max(top, kmh if kmh < _IMPOSSIBLE_KMH else 0.0), fix
    return top


@compiled
def _metres(path: Floats, a: int, b: int) -> float:
    squared = 0.0
    for axis in range(1, 4):
        squared += (path[a, axis] - path[b, axis]) ** 2
    return 2 * EARTH_RADIUS_M * math.asin(min(math.sqrt(squared) / (2 * EARTH_RADIUS_M), 1.0))
