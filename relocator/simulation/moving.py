"""Applies a policy to the simulated fleet.

A policy moves only the vehicles that may take the most urgent calls. The others keep their posts.
"""

import numpy as np

from relocator.base.compiling import subroutine
from relocator.base.geo import Floats, Ints
from relocator.relocation.decisions import JUST_CLEARED, TIE, Situation, decide, loss_without
from relocator.simulation.conditions import Records
from relocator.simulation.fleet import drive_to, send, start_driving
from relocator.simulation.policy import MOVE_UP, TELEPORT, Policy


@subroutine
def reposition(
    fleet: Records, now: float, between: Floats, hour: tuple[float, int], policy: Policy
) -> int:
    """After any change in who is free. Returns how many idle crews were sent elsewhere."""
    pace, period = hour
    if policy.kind == MOVE_UP:
        return _move_up(fleet, now, between, pace, period, policy)
    moved, cleared = 0, -1
    for v in range(len(fleet)):
        if fleet[v].free_at <= now and not fleet[v].is_placed:
            fleet[v].is_placed, cleared = 1, v
            moved += _follow_table(fleet, now, cleared, between, pace, policy.table)
    if cleared < 0:
        moved += _follow_table(fleet, now, cleared, between, pace, policy.table)
    return moved


@subroutine
def teleport(fleet: Records, now: float, policy: Policy) -> None:
    if policy.kind != TELEPORT:
        return
    movable, table = _movable(fleet, now), policy.table
    row = min(len(movable), len(table))
    for slot, v in enumerate(movable):
        fleet[v].site = fleet[v].origin = table[row - 1, slot % row]
        start_driving(fleet[v], now, 0.0)


@subroutine
def least_loss(
    fleet: Records, now: float, travel_s: Floats, reach_s: float, period: int, policy: Policy
) -> int:
    """Of the vehicles in range, the one that the coverage misses least; of equals, the nearest."""
    place = np.empty(len(fleet), np.int64)
    for v in range(len(fleet)):
        place[v] = np.int64(fleet[v].site) if fleet[v].free_at <= now else JUST_CLEARED
    loss = loss_without(policy.coverage, period, place)
    chosen, least = -1, np.inf
    for v in range(len(fleet)):
        is_nearer = loss[v] <= least + TIE and travel_s[v] < travel_s[chosen]
        if travel_s[v] <= reach_s and (loss[v] < least - TIE or is_nearer):
            chosen, least = v, loss[v]
    return chosen


@subroutine
def _movable(fleet: Records, now: float) -> Ints:
    found, count = np.empty(len(fleet), np.int64), 0
    for v in range(len(fleet)):
        found[count] = v
        count += fleet[v].free_at <= now and fleet[v].takes & 1
    return found[:count]


@subroutine
def _move_up(
    fleet: Records, now: float, between: Floats, pace: float, period: int, policy: Policy
) -> int:
    posts, movable = policy.coverage.posts, _movable(fleet, now)
    place, remaining_s = np.empty(len(movable), np.int64), np.empty(len(movable))
    has_cleared = False
    for row, v in enumerate(movable):
        place[row] = np.int64(fleet[v].site) if fleet[v].is_placed else JUST_CLEARED
        remaining_s[row] = max(fleet[v].arrives_at - now, 0.0)
        has_cleared |= not fleet[v].is_placed
    drive_s = np.empty((len(movable), len(posts)))
    for row, v in enumerate(movable):
        vehicle, may_move = fleet[v], not has_cleared or place[row] == JUST_CLEARED
        for post in range(len(posts)):
            seconds = drive_to(vehicle, now, posts[post], between) if may_move else np.inf
            drive_s[row, post] = seconds * pace
    moves = decide(policy.coverage, period, Situation(place, remaining_s, drive_s))
    for row, post, _ in moves:
        send(fleet[movable[row]], now, posts[post], drive_s[row, post])
    for v in range(len(fleet)):
        fleet[v].is_placed = fleet[v].free_at <= now
    return 0 if has_cleared else len(moves)


@subroutine
def _follow_table(
    fleet: Records, now: float, cleared: int, between: Floats, pace: float, table: Ints
) -> int:
    """Vehicles at a site of the table's row stay; the rest fill the row, shortest drive first."""
    spare, free = np.zeros(len(fleet), np.bool_), 0
    for v in _movable(fleet, now):
        spare[v] = fleet[v].is_placed
        free += fleet[v].is_placed
    vacant, moved = np.ones(free, np.bool_), 0
    for slot in range(free):
        for v in range(len(fleet)):
            if spare[v] and v != cleared and np.int64(fleet[v].site) == table[free - 1, slot]:
                spare[v] = vacant[slot] = False
                break
    while True:
        shortest, best_v, best_slot = np.inf, -1, 0
        for slot in range(free):
            for v in range(len(fleet)):
                if vacant[slot] and spare[v]:
                    drive_s = drive_to(fleet[v], now, table[free - 1, slot], between)
                    if drive_s < shortest:
                        shortest, best_v, best_slot = drive_s, v, slot
        if best_v < 0:
            return moved
        spare[best_v] = vacant[best_slot] = False
        send(fleet[best_v], now, table[free - 1, best_slot], shortest * pace)
        moved += best_v != cleared
