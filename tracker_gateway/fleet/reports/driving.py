"""The part of a trip that lies within a period."""

from typing import NamedTuple

import numpy as np

from relocator.base.geo import great_circle
from relocator.base.tracks import Track
from relocator.history import Trip

_LONGEST_SPEEDING_STEP_S = 120  # a fix's speed says nothing of a longer silence after it


class Driving(NamedTuple):
    distance_m: float = 0.0
    driving_s: float = 0.0
    top_speed_kmh: float = 0.0
    speeding_s: float = 0.0


def needs_fixes(trip: Trip, start: float, end: float, speed_limit_kmh: float) -> bool:
    return trip.start < start or trip.end > end or trip.top_speed_kmh > speed_limit_kmh


def whole(trip: Trip) -> Driving:
    return Driving(trip.distance_m, trip.duration_s, trip.top_speed_kmh)


def cut(trip: Trip, fixes: Track, start: float, end: float, speed_limit_kmh: float) -> Driving:
    """The trip's distance is shared out along its fixes, so that the parts add up to the whole.

    With no fixes left, it is shared out by time.
    """
    start, end = max(start, trip.start), min(end, trip.end)
    if start >= end:
        return Driving()
    fixes = fixes[fixes.valid & (fixes.time > trip.start) & (fixes.time < trip.end)].in_time_order()
    time = np.r_[trip.start, fixes.time, trip.end]
    lat = np.r_[trip.start_lat, fixes.lat, trip.end_lat]
    lon = np.r_[trip.start_lon, fixes.lon, trip.end_lon]
    step_s = np.diff(time)
    # The trip's top speed was found without its wild fixes, so it bounds every step.
    step_kmh = 3.6 * great_circle(lat[:-1], lon[:-1], lat[1:], lon[1:]) / step_s
    mean_kmh = 3.6 * trip.distance_m / trip.duration_s
    step_kmh = np.minimum(step_kmh, max(trip.top_speed_kmh, mean_kmh))

    along = np.r_[0, np.cumsum(step_kmh * step_s)]
    along = along if along[-1] > 0 else time - trip.start
    first, last = np.interp([start, end], time, along) / along[-1]

    reported = np.r_[np.nan, fixes.speed_kmh]
    kmh = np.minimum(np.where(np.isnan(reported), step_kmh, reported), trip.top_speed_kmh)
    within_s = np.diff(np.clip(time, start, end))
    is_speeding = (kmh > speed_limit_kmh) & (step_s <= _LONGEST_SPEEDING_STEP_S)
    is_whole = (start, end) == (trip.start, trip.end)
    return Driving(
        float(trip.distance_m * (last - first)),
        end - start,
        trip.top_speed_kmh if is_whole else float(kmh[within_s > 0].max()),
        float(within_s[is_speeding].sum()),
    )
