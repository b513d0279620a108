"""Move-up advice: where the vehicles that are free now add the most expected coverage.

A vehicle at site j adds  sum of w[i] * (1 - q) * q**k[i]  over the points i that it covers, where
k[i] of the other free vehicles cover i already and q is the busy chance (DMEXCLP).

A vehicle covers little while it crosses the map, and may be called before it arrives. So moves are
chosen by that sum discounted by the drive, here and in the simulator.
"""

from typing import NamedTuple

import numpy as np

from relocator.base.geo import Bools, Floats
from relocator.relocation.coverage import check_busy_chance

MOVE_GAIN = 0.01  # the share of the demand that makes it worth moving an idle crew
_ROUNDING = 1e-12


def halving_drive_s(reach_s: float) -> float:
    """The drive that halves what a site is worth, given the longest drive that is on time."""
    return 3.0 * max(reach_s, 1)


class Move(NamedTuple):
    """`gain` is the share of all demand that the move adds, after the moves listed before it."""

    vehicle: int
    site: int
    gain: float


def advise_moves(
    vehicle_covers: Bools,
    site_covers: Bools,
    weight: Floats,
    busy: float,
    drive: Floats,
    *,
    reach_s: float = 480.0,
    max_moves: int = 3,
    min_gain: float = MOVE_GAIN,
) -> list[Move]:
    """The best moves, best first; no vehicle moves twice.

    `vehicle_covers` has a column for each free vehicle, taken where it stands or is heading.
    `drive[j, v]` is the seconds for vehicle v to reach site j; inf bars the move.
    """
    check_busy_chance(busy)
    if not drive.size or not weight.sum():
        return []
    share = weight / weight.sum()
    covers = vehicle_covers.copy()
    allowed = np.isfinite(drive)
    moves: list[Move] = []
    while len(moves) < max_moves:
        others = covers.sum(axis=1, keepdims=True) - covers
        worth = share[:, None] * (1 - busy) * np.power(busy, others)
        there, here = site_covers.T @ worth, (covers * worth).sum(axis=0)
        merit = np.where(allowed, there / (1 + drive / halving_drive_s(reach_s)) - here, -np.inf)
        if merit.max() < max(min_gain, _ROUNDING):
            break
        site, vehicle = divmod(int(merit.argmax()), drive.shape[1])
        moves.append(Move(vehicle, site, float(there[site, vehicle] - here[vehicle])))
        covers[:, vehicle] = site_covers[:, site]
        allowed[:, vehicle] = False
    return moves
