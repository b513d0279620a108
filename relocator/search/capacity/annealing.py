"""Simulated annealing of an assignment that must keep to a capacity.

A point shifts to another vehicle, or changes places with one of that vehicle's points. Overload is
allowed at a penalty for each vehicle, which rises while it is overloaded and falls while it is not.
Now and then each vehicle moves to the best site for its points.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relocator.base.geo import Floats, Ints
from relocator.search.kernel import kernel

STAGES = 12
SWEEPS_PER_STAGE = 10
# The temperature falls between these multiples of a point's usual loss by its second-best site.
HOT, COLD = 0.15, 0.005
NEAR_VEHICLES = 4
# A point looks at this many of a vehicle's points for a partner; the next one looks on from there.
MOST_PARTNERS = 100
PENALTY_RISE, PENALTY_FALL = 1.25, 0.95


class Fleet(NamedTuple):
    """Point i is served by vehicle `serving[i]`, and `best` is the cheapest such list that fits."""

    serving: Ints
    carried: Floats
    penalty: Floats
    best: Ints


def anneal(
    cost: Floats, load: Floats, capacity: float, sites: Ints, fixed: int, random: Generator
) -> tuple[float, Ints, Ints]:
    """The cost, the sites and each point's site; inf if nothing fitted. `fixed` sites stay put."""
    sites = sites.copy()
    own = cost.take(sites, axis=1)
    serving = own.argmin(axis=1)
    two_best = np.sort(own, axis=1)[:, :2]
    regret = two_best[:, -1] - two_best[:, 0]
    usual = float(np.median(regret[regret > 0])) if regret.any() else 1.0
    carried = np.bincount(serving, load, len(sites)).astype(np.float64)
    penalty = np.full(len(sites), 0.3 * usual / (load.mean() or 1))
    fleet = Fleet(serving, carried, penalty, serving.copy())
    best = np.inf, sites.copy(), sites[serving]
    for stage in range(4 * STAGES):
        if stage >= STAGES and best[0] < np.inf:  # the further stages are for a tight fit only
            break
        heat = usual * HOT * (COLD / HOT) ** min(stage / (STAGES - 1), 1)
        near = own.argsort(axis=1, kind="stable")[:, : NEAR_VEHICLES if stage < STAGES else None]
        seed = int(random.integers(2**31))
        total = _sweep(own, near.copy(), load, capacity, fleet, heat, best[0], seed)
        if total < best[0]:
            best = total, sites.copy(), sites[fleet.best]
        _recentre(cost, serving, sites, fixed)
        own = cost.take(sites, axis=1)
    return best


@kernel
def _sweep(
    cost: Floats,
    near: Ints,
    load: Floats,
    capacity: float,
    fleet: Fleet,
    heat: float,
    record: float,
    seed: int,
) -> float:
    """Returns the new record: the least cost seen without overload."""
    np.random.seed(seed)  # numba keeps one generator for each thread
    serving, carried, penalty, best = fleet
    points, vehicles = cost.shape
    head, following = np.zeros(vehicles, np.int64), np.zeros(points, np.int64)
    # The points that moved since `best` was written. When the list overflows, all are copied.
    moved_points, moves = np.zeros(points, np.int64), points + 1
    total = 0.0
    for i in range(points):
        total += cost[i, serving[i]]
    for _ in range(SWEEPS_PER_STAGE):
        _list_points(serving, head, following)
        for i in range(points):
            a, b = serving[i], near[i, int(np.random.random() * near.shape[1])]
            if a != b:
                tolerated = -heat * np.log(1 - np.random.random())
                partner, change = _best_partner(cost, load, capacity, fleet, head, following, i, b)
                if change < tolerated:
                    total += cost[i, b] - cost[i, a]
                    serving[i], moved = b, load[i]
                    if partner >= 0:
                        total += cost[partner, a] - cost[partner, b]
                        serving[partner], moved = a, moved - load[partner]
                    carried[a] -= moved
                    carried[b] += moved
                    if moves + 2 <= points:
                        moved_points[moves], moved_points[moves + 1] = i, max(partner, 0)
                    moves += 2
            if (a != serving[i] or i == 0) and total < record and _fits(carried, capacity):
                for k in range(min(moves, points)):
                    point = moved_points[k] if moves <= points else k
                    best[point] = serving[point]
                record, moves = total, 0
        for v in range(vehicles):
            penalty[v] *= PENALTY_RISE if carried[v] > capacity else PENALTY_FALL
    return record


@kernel
def _fits(carried: Floats, capacity: float) -> bool:
    most = 0.0
    for amount in carried:
        most = max(most, amount)
    return most <= capacity


@kernel
def _list_points(serving: Ints, head: Ints, following: Ints) -> None:
    """A ring of each vehicle's points."""
    for v in range(len(head)):
        head[v] = -1
    for i in range(len(serving)):
        if head[serving[i]] < 0:
            head[serving[i]] = following[i] = i
        first = head[serving[i]]
        following[i] = following[first]
        following[first] = i


@kernel
def _best_partner(
    cost: Floats,
    load: Floats,
    capacity: float,
    fleet: Fleet,
    head: Ints,
    following: Ints,
    i: int,
    b: int,
) -> tuple[int, float]:
    """The point of vehicle b that best takes i's place, or -1 for none, and its full change."""
    serving, carried, penalty, _ = fleet
    a = serving[i]
    over_a, over_b = carried[a] - capacity, carried[b] - capacity
    shift = cost[i, b] - cost[i, a] - penalty[a] * max(over_a, 0.0) - penalty[b] * max(over_b, 0.0)
    partner = -1
    least = (
        shift + penalty[a] * max(over_a - load[i], 0.0) + penalty[b] * max(over_b + load[i], 0.0)
    )
    k = head[b]
    for _ in range(MOST_PARTNERS if k >= 0 and over_b + load[i] > 0 else 0):
        if serving[k] == b:
            moved = load[i] - load[k]
            change = shift + cost[k, a] - cost[k, b]
            change += penalty[a] * max(over_a - moved, 0.0) + penalty[b] * max(over_b + moved, 0.0)
            if change < least:
                partner, least = k, change
        k = following[k]
        if k == head[b]:
            break
    head[b] = k
    return partner, least


@kernel
def _recentre(cost: Floats, serving: Ints, sites: Ints, fixed: int) -> None:
    points, site_count = cost.shape
    totals = np.zeros(site_count)
    for v in range(fixed, len(sites)):
        for j in range(site_count):
            totals[j] = 0.0
        for i in range(points):
            if serving[i] == v:
                for j in range(site_count):
                    totals[j] += cost[i, j]
        least = totals[sites[v]]
        for taken in sites:
            totals[taken] = np.inf
        for j in range(site_count):
            if totals[j] < least:
                sites[v], least = j, totals[j]
