"""The inner loops of the backup model, in which a point's second and third vehicles count too."""

from typing import NamedTuple

import numpy as np

from relocator.base.compiling import inlined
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
    horizon: Floats  # the last of each point's distances, packed for the loop that passes most by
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
    trials: Ints,
    cursor: Ints,
    swaps: int,
) -> float:
    """Drop down to `vehicles`, then make up to `swaps` swaps. The first `kept` slots stay.

    `cursor` holds the next of the `trials` to open, and how many were tried in vain.
    """
    change = np.zeros(len(near.loss))
    for count in range(len(layout), vehicles, -1):
        _rank_vehicles(by_site, rank_costs, near, layout, count)
        layout[_cheapest(near.loss, kept + protected, count)] = layout[count - 1]
    total = _rank_vehicles(by_site, rank_costs, near, layout, vehicles)
    turn, idle = cursor[0], cursor[1]
    while idle < len(trials) and swaps > 0:
        site = trials[turn]
        gain = _opening_gain(by_site, rank_costs, near, site, change)
        slot = _cheapest(change, kept, vehicles)
        idle += 1
        if change[slot] - gain < -TOLERANCE * total:
            closed, layout[slot] = layout[slot], site
            after = _rank_vehicles(by_site, rank_costs, near, layout, vehicles)
            swaps -= 1
            if after < total:
                total, idle = after, 0
            else:  # the gain was a rounding error
                layout[slot] = closed
                _rank_vehicles(by_site, rank_costs, near, layout, vehicles)
        turn = (turn + 1) % len(trials)
    cursor[0], cursor[1] = turn, idle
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
    slot, distance, horizon, paid, loss = near
    levels, total = len(rank_costs.theta), 0.0
    ranked = np.zeros(distance.shape)
    for v in range(len(loss)):
        loss[v] = 0.0
    for i in range(len(slot)):
        horizon[i] = np.inf
        for rank in range(levels + 1):
            slot[i, rank], ranked[i, rank] = 0, np.inf
    for v in range(count):
        site = layout[v]
        for i in range(len(slot)):
            here, rank = by_site[site, i], levels
            if here < horizon[i]:
                while rank and here < ranked[i, rank - 1]:
                    slot[i, rank], ranked[i, rank] = slot[i, rank - 1], ranked[i, rank - 1]
                    rank -= 1
                slot[i, rank], ranked[i, rank] = v, here
                horizon[i] = ranked[i, levels]
    for i in range(len(slot)):
        changed = False
        for rank in range(levels + 1):
            changed |= distance[i, rank] != ranked[i, rank]
            distance[i, rank] = ranked[i, rank]
        if changed:
            _tabulate(rank_costs, distance, paid, i)
        total += paid[i, levels, levels]
        for rank in range(levels):
            loss[slot[i, rank]] += paid[i, rank, levels] - paid[i, levels, levels]
    return total


@inlined
def _tabulate(rank_costs: RankCosts, ranked: Floats, paid: Floats, i: int) -> None:
    weight, theta, reach, penalty = rank_costs
    for gone in range(len(theta) + 1):
        for gap in range(len(theta) + 1):
            total, rank = 0.0, 0
            for level in range(len(theta)):
                if level != gap:
                    rank += rank == gone
                    fee = weight[i] * theta[level] * ranked[i, rank]
                    total += fee if ranked[i, rank] <= reach[level] else penalty
                    rank += 1
            paid[i, gone, gap] = total


@kernel
def _opening_gain(
    by_site: Floats, rank_costs: RankCosts, near: Nearest, site: int, change: Floats
) -> float:
    """What one more vehicle at `site` saves; `change` gets what each slot's loss then adds."""
    slot, distance, horizon, paid, loss = near
    weight, theta, reach, penalty = rank_costs
    levels, gain = len(theta), 0.0
    for v in range(len(loss)):
        change[v] = loss[v]
    for i in range(len(slot)):
        here = by_site[site, i]
        if here >= horizon[i]:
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
    is_sorted: bool,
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
            if count == 0 and is_sorted:
                break
            for t in range(count):
                values[t, site[k]] += reward[t]
                slope[i, need[t]] -= chosen[t, site[k]]


@kernel
def add_values(
    start: Ints,
    site: Ranks,
    distance: Floats,
    rank_costs: RankCosts,
    multipliers: Floats,
    values: Floats,
) -> None:
    """The `values` of `relax`, but with a row for each site. Far quicker, for up to three ranks."""
    weight, theta, reach, _ = rank_costs
    second, third = min(1, len(theta) - 1), len(theta) - 1
    for i in range(len(weight)):
        rate_a, rate_b, rate_c = (
            weight[i] * theta[0],
            weight[i] * theta[second],
            weight[i] * theta[third],
        )
        offer_a = multipliers[i, 0]
        offer_b = multipliers[i, second] if len(theta) > 1 else 0.0
        offer_c = multipliers[i, third] if len(theta) > 2 else 0.0
        reach_a, reach_b, reach_c = reach[0], reach[second], reach[third]
        for k in range(np.uint64(start[i]), np.uint64(start[i + 1])):
            here, j = distance[k], site[k]
            a = min(rate_a * here - offer_a, 0.0) if here <= reach_a else 0.0
            b = min(rate_b * here - offer_b, 0.0) if here <= reach_b else 0.0
            c = min(rate_c * here - offer_c, 0.0) if here <= reach_c else 0.0
            low, high = min(a, b), max(a, b)
            if min(low, c) == 0:
                break
            values[j, 0] += min(low, c)
            values[j, 1] += max(low, min(high, c))
            values[j, 2] += max(high, c)
