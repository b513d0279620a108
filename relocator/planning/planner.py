"""A model with its parameters and distances, which finds layouts and evaluates given ones."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from relocator.base.errors import InputError
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.distances.blocks import matrix_by_sites
from relocator.distances.metric import Metric
from relocator.history import merge_points
from relocator.models.parameters import ModelParameters
from relocator.models.problem import Problem
from relocator.models.registry import DEFAULT_MODEL, find_model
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
from relocator.planning.workload import offered_load, with_workload
from relocator.search.control import Search

if TYPE_CHECKING:
    from relocator.simulation.twin.judging import Judge


@dataclass(frozen=True, eq=False)
class Planner:
    """`metric` is None where the caller brings a matrix.

    `workload` is the vehicles that the calls keep busy on average. By default it is estimated
    from the calls' times, if they have any. With a `judge`, every plan states its simulated share
    on time.
    """

    metric: Metric | None
    model: str = DEFAULT_MODEL
    parameters: ModelParameters = field(default_factory=ModelParameters)
    speed_kmh: float | None = None
    garage: tuple[float, float] | None = None
    workload: float | None = None
    judge: "Judge | None" = None

    def __post_init__(self) -> None:
        inputs.check_parameters(self.model, self.parameters)

    def solve(
        self,
        demand: Points,
        vehicles: int | None,
        search: Search,
        *,
        solver: str = "hybrid",
        matrix: ArrayLike | None = None,
        candidates: Points | None = None,
        keep: Points | None = None,
        merge: float | None = None,
        load: ArrayLike | None = None,
    ) -> Plan:
        inputs.check_search(self.model, solver, search)
        inputs.check_demand(demand)
        calls = demand
        if merge is not None:
            demand = merge_points(demand, merge)
        if self.metric is None:
            cost = inputs.check_matrix(np.asarray(matrix), demand)
            check_matrix_size(*cost.shape)
            sites = inputs.matrix_sites(cost.shape[1], candidates)
            kept = np.unique(inputs.find_columns(sites, keep or sites[:0]))
        else:
            sites, kept = inputs.metric_sites(demand, candidates, keep)
        count = inputs.check_vehicles(self.model, vehicles, len(sites), len(kept))
        loads = inputs.check_load(load, demand, self.parameters)

        reduced = Reduction(demand, np.arange(len(demand)), sites, kept)
        if self.metric is not None:
            may_join = self.parameters.capacity is None
            reduced = reduce(demand, sites, kept, count, points_may_join=may_join)
            _refuse_exact_on_sample(solver, reduced)
            cost = np.hstack(list(matrix_by_sites(self.metric, reduced.demand, reduced.sites)))
        problem = Problem(cost, reduced.demand, reduced.sites, count, reduced.keep, load=loads)
        plan = self._search(solver, self._in_full(problem, calls), reduced, search)
        nearest, distance = plan.nearest[reduced.row], plan.distance[reduced.row]
        return self._finish(replace(plan, demand=demand, nearest=nearest, distance=distance), calls)

    def evaluate(self, demand: Points, layout: Points) -> Plan:
        """The plan that puts `layout.weight` vehicles at each site, as `Plan.sites` does."""
        assert self.metric is not None
        inputs.check_demand(demand)
        inputs.require_coordinates(demand, "demand points")
        inputs.check_layout(layout)
        columns = np.repeat(np.arange(len(layout)), layout.weight.astype(np.int64))
        cost = self.metric.matrix(demand, layout)
        problem = self._in_full(Problem(cost, demand, layout, len(columns)), demand)
        solution = find_model(self.model).evaluate(problem, columns)
        return self._finish(describe(self.model, "given", problem, solution), demand)

    def _in_full(self, problem: Problem, calls: Points) -> Problem:
        return replace(
            problem,
            parameters=self.parameters,
            unit=self.metric.unit if self.metric else "",
            metric=self.metric,
            calls=calls,
            speed_kmh=self.speed_kmh,
            judge=self.judge,
        )

    def _search(self, solver: str, problem: Problem, reduced: Reduction, search: Search) -> Plan:
        search.restart_clock()
        if reduced.all_sites is None:
            solution = find_model(self.model).solvers[solver](problem, search)
        else:
            problem, solution = solve_on_sample(
                self.model, solver, problem, reduced.all_sites, search
            )
        seconds = search.seconds
        plan = describe(self.model, solver, problem, solution)
        if search.stopped_by != "interrupt":
            plan = with_alternatives(plan, problem, solution.layout)
        stopped_by = None if solution.optimal else search.stopped_by
        return replace(plan, seconds=seconds, stopped_by=stopped_by)

    def _finish(self, plan: Plan, calls: Points) -> Plan:
        workload = self.workload or offered_load(calls, self.parameters)
        plan = with_workload(with_saving(plan, self.garage, self.metric), workload)
        return _judged(plan, calls, self.judge) if self.judge else plan


def _judged(plan: Plan, calls: Points, judge: "Judge") -> Plan:
    try:
        share = judge.share_on_time(calls, plan.sites)
    except InputError as error:
        return replace(plan, notes=[*plan.notes, f"The twin can't simulate this plan: {error}."])
    extras = plan.extras | {"simulated": share.model_dump()}
    return replace(plan, notes=[*plan.notes, str(share)], extras=extras)


def _refuse_exact_on_sample(solver: str, reduced: Reduction) -> None:
    if solver == "exact" and reduced.all_sites is not None:
        raise InputError(
            f"{len(reduced.demand):,} points by {len(reduced.all_sites):,} sites is too large for "
            f"the exact solver, whose limit is {MAX_PAIRS:,} pairs; use {named('merge')}, "
            f"{named('candidates')} or {named('solver', 'hybrid')}"
        )
