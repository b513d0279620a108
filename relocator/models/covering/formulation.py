"""What the covering models share: their matrices, their messages and their place in `solve`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from relocator.base.errors import InfeasibleError, InputError, UserError
from relocator.base.geo import Floats, Ints
from relocator.base.spelling import named
from relocator.models.covering.least_fleet import least_fleet, most_vehicles
from relocator.models.problem import Algorithms, Problem, Solution
from relocator.search.control import Search
from relocator.search.covering.problem import ROUNDING, Covering
from relocator.search.covering.solvers import SOLVERS, CoveringResult, Solver, by_swaps
from relocator.search.covering.swaps import CoveringOperators
from relocator.search.site_limits import SiteLimits

# Breaking ties changes no objective, so it ends after about this many pairs of point and site.
TIE_BREAKING_WORK, TIE_BREAKING_OVERHEAD = 3e8, 50_000
LATE_TIE_BREAKING_WORK = 1e7  # once the time is up
REFIT_SECONDS = 1.0


def site_limits_of(problem: Problem) -> SiteLimits:
    parameters = problem.parameters
    return SiteLimits.of(
        problem.vehicles, len(problem.sites), parameters.sites, parameters.per_site, problem.keep
    )


def formulate(problem: Problem, value: Floats, limits: SiteLimits) -> Covering:
    parameters = problem.parameters
    if parameters.within is None or (
        parameters.outer is not None and parameters.outer < parameters.within
    ):
        raise InputError(
            f"{named('outer')} is the looser standard, so it can't be less than {named('within')}"
        )
    covers = problem.cost <= parameters.within
    required = covers[:0] if parameters.outer is None else problem.cost <= parameters.outer
    least_covered = (parameters.alpha or 0) * float(problem.weight.sum())
    return Covering(covers, problem.weight, value, limits, least_covered, required)


def check_reach(problem: Problem, covering: Covering) -> None:
    """Refuse standards that no number of vehicles could meet."""
    parameters, nearest = problem.parameters, problem.cost.min(axis=1)
    within = _length(problem, parameters.within or 0)
    if len(beyond := np.flatnonzero(~covering.required.any(axis=1))):
        flag, limit = (
            (named("within"), parameters.within)
            if parameters.outer is None
            else (named("outer"), parameters.outer)
        )
        raise InfeasibleError(
            f"no site is within {_length(problem, limit or 0)} of {problem.name_points(beyond)}; "
            f"{flag} would take {_length(problem, nearest[beyond].max())}, or more "
            f"{named('candidates')}"
        )
    reachable = covering.weight @ covering.covers.any(axis=1)
    if not reachable:
        raise InfeasibleError(
            f"no site is within {within} of any call: the nearest is "
            f"{_length(problem, nearest[problem.weight > 0].min())} away; ease {named('within')}, "
            f"or give other {named('candidates')}"
        )
    if reachable < covering.least_covered * (1 - ROUNDING):
        raise InfeasibleError(
            f"only {reachable / covering.weight.sum():.1%} of the calls have a site within "
            f"{within}, which is less than {named('alpha', parameters.alpha)}"
        )


def _length(problem: Problem, cost: float) -> str:
    return f"{cost:,.6g} {problem.unit}".strip() if math.isfinite(cost) else "a road"


def break_ties(
    problem: Problem, covering: Covering, layout: Ints, *, is_late: bool = False
) -> Ints:
    """Many layouts cover equally well: move each vehicle to the equal site nearest to the calls."""
    limits, layout = covering.limits, layout.copy()
    called = problem.weight > 0
    counts = limits.counts(layout)
    used = np.flatnonzero(counts)
    seen_by, met_by = (
        rows[:, used] @ counts[used] for rows in (covering.covers, covering.required)
    )
    worth_more = np.diff(covering.value, append=covering.value[-1]) > 0
    work = 0
    for vehicle, site in enumerate(layout.tolist()):
        if work > (LATE_TIE_BREAKING_WORK if is_late else TIE_BREAKING_WORK):
            break
        if counts[site] <= limits.floor[site]:
            continue
        counts[site] -= 1
        seen_by -= covering.covers[:, site]
        met_by -= covering.required[:, site]
        adds = worth_more.take(seen_by, mode="clip")
        adds |= (seen_by == 0) & bool(covering.least_covered)
        relied_on = covering.covers[adds & called & covering.covers[:, site]]
        unmet = covering.required[met_by == 0]
        equal = np.intersect1d(
            np.flatnonzero(relied_on.all(axis=0) & unmet.all(axis=0)), limits.vacancies(counts)
        )
        if len(equal) > 1:
            others = np.flatnonzero(counts)
            nearest = problem.cost[:, others].min(axis=1, initial=1e15)[called, None]
            totals = problem.weight[called] @ np.minimum(problem.cost[:, equal][called], nearest)
            layout[vehicle] = site = equal[totals.argmin()]
            work += len(called) * (len(others) + len(equal))
        work += relied_on.size // 10 + TIE_BREAKING_OVERHEAD
        counts[site] += 1
        seen_by += covering.covers[:, site]
        met_by += covering.required[:, site]
    return np.sort(layout)


def describe(problem: Problem, covering: Covering, layout: Ints, objective: float) -> Solution:
    seen_by = covering.seen_by(layout)
    once, twice = (float(np.average(seen_by >= k, weights=problem.weight)) for k in (1, 2))
    notes = [f"{once:.1%} of the calls have a vehicle within the standard, and {twice:.1%} two."]
    if covering.violation(layout):
        notes.append("This layout does not meet the model's conditions.")
    extras = {
        "covered_fraction": once,
        "covered_twice_fraction": twice,
        "uncovered_points": int(np.count_nonzero(seen_by == 0)),
    }
    return Solution(layout, objective, extras=extras, notes=notes)


def no_layout(problem: Problem, result: CoveringResult, conditions: str) -> UserError:
    fleet = f"{problem.vehicles} vehicle{'s' * (problem.vehicles > 1)}"
    if problem.parameters.sites:
        fleet += f" on {named('sites', problem.parameters.sites)}"
    if result.proved:
        return InfeasibleError(f"{fleet} can't {conditions}; add vehicles, or ease the standard")
    return InfeasibleError(
        f"the search found no way for {fleet} to {conditions}, though there may be one; try "
        f"{named('solver', 'exact')}, without a time limit"
    )


@dataclass(frozen=True)
class CoveringModel:
    """`value` gives what a call is worth when 0, 1, 2, ... vehicles cover it."""

    value: Callable[[Problem], Floats]
    annotate: Callable[[Problem, Solution], Solution] = lambda problem, solution: solution

    def algorithms(self) -> Algorithms:
        solvers = {name: partial(self.solve, solver) for name, solver in SOLVERS.items()}
        return Algorithms(solvers, self.evaluate, self.refit)

    def evaluate(self, problem: Problem, layout: Ints) -> Solution:
        """A layout that breaks a condition is worth minus infinity."""
        parameters = problem.parameters
        limits = SiteLimits(
            len(layout),
            len(problem.sites),
            parameters.sites or len(layout),
            parameters.per_site or len(layout),
            problem.keep,
        )
        covering = formulate(problem, self.value(problem), limits)
        feasible = limits.holds(layout) and not covering.violation(layout)
        objective = covering.objective(layout) if feasible else -math.inf
        return self.annotate(problem, describe(problem, covering, layout, objective))

    def solve(self, solver: Solver, problem: Problem, search: Search) -> Solution:
        if (target := problem.parameters.target) is None:
            return self._solve_for_fleet(solver, problem, search)
        largest = replace(problem, vehicles=most_vehicles(problem))
        widest = formulate(largest, self.value(largest), site_limits_of(largest))
        check_reach(problem, widest)
        total = problem.weight.sum()
        if widest.ceiling < target * total * (1 - ROUNDING):
            raise InfeasibleError(
                f"{named('target', target)} is out of reach: with these sites and up to "
                f"{largest.vehicles} vehicles, no layout passes {widest.ceiling / total:.1%}"
            )
        return least_fleet(
            problem,
            lambda sized: self._solve_for_fleet(by_swaps, sized, search),
            lambda sized: self._solve_for_fleet(solver, sized, search),
            lambda solution: solution.objective / total,
        )

    def refit(self, problem: Problem, layout: Ints) -> Solution:
        small, sites = formulate(problem, self.value(problem), site_limits_of(problem)).reduced(
            also=layout
        )
        search = Search(time_limit=REFIT_SECONDS)
        member = CoveringOperators(small, search).complete(np.searchsorted(sites, layout))
        if search.stopped_by or small.violation(member.layout):
            raise InfeasibleError("no such layout was found")
        return self.evaluate(problem, sites[member.layout])

    def _solve_for_fleet(self, solver: Solver, problem: Problem, search: Search) -> Solution:
        if not problem.vehicles:
            raise InputError(
                f"give {named('vehicles')}, or {named('target')} to find the least fleet that "
                "meets it"
            )
        covering = formulate(problem, self.value(problem), site_limits_of(problem))
        check_reach(problem, covering)
        small, sites = covering.reduced()
        result = solver(small, search).on(sites)
        if result.layout is None:
            parameters = problem.parameters
            conditions = [f"cover {parameters.alpha:.1%} of the calls"] if parameters.alpha else []
            conditions += (
                [f"reach every point within {named('outer')}"] if len(covering.required) else []
            )
            raise no_layout(problem, result, " and ".join(conditions))
        layout = break_ties(problem, covering, result.layout, is_late=search.is_over)
        solution = self.evaluate(problem, layout)
        bound = solution.objective if result.proved else result.bound
        return replace(
            solution,
            bound=None if bound is None else max(bound, solution.objective),
            optimal=result.proved,
            history=result.history,
        )
