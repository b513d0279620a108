"""The vehicles that would reach a point first."""

import itertools
import math
from datetime import datetime
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, Engine

from relocator.base.geo import Floats, great_circle
from relocator.base.points import Points
from relocator.base.units import LatLon, parse_time_zone
from relocator.distances import Metric
from relocator.simulation import Twin, urgent_drive_time
from tracker_gateway.fleet.dispatch.state import Concern
from tracker_gateway.fleet.dispatch.vehicles import Vehicle, all_vehicles
from tracker_gateway.fleet.twin.travel import by_road, hour_now, twin_for_arrivals
from tracker_gateway.settings import Settings
from tracker_gateway.store.dispatch.vehicles import closest_ids

ROUTED = 100  # only so many of the closest by straight line are timed
ROUTING_TIMEOUT_S = 4.0


class NearVehicle(NamedTuple):
    vehicle: Vehicle
    travel_s: float | None  # None if no road leads there
    distance_m: float


def travel_time_now(settings: Settings) -> Metric:
    hour = datetime.now(parse_time_zone(settings.fleet_time_zone)).hour
    return live_metric(settings, "time", hour)


def live_metric(settings: Settings, name: str | None = None, hour: int | None = None) -> Metric:
    """One that fails soon, rather than keep a dispatcher waiting for a routing server."""
    metric = settings.open_metric(name, hour)
    if settings.osrm:
        from relocator.distances import Osrm

        if isinstance(metric, Osrm):
            metric.hurry(ROUTING_TIMEOUT_S)
    return metric


def closest_vehicles(
    connection: Connection, settings: Settings, to: LatLon, free_only: bool, of_type: str | None
) -> list[Vehicle]:
    """Those worth timing: about `ROUTED` of the closest by straight line."""
    found: list[Vehicle] = []
    heard_within_s = settings.silent_after if free_only else None
    for page in itertools.count():
        rows = range(ROUTED * (2**page - 1), ROUTED * (2 ** (page + 1) - 1))
        ids = closest_ids(connection, to, rows, of_type=of_type, heard_within_s=heard_within_s)
        by_id = {vehicle.id: vehicle for vehicle in all_vehicles(connection, settings, ids)}
        placed = (by_id[each] for each in ids if each in by_id and by_id[each].lat is not None)
        found += [vehicle for vehicle in placed if vehicle.is_available or not free_only]
        if len(ids) < len(rows) or len(found) >= ROUTED // 4:
            break
    return found[:ROUTED]


def positions_of(vehicles: list[Vehicle]) -> Points:
    lat, lon = np.array([(each.lat, each.lon) for each in vehicles], np.float64).reshape(-1, 2).T
    return Points(lat, lon)


def travel_seconds(engine: Engine, settings: Settings, origins: Points, to: LatLon) -> Floats:
    """A job for a worker process, which holds the map."""
    with engine.connect() as connection:
        twin = twin_for_arrivals(connection, settings)
    if twin:
        return twin_seconds(twin, settings, origins, to)
    seconds: Floats = travel_time_now(settings).matrix(Points([to.lat], [to.lon]), origins)[0]
    return seconds


def twin_seconds(twin: Twin, settings: Settings, origins: Points, to: LatLon) -> Floats:
    """The median drive to a call of the most urgent priority, at this hour."""
    clock = urgent_drive_time(twin, hour_now(twin), by_road(twin, settings))
    seconds: Floats = clock.matrix(Points([to.lat], [to.lon]), origins)[0]
    return seconds


def straight_seconds(settings: Settings, origins: Points, to: LatLon) -> Floats:
    return great_circle(origins.lat, origins.lon, *to) / (settings.speed / 3.6)


def rank(vehicles: list[Vehicle], seconds: Floats, to: LatLon) -> list[NearVehicle]:
    """Quickest first. Then come those whose position is old, and those with no way there."""
    at = positions_of(vehicles)
    metres = great_circle(at.lat, at.lon, *to)
    is_old = np.array([Concern.OLD_POSITION in vehicle.warnings for vehicle in vehicles])
    return [
        NearVehicle(
            vehicles[row],
            round(float(seconds[row]), 1) if math.isfinite(seconds[row]) else None,
            round(float(metres[row]), 1),
        )
        for row in np.lexsort((seconds, is_old, ~np.isfinite(seconds)))
    ]
