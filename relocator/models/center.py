"""The p-center: choose p sites so that the farthest point is as near as can be.

    minimise    max over i of  min over open j of cost[i, j]
    subject to  p sites are open, the kept ones among them

Weights play no part in the objective. Many layouts share the best radius, so among them the
search prefers one with a short weighted distance.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from relocator.base.geo import Ints
from relocator.models import reachability
from relocator.models.median.p_median import Median
from relocator.models.parameters import ModelParameters
from relocator.models.problem import Algorithms, Problem, Solution
from relocator.search.center import CoverSearch
from relocator.search.control import Search
from relocator.search.genetic.classic import ClassicSearch

# The effort of the local search while halving the range of radii, and just under the best radius.
QUICK_SLICES, THOROUGH_SLICES = 3, 60
PROOF_NODES = 300
BOUND_HALVINGS = 6


class Center:
    """Closes in on the best radius: `layout` reaches `radius`, and none beats `lower`."""

    def __init__(self, problem: Problem, search: Search, start: Ints) -> None:
        self.problem = problem
        self.search = search
        rows = np.arange(len(problem.cost))
        reachability.require_reachable(problem, rows)
        self.cover = CoverSearch(problem.cost, problem.keep, search)
        self.lower = float(problem.cost.min(axis=1).max())
        self.radius = np.inf
        self.history: list[tuple[int, float]] = []
        self.layout = reachability.reaching_layout(problem, rows, self._filled(start), search)
        self.offer(self.layout)

    def offer(self, layout: Ints) -> None:
        layout = self._filled(layout)
        radius = float(self.cover.distances(layout).max())
        if radius < self.radius:
            self.layout, self.radius = layout, radius
            self.history.append((len(self.history), radius))

    @property
    def finished(self) -> bool:
        return self.lower >= self.radius or self.search.should_stop()

    def halve(self, slices: int) -> None:
        """Bisect on the radius, taking the local search's failures at their word."""
        failed = self.lower
        while not self.finished and self.radius - failed > 1e-3 * self.radius:
            middle = (failed + self.radius) / 2
            if not self._try(middle, slices, 0):
                failed = self._next_cost_above(middle)

    def descend(self, nodes: int | None) -> None:
        """Ask for anything better than the best, until that fails."""
        while not self.finished and self._try(np.nextafter(self.radius, 0), THOROUGH_SLICES, nodes):
            pass

    def raise_bound(self) -> None:
        undecided = self.radius
        for _ in range(BOUND_HALVINGS if self.search.wants_bound else 0):
            if self.finished or self.lower >= undecided:
                return
            middle = (self.lower + undecided) / 2
            self._try(middle, 1, 1)
            undecided = min(undecided if self.lower > middle else middle, self.radius)

    def solution(self) -> Solution:
        layout = np.r_[self.problem.keep, self.layout]
        optimal = self.lower >= self.radius
        return Solution(layout, self.radius, min(self.lower, self.radius), optimal, [*self.history])

    def shorten_distances(self) -> None:
        """Lower the weighted distance, without leaving any point beyond the radius."""
        if len(self.layout):
            median = Median(
                replace(self.problem, parameters=ModelParameters(max_distance=self.radius)),
                self.search,
            )
            self.layout = median.free[median.adapted(self.layout).layout]
            self.offer(self.layout)

    def _try(self, radius: float, slices: int, nodes: int | None) -> bool:
        attempt = self.cover.attempt(radius, self.layout, slices, nodes)
        self.offer(attempt.layout)
        if attempt.impossible:
            self.lower = max(self.lower, self._next_cost_above(radius))
        return attempt.covers

    def _next_cost_above(self, radius: float) -> float:
        cost = self.problem.cost
        return float(cost.min(where=cost > radius, initial=np.inf))

    def _filled(self, layout: Ints) -> Ints:
        """Distinct sites for all vehicles but the kept: each new one is nearest the worst point."""
        problem = self.problem
        count = problem.vehicles - len(problem.keep)
        sites = np.setdiff1d(layout, problem.keep)[:count].tolist()
        distances = self.cover.distances(np.array(sites, np.int64))
        while len(sites) < count:
            unused = np.setdiff1d(np.arange(len(problem.sites)), [*sites, *problem.keep])
            sites.append(unused[problem.cost[distances.argmax(), unused].argmin()])
            distances = np.minimum(distances, problem.cost[:, sites[-1]])
        return np.array(sites, np.int64)


def evaluate(problem: Problem, layout: Ints) -> Solution:
    if reachability.too_far(problem, layout):
        return Solution(layout, np.inf)
    return Solution(layout, float(problem.cost[:, layout].min(axis=1).max()))


def refit(problem: Problem, layout: Ints) -> Solution:
    center = Center(problem, Search(time_limit=reachability.WHAT_IF_SECONDS), layout)
    center.halve(QUICK_SLICES)
    center.shorten_distances()
    return center.solution()


def _classic(center: Center) -> None:
    free = np.setdiff1d(np.arange(len(center.problem.sites)), center.problem.keep)
    classic = ClassicSearch(
        lambda genes: float(center.cover.distances(free[genes]).max()),
        len(free),
        len(center.layout),
        center.search,
    )
    center.offer(free[classic.run(np.searchsorted(free, center.layout))])
    center.history = classic.history


def _solve(solver: str, problem: Problem, search: Search) -> Solution:
    center = Center(problem, search, problem.keep[:0])
    if solver == "classic" and len(center.layout):
        _classic(center)
    if solver in ("classic", "greedy"):
        found = center.solution()
        center.raise_bound()  # this may come across better layouts, which are not the solver's
        return replace(found, bound=center.lower, optimal=center.lower >= found.objective)
    center.halve(QUICK_SLICES)
    center.descend(PROOF_NODES)
    center.raise_bound()
    if solver == "exact" or search.time_limit is not None:
        center.descend(None)
    center.shorten_distances()
    return center.solution()


ALGORITHMS = Algorithms(
    solvers={name: partial(_solve, name) for name in ("hybrid", "classic", "greedy", "exact")},
    evaluate=evaluate,
    refit=refit,
)
