"""Weighted places: demand, calls, candidate sites and layouts all have this shape."""

import numpy as np
from numpy.typing import ArrayLike

from relocator.base.errors import InputError
from relocator.base.frames import as_seconds
from relocator.base.geo import Bools, Floats, Ints


class Points:
    """Parallel arrays, one entry a point.

    `weight` is the calls at a demand point, or the vehicles at a site of a layout; default 1.
    `ids` default to row numbers from 0. `time` may be given as datetimes, and is kept as Unix
    seconds; it is None if the points have none.
    Coordinates are NaN for points that are known only as rows of a distance matrix.
    """

    def __init__(
        self,
        lat: ArrayLike,
        lon: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        ids: ArrayLike | None = None,
        time: ArrayLike | None = None,
    ) -> None:
        self.lat: Floats = _column(lat)
        self.lon: Floats = _column(lon)
        count = len(self.lat)
        self.weight: Floats = np.ones(count) if weight is None else _column(weight)
        self.ids: list[str] = list(map(str, range(count) if ids is None else np.ravel(ids)))
        self.time: Floats | None = None if time is None else _column(as_seconds(time))
        columns = self.lon, self.weight, self.ids, self.lat if self.time is None else self.time
        if any(len(column) != count for column in columns):
            raise InputError("lat, lon, weight, ids and time must all have the same length")
        if (np.abs(self.lat) > 90).any() or (np.abs(self.lon) > 180).any():
            raise InputError("a point is off the globe; are latitude and longitude swapped?")
        if not (np.isfinite(self.weight) & (self.weight >= 0)).all():
            raise InputError("weights must be finite and not negative")

    def __len__(self) -> int:
        return len(self.lat)

    def __getitem__(self, rows: Ints | Bools | slice | list[int]) -> "Points":
        return Points(
            self.lat[rows],
            self.lon[rows],
            self.weight[rows],
            ids=np.array(self.ids, dtype=object)[rows],
            time=None if self.time is None else self.time[rows],
        )

    def __repr__(self) -> str:
        return f"<{len(self)} points of total weight {self.weight.sum():g}>"


def _column(values: ArrayLike) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float64).ravel()
