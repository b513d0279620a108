"""The capacitated p-median's layouts, each with an assignment of the points."""

import numpy as np
from numpy.random import Generator

from relocator.base.geo import Bools, Floats, Ints
from relocator.search.bounds.assignment import AssignmentProgram, AssignmentResult
from relocator.search.bounds.lagrangian import Bound, Fixings, all_integral
from relocator.search.capacity.annealing import MOST_PARTNERS, STAGES, SWEEPS_PER_STAGE, anneal
from relocator.search.genetic.evolution import Member
from relocator.search.kernel import kernel

# HiGHS finds a whole-number assignment this much harder than the median's, pair for pair.
PAIR_WEIGHT = 4


class Knapsacks:
    """The relaxation: each site takes the points that pay best for their load, until it is full."""

    def __init__(self, by_site: Floats, load: Floats, capacity: float, scale: Floats, sites: Ints):
        self.by_site, self.load, self.capacity = by_site, load, capacity
        self.scale, self.sites = scale, sites

    def site_values(self, multipliers: Floats) -> Floats:
        return self._pack(multipliers, self.sites)[0]

    def unserved(self, multipliers: Floats, chosen: Bools) -> Floats:
        return 1 - self._pack(multipliers, chosen.nonzero()[0])[1]

    def without(self, closed: Bools) -> "Knapsacks":
        return Knapsacks(self.by_site, self.load, self.capacity, self.scale, (~closed).nonzero()[0])

    def _pack(self, multipliers: Floats, sites: Ints) -> tuple[Floats, Floats]:
        values, taken = np.zeros(len(self.by_site)), np.zeros(len(multipliers))
        _pack(self.by_site, self.load, self.capacity, multipliers, sites, values, taken)
        return values, taken


class CapacitySpace:
    """`cost` is weighted and finite, with `penalty` for a pair out of reach."""

    sites_settle_cost = False
    is_large = False

    def __init__(
        self,
        cost: Floats,
        penalty: float,
        weight: Floats,
        load: Floats,
        capacity: float,
        vehicles: int,
        keep: Ints,
    ) -> None:
        points, sites = cost.shape
        self.cost, self.by_site, self.penalty = cost, cost.T.copy(), penalty
        self.load, self.capacity = load, capacity
        self.vehicles, self.keep = vehicles, keep
        self.integral = all_integral(cost)
        forced = np.isin(np.arange(sites), keep)
        self.fixings = Fixings(vehicles, forced, ~forced)
        scale = np.maximum(weight, weight.mean() / 1000)
        self.relaxation = Knapsacks(self.by_site, load, capacity, scale, np.arange(sites))
        self.bound_work = points * sites * (1 + 30 / vehicles)
        sweep = points * (60 + 2 * min(points / vehicles, MOST_PARTNERS))
        self.child_work = STAGES * (SWEEPS_PER_STAGE * sweep + points * sites / 2)

    def improve(self, chosen: Ints) -> Member:
        return self._annealed(chosen, np.random.default_rng(chosen))

    def random_member(self, random: Generator) -> Member:
        sites = random.choice(self.fixings.free.nonzero()[0], self.fixings.left, replace=False)
        return self._annealed(sites, random)

    def breed(self, mother: Member, father: Member, random: Generator) -> Member:
        """The father's sites round a random point, and the mother's elsewhere; one may jump."""
        centre = self.cost[random.integers(len(self.cost))]
        hers, his = (
            sites[centre[sites].argsort(kind="stable")]
            for sites in (np.setdiff1d(parent.layout, self.keep) for parent in (mother, father))
        )
        count = int(random.integers(len(hers) // 2 + 1))
        sites = np.r_[his[~np.isin(his, hers[count:])][:count], hers[count:]]
        stranger = random.integers(len(centre))
        jumps = len(sites) and random.random() < 0.5
        if jumps and self.fixings.free[stranger] and stranger not in sites:
            sites[random.integers(len(sites))] = stranger
        return self._annealed(sites, random)

    def assigned(self, assignment: Ints, layout: Ints) -> Member:
        """A member that breaks a limit costs the penalty or more."""
        cost = float(self.cost[np.arange(len(assignment)), assignment].sum())
        overload = np.maximum(np.bincount(assignment, self.load) - self.capacity, 0).sum()
        if overload:
            cost += self.penalty * (1 + overload / self.capacity)
        return Member(cost, np.sort(layout), assignment)

    def mix(self, better: Member, other: Member) -> Member:
        return better

    def first_multipliers(self, member: Member) -> Floats:
        return np.asarray(self.by_site[member.layout].min(axis=0))

    def program(
        self, fixings: Fixings, bound: Bound, slack: float, most_pairs: float
    ) -> AssignmentProgram | None:
        opening = np.where(bound.chosen, 0, bound.if_flipped(fixings) - bound.value)
        sites = fixings.allowed.nonzero()[0]
        useful = self.by_site[sites] - bound.multipliers <= slack - opening[sites, None]
        return (
            self.program_of(fixings, useful) if PAIR_WEIGHT * useful.sum() <= most_pairs else None
        )

    def program_of(self, fixings: Fixings, useful: Bools | bool = True) -> AssignmentProgram:
        """`useful` has a row for each allowed site."""
        sites = fixings.allowed.nonzero()[0]
        row, point = ((self.by_site[sites] < self.penalty) & useful).nonzero()
        return AssignmentProgram(
            point,
            point,
            sites[row],
            self.cost[point, sites[row]],
            len(self.cost),
            self.vehicles,
            fixings.forced.astype(np.int64),
            fixings.allowed.astype(np.int64),
            self.load,
            self.capacity,
        )

    def member_from(self, program: AssignmentProgram, answer: AssignmentResult) -> Member:
        assert answer.layout is not None
        assignment = np.empty(len(self.cost), np.int64)
        assignment[program.point[answer.used]] = program.site[answer.used]
        return self.assigned(assignment, answer.layout)

    def _annealed(self, sites: Ints, random: Generator) -> Member:
        sites = np.r_[self.keep, np.setdiff1d(sites, self.keep)]
        _, sites, assignment = anneal(
            self.cost, self.load, self.capacity, sites, len(self.keep), random
        )
        return self.assigned(assignment, sites)


@kernel
def _pack(
    by_site: Floats,
    load: Floats,
    capacity: float,
    multipliers: Floats,
    sites: Ints,
    values: Floats,
    taken: Floats,
) -> None:
    """Fractional knapsacks, by partitioning round a pivot instead of sorting."""
    items, rate = np.zeros(len(load), np.int64), np.zeros(len(load))
    for j in sites:
        count, spare = 0, capacity
        for i in range(len(load)):
            if by_site[j, i] < multipliers[i]:
                rate[i] = (multipliers[i] - by_site[j, i]) / load[i] if load[i] else np.inf
                items[count] = i
                count += 1
        while count:
            pivot = rate[items[count // 2]]
            better = equal = 0.0
            for k in range(count):
                better += load[items[k]] if rate[items[k]] > pivot else 0.0
                equal += load[items[k]] if rate[items[k]] == pivot else 0.0
            too_many = better > spare
            part = 1.0 if better + equal <= spare else (spare - better) / equal if equal else 0.0
            left = 0
            for k in range(count):
                i = items[k]
                if not too_many and rate[i] >= pivot:
                    share = 1.0 if rate[i] > pivot else part
                    values[j] += share * (by_site[j, i] - multipliers[i])
                    taken[i] += share
                elif rate[i] > pivot if too_many else part == 1:
                    items[left] = i
                    left += 1
            count, spare = left, spare if too_many else spare - better - equal
