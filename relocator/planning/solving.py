"""`solve` finds a layout, and `evaluate` says what a given one is worth."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relocator.base.cores import available_cores
from relocator.base.errors import InputError
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.distances.blocks import matrix_by_sites
from relocator.distances.metric import Metric
from relocator.distances.straight import Straight
from relocator.history import merge_points
from relocator.models.parameters import ModelParameters
from relocator.models.problem import Problem
from relocator.models.registry import find_model
from relocator.planning import inputs
from relocator.planning.describing import describe, with_alternatives, with_saving
from relocator.planning.plan import Plan
from relocator.planning.reduction import (
    MAX_PAIRS,
    Reduction,
    check_matrix_size,
    reduce,
    solve_on_sample,
)
from relocator.search.control import Search, StopSignal


def solve(
    demand: Points,
    vehicles: int | None = None,
    *,
    model: str = "median",
    solver: str = "hybrid",
    metric: Metric | None = None,
    speed: float | None = None,
    matrix: ArrayLike | None = None,
    candidates: Points | None = None,
    keep: Points | None = None,
    garage: tuple[float, float] | None = None,
    merge: float | None = None,
    load: ArrayLike | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    stop: StopSignal | None = None,
    on_progress: Callable[[float], None] | None = None,
    **model_keywords: Any,
) -> Plan:
    """Place `vehicles` so that they serve `demand` best. The keywords are the flags of `solve`.

    Distances come from `metric` (default: great circle), or from `matrix`, with a row for each
    demand point and a column for each site. `model_keywords` are its parameters, such as
    `max_distance="5km"` or `theta=(0.7, 0.3)`; `speed` in km/h converts between their lengths
    and times. `load` is what each point takes of a `capacity`, if not its weight. Setting the
    event `stop` ends the search with the best plan so far; `on_progress` is called now and then
    with the seconds spent.

    Raises InputError for a wrong argument, and InfeasibleError if no layout meets the limits.
    """
    chosen = find_model(model)
    if solver not in chosen.solvers:
        raise InputError(
            f"the {model} model has no solver {solver!r}; choose from {', '.join(chosen.solvers)}"
        )
    if scheduler and not chosen.uses_scheduler:
        raise InputError(f"the {model} model has no use for {named('scheduler')}; leave it out")
    workers = available_cores() if workers is None else workers
    search = Search(seed, time_limit, workers, scheduler, stop, on_progress)
    metric = _choose_metric(metric, matrix, garage, merge)
    parameters = _read_parameters(model, metric, speed, model_keywords)
    inputs.check_demand(demand)
    calls = demand
    if merge is not None:
        demand = merge_points(demand, merge)
    if metric is None:
        cost = inputs.check_matrix(np.asarray(matrix), demand)
        check_matrix_size(*cost.shape)
        sites = inputs.matrix_sites(cost.shape[1], candidates)
        kept = np.unique(inputs.find_columns(sites, keep or sites[:0]))
    else:
        sites, kept = inputs.metric_sites(demand, candidates, keep)
    count = inputs.check_vehicles(model, chosen, vehicles, len(sites), len(kept))
    loads = inputs.check_load(load, demand, parameters)

    reduced = Reduction(demand, np.arange(len(demand)), sites, kept)
    if metric is not None:
        reduced = reduce(demand, sites, kept, count, points_may_join=parameters.capacity is None)
        _refuse_exact_on_sample(solver, reduced)
        cost = np.hstack(list(matrix_by_sites(metric, reduced.demand, reduced.sites)))
    problem = Problem(
        cost,
        reduced.demand,
        reduced.sites,
        count,
        reduced.keep,
        parameters,
        unit=metric.unit if metric else "",
        metric=metric,
        calls=calls,
        load=loads,
        speed_kmh=speed,
    )
    return with_saving(_search(model, solver, problem, reduced, demand, search), garage, metric)


def _search(
    model: str, solver: str, problem: Problem, reduced: Reduction, demand: Points, search: Search
) -> Plan:
    search.restart_clock()
    if reduced.all_sites is None:
        solution = find_model(model).solvers[solver](problem, search)
    else:
        problem, solution = solve_on_sample(model, solver, problem, reduced.all_sites, search)
    seconds = search.seconds
    plan = describe(model, solver, problem, solution)
    if search.stopped_by != "interrupt":
        plan = with_alternatives(plan, problem, solution.layout)
    return replace(
        plan,
        demand=demand,
        nearest=plan.nearest[reduced.row],
        distance=plan.distance[reduced.row],
        seconds=seconds,
        stopped_by=None if solution.optimal else search.stopped_by,
    )


def _refuse_exact_on_sample(solver: str, reduced: Reduction) -> None:
    if solver == "exact" and reduced.all_sites is not None:
        raise InputError(
            f"{len(reduced.demand):,} points by {len(reduced.all_sites):,} sites is too large for "
            f"the exact solver, whose limit is {MAX_PAIRS:,} pairs; use {named('merge')}, "
            f"{named('candidates')} or {named('solver', 'hybrid')}"
        )


def evaluate(
    demand: Points,
    layout: Points,
    *,
    model: str = "median",
    metric: Metric | None = None,
    speed: float | None = None,
    garage: tuple[float, float] | None = None,
    **model_keywords: Any,
) -> Plan:
    """The plan that puts `layout.weight` vehicles at each site, as `Plan.sites` does."""
    metric = metric or Straight()
    parameters = _read_parameters(model, metric, speed, model_keywords)
    inputs.check_demand(demand)
    inputs.require_coordinates(demand, "demand points")
    inputs.require_coordinates(layout, "sites of the layout")
    if not layout.weight.any() or (layout.weight % 1).any():
        raise InputError("a layout needs a whole number of vehicles at each site, and one at least")
    columns = np.repeat(np.arange(len(layout)), layout.weight.astype(np.int64))
    problem = Problem(
        metric.matrix(demand, layout),
        demand,
        layout,
        len(columns),
        parameters=parameters,
        unit=metric.unit,
        metric=metric,
        calls=demand,
        speed_kmh=speed,
    )
    plan = describe(model, "given", problem, find_model(model).evaluate(problem, columns))
    return with_saving(plan, garage, metric)


def _choose_metric(
    metric: Metric | None, matrix: object, garage: object, merge: object
) -> Metric | None:
    if matrix is None:
        return metric or Straight()
    for name, value in {"metric": metric, "garage": garage, "merge": merge}.items():
        if value is not None:
            raise InputError(f"{named(name)} has no use when the distances are given as a matrix")
    return None


def _read_parameters(
    model: str, metric: Metric | None, speed: float | None, values: dict[str, Any]
) -> ModelParameters:
    speed = speed or getattr(metric, "speed_kmh", None)
    parameters = ModelParameters.read(values, metric.unit if metric else "", speed)
    inputs.check_parameters(model, find_model(model), parameters)
    return parameters
