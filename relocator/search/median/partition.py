"""Partition crossover: the best layout that takes each region from one of two parents.

Link two sites if only one parent has each, and a point is served by the first in one parent and by
the second in the other. The groups of linked sites are then independent: a child can take each
from either parent, and its cost is at most the sum of the groups' differences. Only the number of
vehicles ties them together, which a small knapsack settles.
"""

import numpy as np

from relocator.base.compiling import inlined
from relocator.base.geo import Bools, Floats, Ints
from relocator.search.kernel import kernel
from relocator.search.median.sorted_costs import SortedCosts, cost_at, site_at
from relocator.search.median.swaps import TOLERANCE

# The groups that are taken so far may hold this many vehicles more or fewer than the mother's.
MOST_IMBALANCE = 24


def best_mixture(costs: SortedCosts, mother: Ints, father: Ints) -> Ints | None:
    """None if no mixture is sure to beat the mother."""
    sites = len(costs.by_site)
    hers, his = np.zeros((2, sites), np.bool_)
    hers[mother], his[father] = True, True
    group, change = np.arange(sites), np.zeros(sites)
    total = _link(costs, mother, father, hers, his, group, change)
    differing = np.flatnonzero(hers != his)
    roots, member_of = np.unique(group[differing], return_inverse=True)
    group_change = np.bincount(member_of, change[differing], len(roots))
    added = np.bincount(member_of, np.where(his[differing], 1, -1), len(roots)).astype(np.int64)
    width = 2 * MOST_IMBALANCE + 1
    least, took = np.full((2, width), np.inf), np.zeros((len(roots), width), np.bool_)
    taken = np.zeros(len(roots), np.bool_)
    if (
        _choose(np.asarray(group_change, np.float64), added, least, took, taken)
        >= -TOLERANCE * total
    ):
        return None
    hers[differing[taken[member_of]]] ^= True
    return np.flatnonzero(hers)


@kernel
def _link(
    costs: SortedCosts,
    mother: Ints,
    father: Ints,
    hers: Bools,
    his: Bools,
    group: Ints,
    change: Floats,
) -> float:
    """Gives each site its group, and a part of what the father's version of that would add."""
    total = 0.0
    for i in range(len(costs.site)):
        a, to_a = _nearest(costs, i, mother, hers)
        b, to_b = _nearest(costs, i, father, his)
        total += to_a
        if not his[a]:
            change[a] += to_b - to_a
            if not hers[b]:
                group[_root(group, a)] = _root(group, b)
        elif not hers[b]:
            change[b] += to_b - to_a
    for site in range(len(group)):
        group[site] = _root(group, site)
    return total


@inlined
def _nearest(costs: SortedCosts, point: int, layout: Ints, is_open: Bools) -> tuple[int, float]:
    if len(layout) * len(layout) < len(is_open):  # few sites are quicker to try than its list
        best = layout[0]
        for site in layout:
            if costs.by_site[site, point] < costs.by_site[best, point]:
                best = site
        return best, costs.by_site[best, point]
    rank = 0
    while not is_open[site_at(costs, point, rank)]:
        rank += 1
    return site_at(costs, point, rank), cost_at(costs, point, rank)


@inlined
def _root(group: Ints, site: int) -> int:
    while group[site] != site:
        group[site] = group[group[site]]
        site = group[site]
    return site


@kernel
def _choose(change: Floats, added: Ints, least: Floats, took: Bools, taken: Bools) -> float:
    """Marks the groups that add no vehicles in all and lower the cost most; gives the change."""
    width = least.shape[1]
    least[0, MOST_IMBALANCE] = 0.0
    for g in range(len(change)):
        for k in range(width):
            best, before = least[g % 2, k], k - added[g]
            if 0 <= before < width and least[g % 2, before] + change[g] < best:
                best, took[g, k] = least[g % 2, before] + change[g], True
            least[(g + 1) % 2, k] = best
    k = MOST_IMBALANCE
    for g in range(len(change) - 1, -1, -1):
        taken[g] = took[g, k]
        k -= added[g] * taken[g]
    return float(least[len(change) % 2, MOST_IMBALANCE])
