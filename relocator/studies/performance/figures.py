"""The figures that the trade reports for a set of calls."""

from dataclasses import dataclass

import numpy as np

from relocator.base.geo import Bools, Floats


@dataclass(frozen=True)
class Figures:
    """Shares and times are of the calls that were reached, and None if none was."""

    calls: int
    reached: int
    on_time: int
    on_time_fraction: float | None
    mean_response_s: float | None
    p50_response_s: float | None
    p90_response_s: float | None
    late: int
    not_reached: int


@dataclass(frozen=True)
class GroupFigures(Figures):
    key: str  # empty for the calls that have no such value


@dataclass(frozen=True)
class Stage:
    """How long one part of a job took, over the calls for which both its ends are known."""

    key: str
    label: str
    calls: int
    mean_s: float | None
    p50_s: float | None
    p90_s: float | None


def figures_of(response_s: Floats, is_on_time: Bools) -> Figures:
    reached = response_s[~np.isnan(response_s)]
    on_time = int(is_on_time.sum())
    share = round(on_time / len(reached), 4) if len(reached) else None
    late, not_reached = len(reached) - on_time, len(response_s) - len(reached)
    mean, p50, p90 = _spread(reached)
    return Figures(len(response_s), len(reached), on_time, share, mean, p50, p90, late, not_reached)


def stage_of(key: str, label: str, seconds: Floats) -> Stage:
    known = seconds[~np.isnan(seconds)]
    return Stage(key, label, len(known), *_spread(known))


def _spread(seconds: Floats) -> tuple[float, float, float] | tuple[None, None, None]:
    if not len(seconds):
        return None, None, None
    p50, p90 = np.percentile(seconds, [50, 90]).tolist()
    return round(float(seconds.mean()), 1), round(p50, 1), round(p90, 1)
