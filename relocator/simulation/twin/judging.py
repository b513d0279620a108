"""Judges plans on a twin: a layout's vehicles, on duty throughout, meet calls like the plan's."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from relocator.base.points import Points
from relocator.distances import Metric
from relocator.simulation.running import vehicle_sites
from relocator.simulation.trial import Design, Trial
from relocator.simulation.twin.description import SimulatedShare, Twin
from relocator.simulation.twin.stage import Stage, typical_calls

CALLS, RUNS = 40_000, 4
# Every plan is judged on the same calls, which no search sees.
FRESH_SEED = (0, 1)
_OWN_RULES = {"busy", "service", "turnout", "when_busy", "dispatch", "days"}


@dataclass(frozen=True, eq=False)
class Judge:
    """`by_road` gives metres in place of the twin's map. `hours` are those that a plan is for."""

    twin: Twin
    by_road: Metric | None = None
    hours: Collection[int] | None = None

    @staticmethod
    def is_overruled_by(parameters: Collection[str]) -> bool:
        """A user who gives rules of their own has the search go by those, and not by the twin."""
        return not _OWN_RULES.isdisjoint(parameters)

    def design(
        self,
        demand: Points,
        sites: Points,
        vehicles: int,
        seed: tuple[int, ...] = FRESH_SEED,
        calls_per_hour: float | None = None,
    ) -> Design:
        twin = self.twin.with_fleet(vehicles)
        stage = Stage.of(twin, typical_calls(twin, demand, self.hours), self.by_road, sites)
        if calls_per_hour:
            usual = stage.replay.per_hour * 24 / len(self.hours or range(24))
            stage = replace(stage, replay=replace(stage.replay, growth=calls_per_hour / usual))
        return stage.design(CALLS, RUNS, seed)

    def share_on_time(self, demand: Points, layout: Points) -> SimulatedShare:
        homes, verdict = vehicle_sites(layout), self.twin.verdict
        result = Trial(self.design(demand, layout, len(homes))).measure(homes)
        return SimulatedShare(
            on_time_fraction=result.on_time_fraction,
            on_time_fraction_ci95=result.on_time_fraction_ci95,
            standard=self.twin.standard,
            trust=verdict.trust,
            verdict=verdict.summary,
        )
