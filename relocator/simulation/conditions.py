"""What a twin adds to a run: priorities, types, shifts, cancellations and the hour of the day.

A run with no twin has the plainest conditions, and goes through the same event loop.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relocator.base.geo import Floats, Ints
from relocator.simulation.rules import ServiceRules

Records = NDArray[np.void]
NEAREST_HOSPITAL = NOT_CANCELLED = -1

TRAITS = np.dtype(
    [
        ("priority", np.int64),  # 0 is the most urgent
        ("within_s", float),
        ("handling_s", float),  # that passed before the call could be dispatched
        ("turnout_s", float),
        ("pace", float),  # what its sirens, its hour and chance multiply the drive by
        ("cancelled_s", float),  # after its dispatch, or NOT_CANCELLED
        ("hospital", np.int64),  # a place, or NEAREST_HOSPITAL
        ("hospital_pace", float),
        ("row", np.int64),  # among the calls that were given
        ("is_extra", np.int64),  # 1 for a second vehicle on a call
    ]
)

# A break, or the time between two shifts. A vehicle that is on a call finishes it first.
PAUSE = np.dtype(
    [
        ("due", float),
        ("vehicle", np.int64),
        ("length_s", float),  # the least
        ("until", float),  # the earliest end
        ("goes_home", np.int64),  # 1 if it then starts again from its own post
    ]
)


class Hours(NamedTuple):
    """An entry for each hour from `start`. The last holds from then on."""

    start: float
    pace: Floats  # of the drives to posts
    period: Ints  # of the day, for the policy's demand


class Roster(NamedTuple):
    """The crews. Bit p of a mask stands for priority p."""

    takes: Ints  # for each vehicle, the priorities that it may be sent to
    pauses: Records  # in the order in which they fall due

    def off_duty_s(self, edges: Floats) -> Floats:
        """The time outside its shifts, as [stretch between two edges, vehicle]."""
        off = self.pauses[self.pauses["goes_home"] == 1]
        so_far = np.clip(edges[:, None], off["due"], off["until"]) - off["due"]
        total = [np.bincount(off["vehicle"], row, len(self.takes)) for row in so_far]
        return np.diff(total, axis=0)


class Conditions(NamedTuple):
    traits: Records  # for each call, or one for all
    roster: Roster
    hours: Hours
    diverts: int  # the priorities that may take a vehicle off a less urgent call
    divert_gain_s: float  # if it would be quicker than any free vehicle by more than this


def plain_conditions(rules: ServiceRules, vehicles: int) -> Conditions:
    call = 0, rules.within_s, 0, rules.turnout_s, 1, NOT_CANCELLED, NEAREST_HOSPITAL, 1, 0, 0
    roster = Roster(np.ones(vehicles, np.int64), np.zeros(0, PAUSE))
    hours = Hours(0.0, np.ones(1), np.zeros(1, np.int64))
    return Conditions(np.array([call], TRAITS), roster, hours, 0, 0.0)
