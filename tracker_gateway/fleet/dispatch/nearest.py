"""The vehicles that would reach a point first."""

import math
from datetime import datetime
from typing import Any

from sqlalchemy import Engine

from relocator.base.geo import great_circle
from relocator.base.points import Points
from relocator.base.units import LatLon, parse_time_zone
from relocator.distances import Metric
from tracker_gateway.settings import Settings
from tracker_gateway.store.dispatch.vehicles import AVAILABLE, State, closest_vehicles

ROUTED = 100  # only so many of the closest by straight line are timed


def travel_time_now(settings: Settings) -> Metric:
    hour = datetime.now(parse_time_zone(settings.fleet_time_zone)).hour
    return settings.open_metric("time", hour)


def nearest_vehicles(
    engine: Engine, settings: Settings, to: LatLon, limit: int, free_only: bool
) -> list[dict[str, Any]]:
    """Each vehicle's row with `travel_s` and `distance_m`. Those with no way there come last."""
    with engine.connect() as connection:
        states = AVAILABLE if free_only else tuple(State)
        found = closest_vehicles(connection, settings, to, states, ROUTED)
    if not found:
        return []
    at = Points([vehicle.lat for vehicle in found], [vehicle.lon for vehicle in found])
    seconds = travel_time_now(settings).matrix(Points([to.lat], [to.lon]), at)[0]
    metres = great_circle(at.lat, at.lon, *to)
    return [
        found[row]._asdict()
        | {
            "travel_s": round(float(seconds[row]), 1) if math.isfinite(seconds[row]) else None,
            "distance_m": round(float(metres[row]), 1),
        }
        for row in seconds.argsort(kind="stable")[:limit]
    ]
