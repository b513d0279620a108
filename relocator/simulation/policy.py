"""Where the free vehicles go, and what they are worth there."""

from typing import NamedTuple

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.relocation.coverage import Lists, check_busy_chance, merge_alike
from relocator.relocation.move_up import halving_drive_s
from relocator.simulation.rules import ServiceRules

GO_BACK, MOVE_UP, FOLLOW_TABLE = range(3)


class Policy(NamedTuple):
    """The demand matters to move-up and to least-loss dispatch, the table to FOLLOW_TABLE."""

    kind: int
    covered: Lists  # for each site, its demand points
    share: Floats  # of the demand, at each point
    busy: float
    halving_s: float
    move_gain: float
    table: Ints  # row k - 1 starts with the sites for k free vehicles


def make_policy(
    kind: int,
    seconds: Floats,
    weight: Floats,
    rules: ServiceRules,
    busy: float,
    table: Ints | None = None,
) -> Policy:
    """`seconds[i, j]` is the drive from site j to demand point i."""
    check_busy_chance(busy)
    covers, weight = merge_alike(seconds <= rules.reach_s, weight)
    rows = np.zeros((0, 0), np.int64) if table is None else np.ascontiguousarray(table)
    moving = halving_drive_s(rules.reach_s), float(rules.move_gain)
    return Policy(kind, Lists.of(covers.T), weight / weight.sum(), float(busy), *moving, rows)
