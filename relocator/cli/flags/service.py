"""The flags that say how the simulated service works."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from relocator.base.commands import parsed
from relocator.base.errors import InputError
from relocator.base.units import Quantity, parse_duration, parse_quantity
from relocator.cli.flags.metric import MetricFlags
from relocator.files.options import ReadOptions

if TYPE_CHECKING:
    from relocator.base.points import Points
    from relocator.distances import Metric
    from relocator.simulation.rules import ServiceRules

CallsArgument = Annotated[
    Path, typer.Argument(metavar="CALLS", help="A table of calls: lat, lon and time.")
]
RunsFlag = Annotated[
    int, typer.Option(min=1, metavar="R", help="How many times to run, with fresh chance.")
]
SeedFlag = Annotated[
    int, typer.Option(min=0, metavar="N", help="The same seed gives the same answer.")
]


def _duration(help: str) -> Any:
    return parsed(parse_duration, "TIME", help)


@dataclass(frozen=True)
class ServiceFlags:
    within: Annotated[
        Quantity | None,
        parsed(parse_quantity, "R", "The standard for a call to be on time.  [default: 8min]"),
    ] = None
    turnout: Annotated[float, _duration("From dispatch to driving off.")] = 0
    service: Annotated[
        float | None, _duration("The mean time on scene, travel not included.  [default: 45min]")
    ] = None
    spread: Annotated[
        float | None,
        typer.Option(
            metavar="CV",
            help="How times on scene vary: 0 is constant, 1 is exponential.  [default: 1]",
        ),
    ] = None
    hospitals: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Patients go to the nearest of these.")
    ] = None
    transport: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="The calls that go to hospital.  [default: all, if any]"
        ),
    ] = None
    handover: Annotated[
        float | None, _duration("The mean time at the hospital.  [default: 20min]")
    ] = None
    when_busy: Annotated[
        Literal["queue", "lose"],
        typer.Option(help="With no free vehicle in range, a call is served late, or is lost."),
    ] = "queue"
    dispatch: Annotated[
        Literal["nearest", "any", "least-loss"],
        typer.Option(help="Which free vehicle in range goes; least-loss spares the coverage."),
    ] = "nearest"
    move_gain: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Move-up: the least gain that moves an idle crew; 1 is never.  [default: 0.01]",
        ),
    ] = None

    def rules(self, metric: MetricFlags) -> "ServiceRules":
        from relocator.distances import in_unit
        from relocator.simulation.rules import STRAIGHT_SPEED_KMH, ServiceRules

        within_s = self.within and in_unit(self.within, "s", metric.speed or STRAIGHT_SPEED_KMH)
        if self.within and self.within.unit == "m":  # a length limits the drive alone
            within_s = (within_s or 0) + self.turnout
        given: dict[str, Any] = {
            "within_s": within_s,
            "turnout_s": self.turnout,
            "service_s": self.service,
            "spread": self.spread,
            "transport": float(bool(self.hospitals)) if self.transport is None else self.transport,
            "handover_s": self.handover,
            "when_busy": self.when_busy,
            "dispatch": self.dispatch,
            "move_gain": self.move_gain,
        }
        return ServiceRules(**{name: value for name, value in given.items() if value is not None})


def open_clock(metric: MetricFlags) -> "Metric":
    from relocator.simulation.rules import STRAIGHT_SPEED_KMH

    if metric.metric == "road" and not (metric.roads or metric.osrm):
        raise InputError("--metric road needs a map; give --roads FILE or --osrm URL")
    return metric.open_seconds(STRAIGHT_SPEED_KMH)


def read_side_file(path: Path | None, options: ReadOptions) -> "Points | None":
    from relocator.files import read_points

    return None if path is None else read_points(path, options.for_side_file())
