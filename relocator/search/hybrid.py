"""The hybrid search: bound, breed, rule sites out, and close the gap.

Every limit here counts work, not time, so a seed gives one answer on any machine load. Only the
user's time limit or an interrupt cuts a step short.
"""

from contextlib import closing

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.search.bounds.branching import BranchAndBound
from relocator.search.bounds.lagrangian import (
    LONG_STEPS,
    SHORT_STEPS,
    WORTH_SHRINKING,
    Ascent,
    StepSchedule,
    cutoff_for,
)
from relocator.search.control import Search
from relocator.search.genetic.evolution import Evolution, Member
from relocator.search.median.swaps import MANY_VEHICLES
from relocator.search.seeding import Seeder
from relocator.search.space import Space

# Work is counted in pairs of point and site visited; a core does about a billion a second.
BREEDING_WORK = 2e9
BOUNDING_WORK = 5e9
BRANCHING_WORK = 1e9
QUICK_WORK, QUICK_CHILDREN = 1e8, 5
ITERATION_OVERHEAD = 50_000
COSTLY_ITERATION, LARGE_NARROWS_SOONER = 1_000_000, 5
# The bound rises in slices of this many iterations; however costly, it gets the least number.
SLICE, LEAST_SLICES, MOST_ITERATIONS = 25, 12, 3000
THREADED_CHILD_WORK = 150_000
# With no more vehicles than this left to place, branching tends to finish before HiGHS would.
FEW_VEHICLES = 30
IDLE_ASCENTS = 3
FOUNDERS_PATIENCE = 80
HIGHS_PAIRS = 5_000
HIGHS_NODES = 100
# HiGHS takes about 1 GB for a program of this size.
MAX_HIGHS_PAIRS = 500_000


def quick_search(space: Space, start: Member) -> Member:
    """The best of a good start and a few children of it, for what-if figures."""
    random = np.random.default_rng(0)
    for _ in range(int(min(QUICK_CHILDREN, QUICK_WORK / space.child_work))):
        child = space.breed(start, space.random_member(random), random)
        start = child if child.cost < start.cost else start
    return start


