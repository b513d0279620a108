"""The compiled measures of a drive: its length and top speed, without jitter or wild fixes."""

import math

import numpy as np

from relocator.base.compiling import compiled
from relocator.base.geo import EARTH_RADIUS_M, Floats, Ints
from relocator.history.scan import SILENCE_S, WILD_FIXES

STEP_M = 60.0  # distance is counted in steps of at least this, which jitter does not make
_SMOOTHING_S = 2.0
_SPEED_SPAN_S = 10.0  # a speed from positions is taken over at least this
IMPOSSIBLE_KMH = 300.0
_DETOUR = 1.5  # more than a right-angled corner makes
_DETOUR_KMH = 100.0  # nothing turns so sharply at this mean speed


@compiled
def measure_drives(
    fixes: Floats, speed_kmh: Floats, ends: Floats, firsts: Ints, afters: Ints
) -> list[tuple[float, float, float, bool]]:
    """Each one's distance, top speeds by the tracker and by the positions, and gap mark."""
    figures = []
    for drive in range(len(ends)):
        first, count = firsts[drive], max(afters[drive] - firsts[drive], 0)
        path = np.empty((count + 2, 4))
        for column in range(4):
            path[0, column], path[-1, column] = ends[drive, 0, column], ends[drive, 1, column]
            for fix in range(count):
                path[fix + 1, column] = fixes[first + fix, column]
        has_gap, reported = False, 0.0
        for fix in range(count + 1):
            has_gap |= path[fix + 1, 0] - path[fix, 0] >= SILENCE_S
            if fix < count and reported < speed_kmh[first + fix] < IMPOSSIBLE_KMH:
                reported = speed_kmh[first + fix]
        path = _smoothed(_without_spikes(path))
        figures.append((_length(path), reported, _top_speed(path), has_gap))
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
                min(out, back) > 2 * STEP_M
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
        if step >= STEP_M or fix == len(path) - 1:
            total, counted = total + step, fix
    return total


@compiled
def _top_speed(path: Floats) -> float:
    top, since = 0.0, 0
    for fix in range(1, len(path)):
        span_s = path[fix, 0] - path[since, 0]
        if span_s >= _SPEED_SPAN_S:
            kmh = 3.6 * _metres(path, since, fix) / span_s
            top, since = max(top, kmh if kmh < IMPOSSIBLE_KMH else 0.0), fix
    return top


@compiled
def _metres(path: Floats, a: int, b: int) -> float:
    squared = 0.0
    for axis in range(1, 4):
        squared += (path[a, axis] - path[b, axis]) ** 2
    return 2 * EARTH_RADIUS_M * math.asin(min(math.sqrt(squared) / (2 * EARTH_RADIUS_M), 1.0))
