"""The compiled event loop.

A vehicle is busy from its dispatch until it is clear of the scene or the hospital. It then drives
to a site, and can take a call on the way: its travel time to the call is then interpolated between
those from the two ends of the drive.

There is no event heap. Calls are served in the order of their arrival, so the next dispatch is at
the call's time or when the first vehicle comes free, and the vehicles that came free before that
moment are placed just ahead of it.
"""

from typing import NamedTuple, get_args

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.search.kernel import kernel
from relocator.simulation.calls import Calls
from relocator.simulation.geography import Geography
from relocator.simulation.policy import FOLLOW_TABLE, GO_BACK, MOVE_UP, Policy
from relocator.simulation.rules import Dispatch, ServiceRules

NEAREST, ANY_IN_RANGE, LEAST_LOSS = range(3)  # in the order of `Dispatch`
MAX_DRIVE_S = 6 * 3600.0  # a call farther off is a slip in its coordinates: it is lost
TIE = 1e-12
BUSY = 1e100  # the travel time of a vehicle that is not free is more than this


class Log(NamedTuple):
    """What became of each call."""

    vehicle: Ints  # -1 if the call was lost
    response_s: Floats  # inf if the call was lost
    wait_s: Floats  # in the queue
    busy_s: Floats
    empty_drive_s: Floats  # what its vehicle drove to and between sites since its last call


class _Fleet(NamedTuple):
    site: Ints  # where each vehicle stands or is heading
    origin: Ints  # where its drive began
    free_at: Floats
    left_at: Floats
    arrives_at: Floats
    pace: Floats  # the share of its drive that it covers in a second
    driven_s: Floats
    placed: Bools  # free, and seen to by the policy


def run(
    calls: Calls, geography: Geography, homes: Ints, rules: ServiceRules, policy: Policy
) -> Log:
    """Play the calls against vehicles that start free, one at each entry of `homes`."""
    log = Log(np.empty(len(calls.time), np.int64), *np.empty((4, len(calls.time))))
    sites = np.array(homes, np.int64)
    long_ago = np.full((3, len(sites)), calls.time[0] if len(calls.time) else 0.0)
    free_at, left_at, arrives_at = long_ago
    pace, driven_s = np.zeros((2, len(sites)))
    placed = np.ones(len(sites), bool)
    _play(
        calls,
        geography,
        _Fleet(sites, sites.copy(), free_at, left_at, arrives_at, pace, driven_s, placed),
        policy,
        float(rules.within_s),
        float(rules.turnout_s),
        rules.when_busy == "queue",
        get_args(Dispatch).index(rules.dispatch),
        log,
    )
    return log


@kernel
def _play(
    calls: Calls,
    geography: Geography,
    fleet: _Fleet,
    policy: Policy,
    within_s: float,
    turnout_s: float,
    queue: bool,
    dispatch: int,
    log: Log,
) -> None:
    site, origin, free_at, left_at, arrives_at, pace, driven_s, placed = fleet
    from_sites, between, hubs, hospitals = geography
    travel = np.empty(len(site))
    now = -np.inf
    for call in range(len(calls.time)):
        zone = calls.zone[call]
        hub = hubs[zone]
        now = max(now, calls.time[call])
        while True:
            if policy.kind != GO_BACK:
                _place_freed(now, between, fleet, policy)
            # Arithmetic in place of branches: who is free or nearest can't be predicted.
            drive = np.inf
            for v in range(len(site)):
                seconds = from_sites[zone, np.uint64(site[v])]
                ahead = max(arrives_at[v] - now, 0.0) * pace[v]
                seconds += ahead * (between[hub, np.uint64(origin[v])] - seconds)
                travel[v] = max(seconds, (free_at[v] - now) * BUSY**2)
                drive = min(drive, travel[v])
            if drive < BUSY or not queue:
                break
            now = np.inf
            for v in range(len(site)):
                now = min(now, free_at[v])

        chosen, passed = 0, 1
        for v in range(len(site)):
            passed &= travel[v] != drive
            chosen += passed
        wait = now - calls.time[call]
        reach = within_s - turnout_s - wait
        if dispatch != NEAREST and drive <= reach:
            chosen = _choose_in_range(travel, reach, dispatch, calls.lot[call], site, policy)
            drive = travel[chosen]

        log.wait_s[call] = wait
        if drive > (MAX_DRIVE_S if queue else reach):
            log.vehicle[call], log.response_s[call] = -1, np.inf
            log.busy_s[call] = log.empty_drive_s[call] = 0.0
            continue
        busy, end = turnout_s + drive + calls.scene_s[call], hub
        if calls.handover_s[call] >= 0:
            end = hospitals[zone]
            busy += min(between[end, hub], MAX_DRIVE_S) + calls.handover_s[call]
        log.vehicle[call], log.response_s[call] = chosen, wait + turnout_s + drive
        log.busy_s[call] = busy
        log.empty_drive_s[call] = driven_s[chosen] + min(now, arrives_at[chosen]) - left_at[chosen]

        back = min(between[site[chosen], end], MAX_DRIVE_S)
        free_at[chosen] = left_at[chosen] = now + busy
        origin[chosen], arrives_at[chosen] = end, now + busy + back
        pace[chosen], driven_s[chosen], placed[chosen] = 1 / max(back, TIE), 0.0, False
        if policy.kind == FOLLOW_TABLE:
            _follow_table(now, -1, between, fleet, policy.table)
        elif policy.kind == MOVE_UP:
            _fill_gap(now, between, fleet, policy)


