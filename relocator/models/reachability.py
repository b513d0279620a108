"""Whether every point can be reached within the limits, and if not, what stands in the way."""

import numpy as np

from relocator.base.errors import InfeasibleError, UserError
from relocator.base.geo import Bools, Ints
from relocator.base.spelling import named
from relocator.models.problem import Problem
from relocator.search.center import CoverSearch
from relocator.search.control import Search

COVER_SLICES = 25
COVER_NODES = 5000
# The longest search for the plan with one vehicle more or fewer.
WHAT_IF_SECONDS = 3.0


def reach(problem: Problem) -> float:
    """The largest cost at which a site may serve a point."""
    limit = problem.parameters.max_distance
    return float(np.finfo(np.float64).max) if limit is None else limit


def points_to_serve(problem: Problem) -> Ints:
    """A point without calls counts only against a longest distance."""
    every = problem.parameters.max_distance is not None
    return np.flatnonzero((problem.weight > 0) | every)


def too_far(problem: Problem, layout: Ints) -> bool:
    """The layout leaves a point beyond the longest distance."""
    limit = problem.parameters.max_distance
    return limit is not None and bool(problem.cost[:, layout].min(axis=1).max() > limit)


def require_reachable(problem: Problem, rows: Ints) -> None:
    nearest = problem.cost.min(axis=1)[rows]
    if np.isinf(nearest).any():
        raise InfeasibleError(
            f"no site has a way to {problem.name_points(rows[np.isinf(nearest)])}; "
            "remove them from the demand, or add a site that reaches them"
        )
    if (far := nearest > reach(problem)).any():
        raise InfeasibleError(
            f"no site is within {_limit(problem)} of {problem.name_points(rows[far])}; "
            f"add sites, or raise the limit to {_amount(problem, nearest.max())} at least"
        )


def reaching_layout(problem: Problem, rows: Ints, start: Ints, search: Search) -> Ints:
    """Like `start`, the sites besides the kept ones; together they reach each point of `rows`."""
    cost = problem.cost if len(rows) == len(problem.cost) else problem.cost[rows]
    nodes = COVER_NODES if search.time_limit is None else None
    attempt = CoverSearch(cost, problem.keep, search).attempt(
        reach(problem), start, COVER_SLICES, nodes
    )
    if attempt.covers:
        return attempt.layout
    limited = problem.parameters.max_distance is not None
    goal = f"bring every point within {_limit(problem)}" if limited else "reach every point"
    fleet = f"{problem.vehicles} vehicle{'s' if problem.vehicles > 1 else ''}"
    if len(problem.keep):
        fleet += f" ({len(problem.keep)} held by {named('keep')})"
    if not attempt.impossible:
        raise undecided(f"{fleet} to {goal}")
    within = cost <= reach(problem)
    open_rows = np.flatnonzero(~within[:, problem.keep].any(axis=1))
    apart = rows[open_rows[_points_apart(within[open_rows])]]
    if len(apart) > max(len(start), 1):
        cause = f"no site serves two of {problem.name_points(apart, 8)}"
    else:
        cause = f"the last layout tried leaves out {problem.name_points(rows[attempt.missed])}"
    needed = max(len(apart) + len(problem.keep), problem.vehicles + 1)
    raise InfeasibleError(
        f"{fleet} can't {goal}: {cause}.\n"
        f"That takes {needed} vehicles or more{', or a higher limit' if limited else ''}."
    )


def undecided(what: str) -> UserError:
    return UserError(
        f"the search ended before it found a way for {what}, or proved that there is none; allow "
        f"it longer with {named('time_limit')}, or loosen the limits"
    )


def _points_apart(within: Bools) -> list[int]:
    """Points of which no two share a site, so that each needs a vehicle of its own."""
    taken = np.zeros(within.shape[1], bool)
    apart = []
    for row in within.sum(axis=1).argsort(kind="stable"):
        if not (taken & within[row]).any():
            taken |= within[row]
            apart.append(int(row))
    return sorted(apart)


def _limit(problem: Problem) -> str:
    return f"{named('max_distance')} {_amount(problem, reach(problem))}"


def _amount(problem: Problem, value: float) -> str:
    return f"{value:.6g} {problem.unit}".rstrip()
