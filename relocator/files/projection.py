"""Projected coordinates, such as Web Mercator's or a national grid's, to WGS 84 degrees."""

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Floats

_MARGIN_DEGREES = 15  # services use a grid somewhat past the area that it was made for


class Projection:
    """`crs` is a code such as `EPSG:3857`, or a system's description in WKT."""

    def __init__(self, crs: str) -> None:
        import pyproj

        try:
            system = pyproj.CRS.from_user_input(crs.strip())
            self._transformer = pyproj.Transformer.from_crs(system, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            system = None
        if system is None or not (system.is_projected or system.is_geographic):
            raise InputError(
                f"the coordinate system {crs[:40]!r} is unknown; write it like EPSG:3857"
            )
        self.name: str = system.name
        self.is_in_degrees: bool = system.is_geographic
        self._area = None if system.is_geographic else system.area_of_use

    def to_degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Latitude and longitude; NaN for a point far from where the system is used."""
        lon, lat = map(np.array, self._transformer.transform(x.tolist(), y.tolist()))
        is_inside = np.isfinite(lat) & np.isfinite(lon)
        lat, lon = np.where(is_inside, lat, np.nan), np.where(is_inside, lon, np.nan)
        if area := self._area:
            width = (area.east - area.west) % 360 or 360
            is_inside &= (lon - area.west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
            is_inside &= np.abs(lat - np.clip(lat, area.south, area.north)) <= _MARGIN_DEGREES
        return np.where(is_inside, lat, np.nan), np.where(is_inside, lon, np.nan)
