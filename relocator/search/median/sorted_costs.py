"""Each point's sites from the cheapest up, which every inner loop of the median models walks."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relocator.base.compiling import inlined
from relocator.base.geo import Bools, Floats
from relocator.search.kernel import kernel

Ranks = NDArray[np.uint32]  # unsigned, so that a kernel need not test for negative indices

_BLOCK = 32
# Past this many pairs the lists don't fit a processor's cache, and are worth threads to sort.
LARGE_PAIRS = 1_000_000
_LONGEST_HEAD = 160


class SortedCosts(NamedTuple):
    """`by_site[j, i]` is from site j. Row i of `site` and `cost` is point i's sites, in order.

    With many vehicles a walk ends after a few sites, and fetching it from a long row takes longer
    than walking it. So `head_site` and `head_cost` may repeat the rows' starts, packed together.
    """

    by_site: Floats
    site: Ranks
    cost: Floats
    head_site: Ranks
    head_cost: Floats

    @classmethod
    def of(cls, cost: Floats, workers: int = 1) -> "SortedCosts":
        """Takes over `cost`, a row for each point, and sorts it in place."""
        cost = np.ascontiguousarray(cost)
        by_site, site = np.empty(cost.shape[::-1]), np.empty(cost.shape, np.uint32)

        def sort_block(first: int) -> None:
            rows = slice(first, first + _BLOCK)
            by_site[:, rows] = cost[rows].T
            _sort_rows(cost[rows], site[rows])

        blocks = range(0, len(cost), _BLOCK)
        if workers > 1 and cost.size > LARGE_PAIRS:
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(sort_block, blocks))
        else:
            list(map(sort_block, blocks))
        return cls(by_site, site, cost, site[:, :0].copy(), cost[:, :0].copy())

    def with_heads(self, usual_walk: float) -> "SortedCosts":
        """Heads that hold most walks, where the rows are long and the walks are short."""
        width = int(2 * usual_walk) + 8
        if self.cost.size <= LARGE_PAIRS or width > min(_LONGEST_HEAD, len(self.by_site)):
            width = 0
        site, cost = self.site[:, :width].copy(), self.cost[:, :width].copy()
        return self._replace(head_site=site, head_cost=cost)


@inlined
def site_at(costs: SortedCosts, point: int, rank: int) -> int:
    if rank < costs.head_site.shape[1]:
        return int(np.int64(costs.head_site[point, rank]))
    return int(np.int64(costs.site[point, rank]))


@inlined
def cost_at(costs: SortedCosts, point: int, rank: int) -> float:
    if rank < costs.head_cost.shape[1]:
        return float(costs.head_cost[point, rank])
    return float(costs.cost[point, rank])


def _sort_rows(cost: Floats, site: Ranks) -> None:
    """Each cost carries its site in its last bits, since a sort is far quicker than an argsort."""
    count = cost.shape[1]
    mask = np.uint64((1 << count.bit_length()) - 1)
    keys = cost.view(np.uint64) & ~mask
    keys |= np.arange(count, dtype=np.uint64)
    keys.sort(axis=1)
    in_order = np.ones(len(cost), np.bool_)
    _unpack(keys, mask, cost, site, np.empty(count), in_order)
    for row in np.flatnonzero(~in_order):  # costs that differ only in those bits
        order = cost[row].argsort(kind="stable")
        cost[row], site[row] = cost[row, order], site[row, order]


@kernel
def _unpack(
    keys: NDArray[np.uint64],
    mask: np.uint64,
    cost: Floats,
    site: Ranks,
    unsorted: Floats,
    in_order: Bools,
) -> None:
    for i in range(len(keys)):
        for j in range(len(unsorted)):
            unsorted[j] = cost[i, j]
        last, falls = 0.0, False
        for rank in range(len(unsorted)):
            site[i, rank] = keys[i, rank] & mask
            cost[i, rank] = unsorted[site[i, rank]]
            falls |= cost[i, rank] < last
            last = cost[i, rank]
        in_order[i] = not falls
