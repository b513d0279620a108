"""The compiled pass that finds stops in time-ordered fixes.

Each fix in turn is tried as the start of a stay. The stay's spot is the mean of its fixes, and it
is a stop once it has lasted the shortest time. It ends only when the vehicle is clearly away, so
wild fixes do not split it. A silence that the distance driven cannot explain belongs to it,
up to the longest silence.

Two properties let `redo` rework a part of a track and get what a whole pass would:

- The spot is fixed after ten minutes. From then on, the state of the pass just after any fix within
  the radius is that spot and that fix, and nothing else.
- The pass looks only a bounded way ahead. Each stop records as `settled` the time of the last fix
  that can have had a part in its start, its spot, or anything before it.

Any change to the results must raise `records.METHOD`, so that stored stops are found again.
"""

import math
from functools import partial
from typing import NamedTuple

from relocator.base.compiling import compiled
from relocator.base.geo import EARTH_RADIUS_M, Bools, Floats

SILENCE_S = 180.0
WILD_FIXES = 2  # so many in a row are never believed
STANDING_KMH = 3.0
TOWN_M_S = 30 / 3.6
LONGEST_SILENCE_S = 72 * 3600.0  # a long weekend; after more, the vehicle may have been anywhere

_METRES_PER_DEGREE = math.radians(EARTH_RADIUS_M)
_SHAPING_S = 600.0
_LEAVING_S = 30.0  # beyond twice the radius for this long, the vehicle has left
_STANDING_SPAN_S = 55.0  # over less, jitter could make a crawl look like standing
_DRIFT_RADII = 5  # how far the position may wander while the engine is off
_WAKE_M = 2000.0  # how far a vehicle may get before its tracker wakes
_CRAWL_M_S = 1.0  # no traffic is slower than this over a whole silence
_DRIVING_M_S = 10 / 3.6
_JUMP_M_S = 120 / 3.6  # nothing averages this from a standstill


class Fixes(NamedTuple):
    """Usable fixes in time order."""

    time: Floats
    lat: Floats
    lon: Floats
    speed_kmh: Floats
    engine_off: Bools


@compiled
def scan(
    fixes: Fixes, radius_m: float, min_stop_s: float, held: tuple[float, float, float]
) -> list[tuple[float, float, float, float, bool, float, float]]:
    """The fields of each `Stop` after `device`.

    Unless it is NaN, `held` is the start and spot of a settled stop that the first fix belongs to.
    """
    time = fixes.time
    stops = []
    first = 0
    while first < len(time):
        resumed = first == 0 and not math.isnan(held[0])
        start, lat, lon = held if resumed else (time[first], fixes.lat[first], fixes.lon[first])
        last, shaped, lat, lon, lasted, left = _follow(
            fixes, first, (start, lat, lon), resumed, radius_m, min_stop_s
        )
        if last >= 0:
            end, following = _end_of_stay(fixes, first, last, lat, lon, lasted, min_stop_s)
            if resumed or end >= start + min_stop_s:
                settled = horizon(time, first, shaped, min_stop_s)
                stops.append((start, end, lat, lon, not left, time[last], settled))
                first = following if left else len(time)
                continue
        first += 1
    return stops


@compiled
def _follow(
    fixes: Fixes,
    first: int,
    stay: tuple[float, float, float],
    fixed: bool,
    radius_m: float,
    min_stop_s: float,
) -> tuple[int, int, float, float, bool, bool]:
    """Follow a stay, given as its start and spot, from its fix `first` on.

    Returns its last fix (-1 if it is no stay), the last fix that shaped its spot, the spot, whether
    it lasted long enough, and whether the vehicle was seen to leave.
    """
    time, engine_off = fixes.time, fixes.engine_off
    last = shaped = first
    start, lat, lon = stay
    lasted = time[first] >= start + min_stop_s
    members, far = 1, 0
    arrived_within_m = radius_m / 3 if _drives_on(fixes, first) else radius_m
    for fix in range(first + 1, len(time)):
        if time[fix] - time[fix - 1] > LONGEST_SILENCE_S:
            return last, shaped, lat, lon, lasted, True
        metres = _metres_to(fixes, fix, lat, lon)
        cannot_move = lasted and fix == last + 1 and engine_off[last] and engine_off[fix]
        if metres > radius_m * (_DRIFT_RADII if cannot_move else 1):
            far += metres > 2 * radius_m
            patience_s = min(_LEAVING_S, min_stop_s) if far > WILD_FIXES else min_stop_s
            if fix - last > WILD_FIXES and time[fix] >= time[last + 1] + patience_s:
                return last, shaped, lat, lon, lasted, True
            continue
        last, far = fix, 0
        if fixed:
            continue
        shaped = fix
        if metres <= radius_m:
            members += 1
            lat += (fixes.lat[fix] - lat) / members
            lon = _wrapped(lon + _wrapped(fixes.lon[fix] - lon) / members)
        if not lasted:
            lasted = time[fix] >= start + min_stop_s
            began_on_the_way = _metres_to(fixes, first, lat, lon) > arrived_within_m
            only_passed_twice = lasted and 2 * members <= fix - first + 1
            if began_on_the_way or only_passed_twice:
                return -1, shaped, lat, lon, False, True
        fixed = lasted and time[fix] >= start + _SHAPING_S
    return last, shaped, lat, lon, lasted, False