@kernel
def _choose_in_range(
    travel: Floats, reach: float, dispatch: int, lot: float, site: Ints, policy: Policy
) -> int:
    in_range = [v for v in range(len(site)) if travel[v] <= reach]
    if dispatch == ANY_IN_RANGE:
        return in_range[int(lot * len(in_range))]
    worth = _worth_of_one(site, travel < BUSY, 1, policy)
    chosen, least = -1, np.inf
    for v in in_range:
        loss = _worth_at(site[v], worth, policy)
        if loss < least - TIE or (loss <= least + TIE and travel[v] < travel[chosen]):
            chosen, least = v, loss
    return chosen


@kernel
def _place_freed(now: float, between: Floats, fleet: _Fleet, policy: Policy) -> None:
    while True:
        first, moment = -1, np.inf
        for v in range(len(fleet.site)):
            if not fleet.placed[v] and fleet.free_at[v] < moment:
                first, moment = v, fleet.free_at[v]
        if moment > now:
            return
        if policy.kind == MOVE_UP:
            _move_up(moment, first, between, fleet, policy)
            fleet.placed[first] = True
        else:
            fleet.placed[first] = True
            _follow_table(moment, first, between, fleet, policy.table)


@kernel
def _move_up(now: float, v: int, between: Floats, fleet: _Fleet, policy: Policy) -> None:
    """Send v where it adds the most expected coverage for the drive; of equals, to the nearest."""
    worth = _worth_of_one(fleet.site, fleet.placed, 0, policy)
    drive = between[:, fleet.origin[v]]
    best, most = 0, -np.inf
    for site in range(len(policy.covered.start) - 1):
        gain = _worth_at(site, worth, policy) / (1 + drive[site] / policy.halving_s)
        if gain > most + TIE or (gain >= most - TIE and drive[site] < drive[best]):
            best, most = site, gain
    _send(now, v, best, between, fleet)


@kernel
def _fill_gap(now: float, between: Floats, fleet: _Fleet, policy: Policy) -> None:
    """To the site that would add the most, send the idle vehicle that gains the most by going."""
    start, points = policy.covered
    more = _worth_of_one(fleet.site, fleet.placed, 0, policy)
    held = _worth_of_one(fleet.site, fleet.placed, 1, policy)
    gap, adds = 0, -np.inf
    for site in range(len(start) - 1):
        worth = _worth_at(site, more, policy)
        if worth > adds + TIE:
            gap, adds = site, worth
    kept = np.zeros(len(more))  # by a vehicle that covers the point from both sites
    for entry in range(start[gap], start[gap + 1]):
        kept[points[entry]] = held[points[entry]] - more[points[entry]]
    best, most = -1, policy.move_gain
    for v in range(len(fleet.site)):
        if fleet.placed[v]:
            there = adds + _worth_at(fleet.site[v], kept, policy)
            there /= 1 + _drive_to(now, v, gap, between, fleet) / policy.halving_s
            here = _worth_at(fleet.site[v], held, policy)
            here /= 1 + max(fleet.arrives_at[v] - now, 0.0) / policy.halving_s
            if there - here > most + TIE:
                best, most = v, there - here
    if best >= 0:
        _send(now, best, gap, between, fleet)


@kernel
def _follow_table(now: float, freed: int, between: Floats, fleet: _Fleet, table: Ints) -> None:
    """Vehicles at a site of the table's row stay; the rest fill the row, shortest drive first."""
    spare = fleet.placed.copy()
    free = spare.sum()
    vacant = np.ones(free, np.bool_)
    for slot in range(free):
        for v in range(len(spare)):
            if spare[v] and v != freed and fleet.site[v] == table[free - 1, slot]:
                spare[v] = vacant[slot] = False
                break
    for _ in range(vacant.sum()):
        shortest, best_v, best_slot = np.inf, 0, 0
        for slot in range(free):
            for v in range(len(spare)):
                if vacant[slot] and spare[v]:
                    drive = _drive_to(now, v, table[free - 1, slot], between, fleet)
                    if drive < shortest:
                        shortest, best_v, best_slot = drive, v, slot
        spare[best_v] = vacant[best_slot] = False
        _send(now, best_v, table[free - 1, best_slot], between, fleet)


@kernel
def _drive_to(now: float, v: int, site: int, between: Floats, fleet: _Fleet) -> float:
    ahead = max(fleet.arrives_at[v] - now, 0.0) * fleet.pace[v]
    from_site = between[site, fleet.site[v]]
    return float(min(from_site + ahead * (between[site, fleet.origin[v]] - from_site), MAX_DRIVE_S))


@kernel
def _send(now: float, v: int, site: int, between: Floats, fleet: _Fleet) -> None:
    """A vehicle that turns off on its way counts as starting from the nearer end of its drive."""
    drive = _drive_to(now, v, site, between, fleet)
    if (fleet.arrives_at[v] - now) * fleet.pace[v] < 0.5:
        fleet.origin[v] = fleet.site[v]
    fleet.driven_s[v] += min(now, fleet.arrives_at[v]) - fleet.left_at[v]
    fleet.site[v], fleet.left_at[v], fleet.arrives_at[v] = site, now, now + drive
    fleet.pace[v] = 1 / max(drive, TIE)


@kernel
def _worth_of_one(site: Ints, free: Bools, placed: int, policy: Policy) -> Floats:
    """At each point: of one more vehicle, or with `placed` 1, of one that covers it already."""
    start, points = policy.covered
    worth = policy.share * (1 - policy.busy)
    count = np.zeros(len(worth), np.int64)
    for v in range(len(site)):
        for entry in range(start[site[v]], start[site[v] + 1] if free[v] else 0):
            count[points[entry]] += 1
            worth[points[entry]] *= policy.busy if count[points[entry]] > placed else 1.0
    return worth


@kernel
def _worth_at(site: int, worth: Floats, policy: Policy) -> float:
    start, points = policy.covered
    total = 0.0
    for entry in range(start[site], start[site + 1]):
        total += worth[points[entry]]
    return total
