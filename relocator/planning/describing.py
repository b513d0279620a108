"""From a model's solution to a plan: regions, the saving, and one vehicle more or fewer."""

from dataclasses import replace

import numpy as np

from relocator.base.errors import UserError
from relocator.base.geo import Floats, Ints, from_cartesian, great_circle, to_cartesian
from relocator.base.points import Points
from relocator.base.units import LatLon
from relocator.distances.far_points import FAR_M, OnAMap
from relocator.distances.metric import Metric
from relocator.models.problem import Problem, Solution
from relocator.models.reachability import WHAT_IF_SECONDS
from relocator.models.registry import find_model
from relocator.planning.inputs import check_vehicles
from relocator.planning.plan import Alternative, Plan
from relocator.search.bounds.lagrangian import PROOF_TOLERANCE
from relocator.search.control import Search

# A point is a stray if it is this far from the middle of the demand, and this many times farther
# than nine points in ten.
STRAY_M, STRAY_FACTOR = 50_000, 10


def describe(model: str, solver: str, problem: Problem, solution: Solution) -> Plan:
    columns, counts = np.unique(solution.layout, return_counts=True)
    sites = problem.sites[columns]
    nearest, distance = _serve(problem.cost[:, columns], columns, solution.assignment)
    warnings = _stray_notes(problem) + _off_map_notes(problem, sites)
    return Plan(
        model,
        solver,
        problem.metric.name if problem.metric else "matrix",
        problem.unit,
        problem.demand,
        Points(sites.lat, sites.lon, counts, ids=sites.ids),
        nearest,
        distance,
        solution.objective,
        solution.bound,
        solution.optimal,
        terms=problem.parameters.given(),
        history=solution.history,
        extras=solution.extras,
        notes=solution.notes + warnings,
        warnings=warnings,
    )


def with_saving(plan: Plan, garage: tuple[float, float] | None, metric: Metric | None) -> Plan:
    if garage is None or metric is None:
        return plan
    plan = replace(plan, garage=LatLon(*garage))
    called = plan.demand.weight > 0
    weight = plan.demand.weight[called]
    from_garage = metric.matrix(plan.demand, Points([garage[0]], [garage[1]]))[called, 0]
    garage_cost = float(weight @ from_garage)
    summed = find_model(plan.model).sums_distances
    driving = plan.objective if summed else float(weight @ plan.distance[called])
    if not (0 < garage_cost < np.inf and driving < np.inf):
        return plan
    return replace(plan, garage_cost=garage_cost, saving_ratio=100 * driving / garage_cost)


def with_alternatives(plan: Plan, problem: Problem, layout: Ints) -> Plan:
    """The plan with what one vehicle fewer and one more would give."""
    fewer, more = (_alternative(plan, problem, layout, len(layout) + change) for change in (-1, 1))
    sign = -1 if find_model(plan.model).maximises else 1
    slack = PROOF_TOLERANCE * abs(plan.objective)
    notes = plan.notes
    if fewer and sign * (plan.objective - fewer.objective) > slack:
        is_thorough = plan.solver in ("hybrid", "exact")
        advice = "allow it longer" if is_thorough else "use the hybrid solver"
        notes = [*notes, f"This plan is weak: one vehicle fewer can do better; {advice}."]
        fewer = more = None
    elif more and sign * (more.objective - plan.objective) > slack:
        more = None
    return replace(plan, one_fewer=fewer, one_more=more, notes=notes)


def _alternative(plan: Plan, problem: Problem, layout: Ints, vehicles: int) -> Alternative | None:
    """None if that number of vehicles is impossible, or can't meet the limits."""
    model, resized = find_model(plan.model), problem.with_vehicles(vehicles)
    if (refit := model.refit) is None:
        return None
    try:
        check_vehicles(plan.model, vehicles, len(problem.sites), len(problem.keep))
        # Beside a greedy plan, a better search would pass for the worth of a vehicle.
        if plan.solver == "greedy" and problem.parameters.target is None:
            search = Search(time_limit=WHAT_IF_SECONDS, wants_bound=False)
            solution = model.solvers["greedy"](resized, search)
        else:
            solution = refit(resized, layout)
    except UserError:
        return None
    other = describe(plan.model, plan.solver, resized, solution)
    return Alternative(vehicles, other.objective, other.mean, other.max)


def _serve(cost: Floats, columns: Ints, assignment: Ints | None) -> tuple[Ints, Floats]:
    nearest = cost.argmin(axis=1) if assignment is None else np.searchsorted(columns, assignment)
    distance = cost[np.arange(len(cost)), nearest]
    return np.where(np.isfinite(distance), nearest, -1), distance


def _off_map_notes(problem: Problem, sites: Points) -> list[str]:
    if not isinstance(problem.metric, OnAMap):
        return []
    far_points = problem.metric.far_points
    calls, parked = far_points.among(problem.demand), far_points.among(sites)
    share = problem.weight[calls].sum() / problem.weight.sum()
    parts = [f"{max(share, 0.001):.1%} of the calls"] if share else []
    parts += [f"{parked.sum()} of the {len(sites)} sites"] if parked.any() else []
    if not parts:
        return []
    return [
        f"Off the map, over {FAR_M:g} m from its roads: {' and '.join(parts)}. Those drives "
        "are estimated from straight lines; a larger map would give true ones."
    ]


def _stray_notes(problem: Problem) -> list[str]:
    """One mistyped coordinate can draw a whole vehicle away."""
    demand = problem.demand
    if problem.metric is None:
        return []
    middle = from_cartesian(np.median(to_cartesian(demand.lat, demand.lon), axis=0))
    metres = great_circle(demand.lat, demand.lon, *middle)
    usual = float(np.quantile(metres, 0.9, method="lower"))
    strays = np.flatnonzero(metres > max(STRAY_M, STRAY_FACTOR * usual))
    if not len(strays):
        return []
    return [
        f"Check the coordinates of {problem.name_points(strays)}: "
        f"up to {metres.max() / 1000:,.0f} km from the rest of the demand."
    ]
