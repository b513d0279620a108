"""The p-median's Lagrangian relaxation, on each point's list of sites from the cheapest up."""

from dataclasses import dataclass, replace

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.search.kernel import kernel
from relocator.search.median.swaps import Ranks, SortedCosts


@dataclass(frozen=True, eq=False)
class NearSites:
    """Point i's sites are `site[start[i]:start[i + 1]]`, at the rising costs in `cost`."""

    start: Ints
    site: Ranks
    cost: Floats
    by_site: Floats
    scale: Floats

    @classmethod
    def of(cls, costs: SortedCosts, scale: Floats) -> "NearSites":
        points, sites = costs.cost.shape
        start = np.arange(points + 1) * sites
        return cls(start, costs.site.ravel(), costs.cost.ravel(), costs.by_site, scale)

    @property
    def site_count(self) -> int:
        return len(self.by_site)

    def site_values(self, multipliers: Floats) -> Floats:
        values = np.zeros(self.site_count)
        _add_values(self.start, self.site, self.cost, multipliers, values)
        return values

    def unserved(self, multipliers: Floats, chosen: Bools) -> Floats:
        sites, slope = chosen.nonzero()[0], np.ones(len(multipliers))
        if len(sites) ** 2 * len(multipliers) < 4 * len(self.cost):  # few sites: theirs is quicker
            _serve_by_site(self.by_site, sites, multipliers, slope)
        else:
            _serve_by_point(self.start, self.site, self.cost, multipliers, chosen, slope)
        return slope

    def without(self, closed: Bools) -> "NearSites":
        kept = np.flatnonzero(~closed[self.site])
        start = np.searchsorted(kept, self.start)
        return replace(self, start=start, site=self.site[kept], cost=self.cost[kept])

    def only(self, sites: Ints) -> "NearSites":
        """Lists of a few sites, made afresh: quicker than `without` for all the others."""
        cost = self.by_site[sites].T
        site = sites.astype(np.uint32)[cost.argsort(axis=1).ravel()]
        start = np.arange(len(cost) + 1) * len(sites)
        return replace(self, start=start, site=site, cost=np.sort(cost, axis=1).ravel())


@kernel
def _add_values(
    start: Ints, site: Ranks, cost: Floats, multipliers: Floats, values: Floats
) -> None:
    for i in range(len(multipliers)):
        multiplier = multipliers[i]
        for k in range(np.uint64(start[i]), np.uint64(start[i + 1])):
            if cost[k] >= multiplier:
                break
            values[site[k]] += cost[k] - multiplier


@kernel
def _serve_by_site(by_site: Floats, sites: Ints, multipliers: Floats, slope: Floats) -> None:
    for j in sites:
        for i in range(len(multipliers)):
            slope[i] -= by_site[j, i] < multipliers[i]


@kernel
def _serve_by_point(
    start: Ints, site: Ranks, cost: Floats, multipliers: Floats, chosen: Bools, slope: Floats
) -> None:
    for i in range(len(multipliers)):
        multiplier, takers = multipliers[i], 0
        for k in range(np.uint64(start[i]), np.uint64(start[i + 1])):
            if cost[k] >= multiplier:
                break
            takers += chosen[site[k]]
        slope[i] -= takers