@compiled
def _drives_on(fixes: Fixes, fix: int) -> bool:
    if fix + 1 == len(fixes.time):
        return False
    step_m = _metres_to(fixes, fix + 1, fixes.lat[fix], fixes.lon[fix])
    return bool(step_m > _DRIVING_M_S * (fixes.time[fix + 1] - fixes.time[fix]))


@compiled
def _end_of_stay(
    fixes: Fixes, first: int, last: int, lat: float, lon: float, lasted: bool, min_stop_s: float
) -> tuple[float, int]:
    """When the vehicle drove off, allowing for a tracker that slept, and the first fix after."""
    time, engine_off = fixes.time, fixes.engine_off
    stood = lasted or _stands(fixes, first, last)
    end, following = time[last], last + 1
    for wake in range(last + 1, min(last + 2 + WILD_FIXES, len(time))):
        metres = _metres_to(fixes, wake, lat, lon)
        silence_s = time[wake] - time[wake - 1]
        if silence_s > LONGEST_SILENCE_S:
            break
        could_sleep = engine_off[last] or (
            metres <= _WAKE_M and (stood or metres < _CRAWL_M_S * silence_s)
        )
        drove_off = time[wake] - math.ceil(metres / TOWN_M_S)
        if could_sleep and silence_s >= min(SILENCE_S, min_stop_s) and drove_off > time[wake - 1]:
            end, following = drove_off, wake
        # The silence may lie behind a wild fix.
        jumped = metres > _JUMP_M_S * (time[wake] - time[last])
        if not (lasted and (jumped or _came_back(fixes, last, wake, lat, lon))):
            break
    return end, following


@compiled
def _stands(fixes: Fixes, first: int, last: int) -> bool:
    """By the tracker's own speed at a stay's last fix; if it gives none, by the fixes before."""
    if not math.isnan(fixes.speed_kmh[last]):
        return bool(fixes.speed_kmh[last] < STANDING_KMH)
    for fix in range(last - 1, first - 1, -1):
        span_s = fixes.time[last] - fixes.time[fix]
        if span_s >= _STANDING_SPAN_S:
            metres = _metres_to(fixes, fix, fixes.lat[last], fixes.lon[last])
            return bool(3.6 * metres < STANDING_KMH * span_s)
    return False


@compiled
def _came_back(fixes: Fixes, last: int, stray: int, lat: float, lon: float) -> bool:
    """Whether the engine stayed off, and the next fix is nearer to the spot than to the stray."""
    after = stray + 1
    if after == len(fixes.time) or after > last + 1 + WILD_FIXES:
        return False
    if not (fixes.engine_off[last] and fixes.engine_off[stray]):
        return False
    to_spot = _metres_to(fixes, after, lat, lon)
    to_stray = _metres_to(fixes, after, fixes.lat[stray], fixes.lon[stray])
    return bool(to_spot < to_stray)


@compiled
def horizon(time: Floats, first: int, shaped: int, min_stop_s: float) -> float:
    """The time by which a stop, and every stay tried before it, is decided; inf if not yet.

    A stay that failed has its first fix outside the radius by `outside`. So has this stop, unless
    its spot is fixed by then. The rest is the longest that `_follow` waits for a return.
    """
    outside = max(shaped + 1, _first_from(time, first, time[first] + min_stop_s))
    if outside == len(time):
        return math.inf
    decided = _first_from(time, outside + WILD_FIXES, time[outside] + min_stop_s)
    return float(time[decided]) if decided < len(time) else math.inf


@compiled
def _first_from(time: Floats, fix: int, moment: float) -> int:
    while fix < len(time) and time[fix] < moment:
        fix += 1
    return fix


@partial(compiled, inline="always")
def _metres_to(fixes: Fixes, fix: int, lat: float, lon: float) -> float:
    return metres_between(fixes.lat[fix], fixes.lon[fix], lat, lon)


@compiled
def metres_between(lat1: float, lon1: float, lat2: float, lon2: float) -> float:
    """Flat-earth distance: exact enough over the few kilometres in which it decides anything."""
    east = _wrapped(lon1 - lon2) * math.cos(math.radians(lat2))
    return _METRES_PER_DEGREE * math.sqrt(east**2 + (lat1 - lat2) ** 2)


@compiled
def _wrapped(degrees: float) -> float:
    return degrees - math.copysign(360, degrees) if abs(degrees) > 180 else degrees
