"""The p-median's Lagrangian relaxation without a matrix: each site lists only its near points."""

from dataclasses import dataclass

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.search.kernel import kernel
from relocator.search.median.sorted_costs import Ranks


@dataclass(frozen=True, eq=False)
class NearPoints:
    """Site j's points are `point[start[j]:start[j + 1]]`, at the costs in `cost`.

    Leaving pairs out would break the bound, were it not for one imaginary site that is always
    open, and serves each point for no more than any pair that was left out.
    """

    start: Ints
    point: Ranks
    cost: Floats
    scale: Floats

    def site_values(self, multipliers: Floats) -> Floats:
        values = np.empty(len(self.start) - 1)
        _sum_values(self.start, self.point, self.cost, multipliers, values)
        return values

    def unserved(self, multipliers: Floats, chosen: Bools) -> Floats:
        slope = np.ones(len(multipliers))
        for site in chosen.nonzero()[0]:
            pairs = slice(self.start[site], self.start[site + 1])
            points = self.point[pairs]
            slope[points] -= self.cost[pairs] < multipliers[points]
        return slope

    def without(self, closed: Bools) -> "NearPoints":
        return self


@kernel
def _sum_values(
    start: Ints, point: Ranks, cost: Floats, multipliers: Floats, values: Floats
) -> None:
    for j in range(len(values)):
        total = 0.0
        for k in range(np.uint64(start[j]), np.uint64(start[j + 1])):
            total += min(cost[k] - multipliers[point[k]], 0.0)
        values[j] = total
