"""The move-up decision. The simulator and the gateway both call `decide`, and nothing else moves.

A vehicle at post j adds the expected coverage

    sum over the points i of  w[i] * (1 - q) * c[j, i] * product over v of (1 - (1 - q) * c[v, i])

where w[i] is the share of the demand at i, q is the busy chance, c[j, i] is the chance of being on
time from j, and v runs over the other free vehicles, taken where they stand or are heading. With
chances of 0 and 1 alone, this is DMEXCLP (Jagtenberg, Bhulai and van der Mei).

A vehicle covers little while it crosses the map, so a post's worth is discounted by the drive.
"""

from typing import NamedTuple

import numpy as np

from relocator.base.compiling import compiled, inlined, subroutine
from relocator.base.geo import Floats, Ints
from relocator.relocation.coverage import Lists

JUST_CLEARED = -1
TIE = 1e-12
_NEARLY_NEVER = 1e-30  # in place of 0, so that a vehicle can be divided out of a product


class Prices(NamedTuple):
    """What a move must be worth; `MoveUpPolicy` explains each."""

    busy: float
    halving_s: float
    per_drive_s: float
    move_gain: float
    gaps: int
    moves: int


class Coverage(NamedTuple):
    """What a vehicle is worth at each place."""

    covered: Lists  # for each place, its demand points
    chance: Floats  # of being on time, for each entry of `covered`
    share: Floats  # of the demand, as [period of the day, point]
    posts: Ints  # the places that a vehicle may be sent to
    prices: Prices


class Situation(NamedTuple):
    """The free vehicles."""

    place: Ints  # where each stands or is heading, or JUST_CLEARED
    remaining_s: Floats  # of its drive there
    drive_s: Floats  # as [vehicle, entry of `Coverage.posts`]; inf bars the move


class Move(NamedTuple):
    """`gain` is the share of all demand that the move adds, after the moves listed before it."""

    vehicle: int
    post: int  # an entry of `Coverage.posts`
    gain: float


@subroutine
def decide(coverage: Coverage, period: int, situation: Situation) -> list[Move]:
    """Post the vehicles that have just cleared. If there are none, fill gaps with idle ones."""
    place = situation.place.copy()
    moves = [Move(0, 0, 0.0) for _ in range(0)]
    for vehicle in range(len(place)):
        if place[vehicle] == JUST_CLEARED:
            move = _best_post(coverage, period, place, vehicle, situation.drive_s[vehicle])
            if move.post >= 0:
                moves.append(move)
                place[vehicle] = coverage.posts[move.post]
    if moves:
        return moves
    while len(moves) < coverage.prices.moves:
        move = _best_idle_move(coverage, period, place, situation)
        if move.vehicle < 0:
            break
        moves.append(move)
        place[move.vehicle] = coverage.posts[move.post]
    return moves


@compiled
def advise(coverage: Coverage, period: int, situation: Situation) -> list[Move]:
    """`decide`, for callers in Python."""
    return decide(coverage, period, situation)


@subroutine
def loss_without(coverage: Coverage, period: int, place: Ints) -> Floats:
    """The expected coverage that would go with each of the vehicles at these places."""
    worth = _worth_of_one_more(coverage, period, place)
    loss = np.zeros(len(place))
    (start, points), chance = coverage.covered, coverage.chance
    for vehicle, own in enumerate(place):
        if own != JUST_CLEARED:
            for entry in range(start[own], start[own + 1]):
                alone = worth[points[entry]] / _missing(chance[entry], coverage.prices.busy)
                loss[vehicle] += alone * chance[entry]
    return loss


@subroutine
def _best_post(coverage: Coverage, period: int, place: Ints, vehicle: int, drive_s: Floats) -> Move:
    """Of equally good posts, the nearest."""
    adds = _gains(coverage, _worth_of_one_more(coverage, period, place))
    best, most = -1, -np.inf
    for post in range(len(adds)):
        if drive_s[post] < np.inf:
            merit = _after_drive(adds[post], drive_s[post], coverage.prices)
            if merit > most + TIE or (merit >= most - TIE and drive_s[post] < drive_s[best]):
                best, most = post, merit
    return Move(vehicle, best, adds[best])


@subroutine
def _best_idle_move(coverage: Coverage, period: int, place: Ints, situation: Situation) -> Move:
    """To one of the posts that would add the most, the vehicle that gains the most by going."""
    (start, points), chance, prices = coverage.covered, coverage.chance, coverage.prices
    worth = _worth_of_one_more(coverage, period, place)
    adds = _gains(coverage, worth)
    best, most = Move(-1, -1, 0.0), prices.move_gain
    at_gap = np.zeros(len(worth))
    for _ in range(min(prices.gaps, len(adds))):
        gap = 0
        for post in range(len(adds)):
            if adds[post] > adds[gap] + TIE:
                gap = post
        entries = range(start[coverage.posts[gap]], start[coverage.posts[gap] + 1])
        for entry in entries:
            at_gap[points[entry]] = chance[entry]
        for vehicle, own in enumerate(place):
            drive_s = situation.drive_s[vehicle, gap]
            if own != situation.place[vehicle] or own == JUST_CLEARED or drive_s == np.inf:
                continue  # no vehicle moves twice
            here, there = 0.0, adds[gap]
            for entry in range(start[own], start[own + 1]):
                point = points[entry]
                alone = worth[point] / _missing(chance[entry], prices.busy)
                here += alone * chance[entry]
                there += (alone - worth[point]) * at_gap[point]
            staying = _after_drive(here, situation.remaining_s[vehicle], prices)
            merit = _after_drive(there, drive_s, prices) - staying
            if merit > most + TIE and own != coverage.posts[gap]:
                best, most = Move(vehicle, gap, there - here), merit
        for entry in entries:
            at_gap[points[entry]] = 0.0
        adds[gap] = -np.inf
    return best


@subroutine
def _worth_of_one_more(coverage: Coverage, period: int, place: Ints) -> Floats:
    """At each point, of a vehicle that is sure to be on time there."""
    (start, points), busy = coverage.covered, coverage.prices.busy
    worth = np.empty(coverage.share.shape[1])
    for point in range(len(worth)):
        worth[point] = coverage.share[period, point] * (1 - busy)
    for own in place:
        if own != JUST_CLEARED:
            for entry in range(start[own], start[own + 1]):
                worth[points[entry]] *= _missing(coverage.chance[entry], busy)
    return worth


@subroutine
def _gains(coverage: Coverage, worth: Floats) -> Floats:
    (start, points), chance = coverage.covered, coverage.chance
    adds = np.empty(len(coverage.posts))
    for post, own in enumerate(coverage.posts):
        total = 0.0
        for entry in range(np.uint64(start[own]), np.uint64(start[own + 1])):
            total += worth[points[entry]] * chance[entry]
        adds[post] = total
    return adds


@inlined
def _missing(chance: float, busy: float) -> float:
    """The chance that a vehicle is either busy or late."""
    return max(1 - (1 - busy) * chance, _NEARLY_NEVER)


@inlined
def _after_drive(worth: float, drive_s: float, prices: Prices) -> float:
    return worth / (1 + drive_s / prices.halving_s) - prices.per_drive_s * drive_s
