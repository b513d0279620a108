"""The p-median's Lagrangian relaxation, on each point's list of sites from the cheapest up."""

from dataclasses import dataclass

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.search.kernel import kernel
from relocator.search.median.sorted_costs import Ranks, SortedCosts


@dataclass(frozen=True, eq=False)
class NearSites:
    """Point i's sites are `site[start[i]:start[i + 1]]`, at the rising costs in `cost`."""

    start: Ints
    site: Ranks
    cost: Floats
    by_site: Floats
    scale: Floats
    # The starts of the lists again, as in `SortedCosts`; a short one ends in an infinite cost.
    head_site: Ranks
    head_cost: Floats

    @classmethod
    def of(cls, costs: SortedCosts, scale: Floats) -> "NearSites":
        points, sites = costs.cost.shape
        start = np.arange(points + 1) * sites
        site, cost = costs.site.ravel(), costs.cost.ravel()
        return cls(start, site, cost, costs.by_site, scale, costs.head_site, costs.head_cost)

    @property
    def site_count(self) -> int:
        return len(self.by_site)

    @property
    def _lists(self) -> tuple[Ints, Ranks, Floats, Ranks, Floats]:
        return self.start, self.site, self.cost, self.head_site, self.head_cost

    def site_values(self, multipliers: Floats) -> Floats:
        values = np.zeros(self.site_count)
        _add_values(*self._lists, multipliers, values)
        return values

    def unserved(self, multipliers: Floats, chosen: Bools) -> Floats:
        sites, slope = chosen.nonzero()[0], np.ones(len(multipliers))
        if len(sites) ** 2 * len(multipliers) < 4 * len(self.cost):  # few sites: theirs is quicker
            _serve_by_site(self.by_site, sites, multipliers, slope)
        else:
            _serve_by_point(*self._lists, multipliers, chosen, slope)
        return slope

    def without(self, closed: Bools) -> "NearSites":
        entries = min(len(self.cost), int(np.count_nonzero(~closed)) * (len(self.start) - 1))
        start, site = np.zeros_like(self.start), np.empty(entries + 1, np.uint32)
        cost = np.empty(entries + 1)
        _copy_open(self.start, self.site, self.cost, closed, start, site, cost)
        width = round(self.head_cost.shape[1] * start[-1] / max(len(self.cost), 1))
        return self._with_lists(start, site[: start[-1]], cost[: start[-1]], width and width + 4)

    def _with_lists(self, start: Ints, site: Ranks, cost: Floats, width: int) -> "NearSites":
        entry = start[:-1, None] + np.arange(width)
        head_site = site.take(entry, mode="clip")
        head_cost = np.where(entry < start[1:, None], cost.take(entry, mode="clip"), np.inf)
        return NearSites(start, site, cost, self.by_site, self.scale, head_site, head_cost)


@kernel
def _copy_open(
    start: Ints,
    site: Ranks,
    cost: Floats,
    closed: Bools,
    new_start: Ints,
    new_site: Ranks,
    new_cost: Floats,
) -> None:
    filled = 0
    for i in range(len(start) - 1):
        for k in range(np.uint64(start[i]), np.uint64(start[i + 1])):
            new_site[filled], new_cost[filled] = site[k], cost[k]
            filled += not closed[site[k]]
        new_start[i + 1] = filled


@kernel
def _add_values(
    start: Ints,
    site: Ranks,
    cost: Floats,
    head_site: Ranks,
    head_cost: Floats,
    multipliers: Floats,
    values: Floats,
) -> None:
    for i in range(len(multipliers)):
        multiplier = multipliers[i]
        for rank in range(head_cost.shape[1]):
            if head_cost[i, rank] >= multiplier:
                break
            values[head_site[i, rank]] += head_cost[i, rank] - multiplier
        else:
            for k in range(np.uint64(start[i] + head_cost.shape[1]), np.uint64(start[i + 1])):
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
    start: Ints,
    site: Ranks,
    cost: Floats,
    head_site: Ranks,
    head_cost: Floats,
    multipliers: Floats,
    chosen: Bools,
    slope: Floats,
) -> None:
    for i in range(len(multipliers)):
        multiplier, takers = multipliers[i], 0
        for rank in range(head_cost.shape[1]):
            if head_cost[i, rank] >= multiplier:
                break
            takers += chosen[head_site[i, rank]]
        else:
            for k in range(np.uint64(start[i] + head_cost.shape[1]), np.uint64(start[i + 1])):
                if cost[k] >= multiplier:
                    break
                takers += chosen[site[k]]
        slope[i] -= takers
