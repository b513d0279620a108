"""The p-median: choose p sites so that the weighted distance to all demand is least.

    minimise    sum over i of  weight[i] * min over open j of cost[i, j]
    subject to  p sites are open, the kept ones among them
                min over open j of cost[i, j] <= max_distance   for each i, if given

A good total can hide one badly served point: see the center model for the worst case.
With a capacity, the problem goes to the capacity module.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Floats, Ints
from relocator.base.spelling import named
from relocator.models import reachability
from relocator.models.median import capacity
from relocator.models.median.weighted import only_choice, weighted_costs, with_quality
from relocator.models.problem import Problem, Solution
from relocator.search.control import Search
from relocator.search.genetic.classic import ClassicSearch
from relocator.search.genetic.evolution import Member
from relocator.search.hybrid import RUNS, Hybrid, quick_search
from relocator.search.median.coarse import coarse_founders
from relocator.search.median.space import MedianSpace

NOTHING = np.empty(0, np.int64)


class Median:
    """A problem with its kept sites folded into the costs of the others.

    The members of `space` hold indices into `free`.
    """

    def __init__(self, problem: Problem, search: Search) -> None:
        self.problem = problem
        self.search = search
        self.rows = reachability.points_to_serve(problem)
        self.free = np.delete(np.arange(len(problem.sites)), problem.keep)
        vehicles = problem.vehicles - len(problem.keep)
        if "median" not in problem.prepared:
            problem.prepared["median"] = self._fold(vehicles)
        space, self.penalty, self.from_kept = problem.prepared["median"]
        self.space: MedianSpace = space.with_vehicles(vehicles)

    def _fold(self, vehicles: int) -> tuple[MedianSpace, float, Floats]:
        problem = self.problem
        reachability.require_reachable(problem, self.rows)
        cost, penalty = weighted_costs(problem, self.rows)
        from_kept = cost[:, problem.keep].min(axis=1, initial=np.inf)
        if len(problem.keep):
            cost = cost.take(self.free, axis=1)
            np.minimum(cost, from_kept[:, None], out=cost)
        return (
            MedianSpace(cost, problem.weight[self.rows], vehicles, self.search.workers),
            penalty,
            from_kept,
        )

    def greedy(self) -> Member:
        return self.within_reach(self.space.evaluate(self.space.greedy(NOTHING)))

    def start(self) -> Member:
        """Greedy, unless that would take long."""
        if not self.space.is_large:
            return self.greedy()
        random = np.random.default_rng(self.search.seed)
        return self.within_reach(self.space.improve(self.space.scattered(random)))

    def adapted(self, layout: Ints) -> Member:
        """A local optimum near a layout of any size."""
        sites = np.flatnonzero(np.isin(self.free, layout))
        return self.within_reach(self.space.improve(self.space.greedy(sites)))

    def within_reach(self, member: Member) -> Member:
        if member.cost < self.penalty:
            return member
        layout = reachability.reaching_layout(
            self.problem, self.rows, self.free[member.layout], self.search
        )
        return self.space.improve(self.space.greedy(np.flatnonzero(np.isin(self.free, layout))))

    def evaluated(self, member: Member) -> Solution:
        return evaluate(self.problem, np.r_[self.problem.keep, self.free[member.layout]])

    def bounded(self, member: Member) -> Solution:
        hybrid = Hybrid(self.space, member, self.search)
        hybrid.run_bound_only()
        return with_quality(hybrid, self.evaluated(member))


def evaluate(problem: Problem, layout: Ints) -> Solution:
    if problem.parameters.capacity is not None:
        return capacity.evaluate(problem, layout)
    if reachability.too_far(problem, layout):
        return Solution(layout, np.inf)
    called = problem.weight > 0
    nearest = problem.cost[:, layout].min(axis=1)
    return Solution(layout, float((problem.weight[called] * nearest[called]).sum()))


def refit(problem: Problem, layout: Ints) -> Solution:
    if problem.parameters.capacity is not None:
        return capacity.refit(problem, layout)
    search = Search(time_limit=reachability.WHAT_IF_SECONDS)
    if problem.vehicles == len(problem.keep):
        return _all_kept(problem, search)
    median = Median(problem, search)
    return median.evaluated(quick_search(median.space, median.adapted(layout)))


def _all_kept(problem: Problem, search: Search) -> Solution:
    reachability.reaching_layout(problem, reachability.points_to_serve(problem), NOTHING, search)
    return only_choice(evaluate(problem, problem.keep))


def _hybrid(median: Median, run: Callable[[Hybrid], None]) -> Solution:
    start = median.start()
    hybrid = Hybrid(median.space, start, median.search)
    hybrid.evolution.add(median.space.improve(start.layout))
    hybrid.start_from(coarse_founders(median.space, median.search))
    run(hybrid)
    return with_quality(hybrid, median.evaluated(hybrid.best))


def _classic(median: Median) -> Solution:
    space = median.space
    classic = ClassicSearch(
        lambda sites: space.evaluate(sites).cost, len(median.free), space.vehicles, median.search
    )
    best = space.evaluate(classic.run(space.improved_start(median.greedy().layout)))
    return replace(median.bounded(best), history=classic.history)


def solve(solver: str, problem: Problem, search: Search) -> Solution:
    if problem.parameters.capacity is not None:
        if solver not in RUNS:
            raise InputError(
                f"the {solver} solver can't keep to {named('capacity')}; use hybrid or exact"
            )
        return capacity.solve(problem, search, RUNS[solver])
    if problem.vehicles == len(problem.keep):
        return _all_kept(problem, search)
    median = Median(problem, search)
    if solver in RUNS:
        return _hybrid(median, RUNS[solver])
    return _classic(median) if solver == "classic" else median.bounded(median.greedy())
