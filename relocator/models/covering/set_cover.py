"""Set covering (LSCM): the fewest vehicles that reach every point within the standard.

    minimise    sum over j of x[j]
    subject to  k[i] >= 1   for each i

x[j] is the vehicles at site j, and k[i] the vehicles within `--within` of point i. One remote point
can cost a vehicle: with `--alpha`, only that share of the calls need have k[i] >= 1.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from relocator.base.geo import Ints
from relocator.models.covering.formulation import (
    break_ties,
    check_reach,
    describe,
    formulate,
    no_layout,
)
from relocator.models.problem import Algorithms, Problem, Solution
from relocator.search.control import Search
from relocator.search.covering.problem import Covering
from relocator.search.covering.solvers import (
    PROOF_NODES,
    CoveringResult,
    by_evolution,
    by_highs,
    is_provable,
)
from relocator.search.site_limits import SiteLimits


def _formulate(problem: Problem) -> Covering:
    sites = len(problem.sites)
    limits = SiteLimits.of(
        max(len(problem.keep), 1), sites, problem.parameters.sites, 1, problem.keep
    )
    covering = formulate(problem, np.zeros(2), limits)
    return (
        replace(covering, required=covering.covers)
        if problem.parameters.alpha is None
        else covering
    )


def _sized(covering: Covering, vehicles: int) -> Covering:
    return replace(covering, limits=replace(covering.limits, vehicles=vehicles, sites=vehicles))


def greedy_cover(covering: Covering) -> Ints:
    """Add the site that covers the most of what is left, until that is enough."""
    rows = np.vstack([covering.covers, covering.required])
    weight = np.concatenate([covering.weight, np.ones(len(covering.required))])
    layout = covering.limits.keep
    while not len(layout) or covering.violation(layout):
        left = ~rows[:, layout].any(axis=1)
        layout = np.append(layout, (weight[left] @ rows[left]).argmax())
    return layout


def shrink_by_evolution(covering: Covering, search: Search) -> Ints:
    """Ask the genetic algorithm for a cover with one vehicle fewer, until it finds none."""
    layout = greedy_cover(covering)
    while len(layout) > covering.limits.vehicles and not search.should_stop():
        smaller = by_evolution(_sized(covering, len(layout) - 1), search).layout
        if smaller is None:
            break
        layout = smaller
    return layout


def evaluate(problem: Problem, layout: Ints) -> Solution:
    covering = _formulate(problem)
    objective = math.inf if covering.violation(layout) else len(layout)
    return describe(problem, covering, layout, objective)


def _solve(solver: str, problem: Problem, search: Search) -> Solution:
    covering = _formulate(problem)
    check_reach(problem, covering)
    small, sites = covering.reduced()
    most = min(problem.vehicles or math.inf, covering.limits.sites)
    layout = shrink_by_evolution(small, search) if solver == "hybrid" else greedy_cover(small)
    result = CoveringResult(layout, proved=len(layout) == small.limits.vehicles)
    must_prove = solver == "exact" or (solver == "hybrid" and len(layout) > most)
    if must_prove or (solver == "hybrid" and is_provable(small)):
        nodes = None if must_prove else PROOF_NODES
        result = by_highs(_sized(small, len(layout)), search, result, max_nodes=nodes, fewest=True)
    layout = sites[layout if result.layout is None else result.layout]
    if len(layout) > most:
        goal = f"cover enough, which takes {len(layout)}"
        raise no_layout(replace(problem, vehicles=int(most)), result, goal)
    bound = len(layout) if result.proved else result.bound and math.ceil(result.bound - 1e-6)
    solution = evaluate(problem, break_ties(problem, _sized(covering, len(layout)), layout))
    return replace(solution, bound=bound, optimal=bound == len(layout))


ALGORITHMS = Algorithms(
    solvers={name: partial(_solve, name) for name in ("hybrid", "greedy", "exact")},
    evaluate=evaluate,
)
