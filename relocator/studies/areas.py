"""Squares of the map with several calls each, so that a shared page shows no single address."""

import numpy as np
from pydantic import BaseModel

from relocator.base.geo import EARTH_RADIUS_M, Ints
from relocator.base.points import Points

FEWEST_CALLS = 5
_USUAL_CALLS = 30
_DEGREE_M = EARTH_RADIUS_M * np.pi / 180


class Area(BaseModel):
    south: float
    west: float
    north: float
    east: float
    calls: int


def find_areas(places: Points) -> tuple[list[Area], Ints]:
    """The smallest squares in which most calls have company; and that of each place, or -1."""
    narrowing = np.cos(np.radians(np.median(places.lat)))
    for side_m in 500 * 1.25 ** np.arange(20):
        size = np.array([1, 1 / narrowing]) * side_m / _DEGREE_M
        corner = np.floor(np.column_stack([places.lat, places.lon]) / size)
        squares, square = np.unique(corner, axis=0, return_inverse=True)
        calls = np.bincount(square, places.weight)
        if calls[calls >= _USUAL_CALLS].sum() >= 0.7 * calls.sum():
            break
    is_shown = calls >= FEWEST_CALLS
    edges = np.hstack([squares * size, (squares + 1) * size])[is_shown].round(6).tolist()
    areas = [
        Area(south=south, west=west, north=north, east=east, calls=round(count))
        for (south, west, north, east), count in zip(edges, calls[is_shown], strict=True)
    ]
    return areas, np.where(is_shown, np.cumsum(is_shown) - 1, -1)[square]
