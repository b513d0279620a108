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
from relocator.search.backup.offers import best_replacements
from relocator.search.bounds.assignment import AssignmentProgram, AssignmentResult
from relocator.search.bounds.lagrangian import Bound, Fixings
from relocator.search.control import Search
from relocator.search.genetic.crossover import cross
from relocator.search.genetic.evolution import Member
from relocator.search.median.near_sites import NearSites
from relocator.search.median.sorted_costs import LARGE_PAIRS, SortedCosts
from relocator.search.median.swaps import TOLERANCE

SLICE_WORK = 1e8
MOST_OFFERS = 2_000_000  # vehicles times sites


@dataclass(frozen=True, eq=False)
class BackupRelaxation:
    """The relaxation, with a multiplier for each point and rank of vehicle."""

    lists: NearSites
    rank_costs: RankCosts
    per_site: int
    scale: Floats

    def site_values(self, multipliers: Floats) -> Floats:
        lists, levels = self.lists, len(self.rank_costs.theta)
        if levels > 3:
            nothing = np.zeros(self.per_site * lists.site_count, bool)
            return self._relax(multipliers, nothing)[0]
        values = np.zeros((lists.site_count, max(self.per_site, 4)))
        offers = multipliers.reshape(-1, levels)
        kernels.add_values(lists.start, lists.site, lists.cost, self.rank_costs, offers, values)
        return values.T[: self.per_site].ravel()

    def unserved(self, multipliers: Floats, chosen: Bools) -> Floats:
        return self._relax(multipliers, chosen)[1]

    def without(self, closed: Bools) -> "BackupRelaxation":
        unused = np.asarray(closed.reshape(self.per_site, -1).all(axis=0))
        return replace(self, lists=self.lists.without(unused))

    def _relax(self, multipliers: Floats, chosen: Bools) -> tuple[Floats, Floats]:
        """With few sites chosen, only theirs are looked at, and so only their values are right."""
        chosen = chosen.reshape(self.per_site, -1)
        multipliers = multipliers.reshape(-1, len(self.rank_costs.theta))
        values, slope = np.zeros(chosen.shape), np.ones(multipliers.shape)
        lists, used = self.lists, np.flatnonzero(chosen.any(axis=0))
        start, site, cost = lists.start, lists.site, lists.cost
        is_sorted = not 0 < len(used) ** 2 <= 2 * lists.site_count
        if not is_sorted:
            start, site = (
                np.arange(len(start)) * len(used),
                np.tile(used.astype(np.uint32), len(slope)),
            )
            cost = lists.by_site[used].T.ravel()
        kernels.relax(
            start, site, cost, self.rank_costs, multipliers, chosen, values, slope, is_sorted
        )
        return values.ravel(), slope.ravel()


class BackupSpace:
    """Takes over `distance`. A member's layout leaves out the vehicles at the kept sites."""

    sites_settle_cost = True
    integral = False

    def __init__(
        self,
        distance: Floats,
        rank_costs: RankCosts,
        vehicles: int,
        keep: Ints,
        search: Search | None = None,
    ) -> None:
        self.search = search or Search(workers=1)
        self.is_large = distance.size > LARGE_PAIRS
        points, self.sites = distance.shape
        levels = len(rank_costs.theta)
        self.rank_costs, self.vehicles, self.keep = rank_costs, vehicles, keep
        self.costs = costs = SortedCosts.of(distance, self.search.workers)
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
        self._swap_work = points * (vehicles + 20.0)
        self._is_dear = vehicles * (self._swap_work + distance.size) > SLICE_WORK
        self.bound_work = (6.0 if levels <= 3 else 8.0 * levels) * near_pairs
        sweep_work = 3 * (points * self.sites + 3.0 * levels**2 * near_pairs)
        self.child_work = sweep_work / 2 if self.is_large else sweep_work

    def evaluate(self, layout: Ints) -> Member:
        return Member(float(self._paid(layout).sum()), np.sort(layout))

    def greedy(self, layout: Ints) -> Ints:
        """Add the vehicle that lowers the cost most, until all are placed."""
        for missing in range(self.fixings.left - len(layout), 0, -1):
            if self._is_dear and self.search.should_stop():
                return np.concatenate([layout, np.arange(missing) % self.sites])
            sites = np.r_[self.keep, layout]
            near = self._workspace(len(sites) + 1)
            best = kernels.best_addition(self.by_site, self.rank_costs, near, sites)
            layout = np.append(layout, best)
        return layout

    def descend(self, sites: Ints, protected: int = 0) -> Member:
        layout, kept = np.r_[self.keep, sites], len(self.keep)
        near = self._workspace(len(layout))
        swaps = int(SLICE_WORK / self._swap_work) + 1

        def try_opening(trials: Ints) -> float:
            nonlocal layout
            cursor = np.zeros(2, np.int64)
            while True:  # in slices, so that a search of many vehicles can be stopped
                moves = layout, self.vehicles, kept, protected, trials, cursor, swaps
                cost = kernels.descend(self.by_site, self.rank_costs, near, *moves)
                layout = layout[: self.vehicles]
                if cursor[1] >= len(trials) or self.search.is_over:
                    return cost

        if not self.is_large or self.vehicles * self.sites > MOST_OFFERS:
            return Member(try_opening(np.arange(self.sites)), np.sort(layout[kept:]))
        before, cost, movable = np.inf, try_opening(layout[:0]), slice(kept, self.vehicles)
        while cost < before and not self.search.is_over:
            offers = best_replacements(self.costs, self.rank_costs, near, movable, TOLERANCE * cost)
            before, cost = cost, try_opening(offers)
        return Member(cost, np.sort(layout[kept:]))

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
        return Nearest(
            np.empty(shape, np.int64), unknown, np.empty(shape[0]), paid, np.empty(slots)
        )
