"""Where and when a vehicle stood."""

import math
from dataclasses import replace

import numpy as np

from relocator.base.tracks import Track
from relocator.history.records import MIN_STOP_S, STOP_RADIUS_M, Stop, StopRules
from relocator.history.scan import STANDING_KMH, Fixes, scan


def find_stops(
    track: Track, *, radius_m: float = STOP_RADIUS_M, min_stop_s: float = MIN_STOP_S
) -> list[Stop]:
    """The stays of at least `min_stop_s` within `radius_m` of one spot, in time order.

    The fixes may come in any order. Invalid ones are ignored.
    """
    return scan_stops(track.device, usable_fixes(track), StopRules(radius_m, min_stop_s))


def usable_fixes(track: Track) -> Fixes:
    usable = track.valid & np.isfinite(track.time + track.lat + track.lon)
    if not (usable.all() and (np.diff(track.time) > 0).all()):
        track = track[usable].in_time_order()
    # A tracker whose ignition wire is not connected says "off" at any speed.
    engine_off = (track.ignition == 0) & ~(track.speed_kmh >= STANDING_KMH)
    return Fixes(track.time, track.lat, track.lon, track.speed_kmh, engine_off)


def scan_stops(device: str, fixes: Fixes, rules: StopRules, held: Stop | None = None) -> list[Stop]:
    """The stops in `fixes`. If the first fix belongs to the settled stop `held`, it goes on."""
    stay = (held.start, held.lat, held.lon) if held else (math.nan, math.nan, math.nan)
    found = scan(fixes, float(rules.radius_m), float(rules.min_stop_s), stay)
    stops = [Stop(device, *fields) for fields in found]
    if held:
        stops[0] = replace(stops[0], settled=held.settled)
    return stops
