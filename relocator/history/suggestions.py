"""Spots in the history that look like depots and hospitals, for a person to confirm."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.history.kinds import DEPOT_STAYS, Surroundings, classify, parked_time
from relocator.history.merging import find_leaders
from relocator.history.records import PLACE_RADIUS_M, PlaceKind, Stop

_HOSPITAL_VISITS = 5
_HOSPITAL_SHARE = 0.02  # of all calls, at least
_AFTER_A_CALL = 0.7  # of a hospital's visits, at least
_TRANSPORT_S = 3600.0


@dataclass(frozen=True)
class Suggestion:
    kind: PlaceKind
    lat: float
    lon: float
    stops: int
    hours: float
    reason: str


def suggest_places(stops: Sequence[Stop], around: Surroundings) -> list[Suggestion]:
    """Depots, where vehicles stay long; then hospitals, where they go straight from a call."""
    stops = sorted(stops, key=lambda stop: (stop.device, stop.start))
    # Only a named place or a wait explains a stop here: a guessed garage is worth confirming.
    kinds = classify(stops, replace(around, garage=None, depots=(), longest_call_s=np.inf))
    unexplained = np.array([kind == "call" for kind in kinds], bool)
    parked = parked_time(stops)
    spot = np.full(len(stops), -1)
    rows = np.flatnonzero(unexplained)
    visits = parked[rows]
    visits.weight[:] = 1
    spot[rows] = rows[find_leaders(visits, PLACE_RADIUS_M)]

    def suggestion(kind: PlaceKind, leader: int, reason: str) -> Suggestion:
        seconds: Floats = parked.weight[spot == leader]
        lat, lon = round(stops[leader].lat, 6), round(stops[leader].lon, 6)
        return Suggestion(
            kind, lat, lon, len(seconds), round(float(seconds.sum()) / 3600, 1), reason
        )

    found = []
    long = parked.weight > around.longest_call_s
    at_call = unexplained & ~long
    for leader, stays in _most_visited(spot, unexplained & long, DEPOT_STAYS):
        found.append(suggestion("garage", leader, f"{stays} stays too long for a call"))
        at_call[spot == leader] = False

    follows = _follows_closely(stops)
    least = max(_HOSPITAL_VISITS, _HOSPITAL_SHARE * at_call.sum())
    for leader, count in _most_visited(spot, at_call, least):
        here = spot == leader
        transports = int((here & at_call & follows & np.roll(at_call & ~here, 1)).sum())
        if transports >= _AFTER_A_CALL * count:
            reason = f"{transports} of {count} visits came straight from a call"
            found.append(suggestion("hospital", leader, reason))
            at_call[here] = False  # a crew sent from here to a scene brings no patient
    return found


def _most_visited(spot: Ints, chosen: Bools, least: float) -> list[tuple[int, int]]:
    """The spots with at least so many of the chosen stops, and their counts, highest first."""
    leaders, counts = np.unique(spot[chosen], return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return [(int(leaders[row]), int(counts[row])) for row in order if counts[row] >= least]


def _follows_closely(stops: Sequence[Stop]) -> Bools:
    """Whether each stop comes one drive after the one before it."""
    follows = np.zeros(len(stops), bool)
    for row in range(1, len(stops)):
        before, stop = stops[row - 1], stops[row]
        follows[row] = before.device == stop.device and stop.start - before.end <= _TRANSPORT_S
    return follows
