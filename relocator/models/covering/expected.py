"""Expected covering (MEXCLP), and with `--alpha`, Lin's MEXCLP-DS.

    maximise    sum over i of  w[i] * (1 - q**k[i])
    subject to  sum over i of  w[i] * [k[i] >= 1]  >=  alpha * sum of w
                sum over j of x[j] = p

x[j] is the vehicles at site j, k[i] the vehicles within `--within` of point i, and w[i] its calls.
Each vehicle is taken to be busy with the same chance q, independently of the others. Neighbours
tend to be busy together, so the figure is hopeful: `simulate` gives the true one.
"""

from dataclasses import replace

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Floats
from relocator.base.spelling import named
from relocator.models.covering.formulation import CoveringModel
from relocator.models.problem import Problem, Solution
from relocator.relocation.busy import MAX_BUSY_CHANCE
from relocator.relocation.coverage import check_busy_chance
from relocator.simulation.calls import hourly_rate, span_s
from relocator.simulation.rules import ServiceRules


def busy_chance(problem: Problem) -> float:
    """As given; or else from the rate of the calls, and the time that each takes."""
    parameters, calls = problem.parameters, problem.calls or problem.demand
    if parameters.busy is not None:
        check_busy_chance(parameters.busy)
        return parameters.busy
    if parameters.calls_per_hour is None and not span_s(calls):
        raise InputError(
            "the calls have no times to estimate the busy chance from; give "
            f"{named('busy', takes='Q')}, or {named('calls_per_hour', takes='N')}"
        )
    rules = (
        ServiceRules() if parameters.service is None else ServiceRules(service_s=parameters.service)
    )
    return rules.busy_chance(parameters.calls_per_hour or hourly_rate(calls), problem.vehicles)


def expected_value(busy: float, vehicles: int) -> Floats:
    """The chance that one of 0, 1, 2, ... vehicles is free, for as long as it still rises."""
    all_busy = busy ** np.arange(vehicles + 1.0)
    return 1 - all_busy[: np.count_nonzero(all_busy > 1e-15) + 1]


def _annotate(problem: Problem, solution: Solution) -> Solution:
    busy = busy_chance(problem)
    share = solution.objective / problem.weight.sum()
    source = " (estimated from the rate of calls)" if problem.parameters.busy is None else ""
    note = f"With each vehicle busy {busy:.0%} of the time{source}, "
    note += f"{share:.1%} of the calls can expect a free one in range."
    if (problem.parameters.busy or 0) >= MAX_BUSY_CHANCE:
        note += " A fleet this busy can't keep up, wherever it waits."
    return replace(
        solution,
        extras=solution.extras | {"busy": busy, "expected_fraction": share},
        notes=[*solution.notes, note] if share >= 0 else solution.notes,
    )


ALGORITHMS = CoveringModel(
    lambda problem: expected_value(busy_chance(problem), problem.vehicles), _annotate
).algorithms()
