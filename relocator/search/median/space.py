"""The p-median's layouts: how they start, cross, improve and are bounded."""

from copy import copy

import numpy as np
from numpy.random import Generator

from relocator.base.geo import Floats, Ints
from relocator.search.bounds.assignment import AssignmentProgram, AssignmentResult
from relocator.search.bounds.lagrangian import Bound, Fixings, all_integral
from relocator.search.genetic.crossover import cross
from relocator.search.genetic.evolution import Member
from relocator.search.median.near_sites import NearSites
from relocator.search.median.swaps import SortedCosts, descend

START_ROUNDS = 20


class MedianSpace:
    """Takes over `cost`: finite, and already multiplied by `weight`."""

    sites_settle_cost = True

    def __init__(self, cost: Floats, weight: Floats, vehicles: int) -> None:
        self.integral = all_integral(cost)
        self.costs = SortedCosts.of(cost)
        self.relaxation = NearSites.of(self.costs, np.maximum(weight, weight.mean() / 1000))
        self._place(vehicles)

    def with_vehicles(self, vehicles: int) -> "MedianSpace":
        """Shares the sorted costs."""
        other = copy(self)
        other._place(vehicles)
        return other

    def _place(self, vehicles: int) -> None:
        sites, points = self.costs.by_site.shape
        self.vehicles = vehicles
        self.fixings = Fixings(vehicles, np.zeros(sites, bool), np.ones(sites, bool))
        self.bound_work = 2.0 * points * sites / vehicles
        self.child_work = 10 * self.bound_work + 100.0 * points

    def evaluate(self, layout: Ints) -> Member:
        return Member(float(self.costs.by_site[layout].min(axis=0).sum()), np.sort(layout))

    def greedy(self, layout: Ints) -> Ints:
        """Add the site that lowers the cost most, until every vehicle has one."""
        by_site = self.costs.by_site
        chosen = layout.tolist() or [int(by_site.sum(axis=1).argmin())]
        paid = by_site[chosen].min(axis=0)
        # A site's gain never grows, so an old gain that still leads needs no fresh look at others.
        gain = -self.relaxation.site_values(paid)
        gain[chosen] = -np.inf
        while len(chosen) < self.vehicles:
            site = int(gain.argmax())
            gain[site] = np.maximum(paid - by_site[site], 0).sum()
            if gain.argmax() == site:
                chosen.append(site)
                paid, gain[site] = np.minimum(paid, by_site[site]), -np.inf
        return np.array(chosen, np.int64)

    def improved_start(self, layout: Ints) -> Ints:
        """The classic search's start: rounds of moving to the 1-medians, then substitution."""
        best = self.evaluate(layout)
        for _ in range(START_ROUNDS):
            member = descend(self.costs, self.recentred(best.layout), self.vehicles, rounds=1)
            if member.cost >= best.cost:
                break
            best = member
        return best.layout

    def recentred(self, layout: Ints) -> Ints:
        """Assign each point to its nearest site, and move each site to its group's 1-median."""
        by_site = self.costs.by_site
        nearest, moved = by_site[layout].argmin(axis=0), layout.copy()
        for slot in np.unique(nearest):
            totals = by_site[:, nearest == slot].sum(axis=1)
            totals[np.delete(moved, slot)] = np.inf
            moved[slot] = totals.argmin()
        return moved

    def improve(self, chosen: Ints) -> Member:
        return descend(self.costs, chosen, self.vehicles)

    def random_member(self, random: Generator) -> Member:
        return self.improve(random.choice(len(self.costs.by_site), self.vehicles, replace=False))

    def breed(self, mother: Member, father: Member, random: Generator) -> Member:
        by_site = self.costs.by_site
        sites, protected = cross(mother.layout, father.layout, by_site, random)
        return descend(self.costs, sites, self.vehicles, protected)

    def first_multipliers(self, member: Member) -> Floats:
        return np.asarray(self.costs.by_site[member.layout].min(axis=0))

    def program(
        self, fixings: Fixings, bound: Bound, slack: float, most_pairs: float
    ) -> AssignmentProgram | None:
        by_site = self.costs.by_site
        sites = fixings.allowed.nonzero()[0]
        opening = np.where(bound.chosen, 0, bound.if_flipped(fixings) - bound.value)
        # No point is served from beyond a site that is sure to open.
        farthest = by_site[fixings.forced].min(axis=0, initial=np.inf)
        served = [
            np.flatnonzero(
                (by_site[j] <= farthest) & (by_site[j] - bound.multipliers <= slack - opening[j])
            )
            for j in sites
        ]
        if sum(map(len, served)) > most_pairs:
            return None
        point, site = np.concatenate(served), np.repeat(sites, list(map(len, served)))
        least, most = fixings.forced.astype(np.int64), fixings.allowed.astype(np.int64)
        cost = by_site[site, point]
        return AssignmentProgram(
            point, point, site, cost, len(farthest), self.vehicles, least, most
        )

    def member_from(self, program: AssignmentProgram, answer: AssignmentResult) -> Member:
        assert answer.layout is not None
        return self.improve(answer.layout)
