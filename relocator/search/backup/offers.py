"""Every swap of the backup model at once, from one walk down each point's sorted sites.

Between two of a point's vehicles, a newcomer takes a fixed rank, so what it saves is linear in its
distance. On a large problem this finds the few sites worth trying far sooner than trying them all.
"""

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.search.backup.kernels import Nearest, RankCosts
from relocator.search.kernel import kernel
from relocator.search.median.sorted_costs import Ranks, SortedCosts


def best_replacements(
    costs: SortedCosts, rank_costs: RankCosts, near: Nearest, movable: slice, least_gain: float
) -> Ints:
    """For each movable vehicle its best new site, where that gains enough; the best first."""
    gain = np.zeros(len(costs.by_site))
    change = np.zeros((movable.stop, len(gain)))
    _add_up(costs.site, costs.cost, rank_costs, near, gain, change)
    change = change[movable] + near.loss[movable, None] - gain
    least = change.min(axis=1)
    order = least.argsort(kind="stable")
    return np.asarray(change.argmin(axis=1)[order[least[order] < -least_gain]])


@kernel
def _add_up(
    site: Ranks, cost: Floats, rank_costs: RankCosts, near: Nearest, gain: Floats, change: Floats
) -> None:
    """As `_opening_gain` does for one site."""
    slot, distance, _, paid, _ = near
    weight, theta, reach, penalty = rank_costs
    levels = len(theta)
    for i in range(len(weight)):
        end = 0
        for nearer in range(levels + 1):
            first, horizon = end, distance[i, nearer]
            while end < cost.shape[1] and cost[i, end] < horizon:
                end += 1
            saved, rate, limit = 0.0, 0.0, np.inf
            if nearer < levels:
                saved = paid[i, levels, levels] - paid[i, levels, nearer]
                rate, limit = weight[i] * theta[nearer], reach[nearer]
                for k in range(np.uint64(first), np.uint64(end)):
                    here = cost[i, k]
                    gain[site[i, k]] += saved - (rate * here if here <= limit else penalty)
            for gone in range(levels):
                level, row = nearer - (gone < nearer), np.uint64(slot[i, gone])
                fixed = saved - paid[i, gone, levels] + paid[i, gone, level]
                its_rate, its_limit = weight[i] * theta[level], reach[level]
                for k in range(np.uint64(first), np.uint64(end)):
                    here = cost[i, k]
                    fees = its_rate * here if here <= its_limit else penalty
                    fees -= rate * here if here <= limit else penalty
                    change[row, site[i, k]] += fixed + fees
