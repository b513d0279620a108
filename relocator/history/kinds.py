"""Which stops are calls: the garage, the places, the waits, and the longest call."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from relocator.base.geo import Floats, Ints, great_circle
from relocator.base.points import Points
from relocator.base.units import LatLon
from relocator.history.merging import find_leaders
from relocator.history.records import LONGEST_CALL_S, PLACE_RADIUS_M, Place, Stop, StopKind, Wait

GARAGE_SAMPLE = 20_000  # the garage is looked for among so many of the newest stops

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


def classify(stops: Sequence[Stop], around: Surroundings) -> list[StopKind]:
    """The kind of each stop. The first that applies: its place, the garage, a wait, its length."""
    parked = parked_time(stops)
    kinds = np.where(parked.weight > around.longest_call_s, "other", "call").astype(object)
    kinds[_waiting(stops, around.waits)] = "standby"
    garage = around.garage
    if garage and not any(garage == (place.lat, place.lon) for place in around.places):
        kinds[great_circle(parked.lat, parked.lon, *garage) <= PLACE_RADIUS_M] = "garage"
    nearest = _nearest_place(parked, around.places)
    for number, place in enumerate(around.places):
        kinds[nearest == number] = _STOP_KINDS[place.kind]
    return list(kinds)


def find_garage(
    stops: Sequence[Stop], places: Sequence[Place] = (), waits: Sequence[Wait] = ()
) -> LatLon | None:
    """The garage place with the most parked hours; if there is none, the unnamed spot."""
    stops = sorted(stops, key=lambda stop: (stop.start, stop.device))[-GARAGE_SAMPLE:]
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
    return LatLon(round(float(parked.lat[leader]), 7), round(float(parked.lon[leader]), 7))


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
