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
from relocator.search.median.partition import best_mixture
from relocator.search.median.sorted_costs import LARGE_PAIRS, SortedCosts
from relocator.search.median.swaps import descend

START_ROUNDS = 20


class MedianSpace:
    """Takes over `cost`: finite, and already multiplied by `weight`."""

    sites_settle_cost = True

    def __init__(self, cost: Floats, weight: Floats, vehicles: int, workers: int = 1) -> None:
        self.is_large = cost.size > LARGE_PAIRS
        self.integral = all_integral(cost)
        self.costs = SortedCosts.of(cost, workers)
        self._scale = np.maximum(weight, weight.mean() / 1000)
        self._place(vehicles)

    def with_vehicles(self, vehicles: int) -> "MedianSpace":
        """Shares the sorted costs."""
        other = copy(self)
        other._place(vehicles)
        return other

    def _place(self, vehicles: int) -> None:
        sites, points = self.costs.by_site.shape
        self.vehicles = vehicles
        self.costs = self.costs.with_heads(2 * sites / vehicles)
        self.relaxation = NearSites.of(self.costs, self._scale)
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

    def scattered(self, random: Generator) -> Ints:
        """A quick start: each next site is by a point that is drawn by what it pays so far."""
        by_site, is_open = self.costs.by_site, np.zeros(len(self.costs.by_site), bool)
        paid = self.costs.cost[:, -1].copy()
        for _ in range(self.vehicles):
            total = paid.cumsum()
            point = min(int(total.searchsorted(random.random() * total[-1])), len(paid) - 1)
            nearest = self.costs.site[point, : self.vehicles]
            site = nearest[is_open[nearest].argmin()]
            is_open[site] = True
            np.minimum(paid, by_site[site], out=paid)
        return np.flatnonzero(is_open)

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
        child = descend(self.costs, sites, self.vehicles, protected)
        if not self.is_large:
            return child
        mixed = self.mix(*sorted((child, mother), key=lambda member: member.cost))
        return child if mixed is mother else mixed

    def mix(self, better: Member, other: Member) -> Member:
        mixture = best_mixture(self.costs, better.layout, other.layout)
        return better if mixture is None else self.improve(mixture)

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
        served, pairs = [], 0
        for j in sites:
            useful = by_site[j] - bound.multipliers <= slack - opening[j]
            served.append(np.flatnonzero(useful & (by_site[j] <= farthest)))
            if (pairs := pairs + len(served[-1])) > most_pairs:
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
