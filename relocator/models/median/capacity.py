"""The p-median with a capacity: each point goes wholly to one vehicle, which can take so much.

    minimise    sum over i of  weight[i] * cost[i, site of i]
    subject to  p sites are open, the kept ones among them
                sum of load[i] over the points of an open site <= capacity

The load is the weight, unless the problem gives its own. A point may not get its nearest site.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relocator.base.errors import InfeasibleError
from relocator.base.geo import Ints
from relocator.base.spelling import named
from relocator.models import reachability
from relocator.models.median.weighted import weighted_costs, with_quality
from relocator.models.problem import Problem, Solution
from relocator.search.bounds.lagrangian import Fixings
from relocator.search.capacity.sharing import sharing_layout
from relocator.search.capacity.space import CapacitySpace
from relocator.search.control import Search
from relocator.search.genetic.evolution import Evolution, Member
from relocator.search.hybrid import MAX_HIGHS_PAIRS, Hybrid, quick_search
from relocator.search.median.space import MedianSpace

# Loads are sums of floats, so a vehicle that is exactly full may seem a hair over.
ROUNDING = 1 + 1e-9
FITTING_CHILDREN = 60
FITTING_NODES, FITTING_PAIRS = 1000, 5000
REASSIGNING_NODES = 20
REASSIGNING_PAIRS = 40_000


def solve(problem: Problem, search: Search, run: Callable[[Hybrid], None]) -> Solution:
    space = _space(problem)
    start = _fitting(problem, space, _start(problem, space, problem.keep, search), search)
    hybrid = Hybrid(space, start, search)
    run(hybrid)
    if not hybrid.finished:
        hybrid.evolution.add(_reassigned(space, hybrid.best, search))
    return with_quality(hybrid, _solution(hybrid.best))


def refit(problem: Problem, layout: Ints) -> Solution:
    space = _space(problem)
    start = _start(problem, space, layout, Search(time_limit=reachability.WHAT_IF_SECONDS))
    best = quick_search(space, start)
    if best.cost >= space.penalty:
        raise reachability.undecided(_goal(problem))
    return _solution(best)


def evaluate(problem: Problem, layout: Ints) -> Solution:
    """Vehicles that share a site are given a column each."""
    slots = np.arange(len(layout))
    fixed = replace(problem, cost=problem.cost[:, layout], sites=problem.sites[layout], keep=slots)
    try:
        space, search = _space(fixed), Search()
        member = _reassigned(space, _fitting(fixed, space, space.improve(slots), search), search)
    except InfeasibleError:
        return Solution(layout, np.inf)
    assert member.assignment is not None
    return Solution(layout, member.cost, assignment=layout[member.assignment])


def _solution(member: Member) -> Solution:
    return Solution(member.layout, member.cost, assignment=member.assignment)


def _space(problem: Problem) -> CapacitySpace:
    capacity = float(problem.parameters.capacity or np.inf)
    load = problem.weight if problem.load is None else problem.load
    if (heavy := load > capacity * ROUNDING).any():
        raise InfeasibleError(
            f"{named('capacity', capacity)} is less than the calls at "
            f"{problem.name_points(heavy.nonzero()[0])}, and a point goes wholly to one vehicle; "
            f"raise it to {load.max():g} at least"
        )
    fair_share = load.sum() / problem.vehicles
    if load.any() and not (load % 1).any():  # whole calls can't fill a part of one
        capacity, fair_share = float(np.floor(capacity * ROUNDING)), np.ceil(fair_share)
    if fair_share > capacity * ROUNDING:
        raise InfeasibleError(
            f"{problem.vehicles} x {named('capacity', capacity)} is less than the {load.sum():g} "
            f"calls; that takes {np.ceil(load.sum() / capacity):g} vehicles or more, or a capacity "
            f"of {fair_share:g} or more"
        )
    needed = np.union1d(reachability.points_to_serve(problem), load.nonzero()[0])
    reachability.require_reachable(problem, needed)
    cost, penalty = weighted_costs(problem, np.arange(len(load)))
    cost[np.setdiff1d(np.arange(len(load)), needed)] = 0
    return CapacitySpace(
        cost, penalty, problem.weight, load, capacity * ROUNDING, problem.vehicles, problem.keep
    )


def _start(problem: Problem, space: CapacitySpace, layout: Ints, search: Search) -> Member:
    """Anneal from the sites that would be good without the capacity."""
    free = space.fixings.free.nonzero()[0]
    if not space.fixings.left:
        return space.improve(problem.keep)
    from_kept = space.by_site[problem.keep].min(axis=0, initial=np.inf)
    cost = np.minimum(space.cost.take(free, axis=1), from_kept[:, None])
    median = MedianSpace(cost, problem.weight, space.fixings.left)
    member = median.improve(median.greedy(np.flatnonzero(np.isin(free, layout))))
    if member.cost >= space.penalty:
        rows = reachability.points_to_serve(problem)
        sites = reachability.reaching_layout(problem, rows, free[member.layout], search)
        member = median.improve(median.greedy(np.flatnonzero(np.isin(free, sites))))
    return space.improve(free[member.layout])


def _fitting(problem: Problem, space: CapacitySpace, start: Member, search: Search) -> Member:
    """A member that keeps to every limit."""
    evolution = Evolution(space, search, start)
    evolution.run(FITTING_CHILDREN, lambda cost: cost < space.penalty)
    if evolution.best.cost < space.penalty:
        return evolution.best
    within = space.cost < space.penalty
    nodes = FITTING_NODES if search.time_limit is None else None
    layout, impossible = sharing_layout(
        within, space.load, space.capacity, space.fixings, search, nodes
    )
    if impossible:
        raise InfeasibleError(
            f"there is no way for {_goal(problem)}: too few can be near enough to the busiest "
            "parts and still reach the rest; add a vehicle, or raise a limit"
        )
    # Where any site reaches any point, one layout is as good as another for fitting the loads in.
    any_will_do = within.all() or not space.fixings.left
    attempts = [] if layout is None else [(_only(space, layout), any_will_do)]
    if not any_will_do and within.sum() <= (FITTING_PAIRS if nodes else MAX_HIGHS_PAIRS):
        attempts.append((space.fixings, True))
    for fixings, decisive in attempts:
        program = space.program_of(fixings)
        answer = replace(program, cost=np.zeros(len(program.cost))).solve(search, nodes)
        if answer.layout is not None:
            return space.member_from(program, answer)
        if answer.proved and decisive:
            raise InfeasibleError(
                f"there is no way for {_goal(problem)}, since a point goes wholly to one vehicle; "
                "add a vehicle, or raise a limit"
            )
    raise reachability.undecided(_goal(problem))


def _only(space: CapacitySpace, layout: Ints) -> Fixings:
    is_open = np.isin(np.arange(len(space.by_site)), layout)
    return Fixings(space.vehicles, is_open, np.zeros_like(is_open))


def _reassigned(space: CapacitySpace, member: Member, search: Search) -> Member:
    """The member with the best assignment to its sites that HiGHS finds."""
    if len(space.cost) * space.vehicles > REASSIGNING_PAIRS:
        return member
    program = space.program_of(_only(space, member.layout))
    answer = program.solve(search, REASSIGNING_NODES, member.cost)
    if answer.layout is None:
        return member
    return min(member, space.member_from(program, answer), key=lambda each: each.cost)


def _goal(problem: Problem) -> str:
    distance = "" if problem.parameters.max_distance is None else f" and {named('max_distance')}"
    return (
        f"{problem.vehicles} vehicles to serve every point within "
        f"{named('capacity', problem.parameters.capacity)}{distance}"
    )
