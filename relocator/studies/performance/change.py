"""Before against after: did the share of calls on time really change?"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from relocator.base.geo import Bools, Floats, Ints
from relocator.studies.performance.figures import Figures, figures_of

Verdict = Literal["better", "worse", "no clear change", "too few calls"]

_Z95 = 1.959964


@dataclass(frozen=True)
class Change:
    """`difference` is the share on time after, less that before."""

    key: str
    before: Figures
    after: Figures
    difference: float | None
    ci95: tuple[float, float] | None
    verdict: Verdict

    @property
    def sentence(self) -> str:
        if self.difference is None or self.ci95 is None:
            return "Too few calls to say: each side needs calls reached on two days or more."
        low, high = (100 * end for end in self.ci95)
        meaning = "Chance alone could explain it." if low <= 0 <= high else _NOT_CHANCE
        return (
            f"{self.verdict.capitalize()}: the share on time went from "
            f"{self.before.on_time_fraction:.1%} to {self.after.on_time_fraction:.1%}, "
            f"{100 * self.difference:+.1f} points (95% interval {low:+.1f} to {high:+.1f}). "
            f"{meaning}"
        )


_NOT_CHANCE = "That is more than chance would explain, but it does not show the cause."


def compare(key: str, response_s: Floats, is_on_time: Bools, is_after: Bools, day: Ints) -> Change:
    """A storm or a festival makes a whole day's calls late together, so days are the sample.

    The interval is never narrower than Newcombe's, which takes the calls as independent.
    """
    before, after = (figures_of(response_s[s], is_on_time[s]) for s in (~is_after, is_after))
    is_reached = ~np.isnan(response_s)
    sides = [is_reached & ~is_after, is_reached & is_after]
    (variance_1, days_1), (variance_2, days_2) = (_by_day(is_on_time[s], day[s]) for s in sides)
    if min(days_1, days_2) < 2:
        return Change(key, before, after, None, None, "too few calls")

    variance, margin = variance_1 + variance_2, 0.0
    if variance > 0:
        from scipy.special import stdtrit  # late: only a comparison needs it

        freedom = variance**2 / (variance_1**2 / (days_1 - 1) + variance_2**2 / (days_2 - 1))
        margin = float(stdtrit(freedom, 0.975)) * math.sqrt(variance)
    (down_1, up_1), (down_2, up_2) = _wilson_margins(before), _wilson_margins(after)
    difference = after.on_time / after.reached - before.on_time / before.reached
    low = max(difference - max(margin, math.hypot(down_2, up_1)), -1.0)
    high = min(difference + max(margin, math.hypot(up_2, down_1)), 1.0)
    verdict: Verdict = "better" if low > 0 else "worse" if high < 0 else "no clear change"
    interval = round(low, 4), round(high, 4)
    return Change(key, before, after, round(difference, 4), interval, verdict)


def _by_day(is_on_time: Bools, day: Ints) -> tuple[float, int]:
    """The variance of the share on time as a ratio of daily sums, and the number of days."""
    reached = np.bincount(day)
    days = int(np.count_nonzero(reached))
    if days < 2:
        return math.nan, days
    residuals = np.bincount(day, is_on_time) - is_on_time.mean() * reached
    return float(days / (days - 1) * (residuals**2).sum() / len(day) ** 2), days


def _wilson_margins(figures: Figures) -> tuple[float, float]:
    """How far Wilson's interval reaches below the share, and above it."""
    count, share = figures.reached, figures.on_time / figures.reached
    scale = 1 + _Z95**2 / count
    centre = (share + _Z95**2 / (2 * count)) / scale
    half = _Z95 * math.sqrt(share * (1 - share) / count + (_Z95 / (2 * count)) ** 2) / scale
    return share - (centre - half), centre + half - share
