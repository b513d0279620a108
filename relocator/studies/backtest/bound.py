"""The best layout for each number of free vehicles: what the bound on moving up stands on."""

import numpy as np
from scipy.special import ndtr

from relocator.base.geo import Floats, Ints
from relocator.relocation.coverage import merge_alike
from relocator.simulation.policy import PolicyMaker
from relocator.simulation.twin.description import Twin
from relocator.simulation.twin.parts import duration_at

_ROUNDING = 1e-9


def best_layouts(policies: PolicyMaker, vehicles: int, twin: Twin | None) -> Ints:
    """Row k - 1 starts with the k posts that reach the next call on time most often.

    Each grows from the one before, and swaps posts while that helps.
    """
    weight = policies.demand.weight.sum(axis=0)
    seconds = policies.seconds[np.ix_(weight > 0, policies.posts)]
    if twin:
        chance, weight = _on_time_chance(twin, seconds), weight[weight > 0]
    else:
        covers, weight = merge_alike(seconds <= policies.reach_s, weight[weight > 0])
        chance = covers.astype(np.float64)
    weighted = (chance * weight[:, None]).astype(np.float32)
    table = np.zeros((vehicles, vehicles), np.int64)
    layout: list[int] = []
    for free in range(1, vehicles + 1):
        layout.append(int(_totals_with_each_post(weighted, layout).argmax()))
        unchanged = 0
        while unchanged < free:
            post = layout.pop(0)
            totals = _totals_with_each_post(weighted, layout)
            is_better = totals.max() > totals[post] * (1 + _ROUNDING)
            layout.append(int(totals.argmax()) if is_better else post)
            unchanged = 1 if is_better else unchanged + 1
        table[free - 1, :free] = policies.posts[layout]
    return table


def _totals_with_each_post(weighted: np.ndarray, layout: list[int]) -> Floats:
    held = weighted[:, layout].max(axis=1, initial=0, keepdims=True)
    return np.asarray(np.maximum(weighted, held).sum(axis=0, dtype=np.float64))


def _on_time_chance(twin: Twin, seconds: Floats) -> Floats:
    """Over the priorities, their times before setting off, and the luck of the drive."""
    drive_s = np.linspace(0, min(seconds.max(), 4 * max(p.within_s for p in twin.priorities)), 200)
    chance, shares = np.zeros(len(drive_s)), np.linspace(0.05, 0.95, 10)
    for priority, share in zip(twin.priorities, twin.shares, strict=True):
        before_s = duration_at(priority.handling_s, shares) + duration_at(priority.turnout_s, 0.5)
        usual_s = twin.travel.pace(priority).mean() * (twin.travel.fixed_s + drive_s) + 1
        slack = np.log(np.maximum(priority.within_s - before_s, 1e-3)[:, None] / usual_s)
        spread = np.maximum(np.where(slack < 0, *priority.drive_spread), 1e-3)
        chance += share * ndtr(slack / spread).mean(axis=0)
    return np.interp(seconds, drive_s, chance)
