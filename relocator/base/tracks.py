"""One vehicle's fixes, as arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relocator.base.errors import InputError
from relocator.base.fixes import FIELDS, NUMERIC_FIELDS
from relocator.base.frames import as_seconds
from relocator.base.geo import Bools, Floats, Ints


class Track:
    """Parallel arrays, one entry a fix, in any order.

    `time` may be given as datetimes, and is kept as Unix seconds.
    NaN stands for an unknown number or ignition; `ignition` is otherwise 1
    for on and 0 for off. Fixes are valid and not buffered unless marked. Each of `attributes` is
    the text of a JSON object, or None.
    """

    COLUMNS = NUMERIC_FIELDS

    def __init__(
        self,
        device: str,
        time: ArrayLike,
        lat: ArrayLike,
        lon: ArrayLike,
        *,
        speed_kmh: ArrayLike = np.nan,
        course: ArrayLike = np.nan,
        altitude_m: ArrayLike = np.nan,
        valid: ArrayLike = True,
        buffered: ArrayLike = False,
        ignition: ArrayLike = np.nan,
        battery_percent: ArrayLike = np.nan,
        battery_v: ArrayLike = np.nan,
        accuracy_m: ArrayLike = np.nan,
        satellites: ArrayLike = np.nan,
        attributes: Sequence[str | None] | NDArray[np.object_] | None = None,
    ) -> None:
        self.device = device
        self.time: Floats = np.ascontiguousarray(as_seconds(time))
        self.lat = self._column(lat)
        self.lon = self._column(lon)
        self.speed_kmh = self._column(speed_kmh)
        self.course = self._column(course)
        self.altitude_m = self._column(altitude_m)
        self.valid: Bools = self._column(valid).astype(bool)
        self.buffered: Bools = self._column(buffered).astype(bool)
        self.ignition = self._column(ignition)
        self.battery_percent = self._column(battery_percent)
        self.battery_v = self._column(battery_v)
        self.accuracy_m = self._column(accuracy_m)
        self.satellites = self._column(satellites)
        self.attributes = np.empty(len(self), object)
        if attributes is not None:
            self._check_length((len(attributes),))
            self.attributes[:] = attributes

    def _column(self, values: ArrayLike) -> Floats:
        column = np.asarray(values, np.float64)
        if column.ndim == 0:
            return np.full(len(self), column)
        self._check_length(column.shape)
        return np.ascontiguousarray(column)

    def _check_length(self, shape: tuple[int, ...]) -> None:
        if shape != self.time.shape:
            raise InputError(f"the columns of track {self.device!r} differ in length")

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Track":
        return Track(self.device, **{name: getattr(self, name)[rows] for name in FIELDS})

    def __repr__(self) -> str:
        return f"<track of {self.device!r} with {len(self)} fixes>"

    def in_time_order(self) -> "Track":
        """Sorted by time; of fixes that share a time, the first valid one stays."""
        order = np.lexsort((~self.valid, self.time))
        return self[order[np.diff(self.time[order], prepend=-np.inf) > 0]]

    @classmethod
    def join(cls, pieces: Sequence["Track"]) -> "Track":
        """The pieces of one device's track, end to end."""
        columns = {
            name: np.concatenate([getattr(piece, name) for piece in pieces]) for name in FIELDS
        }
        return cls(pieces[0].device, **columns)
