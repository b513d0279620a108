"""Makes a problem that is too large for one matrix fit, or says why it can't."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from relocator.base.errors import InfeasibleError, InputError, UserError
from relocator.base.geo import Floats, Ints, to_cartesian
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.models.problem import Problem, Solution
from relocator.models.registry import find_model
from relocator.search.control import Search

# Points times sites. A search on this many takes about 1.5 GB.
MAX_PAIRS = 36_000_000
# From this many on, it pays to count points at the same place as one.
COLLAPSE_PAIRS = 1_000_000
# The pairs that a sample of the sites aims for, and the most that it may have.
SAMPLE_PAIRS, MAX_SAMPLE_PAIRS = 12_000_000, 24_000_000
MAX_PLACES = 100_000
SITES_PER_VEHICLE = 6


@dataclass(frozen=True, eq=False)
class Reduction:
    """The demand and sites to solve with. Row i of the original demand became `row[i]`.

    If `sites` are only a sample, `all_sites` are those that it was drawn from.
    """

    demand: Points
    row: Ints
    sites: Points
    keep: Ints
    all_sites: Points | None = None


def check_matrix_size(points: int, sites: int) -> None:
    if points * sites > MAX_PAIRS:
        raise InputError(
            f"the matrix has {points * sites:,} entries, and the limit is {MAX_PAIRS:,}; "
            "use fewer points or sites"
        )


def reduce(
    demand: Points, sites: Points, keep: Ints, vehicles: int, *, points_may_join: bool
) -> Reduction:
    """Joining points or sites at one place changes no answer; sampling the sites may."""
    row = np.arange(len(demand))
    if len(demand) * len(sites) <= COLLAPSE_PAIRS:
        return Reduction(demand, row, sites, keep)
    if points_may_join:
        first, row = _places(demand)
        joined = demand[first]
        demand = Points(joined.lat, joined.lon, np.bincount(row, demand.weight), ids=joined.ids)
        first, place = _places(sites)
        if len(first) >= vehicles:
            sites, keep = sites[first], place[keep]
    if len(demand) * len(sites) <= MAX_PAIRS:
        return Reduction(demand, row, sites, keep)

    count = max(SAMPLE_PAIRS // len(demand), SITES_PER_VEHICLE * vehicles)
    count = min(count, MAX_SAMPLE_PAIRS // len(demand))
    if max(len(demand), len(sites)) > MAX_PLACES or count < 2 * max(vehicles, len(keep)):
        raise InputError(
            f"{len(demand):,} points by {len(sites):,} sites is too large: the limits are "
            f"{MAX_PLACES:,} places, and {MAX_SAMPLE_PAIRS // 2:,} for points times vehicles.\n"
            f"Merge the demand, as with {named('merge', 200)}, or give fewer "
            f"{named('candidates')}."
        )
    sample = _spread_sample(demand, sites, keep, count)
    return Reduction(demand, row, sites[sample], np.searchsorted(sample, keep), sites)


def solve_on_sample(
    model: str, solver: str, problem: Problem, all_sites: Points, search: Search
) -> tuple[Problem, Solution]:
    """The solution claims no more than is known of all the sites. The problem may gain some."""
    algorithms = find_model(model).algorithms
    try:
        widened = algorithms.widen and algorithms.widen(solver, problem, all_sites, search)
        if widened:
            problem, solution = widened
        else:
            solution = algorithms.solvers[solver](problem, search)
            extras = {name: value for name, value in solution.extras.items() if name != "proved_by"}
            solution = replace(solution, bound=None, optimal=False, extras=extras)
    except InfeasibleError as error:
        raise UserError(
            f"the problem was reduced to {len(problem.sites):,} of its {len(all_sites):,} sites, "
            f"and has no answer on those (try {named('merge')}): {error}"
        ) from None
    claim = "no gap is known" if solution.bound is None else "the gap holds for all of them"
    note = (
        f"Reduced, being over {MAX_PAIRS:,} pairs of point and site: every call counts, but the "
        f"search used {len(problem.sites):,} of the {len(all_sites):,} sites; {claim}."
    )
    reduced = {"sites_searched": len(problem.sites), "sites": len(all_sites)}
    extras = solution.extras | {"reduced": reduced}
    return problem, replace(solution, notes=[*solution.notes, note], extras=extras)


def _places(points: Points) -> tuple[Ints, Ints]:
    """The first row at each distinct place, in order, and each row's place among those."""
    _, first, place = np.unique(
        points.lat + 1j * points.lon, return_index=True, return_inverse=True
    )
    order = first.argsort()
    return first[order], order.argsort()[place]


def _spread_sample(demand: Points, sites: Points, keep: Ints, count: int) -> Ints:
    """Each next site is the one whose calls are, in total, farthest from the sample."""
    where = to_cartesian(sites.lat, sites.lon)
    _, nearest = KDTree(where).query(to_cartesian(demand.lat, demand.lon))
    calls = np.bincount(nearest, demand.weight, len(sites)) + demand.weight.mean() / 1000
    apart: Floats = np.full(len(sites), 1e8)
    sample: list[int] = []
    for turn in range(count):
        site = int(keep[turn] if turn < len(keep) else (calls * apart).argmax())
        sample.append(site)
        np.minimum(apart, np.linalg.norm(where - where[site], axis=1), out=apart)
        apart[site] = -1
    return np.unique(sample)
