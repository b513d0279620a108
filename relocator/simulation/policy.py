"""Where the free vehicles go, in the form that the event loop reads."""

from typing import NamedTuple

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.relocation.decisions import Coverage
from relocator.relocation.policy import Demand, MoveUpPolicy, coverage_for
from relocator.simulation.rules import ServiceRules

# Under TELEPORT the free vehicles stand in the table's layout at every call, with no driving. No
# service can do that: it bounds what moving up can give.
GO_BACK, MOVE_UP, FOLLOW_TABLE, TELEPORT = range(4)
NO_TABLE = np.zeros((0, 0), np.int64)


class Policy(NamedTuple):
    """The coverage matters to move-up and to least-loss dispatch, the table to the last kinds."""

    kind: int
    coverage: Coverage
    table: Ints = NO_TABLE  # row k - 1 starts with the sites for k free vehicles


def make_policy(
    kind: int,
    seconds: Floats,
    weight: Floats,
    rules: ServiceRules,
    busy: float,
    table: Ints | None = None,
) -> Policy:
    """The policy of a service with no twin. `seconds[i, j]` is from site j to demand point i."""
    settings = MoveUpPolicy(kind="move-up", move_gain=rules.move_gain)
    sites = np.arange(seconds.shape[1])
    coverage = coverage_for(settings, seconds, rules.reach_s, Demand(weight[None]), busy, sites)
    return Policy(kind, coverage, NO_TABLE if table is None else np.ascontiguousarray(table))
