"""Which stops are calls: the garage, the places, the waits, and the longest call."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from relocator.base.geo import Floats, Ints, great_circle
from relocator.base.points import Points
from relocator.base.units import LatLon
from relocator.history.merging import find_leaders
from relocator.history.records import LONGEST_CALL_S, PLACE_RADIUS_M, Place, Stop, StopKind, Wait

GARAGE_SAMPLE = 20_000  # the garage is looked for among so many of the newest stops
DEPOT_STAYS = 3
_DEPOT_S = 6 * 3600.0  # the least parked time of a depot

_STOP_KINDS: dict[str, StopKind] = {
    "garage": "garage",
    "hospital": "hospital",
    "standby": "standby",
    "ignore": "other",
}


@dataclass(frozen=True)
class Surroundings:
    """All that decides a stop's kind, besides the stop itself."""

    garage: LatLon | None = None
    places: Sequence[Place] = ()
    waits: Sequence[Wait] = ()
    longest_call_s: float = LONGEST_CALL_S
    depots: Sequence[LatLon] = ()  # that have no name, besides the garage


def classify(stops: Sequence[Stop], around: Surroundings) -> list[StopKind]:
    """The kind of each stop. The first that applies: its place, a depot, a wait, its length."""
    parked = parked_time(stops)
    kinds = np.where(parked.weight > around.longest_call_s, "other", "call").astype(object)
    kinds[_waiting(stops, around.waits)] = "standby"
    garage = around.garage
    if garage and not any(garage == (place.lat, place.lon) for place in around.places):
        kinds[great_circle(parked.lat, parked.lon, *garage) <= PLACE_RADIUS_M] = "garage"
    for depot in around.depots:
        kinds[great_circle(parked.lat, parked.lon, *depot) <= PLACE_RADIUS_M] = "garage"
    nearest = _nearest_place(parked, around.places)
    for number, place in enumerate(around.places):
        kinds[nearest == number] = _STOP_KINDS[place.kind]
    return list(kinds)


def find_surroundings(
    stops: Sequence[Stop],
    places: Sequence[Place] = (),
    waits: Sequence[Wait] = (),
    garage: LatLon | None = None,
    longest_call_s: float = LONGEST_CALL_S,
) -> Surroundings:
    """What is known, and a guess at the garage and the depots that nobody has named."""
    stops = _newest(stops)
    garage = garage or find_garage(stops, places, waits)
    known = Surroundings(garage, places, waits, longest_call_s)
    return replace(known, depots=_find_depots(stops, known))


def _find_depots(stops: Sequence[Stop], known: Surroundings) -> list[LatLon]:
    """Spots where most of the time goes to stays too long for a call; or busier than the garage."""
    kinds = np.array(classify(stops, replace(known, longest_call_s=np.inf)), object)
    parked = parked_time(stops)
    garage_s = parked.weight[kinds == "garage"].sum()
    parked = parked[kinds == "call"]
    spot = find_leaders(parked, PLACE_RADIUS_M)
    is_long = parked.weight > known.longest_call_s
    stays, long_stays, seconds, long_seconds = (
        np.bincount(spot, weight, len(parked))
        for weight in (None, is_long, parked.weight, parked.weight * is_long)
    )
    is_depot = (long_stays >= DEPOT_STAYS) & (2 * long_seconds > seconds)
    if garage_s:  # one that is never used stands for a fleet that has none
        is_depot |= (stays >= DEPOT_STAYS) & (seconds > max(garage_s, _DEPOT_S))
    return [_spot_of(parked, leader) for leader in np.flatnonzero(is_depot).tolist()]


def find_garage(
    stops: Sequence[Stop], places: Sequence[Place] = (), waits: Sequence[Wait] = ()
) -> LatLon | None:
    """The garage place with the most parked hours; if there is none, the unnamed spot."""
    stops = _newest(stops)
    parked = parked_time(stops)
    if garages := [place for place in places if place.kind == "garage"]:
        nearest = _nearest_place(parked, garages)
        hours = [parked.weight[nearest == number].sum() for number in range(len(garages))]
        busiest = garages[int(np.argmax(hours))]
        return LatLon(busiest.lat, busiest.lon)
    unexplained = _nearest_place(parked, places) < 0
    unexplained[_waiting(stops, waits)] = False
    parked = parked[unexplained]
    if not len(parked):
        return None
    leader = np.bincount(find_leaders(parked, PLACE_RADIUS_M), parked.weight).argmax()
    return _spot_of(parked, int(leader))


def _newest(stops: Sequence[Stop]) -> list[Stop]:
    return sorted(stops, key=lambda stop: (stop.start, stop.device))[-GARAGE_SAMPLE:]


def _spot_of(points: Points, row: int) -> LatLon:
    return LatLon(round(float(points.lat[row]), 7), round(float(points.lon[row]), 7))


def parked_time(stops: Sequence[Stop]) -> Points:
    """The stops as points that weigh their seconds."""
    return Points(
        [stop.lat for stop in stops],
        [stop.lon for stop in stops],
        [stop.duration_s for stop in stops],
        time=[stop.start for stop in stops],
    )


def _nearest_place(points: Points, places: Sequence[Place]) -> Ints:
    """For each point, the nearest of the places that hold it; -1 if none does."""
    nearest = np.full(len(points), -1)
    least: Floats = np.full(len(points), np.inf)
    for number, place in enumerate(places):
        metres = great_circle(points.lat, points.lon, place.lat, place.lon)
        nearer = (metres <= place.radius_m) & (metres < least)
        nearest[nearer], least[nearer] = number, metres[nearer]
    return nearest


def _waiting(stops: Sequence[Stop], waits: Sequence[Wait]) -> list[int]:
    """The rows of the stops that a vehicle made where, and while, it was told to wait."""
    orders = defaultdict(list)
    for wait in sorted(waits, key=lambda wait: wait.since):
        orders[wait.device].append((wait.since, wait.until, wait.lat, wait.lon))
    columns = {device: np.array(rows).T.copy() for device, rows in orders.items()}
    waiting = []
    for row, stop in enumerate(stops):
        if stop.device in columns:
            since, until, lat, lon = columns[stop.device]
            # One vehicle's waits never overlap, so their ends are in order too.
            during = slice(until.searchsorted(stop.start), since.searchsorted(stop.end, "right"))
            if (great_circle(lat[during], lon[during], stop.lat, stop.lon) <= PLACE_RADIUS_M).any():
                waiting.append(row)
    return waiting
