"""The compiled event loop.

A vehicle is busy from its dispatch until it is clear of the scene or the hospital. It then drives
to a site, and can take a call on the way. Calls that find no vehicle wait, the most urgent first.

There is no event heap. A vehicle is free once its `free_at` has passed, so its coming free is an
event only while calls wait or a policy has to place it. Pauses come from one sorted list.

numba keeps what it compiled until this file changes. After a change to a kernel that is called
from here, touch this file too.
"""

from typing import get_args

import numpy as np

from relocator.base.compiling import inlined
from relocator.base.geo import Ints
from relocator.search.kernel import kernel
from relocator.simulation.calls import Calls
from relocator.simulation.conditions import Conditions, Hours, Records, plain_conditions
from relocator.simulation.dispatching import (
    BARRED,
    LOST,
    Log,
    any_in_range,
    drop_call,
    nearest_free,
    nearest_to_divert,
    take_call,
)
from relocator.simulation.fleet import (
    MAX_DRIVE_S,
    NO_CALL,
    begin_pauses,
    nearer_end,
    new_fleet,
    start_driving,
    stop_driving,
)
from relocator.simulation.geography import Geography
from relocator.simulation.moving import least_loss, reposition, teleport
from relocator.simulation.policy import FOLLOW_TABLE, GO_BACK, MOVE_UP, Policy
from relocator.simulation.queueing import Queue, enqueue, new_queue, take_next
from relocator.simulation.rules import Dispatch, ServiceRules

NEAREST, ANY_IN_RANGE, LEAST_LOSS = range(3)  # in the order of `Dispatch`


def run(
    calls: Calls, geography: Geography, homes: Ints, rules: ServiceRules, policy: Policy
) -> Log:
    """Play the calls against vehicles that start at `homes`, free unless a pause is due."""
    count = len(calls.time)
    conditions = calls.conditions or plain_conditions(rules, len(homes))
    start = min([*calls.time[:1], *conditions.roster.pauses["due"][:1]], default=0.0)
    response_s, wait_s, busy_s, empty_drive_s = np.zeros((4, count))
    log = Log(
        np.full(count, LOST, np.int8),
        np.full(count, -1),
        response_s,
        wait_s,
        busy_s,
        empty_drive_s,
        np.zeros(count, np.int16),
        new_fleet(homes, conditions.roster.takes, start),
    )
    response_s.fill(np.inf)
    _play(
        calls._replace(conditions=None),
        conditions,
        geography,
        policy if policy.kind != GO_BACK or rules.dispatch == "least-loss" else None,
        new_queue(count, int(conditions.traits["priority"].max(initial=0)) + 1),
        rules.when_busy == "queue",
        get_args(Dispatch).index(rules.dispatch),
        log,
    )
    return log


@kernel
def _play(  # noqa: C901
    calls: Calls,
    conditions: Conditions,
    geography: Geography,
    policy: Policy | None,  # without one, a fixed layout spares the compiling of all policies
    queue: Queue,
    may_wait: bool,
    dispatch: int,
    log: Log,
) -> None:
    time, fleet, between = calls.time, log.fleet, geography.between
    all_traits, (_, pauses), hours, diverts, divert_gain_s = conditions
    repositions = False
    if policy is not None:
        repositions = policy.kind in (MOVE_UP, FOLLOW_TABLE)
    travel_s = np.empty(len(fleet))
    now, received, paused, waiting, moved = -np.inf, 0, 0, 0, 0
    while received < len(time) or waiting:
        call = take_next(queue, _priorities_served(fleet, now)) if waiting else NO_CALL
        if call != NO_CALL:
            waiting -= 1
        else:
            call_at = time[received] if received < len(time) else np.inf
            change_at = pauses[paused].due if paused < len(pauses) else np.inf
            if waiting or repositions:
                change_at = min(change_at, _next_free_at(fleet, now, repositions))
            if change_at <= call_at:
                if change_at == np.inf:
                    return  # nobody will ever take the calls that still wait
                now, paused = change_at, begin_pauses(fleet, change_at, pauses, paused)
                if policy is not None and repositions:
                    moved += reposition(fleet, now, between, _hour(hours, now), policy)
                continue
            call, now, received = received, call_at, received + 1

        traits = all_traits[min(call, len(all_traits) - 1)]
        if policy is not None:
            teleport(fleet, now, policy)
        chosen = nearest_free(fleet, now, calls.zone[call], traits.priority, geography, travel_s)
        log.wait_s[call] = now - time[call]
        reach_s = traits.within_s - traits.handling_s - traits.turnout_s - log.wait_s[call]
        if dispatch == ANY_IN_RANGE and travel_s[chosen] <= reach_s:
            chosen = any_in_range(travel_s, reach_s, calls.lot[call])
        if policy is not None and dispatch == LEAST_LOSS and travel_s[chosen] <= reach_s:
            chosen = least_loss(fleet, now, travel_s, reach_s, _hour(hours, now)[1], policy)
        drive_s, is_diverted = travel_s[chosen], False
        if diverts >> traits.priority & 1:
            other, seconds = nearest_to_divert(fleet, now, call, all_traits, calls.zone, geography)
            if seconds + divert_gain_s < min(drive_s, MAX_DRIVE_S):
                chosen, drive_s, is_diverted = other, seconds, True
        if drive_s >= BARRED and may_wait:
            enqueue(queue, call, traits.priority)
            waiting += 1
        if drive_s > (MAX_DRIVE_S if may_wait else reach_s):
            continue

        vehicle = fleet[chosen]
        if is_diverted:
            enqueue(queue, vehicle.call, all_traits[vehicle.call].priority)
            waiting += 1
            drop_call(vehicle, now, geography.hub[calls.zone[vehicle.call]], log)
        else:
            stop_driving(vehicle, now)
            vehicle.sets_off_from = nearer_end(vehicle, now)
        take_call(vehicle, now, drive_s * traits.pace, call, calls, traits, geography, log)
        back_s = min(between[vehicle.site, vehicle.origin], MAX_DRIVE_S)
        start_driving(vehicle, vehicle.free_at, back_s * _hour(hours, vehicle.free_at)[0])
        if policy is not None and repositions and not is_diverted:
            moved += reposition(fleet, now, between, _hour(hours, now), policy)
        log.vehicle[call] = chosen
        log.idle_moves[call] += moved
        moved = 0


@inlined
def _hour(hours: Hours, moment: float) -> tuple[float, int]:
    """The pace of drives, and the period of the day."""
    last = len(hours.pace) - 1
    hour = int(min(max((moment - hours.start) / 3600, 0.0), float(last))) if last else 0
    return hours.pace[hour], hours.period[hour]


@inlined
def _priorities_served(fleet: Records, now: float) -> int:
    mask = 0
    for v in range(len(fleet)):
        mask |= fleet[v].takes * (fleet[v].free_at <= now)
    return mask


@inlined
def _next_free_at(fleet: Records, now: float, repositions: bool) -> float:
    moment = np.inf
    for v in range(len(fleet)):
        is_to_come = not fleet[v].is_placed if repositions else fleet[v].free_at > now
        moment = min(moment, fleet[v].free_at if is_to_come else np.inf)
    return moment
