"""The ways to place a fleet that the back-test compares, each made from past calls alone."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from relocator.base.geo import Ints
from relocator.base.points import Points
from relocator.models.parameters import ModelParameters
from relocator.models.problem import Problem
from relocator.models.registry import find_model
from relocator.models.simulated import search_layouts
from relocator.relocation import worth_changing
from relocator.search.control import Search
from relocator.search.genetic.lightner import LightnerSettings
from relocator.search.site_limits import SiteLimits
from relocator.simulation.calls import DAY_S, HOUR_S, Sampler
from relocator.simulation.fleet import MAX_DRIVE_S
from relocator.simulation.geography import Geography
from relocator.simulation.policy import GO_BACK, MOVE_UP, Policy, make_policy
from relocator.simulation.rules import ServiceRules
from relocator.simulation.trial import Design, Trial

# A day changes little of a history, so the full searches run weekly. On the days between, a local
# search starts from the last plan.
THOROUGH_EVERY_S = 7 * DAY_S
THOROUGH = LightnerSettings(population=20, elite=2, generations=10, patience=3, polish_rounds=3)
QUICK = LightnerSettings(population=0, generations=0, polish_rounds=1)
RUNS, CALLS = 2, 20_000  # to a fitness


class History(NamedTuple):
    calls: Points
    zone: Ints
    start: float
    end: float

    @property
    def per_hour(self) -> float:
        return len(self.calls) * HOUR_S / max(self.end - self.start, HOUR_S)


class Strategy(NamedTuple):
    layout: Ints
    policy: Policy


@dataclass
class Planner:
    """Plans on the first sites of the geography, the `choices`, and remembers its last plans."""

    geography: Geography
    zones: Points
    choices: Points
    rules: ServiceRules
    vehicles: int
    search: Search
    min_gain: float
    _last: dict[str, Ints] = field(default_factory=dict)
    _thorough_at: float = -np.inf
    _thorough: bool = True

    def best_garage(self, history: History) -> Ints:
        problem = self._problem(history)
        return np.full(self.vehicles, (problem.weight @ problem.cost).argmin())

    def plan(self, history: History, fixed: dict[str, Ints]) -> dict[str, Strategy]:
        problem = self._problem(history)
        self._thorough = history.end - self._thorough_at >= THOROUGH_EVERY_S - HOUR_S
        if self._thorough:
            self._thorough_at = history.end
        limits = SiteLimits.of(self.vehicles, len(self.choices), None, None, problem.keep)
        busy = self.rules.busy_chance(history.per_hour, self.vehicles)
        seconds = self.geography.from_sites[np.unique(history.zone)]
        go_back = make_policy(GO_BACK, seconds, problem.weight, self.rules, busy)
        covering = replace(
            problem, parameters=ModelParameters(within=self.rules.reach_s, busy=busy)
        )
        layouts = {"median": self._median(problem), "expected": self._solve("expected", covering)}
        design = self._design(history, go_back)
        layouts["simulated"] = self._simulated(design, limits, list(layouts.values()))
        self._last = layouts
        move_up = go_back._replace(kind=MOVE_UP)
        strategies = {name: Strategy(at, go_back) for name, at in (fixed | layouts).items()}
        return strategies | {"move-up": Strategy(layouts["simulated"], move_up)}

    def _problem(self, history: History) -> Problem:
        rows, calls = np.unique(history.zone, return_counts=True)
        demand = Points(self.zones.lat[rows], self.zones.lon[rows], calls)
        cost = np.minimum(self.geography.from_sites[rows, : len(self.choices)], MAX_DRIVE_S)
        return Problem(cost, demand, self.choices, self.vehicles, unit="s")

    def _median(self, problem: Problem) -> Ints:
        """Where the sites are fewer than the vehicles, they share them evenly."""
        problem = replace(problem, vehicles=min(self.vehicles, len(self.choices)))
        return np.resize(self._solve("median", problem), self.vehicles)

    def _solve(self, name: str, problem: Problem) -> Ints:
        model = find_model(name)
        if self._thorough or model.refit is None:
            solution = model.solvers["hybrid"](problem, self.search)
        else:
            solution = model.refit(problem, self._last[name][: problem.vehicles])
        sign = -1 if model.maximises else 1
        return self._brake(
            name, solution.layout, lambda at: sign * model.evaluate(problem, at).objective
        )

    def _design(self, history: History, policy: Policy) -> Design:
        sampler = Sampler(history.calls, history.zone, history.per_hour, steady=False)
        duration_s = CALLS / RUNS / history.per_hour * HOUR_S
        seed = (self.search.seed, 0, 1)
        return Design(self.geography, self.rules, policy, sampler, duration_s, RUNS, seed)

    def _simulated(self, design: Design, limits: SiteLimits, starts: list[Ints]) -> Ints:
        starts += [self._last["simulated"]] if self._last else []
        layout, _ = search_layouts(
            design, limits, self.search, starts, THOROUGH if self._thorough else QUICK
        )
        return self._brake("simulated", layout, Trial(design).missed)

    def _brake(self, name: str, proposed: Ints, cost: Callable[[Ints], float]) -> Ints:
        present = self._last.get(name)
        if present is None or worth_changing(cost(present), cost(proposed), self.min_gain):
            return proposed
        return present
