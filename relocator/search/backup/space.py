"""The backup model's layouts, in which vehicles may share a site.

To the bound, the first, second, ... vehicle at a site are sites of their own: its copies. Copy
`t * sites + j` is the place of one more vehicle at site j, after t others.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from relocator.base.geo import Bools, Floats, Ints
from relocator.search.backup import kernels
from relocator.search.backup.kernels import Nearest, RankCosts
from relocator.search.bounds.assignment import AssignmentProgram, AssignmentResult
from relocator.search.bounds.lagrangian import Bound, Fixings
from relocator.search.genetic.crossover import cross
from relocator.search.genetic.evolution import Member
from relocator.search.median.near_sites import NearSites
from relocator.search.median.sorted_costs import SortedCosts


@dataclass(frozen=True, eq=False)
class BackupRelaxation:
    """The relaxation, with a multiplier for each point and rank of vehicle."""

    lists: NearSites
    rank_costs: RankCosts
    per_site: int
    scale: Floats

    def site_values(self, multipliers: Floats) -> Floats:
        nothing = np.zeros(self.per_site * self.lists.site_count, bool)
        return self._relax(self.lists, multipliers, nothing)[0]

    def unserved(self, multipliers: Floats, chosen: Bools) -> Floats:
        sites = np.unique(chosen.nonzero()[0] % self.lists.site_count)
        return self._relax(self.lists.only(sites), multipliers, chosen)[1]

    def without(self, closed: Bools) -> "BackupRelaxation":
        unused = np.asarray(closed.reshape(self.per_site, -1).all(axis=0))
        return replace(self, lists=self.lists.without(unused))

    def _relax(self, lists: NearSites, multipliers: Floats, chosen: Bools) -> tuple[Floats, Floats]:
        chosen = chosen.reshape(self.per_site, -1)
        multipliers = multipliers.reshape(-1, len(self.rank_costs.theta))
        values, slope = np.zeros(chosen.shape), np.ones(multipliers.shape)
        kernels.relax(
            lists.start, lists.site, lists.cost, self.rank_costs, multipliers, chosen, values, slope
        )
        return values.ravel(), slope.ravel()


class BackupSpace:
    """Takes over `distance`. A member's layout leaves out the vehicles at the kept sites."""

    sites_settle_cost = True
    integral = False
    is_large = False

    def __init__(self, distance: Floats, rank_costs: RankCosts, vehicles: int, keep: Ints) -> None:
        points, self.sites = distance.shape
        levels = len(rank_costs.theta)
        self.rank_costs, self.vehicles, self.keep = rank_costs, vehicles, keep
        costs = SortedCosts.of(distance)
        self.by_site = costs.by_site
        # More vehicles at one site than there are ranks never help, but they must stand somewhere.
        per_site = max(levels, -(-vehicles // self.sites))
        scale = np.maximum(rank_costs.weight, rank_costs.weight.mean() / 1000)
        self.relaxation = BackupRelaxation(
            NearSites.of(costs, scale),
            rank_costs,
            per_site,
            np.outer(scale, rank_costs.theta).ravel(),
        )
        forced = np.isin(np.arange(per_site * self.sites), keep)
        self.fixings = Fixings(vehicles, forced, ~forced)
        near_pairs = points * self.sites * min((levels + 1) / vehicles, 1)
        self.bound_work = 8.0 * levels * near_pairs
        self.child_work = 3 * (points * self.sites + 3.0 * levels**2 * near_pairs)

    def evaluate(self, layout: Ints) -> Member:
        return Member(float(self._paid(layout).sum()), np.sort(layout))

    def greedy(self, layout: Ints) -> Ints:
        """Add the vehicle that lowers the cost most, until all are placed."""
        for _ in range(self.fixings.left - len(layout)):
            sites = np.r_[self.keep, layout]
            near = self._workspace(len(sites) + 1)
            best = kernels.best_addition(self.by_site, self.rank_costs, near, sites)
            layout = np.append(layout, best)
        return layout

    def descend(self, sites: Ints, protected: int = 0) -> Member:
        layout, kept = np.r_[self.keep, sites], len(self.keep)
        near = self._workspace(len(layout))
        cost = kernels.descend(
            self.by_site, self.rank_costs, near, layout, self.vehicles, kept, protected
        )
        return Member(cost, np.sort(layout[kept : self.vehicles]))

    def improve(self, chosen: Ints) -> Member:
        return self.descend(np.setdiff1d(chosen, self.keep) % self.sites)

    def random_member(self, random: Generator) -> Member:
        return self.descend(random.integers(self.sites, size=self.fixings.left))

    def breed(self, mother: Member, father: Member, random: Generator) -> Member:
        return self.descend(*cross(mother.layout, father.layout, self.by_site, random))

    def mix(self, better: Member, other: Member) -> Member:
        return better

    def first_multipliers(self, member: Member) -> Floats:
        return self._paid(member.layout).ravel()

    def program(
        self, fixings: Fixings, bound: Bound, slack: float, most_pairs: float
    ) -> AssignmentProgram | None:
        weight, theta, reach, _ = self.rank_costs
        if (np.diff(theta) > 0).any():
            return None  # the program would give the dearest rank the nearest vehicle
        least, most = (
            copies.reshape(-1, self.sites).sum(axis=0)
            for copies in (fixings.forced, fixings.allowed)
        )
        sites = most.nonzero()[0]
        multipliers = bound.multipliers.reshape(-1, len(theta))
        pairs: list[tuple[Ints, Ints, Ints, Floats]] = []
        for level, share in enumerate(theta):
            row, point = (self.by_site[sites] <= reach[level]).nonzero()
            cost = weight[point] * share * self.by_site[sites[row], point]
            useful = cost - multipliers[point, level] <= slack
            point = point[useful]
            pairs.append((point, point * len(theta) + level, sites[row[useful]], cost[useful]))
            if sum(len(each[0]) for each in pairs) > most_pairs:
                return None
        point, need, site, cost = (np.concatenate(column) for column in zip(*pairs, strict=True))
        return AssignmentProgram(
            point, need, site, cost, multipliers.size, self.vehicles, least, most
        )

    def member_from(self, program: AssignmentProgram, answer: AssignmentResult) -> Member:
        assert answer.layout is not None
        return self.descend(np.delete(answer.layout, np.searchsorted(answer.layout, self.keep)))

    def _paid(self, layout: Ints) -> Floats:
        weight, theta, reach, penalty = self.rank_costs
        ranked = np.sort(self.by_site[np.r_[self.keep, layout]], axis=0)[: len(theta)].T
        within = ranked <= reach
        return np.where(within, np.outer(weight, theta) * np.where(within, ranked, 0), penalty)

    def _workspace(self, slots: int) -> Nearest:
        shape = len(self.rank_costs.weight), len(self.rank_costs.theta) + 1
        unknown, paid = np.full(shape, -1.0), np.empty((*shape, shape[1]))
        return Nearest(np.empty(shape, np.int64), unknown, paid, np.empty(slots))
