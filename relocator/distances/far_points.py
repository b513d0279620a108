"""Tells the user about points that lie far from any road."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Bools, Floats
from relocator.base.points import Points

FAR_M = 250.0
OFF_THE_MAP_M = 20_000.0
_NAMED = 3


class FarPoints:
    """Reports each far place once, however many matrices it is part of. Refuses a wrong map."""

    def __init__(self, warn: Callable[[str], None] | None) -> None:
        self._warn = warn
        self._nearest_m = np.inf
        self._reported: set[tuple[float, float]] = set()

    def among(self, points: Points) -> Bools:
        """Which of these points were found to be far."""
        places = zip(points.lat.tolist(), points.lon.tolist(), strict=True)
        return np.array([place in self._reported for place in places], bool)

    def report(self, *groups: tuple[Points, Floats]) -> None:
        """Each group is some points, and the metres from each to its road."""
        self._nearest_m = min(self._nearest_m, *(offset_m.min() for _, offset_m in groups))
        if self._nearest_m > OFF_THE_MAP_M:
            raise InputError(
                f"every point is at least {self._nearest_m / 1000:,.0f} km from the map's roads; "
                "is it the map of another place, or are latitude and longitude swapped?"
            )
        far = []
        for points, offset_m in groups:
            for row in np.flatnonzero(offset_m > FAR_M):
                place = points.lat[row], points.lon[row]
                if place not in self._reported:
                    self._reported.add(place)
                    far.append((offset_m[row], points.ids[row], *place))
        if far and self._warn:
            named = "; ".join(
                f"{name!r} at {lat:.5f},{lon:.5f} ({metres:,.0f} m)"
                for metres, name, lat, lon in sorted(far, reverse=True)[:_NAMED]
            )
            count = "1 point is" if len(far) == 1 else f"{len(far):,} points are"
            more = f"; and {len(far) - _NAMED:,} more" if len(far) > _NAMED else ""
            self._warn(f"{count} far from any connected road (over {FAR_M:g} m): {named}{more}")


@runtime_checkable
class OnAMap(Protocol):
    """A metric that follows roads, and so knows which points are far from them."""

    far_points: FarPoints


def require_coordinates(*groups: Points) -> None:
    if not all(np.isfinite(points.lat + points.lon).all() for points in groups):
        raise InputError("routing needs a latitude and a longitude for every point")