class Hybrid:
    def __init__(
        self, space: Space, start: Member, search: Search, multipliers: Floats | None = None
    ) -> None:
        self.space = space
        self.search = search
        threaded = space.child_work > THREADED_CHILD_WORK
        self.evolution = Evolution(space, search, start, threaded=threaded)
        # What is left to consider: the layouts that may still beat the best.
        self.fixings = space.fixings
        if multipliers is None:
            multipliers = space.first_multipliers(start)
        self.root = Ascent(space.relaxation, self.fixings, multipliers).best
        self.proved_by: str | None = None
        self._lower = 0.0
        self._tree: BranchAndBound | None = None
        self._relaxation, self._share_listed = space.relaxation, 1.0
        self._raise_bound(self.root.value)

    @property
    def best(self) -> Member:
        return self.evolution.best

    @property
    def bound(self) -> float:
        if self.proved_by:
            return self.best.cost
        return float(np.ceil(self._lower - 1e-6)) if self.space.integral else self._lower

    @property
    def finished(self) -> bool:
        self._raise_bound(self._lower)
        return bool(self.proved_by) or self.search.should_stop()

    def start_from(self, founders: list[Member]) -> None:
        """Breed from these alone for a while, so that there is a good layout before any bound."""
        for founder in founders:
            self.evolution.add(founder)
        if founders:
            self.evolution.end_founding()
            self.evolution.run(min(2 * self.fixings.vehicles, FOUNDERS_PATIENCE))

    def run(self) -> None:
        """One round; or, given a time limit, ever longer rounds until a proof or that limit."""
        self.subgradient_ascent()
        self.round(1)
        effort = 1
        while self.search.time_limit is not None and not self.finished:
            effort *= 3
            self.round(effort)

    def run_to_proof(self) -> None:
        """One round, and then HiGHS for as long as it takes, on the sites that are left."""
        self.subgradient_ascent()
        self.round(1)
        if self.fixings.left <= FEW_VEHICLES:
            self.branch(20 * BRANCHING_WORK)
        self.close_gap(MAX_HIGHS_PAIRS, None)
        self.branch(np.inf)  # the program was too large for HiGHS

    def run_bound_only(self) -> None:
        """Say how good the start is, and leave it as it is."""
        for schedule in (LONG_STEPS, SHORT_STEPS) if self.search.wants_bound else ():
            self.subgradient_ascent(schedule, seeding=False, narrowing=False)

    def round(self, effort: int) -> None:
        self.seed_again(effort)
        self.breed(effort)
        self.subgradient_ascent(SHORT_STEPS)
        if not self.finished:
            self._narrow(always=True)
        self.branch(effort * BRANCHING_WORK * (4 if self.fixings.left <= FEW_VEHICLES else 1))
        self.close_gap(min(effort * HIGHS_PAIRS, MAX_HIGHS_PAIRS), effort * HIGHS_NODES)

    def subgradient_ascent(
        self,
        schedule: StepSchedule = LONG_STEPS,
        *,
        seeding: bool = True,
        narrowing: bool = True,
        effort: float = 1,
    ) -> None:
        """Raise the bound; where that is costly, rule sites out by it on the way.

        The layouts that it favours on the way are good seeds for breeding.
        """
        work, allowed = 0.0, effort * BOUNDING_WORK
        ascent: Ascent | None = None
        costly = COSTLY_ITERATION / (LARGE_NARROWS_SOONER if self.space.is_large else 1)
        with closing(Seeder(self.space, self.evolution)) as seeder:
            while not self.finished and work < allowed:
                multipliers = self.root.multipliers
                ascent = ascent or Ascent(self._relaxation, self.fixings, multipliers, schedule)
                self.root = ascent.run(SLICE, self.best.cost, self._cutoff, self.search)
                work += min(SLICE * self._iteration_work, allowed / LEAST_SLICES)
                self._raise_bound(self.root.value)
                if seeding and not self.finished:
                    seeder.offer(ascent.latest, self.fixings)
                if ascent.converged or ascent.iterations >= MOST_ITERATIONS:
                    break
                if narrowing and self._iteration_work > costly and self._narrow():
                    schedule, ascent = schedule._replace(step=ascent.step), None

    def seed_again(self, effort: int) -> None:
        """Each further ascent takes another path, and so favours other layouts in some regions."""
        if not self.space.is_large or self.fixings.vehicles < MANY_VEHICLES:
            return
        idle = 0
        while idle < effort * IDLE_ASCENTS and not self.finished:
            before = self.best.cost
            self.subgradient_ascent(SHORT_STEPS)
            idle = 0 if self.best.cost < before else idle + 1

    def breed(self, effort: int) -> None:
        if self.finished:
            return
        patience = np.clip(40 * self.fixings.vehicles, 200, 4000)
        affordable = max(BREEDING_WORK / self.space.child_work, 60)
        self.evolution.run(
            int(effort * min(patience, affordable)),
            lambda cost: self._lower >= cutoff_for(cost, self.space.integral),
        )

    def branch(self, work: float) -> None:
        if self.finished or not self.space.sites_settle_cost:
            return
        space = self.space
        self._tree = self._tree or BranchAndBound(
            self._relaxation, self.fixings, self.root, self.evolution, self._offer, space.integral
        )
        self._tree.explore(work / self._iteration_work, self.search)
        self._raise_bound(self._tree.bound, "branching")

    def close_gap(self, most_pairs: float, most_nodes: int | None) -> None:
        if self.finished:
            return
        slack = self._cutoff - self.root.value
        program = self.space.program(self.fixings, self.root, slack, most_pairs)
        if program is None:
            return
        # HiGHS can't know that a better layout is better by 1; the rest is for its tolerances.
        worthwhile = self.best.cost - (0.999 if self.space.integral else 0)
        answer = program.solve(self.search, most_nodes, worthwhile)
        if answer.layout is not None:
            self.evolution.add(self.space.member_from(program, answer))
        self._raise_bound(np.inf if answer.proved else answer.bound, "highs")

    @property
    def _cutoff(self) -> float:
        return cutoff_for(self.best.cost, self.space.integral)

    @property
    def _iteration_work(self) -> float:
        return self.space.bound_work * self._share_listed + ITERATION_OVERHEAD

    def _narrow(self, *, always: bool = False) -> bool:
        """Rule sites out, if that makes the relaxation much smaller. True if it did."""
        narrowed = self.root.narrow(self.fixings, self._cutoff)
        share = float(narrowed.allowed.mean())
        shrinks = share < WORTH_SHRINKING * self._share_listed
        if shrinks or always:
            self.fixings = narrowed
        if shrinks:
            self._relaxation, self._share_listed = (
                self._relaxation.without(~narrowed.allowed),
                share,
            )
        return shrinks

    def _offer(self, chosen: Ints) -> None:
        self.evolution.add(self.space.improve(chosen))

    def _raise_bound(self, value: float, method: str | None = None) -> None:
        self._lower = max(self._lower, value)
        if self._lower >= self._cutoff:
            unaided = self.fixings is self.space.fixings and self._tree is None
            self.proved_by = self.proved_by or method or ("bound" if unaided else "elimination")


# The solvers that are this search, by name.
RUNS = {"hybrid": Hybrid.run, "exact": Hybrid.run_to_proof}
