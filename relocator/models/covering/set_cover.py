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
from relocator.models.covering.formulation import check_reach, describe, no_layout, pose, settle
from relocator.models.problem import Model, Problem, Solution
from relocator.search.control import Search
from relocator.search.covering.problem import Covering
from relocator.search.covering.solvers import (
    PROOF_NODES,
    Found,
    by_evolution,
    by_highs,
    is_provable,
)
from relocator.search.site_limits import Room


def _pose(problem: Problem) -> Covering:
    sites = len(problem.sites)
    room = Room.of(max(len(problem.keep), 1), sites, problem.terms.sites, 1, problem.keep)
    covering = pose(problem, np.zeros(2), room)
    return replace(covering, musts=covering.covers) if problem.terms.alpha is None else covering


def _sized(covering: Covering, vehicles: int) -> Covering:
    return replace(covering, room=replace(covering.room, vehicles=vehicles, sites=vehicles))


def greedy_cover(covering: Covering) -> Ints:
    """Add the site that covers the most of what is left, until that is enough."""
    rows = np.vstack([covering.covers, covering.musts])
    weight = np.concatenate([covering.weight, np.ones(len(covering.musts))])
    layout = covering.room.keep
    while not len(layout) or covering.violation(layout):
        left = ~rows[:, layout].any(axis=1)
        layout = np.append(layout, (weight[left] @ rows[left]).argmax())
    return layout


def shrink_by_evolution(covering: Covering, search: Search) -> Ints:
    """Ask the genetic algorithm for a cover with one vehicle fewer, until it finds none."""
    layout = greedy_cover(covering)
    while len(layout) > covering.room.vehicles and not search.should_stop():
        smaller = by_evolution(_sized(covering, len(layout) - 1), search).layout
        if smaller is None:
            break
        layout = smaller
    return layout


def price(problem: Problem, layout: Ints) -> Solution:
    covering = _pose(problem)
    objective = math.inf if covering.violation(layout) else len(layout)
    return describe(problem, covering, layout, objective)


def _solve(solver: str, problem: Problem, search: Search) -> Solution:
    covering = _pose(problem)
    check_reach(problem, covering)
    small, sites = covering.reduced()
    most = min(problem.vehicles or math.inf, covering.room.sites)
    layout = shrink_by_evolution(small, search) if solver == "hybrid" else greedy_cover(small)
    found = Found(layout, proved=len(layout) == small.room.vehicles)
    must_prove = solver == "exact" or (solver == "hybrid" and len(layout) > most)
    if must_prove or (solver == "hybrid" and is_provable(small)):
        nodes = None if must_prove else PROOF_NODES
        found = by_highs(_sized(small, len(layout)), search, found, max_nodes=nodes, fewest=True)
    layout = sites[layout if found.layout is None else found.layout]
    if len(layout) > most:
        goal = f"cover enough, which takes {len(layout)}"
        raise no_layout(replace(problem, vehicles=int(most)), found, goal)
    bound = len(layout) if found.proved else found.bound and math.ceil(found.bound - 1e-6)
    solution = price(problem, settle(problem, _sized(covering, len(layout)), layout))
    return replace(solution, bound=bound, optimal=bound == len(layout))


SET_COVER = Model(
    measures="vehicles needed",
    solvers={name: partial(_solve, name) for name in ("hybrid", "greedy", "exact")},
    price=price,
    needs=("within",),
    accepts=("alpha", "per_site", "sites"),
    chooses_vehicles=True,
)
