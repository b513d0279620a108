"""Can so many sites bring every point within a radius?

A few points decide the answer, so only those that an attempt has missed are considered. A local
search with growing point weights looks for a cover, and HiGHS proves that there is none.
"""

from typing import NamedTuple

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.search.control import Search
from relocator.search.kernel import kernel
from relocator.search.mip import Program, Rows, solve_program

STEPS_PER_SLICE = 200


class Attempt(NamedTuple):
    """The last layout tried, the points that it misses, and whether a cover is impossible."""

    layout: Ints
    missed: Ints
    impossible: bool = False

    @property
    def covers(self) -> bool:
        return not len(self.missed)


class CoverSearch:
    """`cost` has a row for each point. The sites in `keep` are open besides those of a layout."""

    def __init__(self, cost: Floats, keep: Ints, search: Search) -> None:
        self.cost = cost
        self.keep = keep
        self.search = search
        self.from_kept = cost[:, keep].min(axis=1, initial=np.inf)
        self._random = np.random.default_rng(search.seed)
        self._deciding = np.zeros(len(cost), bool)

    def distances(self, layout: Ints) -> Floats:
        nearest = self.cost[:, layout].min(axis=1, initial=np.inf)
        return np.asarray(np.minimum(self.from_kept, nearest))

    def attempt(self, radius: float, start: Ints, slices: int, nodes: int | None = 0) -> Attempt:
        """Search from `start`. Where that fails, HiGHS takes over for `nodes`; None is no limit."""
        layout = start
        while len(missed := np.flatnonzero(self.distances(layout) > radius)):
            if not len(layout):
                return Attempt(layout, missed, impossible=True)
            self._deciding[self._random.permutation(missed)[: max(10, len(layout))]] = True
            covers = self.cost[self._deciding & (self.from_kept > radius)] <= radius
            if not covers.any(axis=1).all():
                return Attempt(layout, missed, impossible=True)
            found = self._by_local_search(covers, layout, slices)
            impossible = False
            if found is None and nodes != 0:
                found, impossible = self._by_highs(covers, layout, nodes)
            if found is None:
                return Attempt(layout, missed, impossible)
            layout = found
        return Attempt(layout, missed)

    def _by_local_search(self, covers: Bools, start: Ints, slices: int) -> Ints | None:
        layout = start.copy()
        sites = np.union1d(_distinct_columns(covers), start)
        covers = np.ascontiguousarray(covers[:, sites])
        slots = np.searchsorted(sites, layout)
        site, point = covers.T.nonzero()
        first = np.searchsorted(site, np.arange(len(sites) + 1))
        weight = np.ones(len(covers), np.int64)
        for _ in range(slices):
            if self.search.should_stop():
                break
            draws = self._random.random((STEPS_PER_SLICE, 2))
            if _swap_until_covered(covers, first, point.copy(), slots, weight, draws):
                return sites[slots]
        return None

    def _by_highs(self, covers: Bools, start: Ints, nodes: int | None) -> tuple[Ints | None, bool]:
        sites = undominated_columns(covers)
        count = len(start)
        program = Program(
            np.ones(len(sites)), [Rows(covers[:, sites], lower=1)], cutoff=count + 0.5
        )
        x, bound, proved = solve_program(program, self.search, max_nodes=nodes)
        if x is None or (x > 0.5).sum() > count:
            return None, proved or bound > count + 1e-6
        chosen = sites[x > 0.5]
        return np.r_[chosen, start[~np.isin(start, chosen)]][:count], False


def _distinct_columns(covers: Bools) -> Ints:
    packed = np.ascontiguousarray(np.packbits(covers, axis=0).T)
    return np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True)[1]


def undominated_columns(covers: Bools) -> Ints:
    """The sites whose points no other site covers as well."""
    sites = _distinct_columns(covers)
    members = covers[:, sites].astype(np.float32)
    shared = members.T @ members
    alone: Bools = (shared == shared.diagonal()[:, None]).sum(axis=1) == 1
    return sites[alone]


@kernel
def _swap_until_covered(
    covers: Bools, first: Ints, point: Ints, layout: Ints, weight: Ints, draws: Floats
) -> bool:
    """Each step covers one missed point by the best swap; what is still missed gains weight."""
    points, sites = covers.shape
    count, slot_sum = np.zeros(points, np.int64), np.zeros(points, np.int64)
    missed = np.zeros(points, np.int64)
    loss, refund = np.zeros(len(layout), np.int64), np.zeros(len(layout), np.int64)
    for slot in range(len(layout)):
        _count_cover(first, point, layout[slot], slot, 1, count, slot_sum)
    last_slot = last_closed = -1
    for step in range(len(draws)):
        misses = _weigh(count, slot_sum, weight, loss, missed)
        if misses == 0:
            return True
        wanted = missed[int(draws[step, 0] * misses)]
        offset = int(draws[step, 1] * sites)  # so that ties fall at random
        best, best_site, best_slot = np.inf, -1, -1
        for k in range(sites):
            j = k + offset - (sites if k + offset >= sites else 0)
            if not covers[wanted, j] or j == last_closed:
                continue
            gain = 0
            for entry in range(first[j], first[j + 1]):
                i = point[entry]
                if count[i] == 0:
                    gain += weight[i]
                elif count[i] == 1:
                    refund[slot_sum[i]] += weight[i]
            for slot in range(len(layout)):
                change, refund[slot] = loss[slot] - refund[slot] - gain, 0
                if change < best and slot != last_slot:
                    best, best_site, best_slot = change, j, slot
        last_slot, last_closed = best_slot, layout[best_slot] if best_slot >= 0 else -1
        if best_slot >= 0:
            _count_cover(first, point, last_closed, best_slot, -1, count, slot_sum)
            _count_cover(first, point, best_site, best_slot, 1, count, slot_sum)
            layout[best_slot] = best_site
    return False


@kernel
def _count_cover(
    first: Ints, point: Ints, site: int, slot: int, sign: int, count: Ints, slot_sum: Ints
) -> None:
    """Where `count` is 1, `slot_sum` is the one slot that covers the point."""
    for entry in range(first[site], first[site + 1]):
        count[point[entry]] += sign
        slot_sum[point[entry]] += sign * slot


@kernel
def _weigh(count: Ints, slot_sum: Ints, weight: Ints, loss: Ints, missed: Ints) -> int:
    """Lists the missed points, makes them heavier, and sums what each slot covers alone."""
    misses = 0
    for slot in range(len(loss)):
        loss[slot] = 0
    for i in range(len(count)):
        if count[i] == 0:
            missed[misses] = i
            misses += 1
            weight[i] += 1
        elif count[i] == 1:
            loss[slot_sum[i]] += weight[i]
    return misses
