"""A bound on the best layout, from Lagrangian relaxation.

Drop the rule that each point is served exactly once, and pay a multiplier for serving it instead.
Each site then has a value of its own, and the best layout is simply the best-valued sites. The sum
of the multipliers and of those values is a lower bound, whatever the multipliers are. Subgradient
ascent looks for the multipliers that make it highest.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.search.control import Search
from relocator.search.kernel import kernel

# Closer than this, as a fraction, a bound proves a cost that is not a whole number.
PROOF_TOLERANCE = 1e-9
SPEED_UP, SLOW_DOWN, MAX_PACE = 1.2, 0.5, 1e6
LEAST_STEP = 1e-3
# An ascent whose gap is this many times the best one's goes back to the best.
ASTRAY = 5
# Ask for a smaller relaxation once only this share of its sites is still allowed.
WORTH_SHRINKING = 0.6


class Relaxation(Protocol):
    @property
    def scale(self) -> Floats:
        """How far each multiplier should move, compared with the others."""

    def site_values(self, multipliers: Floats) -> Floats:
        """What opening each site would add to the bound: 0 or less."""

    def unserved(self, multipliers: Floats, chosen: Bools) -> Floats:
        """For each multiplier, 1 less the number of chosen sites that take it up."""

    def without(self, closed: Bools) -> "Relaxation":
        """The same, perhaps quicker for knowing that these sites are never chosen."""


@dataclass(frozen=True, eq=False)
class Fixings:
    """The layouts that open `vehicles` sites: all that are `forced`, and others that are `free`."""

    vehicles: int
    forced: Bools
    free: Bools

    @property
    def left(self) -> int:
        return self.vehicles - int(np.count_nonzero(self.forced))

    @property
    def allowed(self) -> Bools:
        return self.forced | self.free

    def deciding(self, *, to_open: Ints | Bools, to_close: Ints | Bools) -> "Fixings":
        forced, free = self.forced.copy(), self.free.copy()
        forced[to_open], free[to_open], free[to_close] = True, False, False
        return Fixings(self.vehicles, forced, free)


@dataclass(frozen=True, eq=False)
class Bound:
    """No layout among some `Fixings` costs less than `value`."""

    value: float
    multipliers: Floats
    site_values: Floats
    chosen: Bools
    # How often each site was chosen lately: an estimate of the linear program's solution.
    popularity: Floats

    def if_flipped(self, fixings: Fixings) -> Floats:
        """For each free site, the bound if it were opened though not chosen, or the reverse."""
        values = self.site_values
        worst_in = values[fixings.free & self.chosen].max(initial=-np.inf)
        best_out = values[fixings.free & ~self.chosen].min(initial=np.inf)
        rise: Floats = np.where(self.chosen, best_out - values, values - worst_in)
        return self.value + rise

    def narrow(self, fixings: Fixings, cutoff: float) -> Fixings:
        """The choices, less the layouts that this shows to cost `cutoff` or more."""
        settled = fixings.free & (self.if_flipped(fixings) >= cutoff)
        return fixings.deciding(to_open=settled & self.chosen, to_close=settled & ~self.chosen)


def all_integral(cost: Floats) -> bool:
    blocks = (cost[start : start + 32] for start in range(0, len(cost), 32))
    return all((block == np.rint(block)).all() for block in blocks)


def cutoff_for(cost: float, integral: bool) -> float:
    """The least bound that proves nothing is cheaper than `cost`."""
    slack = PROOF_TOLERANCE * cost
    return cost - (max(1 - 1e-6 - slack / 1000, slack) if integral else slack)


class StepSchedule(NamedTuple):
    """The step starts at `step`, and halves after `patience` idle iterations."""

    step: float
    patience: int
    # The part of the last direction that carries over, to damp zigzags.
    momentum: float = 0.7
    # A multiplier that keeps going one way speeds up. A remote point's has a thousand times as far
    # to go as the others; but near the top, speeding up overshoots.
    speeds_up: bool = False


LONG_STEPS = StepSchedule(2.0, 20, speeds_up=True)
SHORT_STEPS = StepSchedule(0.5, 30, momentum=0.9)
NODE_STEPS = StepSchedule(1.0, 10)


class Ascent:
    """Subgradient ascent that can be paused."""

    def __init__(
        self,
        relaxation: Relaxation,
        fixings: Fixings,
        multipliers: Floats,
        schedule: StepSchedule = LONG_STEPS,
    ) -> None:
        self.relaxation = relaxation
        self.schedule, self.step = schedule, schedule.step
        self.iterations = 0
        self._forced, self._free, self._left = (
            fixings.forced,
            fixings.free.nonzero()[0],
            fixings.left,
        )
        self._multipliers = multipliers
        self._direction = np.zeros(len(multipliers))
        self._pace = np.ones(len(multipliers))
        self._popularity = np.zeros(len(fixings.free))
        self._idle = 0
        self.latest = self.best = self._evaluate()

    @property
    def converged(self) -> bool:
        return self.step < LEAST_STEP

    def run(self, iterations: int, target: float, cutoff: float, search: Search) -> Bound:
        """Ascend towards `target`, the cost of a known layout, but no further than `cutoff`."""
        for _ in range(iterations):
            if self.converged or self.best.value >= cutoff or search.should_stop():
                break
            self._move(target)
            self.latest = self._evaluate()
            self.iterations += 1
            # A gain that closes next to none of the gap is no reason to go on.
            worthwhile = self.best.value + 1e-3 * (target - self.best.value)
            self._idle = 0 if self.latest.value > worthwhile else self._idle + 1
            if self.latest.value > self.best.value:
                self.best = self.latest
            if self._idle >= self.schedule.patience:
                self._slow_down(target)
        return self.best

    def _slow_down(self, target: float) -> None:
        self.step, self._idle = self.step / 2, 0
        if target - self.latest.value > ASTRAY * (target - self.best.value):
            self.latest, self._multipliers = self.best, self.best.multipliers
            self._direction[:], self._pace[:] = 0, 1

    def _evaluate(self) -> Bound:
        values = self.relaxation.site_values(self._multipliers)
        chosen = self._forced.copy()
        if self._left:
            cheapest = values[self._free].argpartition(self._left - 1)[: self._left]
            chosen[self._free[cheapest]] = True
        recency = max(0.05, 1 / (self.iterations + 1))
        value = _tally(self._multipliers, values, chosen, self._popularity, recency)
        return Bound(value, self._multipliers, values, chosen, self._popularity)

    def _move(self, target: float) -> None:
        slope = self.relaxation.unserved(self._multipliers, self.latest.chosen)
        if not np.count_nonzero(slope):  # no move can raise the bound
            self.best, self.step = self.latest, 0.0
            return
        self._multipliers = self._multipliers.copy()  # bounds keep the old ones
        _step(
            self._multipliers,
            self._direction,
            self._pace,
            slope,
            self.relaxation.scale,
            self.schedule.momentum,
            self.schedule.speeds_up,
            self.step * (target - self.latest.value),
        )


@kernel
def _tally(
    multipliers: Floats, values: Floats, chosen: Bools, popularity: Floats, recency: float
) -> float:
    """The bound's value. Moves each site's popularity towards whether it is chosen."""
    total = 0.0
    for i in range(len(multipliers)):
        total += multipliers[i]
    for j in range(len(values)):
        total += values[j] if chosen[j] else 0.0
        popularity[j] += recency * (chosen[j] - popularity[j])
    return total


@kernel
def _step(
    multipliers: Floats,
    direction: Floats,
    pace: Floats,
    slope: Floats,
    scale: Floats,
    momentum: float,
    speeds_up: bool,
    rise: float,
) -> None:
    """Turn `direction` towards `slope`, and go as far along it as should gain `rise`."""
    length = 0.0
    for i in range(len(slope)):
        if speeds_up:
            factor = SPEED_UP if slope[i] * direction[i] > 0 else SLOW_DOWN
            pace[i] = min(max(pace[i] * factor, 1.0), MAX_PACE)
        direction[i] = slope[i] + momentum * direction[i]
        length += direction[i] * direction[i] * pace[i] * scale[i]
    size = rise / length if length > 0 else 0.0
    for i in range(len(slope)):
        multipliers[i] = max(multipliers[i] + size * direction[i] * pace[i] * scale[i], 0.0)
