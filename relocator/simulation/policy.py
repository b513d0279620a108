"""Where the free vehicles go, in the form that the event loop reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.relocation.decisions import Coverage
from relocator.relocation.policy import MoveUpPolicy
from relocator.relocation.tables import (
    Demand,
    coverage_for,
    on_time_chances,
    ranked_coverage,
)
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


@dataclass(frozen=True, eq=False)
class PolicyMaker:
    """Makes any move-up policy for one service. `seconds[i, j]` is from site j to point i."""

    seconds: Floats
    site_names: list[str]
    posts: Ints  # the sites that vehicles may be sent to
    demand: Demand
    reach_s: float
    busy: float

    def make(self, settings: MoveUpPolicy) -> Policy:
        if settings.kind == "priority-list":
            ranked = np.array([self.site_names.index(name) for name in settings.ranking])
            sites = np.arange(len(self.site_names))
            return Policy(MOVE_UP, ranked_coverage(settings, ranked, sites, self.reach_s))
        kind, seconds, posts = MOVE_UP, self.seconds, self.posts
        if settings.kind == "fixed":  # nothing reads its coverage, so one site's will do
            kind, seconds, posts = GO_BACK, seconds[:, :1], np.zeros(1, np.int64)
        coverage = coverage_for(settings, seconds, self.reach_s, self.demand, self.busy, posts)
        return Policy(kind, coverage)

    def chances(self, radii: Sequence[float]) -> tuple[Floats, Floats]:
        """Of being on time, as [cell of demand, entry of `posts`]; and each cell's calls."""
        reaches = [self.reach_s * radius for radius in radii]
        chance, weight = on_time_chances(self.seconds[:, self.posts], reaches, self.demand)
        return chance, weight.sum(axis=0)
