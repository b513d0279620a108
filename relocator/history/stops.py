"""Where and when a vehicle stood."""

import math
from dataclasses import replace

from relocator.base.fixes import MAX_ACCURACY_M
from relocator.base.tracks import Track
from relocator.history.records import MIN_STOP_S, STOP_RADIUS_M, Stop, StopRules
from relocator.history.scan import Fixes, scan
from relocator.history.screening import usable_fixes


def find_stops(
    track: Track,
    *,
    radius_m: float = STOP_RADIUS_M,
    min_stop_s: float = MIN_STOP_S,
    max_accuracy_m: float = MAX_ACCURACY_M,
) -> list[Stop]:
    """The stays of at least `min_stop_s` within `radius_m` of one spot, in time order.

    The fixes may come in any order. Invalid and stale ones are ignored, as are those whose
    accuracy is worse than `max_accuracy_m`.
    """
    rules = StopRules(radius_m, min_stop_s, max_accuracy_m)
    return scan_stops(track.device, usable_fixes(track, max_accuracy_m), rules)


def scan_stops(device: str, fixes: Fixes, rules: StopRules, held: Stop | None = None) -> list[Stop]:
    """The stops in `fixes`. If the first fix belongs to the settled stop `held`, it goes on."""
    stay = (held.start, held.lat, held.lon) if held else (math.nan, math.nan, math.nan)
    found = scan(fixes, float(rules.radius_m), float(rules.min_stop_s), stay)
    stops = [Stop(device, *fields) for fields in found]
    if held:
        stops[0] = replace(stops[0], settled=held.settled)
    return stops
