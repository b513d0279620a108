"""The p-median's local search: exchange an open site for a closed one while that pays.

Each point remembers its nearest and second-nearest open site (Whitaker). Only the sites closer
than its second can change what it pays, so one walk down each point's sorted list, as far as that
site, evaluates every possible swap (Resende and Werneck).
"""

import sys
from typing import NamedTuple

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.search.genetic.evolution import Member
from relocator.search.kernel import kernel
from relocator.search.median.sorted_costs import SortedCosts, cost_at, site_at

TOLERANCE = 1e-12
MANY_VEHICLES = 100


class _Service(NamedTuple):
    """For each point, its two nearest open sites and their costs; for each site, two facts."""

    first: Ints
    second: Ints
    to_first: Floats
    to_second: Floats
    is_open: Bools
    loss: Floats  # what closing the site would cost


class _Offers(NamedTuple):
    """The best swap that closes each open site, and the scratch space for finding them."""

    replacement: Ints
    profit: Floats
    gain: Floats  # what opening the site would save
    refund: Floats  # the part of one open site's loss that opening this site would avoid
    least_loss: Floats
    partner: Ints  # the open site whose closing has that least loss
    touched: Ints
    first_point: Ints  # with `next_point`, a linked list of the points that each site serves
    next_point: Ints


def descend(
    costs: SortedCosts, sites: Ints, vehicles: int, protected: int = 0, rounds: int = sys.maxsize
) -> Member:
    """Drop the least useful of `sites` until `vehicles` remain, then swap to a local optimum.

    The first `protected` sites are not dropped, though they may be swapped. A round looks at every
    swap once.
    """
    site_count, points = costs.by_site.shape
    is_open = np.zeros(site_count, np.bool_)
    is_open[sites] = True
    # Each point starts as if served by a site that has just closed, so it looks for new ones.
    first, second = np.full((2, points), sites[0], np.int64)
    to_first, to_second = np.zeros((2, points))
    loss, profit, gain, refund, least_loss = np.zeros((5, site_count))
    replacement, partner, touched, first_point = np.empty((4, site_count), np.int64)
    next_point = np.empty(points, np.int64)
    _descend(
        costs,
        _Service(first, second, to_first, to_second, is_open, loss),
        _Offers(
            replacement, profit, gain, refund, least_loss, partner, touched, first_point, next_point
        ),
        np.array(sites, np.int64),
        vehicles,
        protected,
        rounds,
    )
    return Member(float(to_first.sum()), is_open.nonzero()[0])


@kernel
def _descend(
    costs: SortedCosts,
    now: _Service,
    offers: _Offers,
    layout: Ints,
    vehicles: int,
    protected: int,
    rounds: int,
) -> None:
    _reassign(costs, now, layout, len(layout), layout[0], layout[0])
    for count in range(len(layout), vehicles, -1):
        slot = count - 1
        for other in range(protected, count):
            if now.loss[layout[other]] < now.loss[layout[slot]]:
                slot = other
        closed, layout[slot] = layout[slot], layout[count - 1]
        now.is_open[closed] = False
        _reassign(costs, now, layout, count - 1, closed, closed)

    for _ in range(rounds):
        improved = False
        _find_offers(costs, now, offers, layout, vehicles)
        for slot in range(vehicles):
            closed = layout[slot]
            opened = offers.replacement[closed]
            # An earlier swap of this round may have spoilt the offer.
            if opened >= 0 and not now.is_open[opened] and _pays(costs, now, opened, closed):
                layout[slot], now.is_open[opened], now.is_open[closed] = opened, True, False
                _reassign(costs, now, layout, vehicles, opened, closed)
                improved = True
        if not improved:
            break
        if vehicles >= MANY_VEHICLES:
            _move_idle_vehicles(costs, now, offers.gain, layout, vehicles)


@kernel
def _move_idle_vehicles(
    costs: SortedCosts, now: _Service, gain: Floats, layout: Ints, vehicles: int
) -> None:
    """The offers all want the same idlest vehicle. This gives each further one its next best."""
    by_site = costs.by_site
    while True:
        opened = slot = nearest = 0
        for j in range(len(gain)):
            if gain[j] > gain[opened]:
                opened = j
        for other in range(vehicles):
            if now.loss[layout[other]] < now.loss[layout[slot]]:
                slot = other
        closed = layout[slot]
        if gain[opened] <= max(now.loss[closed], 0.0):
            return
        for i in range(len(now.first)):
            if by_site[opened, i] < by_site[opened, nearest]:
                nearest = i
        gain[opened] = 0.0
        for rank in range(len(gain)):  # the sites around it would gain from the same points
            if cost_at(costs, nearest, rank) >= now.to_first[nearest]:
                break
            gain[site_at(costs, nearest, rank)] = 0.0
        if not now.is_open[opened] and _pays(costs, now, opened, closed):
            layout[slot], now.is_open[opened], now.is_open[closed] = opened, True, False
            _reassign(costs, now, layout, vehicles, opened, closed)


