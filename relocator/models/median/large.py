"""The p-median on more sites than one matrix can hold.

A first search runs on a sample of the sites, and shows how far each point is likely to be served
from. Only the pairs within that distance are then kept, for all sites. They give a Lagrangian bound
on the whole problem, and the sites that it favours join the sample for a second search.
"""

from dataclasses import replace

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.base.points import Points
from relocator.distances.blocks import matrix_by_sites
from relocator.models import reachability
from relocator.models.median.p_median import Median
from relocator.models.problem import Problem, Solution
from relocator.search.bounds.lagrangian import SHORT_STEPS, Ascent, Bound, Fixings, cutoff_for
from relocator.search.control import Search
from relocator.search.hybrid import Hybrid
from relocator.search.median.near_points import NearPoints

# Past either limit only some of the sites are looked at, and so there is no bound.
MEASURED_PAIRS = 600_000_000
NEAR_PAIRS = 70_000_000
# A point's multiplier may grow by this share of the cost of its second-nearest vehicle.
HEADROOM = 0.25
BOUNDING_WORK = 1e10
MOST_ITERATIONS = 500
# The share of its usual work that the bound gets on a sample, where it only guides the search.
SAMPLE_EFFORT = 0.3
ADDED_PAIRS = 4_000_000
# A gap this small is not worth breeding for.
SMALL_GAP = 1e-4


def solve_widening(
    problem: Problem, everywhere: Points, search: Search
) -> tuple[Problem, Solution]:
    """`problem` has a sample of `everywhere`. Returns it with the added sites, and a solution."""
    first, multipliers, ceiling = _search_sample(problem, search)
    problem.prepared.clear()  # the near pairs need the memory
    order = np.random.default_rng(search.seed).permutation(len(everywhere))
    near = _near_points(problem, everywhere[order], ceiling, search)
    sites = np.arange(len(near.start) - 1)
    vehicles = problem.vehicles - len(problem.keep)
    if len(sites) <= vehicles:
        return problem, first
    complete = len(sites) > len(everywhere)

    ascent = Ascent(near, Fixings(vehicles + 1, sites == 0, sites > 0), multipliers, SHORT_STEPS)
    iterations = int(min(BOUNDING_WORK / len(near.cost), MOST_ITERATIONS))
    bound = ascent.run(iterations, first.objective, cutoff_for(first.objective, False), search)
    del near, ascent  # most of the memory

    solution = first
    if not search.should_stop():
        favoured = order[np.lexsort((bound.site_values[1:], -bound.popularity[1:]))]
        problem = _with_sites(problem, everywhere[favoured[: ADDED_PAIRS // len(problem.demand)]])
        solution = _search_again(problem, first, bound, search)
    if not complete:
        return problem, solution
    optimal = bound.value >= cutoff_for(solution.objective, False)
    stated = solution.objective if optimal else max(bound.value, 0)
    return problem, replace(solution, bound=stated, optimal=optimal)


def _search_sample(problem: Problem, search: Search) -> tuple[Solution, Floats, Floats]:
    """A solution, its multipliers, and the most that each multiplier is likely to need."""
    median = Median(problem, search)
    hybrid = Hybrid(median.space, median.adapted(problem.keep), search)
    # Multipliers from a narrowed problem would flatter the sites that it has ruled out.
    hybrid.subgradient_ascent(narrowing=False, effort=SAMPLE_EFFORT)
    solution = replace(median.evaluated(hybrid.best), history=[(0, hybrid.best.cost)])
    two_nearest = np.sort(median.space.costs.by_site[hybrid.best.layout], axis=0)[:2]
    second = np.where(two_nearest[-1] < median.penalty, two_nearest[-1], two_nearest[0])
    multipliers = hybrid.root.multipliers
    return solution, multipliers, np.minimum(multipliers + HEADROOM * second, median.from_kept)


def _search_again(problem: Problem, first: Solution, bound: Bound, search: Search) -> Solution:
    median = Median(problem, search)
    hybrid = Hybrid(median.space, median.adapted(first.layout), search, bound.multipliers)
    hybrid.subgradient_ascent(SHORT_STEPS, effort=SAMPLE_EFFORT)
    if bound.value < (1 - SMALL_GAP) * hybrid.best.cost:
        hybrid.breed(1)
    history = [(generation + 1, cost) for generation, cost in hybrid.evolution.history]
    return replace(median.evaluated(hybrid.best), history=first.history + history)


def _near_points(problem: Problem, sites: Points, ceiling: Floats, search: Search) -> NearPoints:
    """Site 0 is the imaginary one; then come as many of `sites` as the limits and time allow."""
    assert problem.metric is not None
    demand = problem.demand[reachability.points_to_serve(problem)]
    points = filled = len(demand)
    # Memory is taken only as these fill.
    point, cost = np.empty(NEAR_PAIRS, np.uint32), np.empty(NEAR_PAIRS)
    point[:points], cost[:points] = np.arange(points), ceiling
    counts: list[Ints] = [np.array([0, points])]
    radius = np.divide(ceiling, demand.weight, out=np.full(points, np.inf), where=demand.weight > 0)
    radius = np.minimum(radius, reachability.reach(problem))
    for block in matrix_by_sites(problem.metric, demand, sites[: MEASURED_PAIRS // points]):
        column, row = (radius >= block.T).nonzero()
        end = filled + len(row)
        if end > NEAR_PAIRS or search.should_stop():
            break
        point[filled:end], cost[filled:end] = row, block[row, column] * demand.weight[row]
        counts.append(np.bincount(column, minlength=block.shape[1]))
        filled = end
    scale = np.maximum(demand.weight, demand.weight.mean() / 1000)
    return NearPoints(np.concatenate(counts).cumsum(), point[:filled], cost[:filled], scale)


def _with_sites(problem: Problem, wanted: Points) -> Problem:
    assert problem.metric is not None
    old = problem.sites
    added = wanted[~np.isin(wanted.lat + 1j * wanted.lon, old.lat + 1j * old.lon)]
    sites = Points(np.r_[old.lat, added.lat], np.r_[old.lon, added.lon], ids=old.ids + added.ids)
    cost = np.hstack([problem.cost, *matrix_by_sites(problem.metric, problem.demand, added)])
    return replace(problem, cost=cost, sites=sites)
