"""How the simulated service works."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.relocation.busy import estimate_busy_chance
from relocator.relocation.policy import MOVE_GAIN

WhenBusy = Literal["queue", "lose"]
Dispatch = Literal["nearest", "any", "least-loss"]

# Along the straight line: about 55 km/h on roads that are a third longer.
STRAIGHT_SPEED_KMH = 40.0


@dataclass(frozen=True, kw_only=True)
class ServiceRules:
    """A call is on time if its wait, turnout and travel add up to no more than `within_s`.

    `service_s` is the mean time on scene. A share `transport` of the calls then drives to the
    nearest hospital and stays `handover_s` on average. Both times follow a gamma distribution whose
    standard deviation is `spread` times its mean: 1 is exponential, 0 is constant.

    With `when_busy="lose"`, a call that no free vehicle can reach on time is lost. With "queue",
    the nearest free vehicle goes however far it is, and calls wait in order while none is free.
    `dispatch` chooses among the free vehicles that would be on time.

    Under move-up, an idle vehicle is moved only to gain the share `move_gain` of the demand.
    """

    within_s: float = 480.0
    service_s: float = 2700.0
    spread: float = 1.0
    turnout_s: float = 0.0
    transport: float = 0.0
    handover_s: float = 1200.0
    when_busy: WhenBusy = "queue"
    dispatch: Dispatch = "nearest"
    move_gain: float = MOVE_GAIN

    def __post_init__(self) -> None:
        for name in ("within_s", "service_s", "spread", "turnout_s", "handover_s"):
            if not 0 <= (value := getattr(self, name)) < math.inf:
                parameter = named(name, flag=name.removesuffix("_s"))
                raise InputError(f"{parameter} must be finite and not negative, not {value:g}")
        for flag, share in (
            (named("transport"), self.transport),
            (named("move_gain"), self.move_gain),
        ):
            if not 0 <= share <= 1:
                raise InputError(f"{flag} is a share from 0 to 1, not {share:g}")
        if self.turnout_s > self.within_s:
            raise InputError(
                f"no call can be on time: the turnout of {self.turnout_s:g} s "
                f"is longer than the standard of {self.within_s:g} s"
            )
        for flag, choice, kind in (
            (named("when_busy"), self.when_busy, WhenBusy),
            (named("dispatch"), self.dispatch, Dispatch),
        ):
            if choice not in get_args(kind):
                raise InputError(f"{flag} is one of {', '.join(get_args(kind))}, not {choice!r}")

    @property
    def reach_s(self) -> float:
        """The longest drive that is on time."""
        return self.within_s - self.turnout_s

    @property
    def mean_stay_s(self) -> float:
        """How long a call holds its vehicle, driving aside."""
        return self.turnout_s + self.service_s + self.transport * self.handover_s

    @property
    def mean_busy_s(self) -> float:
        """An estimate from before any run: the drive to a call is taken as half the reach."""
        return max(self.mean_stay_s + min(self.reach_s / 2, 600), 1)

    def busy_chance(self, calls_per_hour: float, vehicles: int) -> float:
        return estimate_busy_chance(calls_per_hour * self.mean_busy_s, 3600, vehicles)
