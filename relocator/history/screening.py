"""Which fixes say where a vehicle was: not those that are invalid, vague or stale.

A stale fix repeats an earlier position to the last digit, though the vehicle is elsewhere. Whether
a fix is stale depends only on its *context*: the few valid fixes just before it.
"""

import math

import numpy as np

from relocator.base.compiling import compiled, inlined
from relocator.base.geo import Bools, Floats
from relocator.base.tracks import Track
from relocator.history.records import CONTEXT_FIXES, CONTEXT_S
from relocator.history.scan import STANDING_KMH, TOWN_M_S, WILD_FIXES, Fixes, metres_between

_DRIVING_KMH = 10.0
_AWAY_M = 120.0
# An old position comes back within this time, or within so many fixes.
_RECURS_S = 120.0
_RECURS_FIXES = 4


def usable_fixes(track: Track, max_accuracy_m: float, trusted_time: float = math.nan) -> Fixes:
    """In time order. The fix at `trusted_time` is known to be usable, whatever its context."""
    valid = track.valid & np.isfinite(track.time + track.lat + track.lon)
    if not (valid.all() and (np.diff(track.time) > 0).all()):
        track = track[valid].in_time_order()
    # A tracker whose ignition wire is not connected says "off" at any speed.
    engine_off = (track.ignition == 0) & ~(track.speed_kmh >= STANDING_KMH)
    fixes = Fixes(track.time, track.lat, track.lon, track.speed_kmh, engine_off)
    vague = track.accuracy_m > max_accuracy_m
    useless = vague | _stale(track.time, track.lat, track.lon, track.speed_kmh, vague)
    useless &= track.time != trusted_time
    return Fixes._make(column[~useless] for column in fixes) if useless.any() else fixes


def context_ends(times: Floats, moment: float) -> float:
    """The last of these times whose fix may have one from `moment` or before in its context."""
    after = times[times.searchsorted(moment, "right") :][:CONTEXT_FIXES]
    return float(after[after <= moment + CONTEXT_S].max(initial=moment))


@compiled
def _stale(time: Floats, lat: Floats, lon: Floats, speed_kmh: Floats, vague: Bools) -> Bools:
    stale = np.zeros(len(time), np.bool_)
    oldest = 0
    for fix in range(1, len(time)):
        while oldest < fix - CONTEXT_FIXES or time[oldest] < time[fix] - CONTEXT_S:
            oldest += 1
        before = fix - 1  # the last fix at another position
        while before >= max(oldest, fix - WILD_FIXES) and _same(lat, lon, before, fix):
            before -= 1
        if before < fix - 1 and speed_kmh[fix] >= _DRIVING_KMH:
            stale[fix] = True  # the position has frozen
        elif before >= max(oldest, fix - WILD_FIXES) and _recurs(
            time, lat, lon, fix, before, oldest
        ):
            metres = metres_between(lat[before], lon[before], lat[fix], lon[fix])
            jumped = metres > max(_AWAY_M, TOWN_M_S * (time[before + 1] - time[before]))
            # Between two positions that both recur, there is no telling which is the old one.
            undecided = vague[before] or _recurs(time, lat, lon, before, before, oldest)
            stale[fix] = jumped and not undecided
    return stale


@inlined
def _recurs(time: Floats, lat: Floats, lon: Floats, fix: int, until: int, oldest: int) -> bool:
    """Whether one of the fixes shortly before `until` has the position of `fix`."""
    for earlier in range(until - 1, oldest - 1, -1):
        if fix - earlier > _RECURS_FIXES and time[fix] - time[earlier] > _RECURS_S:
            break
        if _same(lat, lon, earlier, fix):
            return True
    return False


@inlined
def _same(lat: Floats, lon: Floats, one: int, other: int) -> bool:
    return bool(lat[one] == lat[other] and lon[one] == lon[other])