@kernel
def _pays(costs: SortedCosts, now: _Service, opened: int, closed: int) -> bool:
    first, to_first, to_second, by_site = now.first, now.to_first, now.to_second, costs.by_site
    before = after = 0.0
    for i in range(len(first)):
        usual, spare = to_first[i], to_second[i]
        before += usual
        after += min(by_site[opened, i], spare if first[i] == closed else usual)
    return after < before * (1 - TOLERANCE)


@kernel
def _reassign(
    costs: SortedCosts, now: _Service, layout: Ints, count: int, opened: int, closed: int
) -> None:
    """Follow a swap; or only a closing, if the two sites are the same."""
    by_site, cost = costs.by_site, costs.cost
    first, second, to_first, to_second, is_open, loss = now
    sites = len(is_open)
    few_open = count * count < 2 * sites  # then they are quicker to try than a point's list
    for i in range(len(first)):
        a, b, to_a, to_b = first[i], second[i], to_first[i], to_second[i]
        lost_one = a == closed or b == closed
        if not lost_one and by_site[opened, i] >= to_b:
            continue
        loss[a] -= to_b - to_a
        if lost_one:
            a, b, to_a, to_b = -1, -1, np.inf, np.inf
        for k in range(1 if not lost_one else count if few_open else sites):
            j = opened if not lost_one else layout[k] if few_open else site_at(costs, i, k)
            if is_open[j]:
                to_j = by_site[j, i] if few_open or not lost_one else cost_at(costs, i, k)
                if to_j < to_a:
                    a, b, to_a, to_b = j, a, to_j, to_a
                elif to_j < to_b:
                    b, to_b = j, to_j
                if b >= 0 and not few_open:
                    break
        if b < 0:  # with one site open, the dearest stands in for a second
            to_b = cost[i, sites - 1]
        loss[a] += to_b - to_a
        first[i], second[i], to_first[i], to_second[i] = a, b, to_a, to_b


@kernel
def _find_offers(
    costs: SortedCosts, now: _Service, offers: _Offers, layout: Ints, count: int
) -> None:
    replacement, profit, gain, refund, least_loss, partner, touched, first_point, next_point = (
        offers
    )
    idlest = layout[0]
    for slot in range(count):
        if now.loss[layout[slot]] < now.loss[idlest]:
            idlest = layout[slot]
    for j in range(len(gain)):
        replacement[j], profit[j], gain[j], first_point[j] = -1, 0.0, 0.0, -1
        least_loss[j], partner[j] = now.loss[idlest], idlest
    for i in range(len(next_point)):
        next_point[i], first_point[now.first[i]] = first_point[now.first[i]], i

    for slot in range(count):
        closed = layout[slot]
        for k in range(_walk_region(costs, now, offers, closed)):
            j = touched[k]
            if now.loss[closed] - refund[j] < least_loss[j]:
                least_loss[j], partner[j] = now.loss[closed] - refund[j], closed
            refund[j] = 0.0

    for j in range(len(gain)):
        if gain[j] - least_loss[j] > profit[partner[j]] and not now.is_open[j]:
            replacement[partner[j]], profit[partner[j]] = j, gain[j] - least_loss[j]


@kernel
def _walk_region(costs: SortedCosts, now: _Service, offers: _Offers, served_by: int) -> int:
    """Adds up the gains and refunds of one site's points. Returns how many sites it touched."""
    _, site, cost, head_site, head_cost = costs
    gain, refund, touched = offers.gain, offers.refund, offers.touched
    i, found, width = offers.first_point[served_by], 0, head_cost.shape[1]
    while i >= 0:
        usual, spare = now.to_first[i], now.to_second[i]
        for rank in range(len(gain)):
            if rank < width:
                j, to_j = head_site[i, rank], head_cost[i, rank]
            else:
                j, to_j = site[i, rank], cost[i, rank]
            if to_j >= spare:
                break
            if to_j < usual:
                gain[j] += usual - to_j
            if refund[j] == 0 and usual < spare:
                touched[found] = j
                found += 1
            refund[j] += spare - max(to_j, usual)
        i = offers.next_point[i]
    return found
