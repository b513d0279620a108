"""Where the vehicles should wait, and how good that is."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from relocator.base.geo import Floats, Ints
from relocator.base.points import Points
from relocator.base.units import LatLon
from relocator.relocation.busy import MAX_BUSY_CHANCE


class Alternative(NamedTuple):
    """What a quick search reached with another number of vehicles."""

    vehicles: int
    objective: float
    mean: float
    max: float


class PlanSite(NamedTuple):
    """A site and the demand points that it serves. A figure that does not exist is NaN."""

    id: str
    lat: float
    lon: float
    vehicles: int
    share: float
    points: int
    mean: float
    max: float


@dataclass(frozen=True, eq=False)
class Plan:
    """`sites` are the chosen sites, and their `weight` is the number of vehicles at each.

    Demand point i is served from `sites[nearest[i]]`, at `distance[i]` in `unit`; that is its
    nearest site unless a capacity sends it elsewhere. A point that no site reaches has -1 and inf,
    and is left out of `mean`, `p90` and `max`. `history` is (generation, best objective).
    """

    model: str
    solver: str
    metric: str
    unit: str
    demand: Points
    sites: Points
    nearest: Ints
    distance: Floats
    objective: float
    bound: float | None = None
    optimal: bool = False
    garage: LatLon | None = None
    # The weighted distance if the garage served everything, and this plan's as a percentage of it.
    garage_cost: float | None = None
    saving_ratio: float | None = None
    seconds: float = 0.0
    stopped_by: str | None = None
    one_fewer: Alternative | None = None
    one_more: Alternative | None = None
    terms: dict[str, Any] = field(default_factory=dict)
    history: list[tuple[int, float]] = field(default_factory=list)
    extras: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    # The vehicles that the calls keep busy on average, where their rate is known.
    workload: float | None = None
    # Those of the notes that cast doubt on the plan.
    warnings: list[str] = field(default_factory=list)

    @property
    def vehicles(self) -> int:
        return round(float(self.sites.weight.sum()))

    @property
    def overloaded(self) -> bool:
        """The fleet can't keep up with the calls, wherever it waits."""
        return self.workload is not None and self.workload >= MAX_BUSY_CHANCE * self.vehicles

    @property
    def gap(self) -> float | None:
        """How far the objective may be from the best possible, as a fraction."""
        if self.bound is None:
            return None
        if self.optimal or self.bound == self.objective:
            return 0.0
        return abs(self.objective - self.bound) / max(abs(self.objective), abs(self.bound))

    @property
    def share(self) -> Floats:
        """Each site's fraction of all calls."""
        calls = [self.demand.weight[self.nearest == site].sum() for site in range(len(self.sites))]
        return np.array(calls, np.float64) / float(self.demand.weight.sum())

    @property
    def mean(self) -> float:
        return self._mean(self._served())

    @property
    def p90(self) -> float:
        """Nine calls in ten are no farther than this."""
        rows = self._served()
        if not self.demand.weight[rows].any():
            return math.nan
        distance, weight = self.distance[rows], self.demand.weight[rows]
        return float(np.quantile(distance, 0.9, weights=weight, method="inverted_cdf"))

    @property
    def max(self) -> float:
        return self._max(self._served())

    def region(self, site: int) -> Ints:
        """The demand points that `sites[site]` serves."""
        return np.flatnonzero(self.nearest == site)

    def site_figures(self) -> list[PlanSite]:
        sites, shares = self.sites, self.share.tolist()
        regions = [self.region(site) for site in range(len(sites))]
        return [
            PlanSite(
                sites.ids[site],
                float(sites.lat[site]),
                float(sites.lon[site]),
                round(float(sites.weight[site])),
                shares[site],
                len(region),
                self._mean(region),
                self._max(region),
            )
            for site, region in enumerate(regions)
        ]

    def as_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        document = {
            "model": self.model,
            "solver": self.solver,
            "metric": self.metric,
            "unit": self.unit,
            "vehicles": self.vehicles,
            "demand_points": len(self.demand),
            "total_weight": _whole_if_possible(self.demand.weight.sum()),
            "terms": self.terms,
            "sites": [site._asdict() for site in self.site_figures()],
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "optimal": self.optimal,
            "mean": self.mean,
            "p90": self.p90,
            "max": self.max,
            "garage": self.garage and self.garage._asdict(),
            "saving_ratio": self.saving_ratio,
            "one_fewer": self.one_fewer and self.one_fewer._asdict(),
            "one_more": self.one_more and self.one_more._asdict(),
            "seconds": round(self.seconds, 4),
            "stopped_by": self.stopped_by,
            "workload": self.workload,
            "overloaded": self.overloaded,
            **self.extras,
            "notes": self.notes,
            "warnings": self.warnings,
        }
        return {key: _plain(value) for key, value in document.items()}

    def _served(self) -> Ints:
        return np.flatnonzero(self.nearest >= 0)

    def _mean(self, rows: Ints) -> float:
        weight = self.demand.weight[rows]
        return float(weight @ self.distance[rows] / weight.sum()) if weight.any() else math.nan

    def _max(self, rows: Ints) -> float:
        return float(self.distance[rows].max()) if len(rows) else math.nan


def _whole_if_possible(value: float) -> float:
    return int(value) if value % 1 == 0 else value


def _plain(value: Any) -> Any:
    """Python's own types throughout, with None for the numbers that JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
