"""Tries the other models, and keeps the layout that leaves the fewest calls late in a simulation.

No one model wins everywhere. The layouts meet the same fresh calls, on the twin if there is one.
"""

from dataclasses import replace

import numpy as np

from relocator.base.errors import InfeasibleError
from relocator.base.geo import Ints
from relocator.models import simulated
from relocator.models.covering.formulation import site_limits_of
from relocator.models.parameters import ModelParameters
from relocator.models.problem import Algorithms, Problem, Solution
from relocator.models.registry import find_model
from relocator.search.control import Search

_THETA = (0.7, 0.3)
_RIVALS_SHARE = 0.1  # of the time limit, for each model but the simulated one


def _queueing(problem: Problem) -> Problem:
    """Late calls are what counts, so none is lost."""
    if simulated.twin_of(problem):
        return problem
    return replace(
        problem, parameters=problem.parameters.or_else(ModelParameters(when_busy="queue"))
    )


def _rivals(problem: Problem, search: Search) -> dict[str, Ints]:
    covering = simulated.as_covering(problem).parameters
    asked = {
        "median": ModelParameters(),
        "backup": ModelParameters(theta=_THETA),
        "max-cover": replace(covering, busy=None),
        "expected": covering,
    }
    if not np.isfinite(problem.cost).all() or not 1 < problem.vehicles <= len(problem.sites):
        del asked["median"], asked["backup"]
    limits, layouts = site_limits_of(problem), {}
    for name, parameters in asked.items():
        time_limit = search.time_limit and search.time_limit * _RIVALS_SHARE
        own = Search(search.seed, time_limit, search.workers, stop=search.stop, wants_bound=False)
        try:
            solution = find_model(name).solvers["hybrid"](
                replace(problem, parameters=parameters), own
            )
        except InfeasibleError:
            continue
        if len(solution.layout) == problem.vehicles and limits.holds(solution.layout):
            layouts[name] = solution.layout
    return layouts


def _solve(problem: Problem, search: Search) -> Solution:
    problem = _queueing(problem)
    layouts = _rivals(problem, search)
    layouts["simulated"] = simulated.search_from(problem, search, list(layouts.values())).layout
    scored = {name: simulated.evaluate(problem, layout) for name, layout in layouts.items()}
    winner = min(scored, key=lambda name: scored[name].objective)
    shares = {name: 1 - solution.objective for name, solution in scored.items()}
    tried = ", ".join(f"{name} {share:.1%}" for name, share in shares.items())
    where = "on the twin" if simulated.twin_of(problem) else "with assumed times and speeds"
    note = f"The {winner} model won. Simulated {where}, the shares on time are: {tried}."
    best = scored[winner]
    extras = {"best_model": winner, "on_time_by_model": shares}
    return replace(best, extras=best.extras | extras, notes=[note, *best.notes])


def evaluate(problem: Problem, layout: Ints) -> Solution:
    return simulated.evaluate(_queueing(problem), layout)


ALGORITHMS = Algorithms(solvers={"hybrid": _solve}, evaluate=evaluate)
