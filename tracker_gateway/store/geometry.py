"""Distances inside a query."""

from typing import Any

from sqlalchemy import ColumnElement, Double, func

from relocator.base.geo import EARTH_RADIUS_M


def metres_between(a: Any, b: Any) -> ColumnElement[float]:
    """Great-circle distance between two things with `lat` and `lon`: columns, or a LatLon."""
    lat_a, lat_b, apart = _flushed(a.lat), _flushed(b.lat), _flushed(a.lon - b.lon)
    across = func.cosd(lat_a) * func.cosd(lat_b) * func.cosd(apart)
    cosine = func.sind(lat_a) * func.sind(lat_b) + across
    return func.acos(func.greatest(func.least(cosine, 1), -1), type_=Double) * EARTH_RADIUS_M


def _flushed(degrees: Any) -> Any:
    """Zero for an angle as small as 3e-322: PostgreSQL refuses a product that underflows."""
    return degrees + 360.0 - 360.0
