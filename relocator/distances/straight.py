"""Great-circle distance, and travel time at a constant speed along it."""

from dataclasses import dataclass

import numpy as np

from relocator.base.geo import EARTH_RADIUS_M, Floats, to_cartesian
from relocator.base.points import Points


@dataclass(frozen=True)
class Straight:
    """Metres; or seconds, if given a speed."""

    speed_kmh: float | None = None

    @property
    def name(self) -> str:
        return "straight" if self.speed_kmh is None else "time"

    @property
    def unit(self) -> str:
        return "m" if self.speed_kmh is None else "s"

    def matrix(self, points: Points, sites: Points) -> Floats:
        """From the chords through the Earth, which take one arcsine a pair and no sines."""
        there, here = to_cartesian(points.lat, points.lon), to_cartesian(sites.lat, sites.lon)
        chord = np.zeros((len(points), len(sites)))
        for axis in range(3):
            apart = np.subtract.outer(there[:, axis], here[:, axis].copy())
            chord += np.square(apart, out=apart)
        np.sqrt(chord, out=chord)
        chord /= 2 * EARTH_RADIUS_M
        metres = np.arcsin(np.minimum(chord, 1, out=chord), out=chord)
        metres *= 2 * EARTH_RADIUS_M
        return metres if self.speed_kmh is None else metres / (self.speed_kmh / 3.6)
