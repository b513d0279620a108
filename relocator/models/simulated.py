"""Simulation as fitness (Lightner and Graham): no busy chance is assumed.

    minimise    the fraction of calls that no free vehicle reaches within `--within`
    subject to  sum over j of x[j] = E,   x[j] <= C,   x[j] > 0 at no more than F sites

x[j] is the vehicles at site j. Every layout is tried on the same random calls. The winner owes some
of its score to luck with those, so the objective that is reported comes from fresh ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Floats, Ints
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.distances import Metric
from relocator.models.covering.formulation import check_reach, formulate, site_limits_of
from relocator.models.parameters import ModelParameters
from relocator.models.problem import Algorithms, Problem, Solution
from relocator.models.registry import find_model
from relocator.search.control import Search
from relocator.search.genetic.lightner import LightnerSearch, LightnerSettings
from relocator.search.site_limits import SiteLimits
from relocator.simulation.calls import DAY_S, HOUR_S, Sampler, hourly_rate
from relocator.simulation.geography import find_zones, spread_out, survey, survey_matrix
from relocator.simulation.policy import GO_BACK, make_policy
from relocator.simulation.rules import STRAIGHT_SPEED_KMH, ServiceRules
from relocator.simulation.running import check_fleet, check_runs
from relocator.simulation.trial import Design, Trial, open_scorer
from relocator.simulation.twin.judging import FRESH_SEED, Judge

RUNS = 20
CALLS_PER_RUN = 5000
MAX_SITES = 300
NEIGHBOURS = 8
# From random layouts, a lucky early one can lead for many generations while the rest improve.
UNSEEDED = LightnerSettings(patience=40)


@dataclass(frozen=True)
class _AtSpeed:
    """A metric of lengths, as seconds."""

    lengths: Metric
    seconds_per_metre: float
    name = "time"
    unit = "s"

    def matrix(self, points: Points, sites: Points) -> Floats:
        return self.lengths.matrix(points, sites) * self.seconds_per_metre


def _seconds_per_unit(problem: Problem) -> float:
    """A user's matrix is taken to hold seconds."""
    return 3.6 / (problem.speed_kmh or STRAIGHT_SPEED_KMH) if problem.unit == "m" else 1.0


def _rules(problem: Problem) -> ServiceRules:
    parameters = problem.parameters
    given: dict[str, Any] = {
        "within_s": parameters.within and parameters.within * _seconds_per_unit(problem),
        "service_s": parameters.service,
        "turnout_s": parameters.turnout,
        "when_busy": parameters.when_busy or "lose",
        "dispatch": parameters.dispatch,
    }
    return ServiceRules(**{name: value for name, value in given.items() if value is not None})


def _calls_per_hour(problem: Problem, rules: ServiceRules) -> float:
    parameters = problem.parameters
    if parameters.calls_per_hour is not None:
        return parameters.calls_per_hour
    if parameters.busy is None:
        return hourly_rate(problem.calls or problem.demand)
    if not 0 < parameters.busy < 1:
        raise InputError(
            f"a simulation needs {named('busy')} above 0 and below 1, not {parameters.busy:g}"
        )
    return parameters.busy * problem.vehicles * HOUR_S / rules.mean_busy_s


def twin_of(problem: Problem) -> Judge | None:
    return None if Judge.is_overruled_by(problem.parameters.given()) else problem.judge


def _design_on_twin(problem: Problem, judge: Judge, sites: Ints, seed: tuple[int, ...]) -> Design:
    given = problem.parameters
    if given.within:
        twin = judge.twin.with_standard(given.within * _seconds_per_unit(problem))
        judge = replace(judge, twin=twin)
    demand, places = problem.calls or problem.demand, problem.sites[sites]
    design = judge.design(demand, places, problem.vehicles, seed, given.calls_per_hour)
    check_runs(given.runs or 1, 0)
    return replace(design, runs=given.runs or design.runs)


def _design(problem: Problem, sites: Ints, seed: tuple[int, ...]) -> Design:
    if judge := twin_of(problem):
        return _design_on_twin(problem, judge, sites, seed)
    parameters, rules = problem.parameters, _rules(problem)
    per_hour = _calls_per_hour(problem, rules)
    runs = parameters.runs or RUNS
    duration_s = parameters.days * DAY_S if parameters.days else CALLS_PER_RUN / per_hour * HOUR_S
    check_runs(runs, 0)
    if problem.metric is None:
        calls = zones = problem.demand
        zone, geography = np.arange(len(calls)), survey_matrix(problem.cost[:, sites])
    else:
        calls = problem.calls or problem.demand
        zones, zone = find_zones(calls)
        metric = _AtSpeed(problem.metric, _seconds_per_unit(problem))
        geography = survey(zones, problem.sites[sites], metric)
    sampler = Sampler(calls, zone, per_hour, steady=False)
    sampler.check_size(duration_s, runs)
    busy = rules.busy_chance(per_hour, problem.vehicles)
    policy = make_policy(GO_BACK, geography.from_sites, zones.weight, rules, busy)
    return Design(geography, rules, policy, sampler, duration_s, runs, seed)


