"""How much of the demand can expect a free vehicle within the standard."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relocator.base.errors import InputError
from relocator.base.geo import Bools, Floats, Ints


def check_busy_chance(busy: float) -> None:
    if not 0 <= busy < 1:
        raise InputError(f"the busy chance must be at least 0 and less than 1, not {busy:g}")


def expected_coverage(covers: Bools, weight: Floats, busy: float) -> float:
    """The share of the weight that finds a free vehicle in range; `covers` has a column a vehicle.

    With `busy` 0 this is the plain share that is covered.
    """
    check_busy_chance(busy)
    total = weight.sum()
    return float(weight @ (1 - np.power(busy, covers.sum(axis=1))) / total) if total else 0.0


def merge_alike(covers: Bools, weight: Floats) -> tuple[Bools, Floats]:
    """One row for all the points that the same sites cover, with their total weight."""
    packed = np.ascontiguousarray(np.packbits(covers, axis=1))
    rows = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, group = np.unique(rows, return_index=True, return_inverse=True)
    return covers[first], np.bincount(group, weight).astype(np.float64)


class Lists(NamedTuple):
    """A sparse table for compiled loops: row r holds `items[start[r]:start[r + 1]]`."""

    start: Ints
    items: NDArray[np.uint32]  # unsigned, so that indexing with them needs no check for wrapping

    @classmethod
    def of(cls, table: Bools) -> "Lists":
        start = np.concatenate([[0], np.cumsum(table.sum(axis=1))])
        return cls(start, np.nonzero(table)[1].astype(np.uint32))
