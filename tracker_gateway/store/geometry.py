"""Distances inside a query."""

import math
from typing import Any

from sqlalchemy import ColumnElement, Double, and_, func

from relocator.base.geo import EARTH_RADIUS_M

_METRES_PER_DEGREE = math.radians(EARTH_RADIUS_M)


def metres_between(a: Any, b: Any) -> ColumnElement[float]:
    """Great-circle distance between two things with `lat` and `lon`: columns, or a LatLon."""
    across = func.cosd(a.lat) * func.cosd(b.lat) * func.cosd(a.lon - b.lon)
    cosine = func.sind(a.lat) * func.sind(b.lat) + across
    return func.acos(func.greatest(func.least(cosine, 1), -1), type_=Double) * EARTH_RADIUS_M


def within(a: Any, b: Any, radius_m: Any) -> ColumnElement[bool]:
    """Null if a coordinate is. The first test spares most pairs the trigonometry."""
    in_band = func.abs(a.lat - b.lat) * _METRES_PER_DEGREE <= radius_m
    return and_(in_band, metres_between(a, b) <= radius_m)
