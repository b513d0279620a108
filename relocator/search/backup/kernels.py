"""The inner loops of the backup model, in which a point's second and third vehicles count too."""

from typing import NamedTuple

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.search.kernel import kernel
from relocator.search.median.sorted_costs import Ranks
from relocator.search.median.swaps import TOLERANCE


class RankCosts(NamedTuple):
    """Point i pays `weight[i] * theta[k]` for each unit of distance to its vehicle of rank k.

    Beyond `reach[k]` it pays the penalty instead.
    """

    weight: Floats
    theta: Floats
    reach: Floats
    penalty: float


class Nearest(NamedTuple):
    """Each point's nearest vehicles, one more than it pays for, and what each one's loss adds.

    `paid[i, gone, gap]` is what point i pays for the others, if its vehicle of rank `gone` leaves
    and a newcomer takes rank `gap`. For both, the last rank is one that is not paid for.
    """

    slot: Ints
    distance: Floats
    paid: Floats
    loss: Floats


@kernel
def descend(
    by_site: Floats,
    rank_costs: RankCosts,
    near: Nearest,
    layout: Ints,
    vehicles: int,
    kept: int,
    protected: int,
) -> float:
    """Drop down to `vehicles`, then swap to a local optimum. The first `kept` slots stay."""
    change = np.zeros(len(layout))
    for count in range(len(layout), vehicles, -1):
        _rank_vehicles(by_site, rank_costs, near, layout, count)
        layout[_cheapest(near.loss, kept + protected, count)] = layout[count - 1]
    total = _rank_vehicles(by_site, rank_costs, near, layout, vehicles)
    site, idle = 0, 0
    while idle < len(by_site):
        gain = _opening_gain(by_site, rank_costs, near, site, change)
        slot = _cheapest(change, kept, vehicles)
        idle += 1
        if change[slot] - gain < -TOLERANCE * total:
            closed, layout[slot] = layout[slot], site
            after = _rank_vehicles(by_site, rank_costs, near, layout, vehicles)
            if after < total:
                total, idle = after, 0
            else:  # the gain was a rounding error
                layout[slot] = closed
                _rank_vehicles(by_site, rank_costs, near, layout, vehicles)
        site = (site + 1) % len(by_site)
    return total


@kernel
def best_addition(by_site: Floats, rank_costs: RankCosts, near: Nearest, layout: Ints) -> int:
    _rank_vehicles(by_site, rank_costs, near, layout, len(layout))
    change, costs = np.zeros(len(near.loss)), np.zeros(len(by_site))
    for site in range(len(by_site)):
        costs[site] = -_opening_gain(by_site, rank_costs, near, site, change)
    return _cheapest(costs, int(np.int64(0)), len(costs))  # a literal 0 would compile it again


@kernel
def _cheapest(values: Floats, start: int, end: int) -> int:
    best = end - 1
    for slot in range(start, end):
        if values[slot] < values[best]:
            best = slot
    return best


@kernel
def _rank_vehicles(
    by_site: Floats, rank_costs: RankCosts, near: Nearest, layout: Ints, count: int
) -> float:
    slot, distance, paid, loss = near
    levels, total = len(rank_costs.theta), 0.0
    ranked = np.zeros(levels + 1)
    for v in range(len(loss)):
        loss[v] = 0.0
    for i in range(len(slot)):
        for rank in range(levels + 1):
            slot[i, rank], ranked[rank] = 0, np.inf
        for v in range(count):
            here, rank = by_site[layout[v], i], levels
            if here < ranked[rank]:
                while rank and here < ranked[rank - 1]:
                    slot[i, rank], ranked[rank] = slot[i, rank - 1], ranked[rank - 1]
                    rank -= 1
                slot[i, rank], ranked[rank] = v, here
        changed = False
        for rank in range(levels + 1):
            changed |= distance[i, rank] != ranked[rank]
            distance[i, rank] = ranked[rank]
        if changed:
            _tabulate(rank_costs, ranked, paid, i)
        total += paid[i, levels, levels]
        for rank in range(levels):
            loss[slot[i, rank]] += paid[i, rank, levels] - paid[i, levels, levels]
    return total


@kernel
def _tabulate(rank_costs: RankCosts, ranked: Floats, paid: Floats, i: int) -> None:
    weight, theta, reach, penalty = rank_costs
    for gone in range(len(ranked)):
        for gap in range(len(ranked)):
            total, rank = 0.0, 0
            for level in range(len(theta)):
                if level != gap:
                    rank += rank == gone
                    fee = weight[i] * theta[level] * ranked[rank]
                    total += fee if ranked[rank] <= reach[level] else penalty
                    rank += 1
            paid[i, gone, gap] = total


@kernel
def _opening_gain(
    by_site: Floats, rank_costs: RankCosts, near: Nearest, site: int, change: Floats
) -> float:
    """What one more vehicle at `site` saves; `change` gets what each slot's loss then adds."""
    slot, distance, paid, loss = near
    weight, theta, reach, penalty = rank_costs
    levels, gain = len(theta), 0.0
    for v in range(len(loss)):
        change[v] = loss[v]
    for i in range(len(slot)):
        here = by_site[site, i]
        if here >= distance[i, levels]:
            continue
        nearer = 0
        for rank in range(levels):
            nearer += distance[i, rank] <= here
        saved = 0.0
        for gone in range(levels, -1, -1):
            level = nearer - (gone < nearer)
            if level < levels:
                fee = weight[i] * theta[level] * here if here <= reach[level] else penalty
                saving = paid[i, gone, levels] - (paid[i, gone, level] + fee)
                if gone == levels:
                    saved = saving
                else:
                    change[slot[i, gone]] += saved - saving
        gain += saved
    return gain


@kernel
def relax(
    start: Ints,
    site: Ranks,
    distance: Floats,
    rank_costs: RankCosts,
    multipliers: Floats,
    chosen: Bools,
    values: Floats,
    slope: Floats,
) -> None:
    """The t-th vehicle at a site takes up the t-th most rewarding of each point's needs.

    Rows of `values` and `chosen` are t, and those of `multipliers` and `slope` are points.
    """
    weight, theta, reach, _ = rank_costs
    reward, need = np.zeros(len(theta)), np.zeros(len(theta), np.int64)
    for i in range(len(weight)):
        for k in range(start[i], start[i + 1]):
            count = 0
            for level in range(len(theta)):
                if distance[k] <= reach[level]:
                    value = weight[i] * theta[level] * distance[k] - multipliers[i, level]
                    if value < 0:
                        t = count
                        while t and value < reward[t - 1]:
                            reward[t], need[t] = reward[t - 1], need[t - 1]
                            t -= 1
                        reward[t], need[t] = value, level
                        count += 1
            if count == 0:
                break
            for t in range(count):
                values[t, site[k]] += reward[t]
                slope[i, need[t]] -= chosen[t, site[k]]