def evaluate(problem: Problem, layout: Ints) -> Solution:
    check_fleet(len(layout))
    sites, homes = np.unique(layout, return_inverse=True)
    problem = problem.with_vehicles(len(layout)) if problem.judge else problem
    design = _design(problem, sites, FRESH_SEED)
    result = Trial(design).measure(homes)
    low, high = (1 - end for end in reversed(result.on_time_fraction_ci95))
    missed = result.lost_fraction + result.late_fraction
    note = (
        f"On {result.calls:,} fresh calls, {design.sampler.per_hour:.3g} an hour, "
        f"{missed:.2%} were lost or late (95% interval {low:.2%} to {high:.2%}), "
        f"and the vehicles were busy {result.busy_fraction:.0%} of the time."
    )
    extras = {"objective_ci95": (low, high), "simulation": result.as_json()}
    return Solution(layout, missed, extras=extras, notes=[note])


def search_layouts(
    design: Design,
    limits: SiteLimits,
    search: Search,
    starts: Sequence[Ints],
    settings: LightnerSettings | None = None,
) -> tuple[Ints, LightnerSearch]:
    """With no `starts` this is the published algorithm; with some, it also searches locally."""
    between = design.geography.between[: limits.candidates, : limits.candidates]
    neighbours = np.argsort(between, axis=1, kind="stable")[:, : NEIGHBOURS + 1]
    with open_scorer(design, search) as score:
        genetic = LightnerSearch(score, limits, search, neighbours if starts else None, settings)
        best = genetic.evolve(starts)
        return genetic.polish(best) if starts else best, genetic


def _starts(problem: Problem, covering: Problem, search: Search) -> list[Ints]:
    """The answers of MEXCLP and of the p-median, found in at most half of the time."""
    search = replace(search, time_limit=search.time_limit and search.time_limit / 2)
    starts = [find_model("expected").solvers["hybrid"](covering, search).layout]
    vehicles = min(problem.vehicles, site_limits_of(problem).sites)
    if np.isfinite(problem.cost).all():
        median = replace(problem, vehicles=vehicles, parameters=ModelParameters())
        starts.append(find_model("median").solvers["hybrid"](median, search).layout)
    return starts


def _shortlist(problem: Problem, starts: Sequence[Ints]) -> Ints:
    """Of very many sites: some from every part, and those that the starts use."""
    count = max(MAX_SITES, problem.vehicles)
    if np.isnan(problem.sites.lat).any():
        spread = np.linspace(0, len(problem.sites) - 1, count).round().astype(np.int64)
    else:
        spread = spread_out(problem.sites, count)[0]
    return np.unique(np.concatenate([spread, problem.keep, *starts]))


def as_covering(problem: Problem) -> Problem:
    """With the reach and the busy chance that the simulation amounts to."""
    given, vehicles = problem.parameters, problem.vehicles
    if judge := twin_of(problem):
        twin = judge.twin.with_fleet(vehicles)
        metres = twin.travel.metres_in(twin.reach_s)
        within = (
            metres
            if problem.unit == "m"
            else metres * 3.6 / (problem.speed_kmh or STRAIGHT_SPEED_KMH)
        )
        within, busy = max(within, float(problem.cost.min())), twin.busy_chance
    else:
        rules = _rules(problem)
        within = rules.reach_s / _seconds_per_unit(problem)
        busy = rules.busy_chance(_calls_per_hour(problem, rules), vehicles)
    parameters = ModelParameters(
        within=within, busy=busy, per_site=given.per_site, sites=given.sites
    )
    return replace(problem, parameters=parameters)


def _solve(problem: Problem, search: Search, *, seeded: bool) -> Solution:
    check_fleet(problem.vehicles)
    covering = as_covering(problem)
    check_reach(covering, formulate(covering, np.zeros(2), site_limits_of(problem)))
    return search_from(problem, search, _starts(problem, covering, search) if seeded else [])


def search_from(problem: Problem, search: Search, starts: list[Ints]) -> Solution:
    limits = site_limits_of(problem)
    sites = _shortlist(problem, starts)
    limits = replace(limits, candidates=len(sites), keep=np.searchsorted(sites, limits.keep))
    design = _design(problem, sites, (search.seed, 0, 1))
    starts = [np.searchsorted(sites, start) for start in starts]
    best, genetic = search_layouts(design, limits, search, starts, None if starts else UNSEEDED)
    solution = evaluate(problem, sites[best])
    extras = {"search_objective": genetic.history[-1][1], "layouts_tried": len(genetic.memory)}
    return replace(solution, history=genetic.history, extras=solution.extras | extras)


ALGORITHMS = Algorithms(
    solvers={"hybrid": partial(_solve, seeded=True), "classic": partial(_solve, seeded=False)},
    evaluate=evaluate,
)
