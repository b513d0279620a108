"""The least fleet whose plan meets a target."""

import bisect
import functools
from collections.abc import Callable
from dataclasses import replace

from relocator.base.errors import InfeasibleError
from relocator.base.spelling import named
from relocator.models.problem import Problem, Solution

MAX_FLEET = 200


def most_vehicles(problem: Problem) -> int:
    """`--vehicles` is the most that may be used, where the model chooses the number."""
    parameters = problem.parameters
    sites = min(parameters.sites or len(problem.sites), len(problem.sites))
    most = problem.vehicles or max(MAX_FLEET, len(problem.keep))
    return min(most, sites * parameters.per_site) if parameters.per_site and sites else most


def least_fleet(
    problem: Problem,
    quick: Callable[[Problem], Solution],
    thorough: Callable[[Problem], Solution],
    share: Callable[[Solution], float],
) -> Solution:
    """`quick` searches bracket the number, and `thorough` ones take it down as far as they can."""
    target = problem.parameters.target or 0
    fewest, most = max(len(problem.keep), 1), most_vehicles(problem)

    @functools.cache
    def attempt(solve: Callable[[Problem], Solution], vehicles: int) -> Solution | None:
        try:
            return solve(replace(problem, vehicles=vehicles))
        except InfeasibleError:
            return None

    def meets(solve: Callable[[Problem], Solution], vehicles: int) -> bool:
        solution = attempt(solve, vehicles)
        return solution is not None and share(solution) >= target - 1e-9

    low = high = fewest
    while high < most and not meets(quick, high):
        low, high = high + 1, min(2 * high, most)
    vehicles = bisect.bisect_left(range(high), True, low, key=lambda count: meets(quick, count))
    while vehicles > fewest and meets(thorough, vehicles - 1):
        vehicles -= 1
    solve = thorough if meets(thorough, vehicles) or not meets(quick, vehicles) else quick
    solution = attempt(solve, vehicles) or solve(replace(problem, vehicles=vehicles))
    if not meets(solve, vehicles):
        raise InfeasibleError(
            f"{named('target', target)} was not met: {vehicles} vehicles, the most allowed, reach "
            f"{share(solution):.1%}"
        )
    note = f"The least fleet found for the target of {target:.1%} is {vehicles}"
    note += f", which reaches {share(solution):.1%}"
    if vehicles > fewest and (smaller := attempt(thorough, vehicles - 1)):
        note += f"; one fewer reaches {'at best ' * smaller.optimal}{share(smaller):.1%}"
    return replace(solution, notes=[*solution.notes, f"{note}."])
