"""From demand to a compliance table."""

from typing import Any

from relocator.base.points import Points
from relocator.distances import Metric
from relocator.models.candidates import USUAL_COUNT, cluster_sites
from relocator.models.covering.compliance import ComplianceTable, compliance_table
from relocator.models.parameters import ModelParameters
from relocator.models.problem import Problem
from relocator.planning import inputs
from relocator.planning.reduction import check_matrix_size
from relocator.search.control import Search
from relocator.simulation.running import check_fleet


def plan_compliance(
    demand: Points,
    vehicles: int,
    max_moves: int,
    search: Search,
    *,
    metric: Metric,
    speed: float | None = None,
    candidates: Points | None = None,
    **model_keywords: Any,
) -> ComplianceTable:
    """`model_keywords` are `within`, and `busy` or `service`, as `solve` takes them."""
    inputs.check_demand(demand)
    check_fleet(vehicles)
    parameters = ModelParameters.read(model_keywords, metric.unit, speed)
    sites = cluster_sites(demand, count=USUAL_COUNT) if candidates is None else candidates
    check_matrix_size(len(demand), len(sites))
    cost = metric.matrix(demand, sites)
    problem = Problem(cost, demand, sites, vehicles, parameters=parameters, unit=metric.unit)
    search.restart_clock()
    return compliance_table(problem, max_moves, search)
