"""Whether a fleet can keep up with its calls at all, which no choice of sites can change."""

import math
from dataclasses import replace

from relocator.base.points import Points
from relocator.models.parameters import ModelParameters
from relocator.planning.plan import Plan
from relocator.relocation.busy import MAX_BUSY_CHANCE
from relocator.simulation.calls import HOUR_S, hourly_rate, span_s
from relocator.simulation.rules import ServiceRules

# Fewer calls than this, or a shorter history, may be one burst and say nothing of the rate.
LEAST_CALLS, LEAST_SPAN_S = 10, 2 * HOUR_S


def offered_load(calls: Points, parameters: ModelParameters) -> float | None:
    """The vehicles that the calls keep busy on average; None if their rate is unknown."""
    per_hour = parameters.calls_per_hour
    if per_hour is None:
        if parameters.busy is not None or len(calls) < LEAST_CALLS or span_s(calls) < LEAST_SPAN_S:
            return None
        per_hour = hourly_rate(calls)
    usual = ServiceRules()
    rules = usual if parameters.service is None else replace(usual, service_s=parameters.service)
    return per_hour * (rules.mean_busy_s + (parameters.turnout or 0)) / HOUR_S


def with_workload(plan: Plan, workload: float | None) -> Plan:
    plan = replace(plan, workload=workload)
    if workload is None or not plan.overloaded:
        return plan
    needed = math.floor(workload / MAX_BUSY_CHANCE) + 1
    note = (
        f"The fleet can't keep up, wherever it waits: it is overloaded. The calls are work for "
        f"{workload:,.1f} vehicles, and it has {plan.vehicles:,}. It takes at least {needed:,} to "
        "answer them all, and more to answer them in time."
    )
    return replace(plan, notes=[*plan.notes, note], warnings=[note, *plan.warnings])
