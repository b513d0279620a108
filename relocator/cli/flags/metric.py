"""The flags that choose a kind of distance."""

import functools
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from relocator.base.commands import note

if TYPE_CHECKING:
    from relocator.distances import Metric


class MetricName(StrEnum):
    STRAIGHT = "straight"
    ROAD = "road"
    TIME = "time"


RoadsFlag = Annotated[
    Path | None, typer.Option(metavar="FILE", help="An OpenStreetMap extract, as PBF or XML.")
]


@functools.cache  # two metrics on one map find the same far points
def _warn(message: str) -> None:
    note(f"warning: {message}")


@dataclass(frozen=True)
class TravelFlags:
    """Where road lengths and travel times come from."""

    roads: RoadsFlag = None
    speeds: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Speeds learned by `relocator speeds`.")
    ] = None
    hour: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=23,
            metavar="H",
            help="Use the speeds learned for this local hour of the day.",
        ),
    ] = None
    osrm: Annotated[
        str | None, typer.Option(metavar="URL", help="An OSRM server to route with.")
    ] = None
    speed: Annotated[
        float | None,
        typer.Option(metavar="KMH", help="A constant speed, to turn times into distances."),
    ] = None

    def open_all(self) -> "list[Metric]":
        """Each metric that the flags give a source for."""
        routed = self.roads or self.osrm
        usable = {"straight": True, "road": routed, "time": routed or self.speeds or self.speed}
        return [self.open_named(name) for name, source in usable.items() if source]

    def open_named(self, name: str) -> "Metric":
        from relocator.distances import open_metric

        return open_metric(
            name,
            roads=self.roads,
            speeds=self.speeds,
            osrm=self.osrm,
            speed_kmh=self.speed,
            hour=self.hour,
            warn=_warn,
        )


@dataclass(frozen=True)
class MetricFlags(TravelFlags):
    metric: Annotated[
        MetricName,
        typer.Option(help="Great-circle metres, metres by road, or seconds of driving."),
    ] = MetricName.STRAIGHT

    def open(self) -> "Metric":
        if self.metric == MetricName.STRAIGHT and (self.roads or self.osrm or self.speeds):
            note("note: distances are straight lines; to route, add --metric road or --metric time")
        return self.open_named(self.metric.value)

    def open_seconds(self, default_kmh: float | None = None) -> "Metric":
        """Travel time, whatever `--metric` says: for the simulator, which needs a clock."""
        if self.roads or self.osrm or self.speeds or self.speed is not None:
            return self.open_named("time")
        return replace(self, speed=default_kmh).open_named("time")
