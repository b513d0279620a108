"""Founders for a large p-median with few vehicles, from a search on a coarser problem.

With few vehicles every child of the full problem is dear, and which regions to use matters more
than the exact sites. So the points are first grouped, and the sites thinned, by solving for many
vehicles. Breeding on that is some thirty times quicker, and its members are then refined.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from relocator.base.geo import Ints
from relocator.search.control import Search
from relocator.search.genetic.evolution import Evolution, Member
from relocator.search.median.space import MedianSpace
from relocator.search.median.swaps import MANY_VEHICLES, descend

GROUPS_PER_VEHICLE, LEAST_GROUPS = 14, 400
SITES_PER_GROUP = 2
PATIENCE_PER_VEHICLE, MOST_PATIENCE = 8, 300
REFINED = 16


def coarse_founders(space: MedianSpace, search: Search) -> list[Member]:
    """None where the problem is not of that kind."""
    sites, points = space.costs.by_site.shape
    groups = max(GROUPS_PER_VEHICLE * space.vehicles, LEAST_GROUPS)
    if space.vehicles >= MANY_VEHICLES or min(sites, points) < 2 * SITES_PER_GROUP * groups:
        return []
    with ThreadPoolExecutor(search.workers) as pool:
        counts = groups, SITES_PER_GROUP * groups
        centres, kept = pool.map(lambda count: _spread(space, count, search.seed), counts)
        coarse = _grouped(space, centres, kept)
        start = coarse.improve(coarse.greedy(kept[:0]))
        evolution = Evolution(coarse, search, start)
        evolution.run(min(PATIENCE_PER_VEHICLE * space.vehicles, MOST_PATIENCE))

        def refine(member: Member) -> Member | None:
            return None if search.is_over else space.improve(kept[member.layout])

        best_first = sorted(evolution.population.members, key=lambda member: member.cost)
        if search.should_stop():
            return []
        return [member for member in pool.map(refine, best_first[:REFINED]) if member]


def _spread(space: MedianSpace, count: int, seed: int) -> Ints:
    many = space.with_vehicles(count)
    return descend(many.costs, many.scattered(np.random.default_rng(seed)), count, rounds=3).layout


def _grouped(space: MedianSpace, centres: Ints, kept: Ints) -> MedianSpace:
    """A group is the points that are nearest to one centre, and pays what they all would."""
    by_site = space.costs.by_site
    _, group = np.unique(by_site[centres].argmin(axis=0), return_inverse=True)
    cost = np.column_stack([np.bincount(group, by_site[site]) for site in kept])
    coarse = MedianSpace(np.asarray(cost, np.float64), np.ones(len(cost)), space.vehicles)
    coarse.is_large = True
    return coarse
