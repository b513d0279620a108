"""The calls of one run: real ones replayed, or new ones sampled by zone and hour of the week.

All that is random is drawn here, before the run, so that layouts can be compared on the same calls.
"""

import math
from typing import NamedTuple

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Floats, Ints
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.simulation.conditions import Conditions
from relocator.simulation.rules import ServiceRules

HOUR_S = 3600
DAY_S = 86_400
WEEK_HOURS = 168
MAX_CALLS = 20_000_000  # over all runs: at most about a gigabyte


class Calls(NamedTuple):
    """In time order. Calls before time 0 warm the fleet up, and are not counted."""

    time: Floats
    zone: Ints
    scene_s: Floats
    handover_s: Floats  # negative if nobody is taken to hospital
    lot: Floats  # uniform from 0 to 1: picks the vehicle when any in range will do
    conditions: Conditions | None = None  # of a twin


def draw_calls(time: Floats, zone: Ints, rules: ServiceRules, rng: np.random.Generator) -> Calls:
    def durations(mean: float) -> Floats:
        variance = rules.spread**2
        if not variance:
            return np.full(len(time), float(mean))
        return rng.gamma(1 / variance, mean * variance, len(time))

    scene_s, handover_s = durations(rules.service_s), durations(rules.handover_s)
    handover_s[rng.random(len(time)) >= rules.transport] = -1
    return Calls(time, zone, scene_s, handover_s, rng.random(len(time)))


def warm_up_s(rules: ServiceRules) -> float:
    """Long enough for the fleet to forget that it started with every vehicle free."""
    return min(10 * rules.mean_stay_s, DAY_S)


def check_size(calls: float) -> None:
    if calls > MAX_CALLS:
        raise InputError(
            f"that is about {calls:,.0f} calls to simulate, and the limit is {MAX_CALLS:,}; ask "
            f"for fewer {named('runs')} or days"
        )


def clock_times(calls: Points, purpose: str, remedy: str = "add a time column") -> Floats:
    """The times of the calls; refuses calls that have none, or dates alone."""
    if calls.time is None:
        raise InputError(f"{purpose} needs the time of each call, and these have none; {remedy}")
    if missing := int((~np.isfinite(calls.time)).sum()):
        raise InputError(f"{purpose} needs the time of each call, and {missing} have none")
    if _dates_only(calls.time):
        raise InputError(
            f"{purpose} needs the time of day of each call, and these have dates only; {remedy}"
        )
    return calls.time


def _dates_only(time: Floats) -> bool:
    """Whether calls pile up on the midnights of a week or more, of winter and of summer time."""
    moments = np.unique(time)
    return 7 <= len(moments) < len(time) and len(np.unique(moments % DAY_S)) <= 2


def replay_order(calls: Points, time: Floats) -> Ints:
    """The rows in time order; a row of weight 3 is three calls."""
    if (calls.weight % 1).any():
        raise InputError("to be replayed, calls need whole weights; drop the weight column")
    check_size(calls.weight.sum())
    order = np.argsort(time, kind="stable")
    return np.repeat(order, calls.weight[order].astype(np.int64))


def span_s(calls: Points) -> float:
    """The time that the calls were collected over, or 0 if that is unknown."""
    if calls.time is None or len(calls) < 2 or not np.isfinite(calls.time).all():
        return 0.0
    return float(np.ptp(calls.time)) * len(calls) / (len(calls) - 1)


def hourly_rate(calls: Points) -> float:
    if not (span := span_s(calls)):
        raise InputError(
            f"the calls have no times to take their rate from; give {named('calls_per_hour')}"
        )
    return float(calls.weight.sum()) * HOUR_S / span


class Sampler:
    """Poisson arrivals that follow the history's zones and, if it shows them, its weekly hours.

    A sampled call copies a past one: its zone and its hour of the week together. A thin history
    has peaks that are mere chance, so only the share `trust` of the calls keep the hour.
    """

    def __init__(self, history: Points, zone: Ints, per_hour: float, *, steady: bool) -> None:
        if not 0 < per_hour < math.inf:
            raise InputError(f"{named('calls_per_hour')} must be more than 0, not {per_hour:g}")
        self.per_hour = per_hour
        self._zone = zone
        self._hour = np.zeros(len(history), np.int64)
        self._chance = history.weight / history.weight.sum()
        self.trust = 0.0
        time = history.time
        if steady or time is None or span_s(history) < WEEK_HOURS * HOUR_S or _dates_only(time):
            return
        hours = (time // HOUR_S).astype(np.int64)
        self._hour = hours % WEEK_HOURS
        seen = np.bincount(np.arange(hours.min(), hours.max() + 1) % WEEK_HOURS, None, WEEK_HOURS)
        seen = np.maximum(seen, 1)
        expected = seen / seen.sum() * len(history)
        scatter = ((np.bincount(self._hour, None, WEEK_HOURS) - expected) ** 2 / expected).sum()
        # Chance alone gives a scatter near its degrees of freedom (James-Stein shrinkage).
        self.trust = 1 - (WEEK_HOURS - 1) / max(float(scatter), WEEK_HOURS - 1)
        rate = history.weight / seen[self._hour]
        self._chance = rate / rate.sum()

    def draw(self, duration_s: float, rules: ServiceRules, rng: np.random.Generator) -> Calls:
        """One run, which starts at a random moment of the week."""
        week_s = WEEK_HOURS * HOUR_S
        start = rng.uniform(0, week_s) + warm_up_s(rules)
        weeks = math.ceil((start + duration_s) / week_s)
        count = rng.poisson(self.per_hour * WEEK_HOURS * weeks)
        like = rng.choice(len(self._zone), count, p=self._chance)
        hour = np.where(
            rng.random(count) < self.trust, self._hour[like], rng.integers(WEEK_HOURS, size=count)
        )
        time = (rng.integers(weeks, size=count) * WEEK_HOURS + hour + rng.random(count)) * HOUR_S
        time -= start
        kept = np.flatnonzero((time >= -warm_up_s(rules)) & (time < duration_s))
        kept = kept[np.argsort(time[kept])]
        return draw_calls(time[kept], self._zone[like[kept]], rules, rng)

    def check_size(self, duration_s: float, runs: int) -> None:
        if not 0 < duration_s < math.inf:
            raise InputError("the days to simulate must be more than 0")
        # A run is cut from whole weeks, which are drawn one run at a time.
        check_size(self.per_hour * (runs * duration_s / HOUR_S + 2 * WEEK_HOURS))
