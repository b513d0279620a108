"""The flags of every command that plans. Each group gives keywords for `relocator.solve`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relocator.base.commands import parsed, progress
from relocator.base.errors import InputError
from relocator.base.units import LatLon, Quantity, parse_duration, parse_lat_lon, parse_quantity
from relocator.files.options import ReadOptions
from relocator.models.registry import MODELS
from relocator.search.control import stop_on_interrupt

if TYPE_CHECKING:
    from relocator.base.points import Points

VehiclesFlag = Annotated[
    int | None, typer.Option("--vehicles", min=1, metavar="P", help="The vehicles to place.")
]


def parse_theta(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(f"{text!r} is not a list of shares; write it like 0.6,0.3,0.1") from None


def _distance(metavar: str, help: str) -> Any:
    return parsed(parse_quantity, metavar, help)


@dataclass(frozen=True)
class ModelFlags:
    """The model, and one flag for each field of `ModelParameters` but `days`."""

    model: Annotated[
        str, typer.Option(metavar="NAME", help=f"What to optimise: {', '.join(MODELS)}.")
    ] = "median"
    max_distance: Annotated[
        Quantity | None, _distance("D", "No call may be farther than this, like 5km or 8min.")
    ] = None
    capacity: Annotated[
        float | None, typer.Option(metavar="CALLS", help="The most calls that a vehicle may serve.")
    ] = None
    theta: Annotated[
        Sequence[float] | None,
        parsed(
            parse_theta,
            "T1,T2,...",
            "backup: the shares of calls that the nearest, second nearest, ... vehicle answers.",
        ),
    ] = None
    within: Annotated[
        Quantity | None, _distance("R", "Covering: the standard to meet, like 8min or 5km.")
    ] = None
    outer: Annotated[
        Quantity | None, _distance("R2", "Covering: the standard that every call must meet.")
    ] = None
    alpha: Annotated[
        float | None,
        typer.Option(
            metavar="A", help="Covering: the share of calls that must be within --within."
        ),
    ] = None
    busy: Annotated[
        float | None, typer.Option(metavar="Q", help="Covering: the chance that a vehicle is busy.")
    ] = None
    per_site: Annotated[
        int | None, typer.Option(metavar="C", help="Covering: the most vehicles at one site.")
    ] = None
    sites: Annotated[
        int | None, typer.Option(metavar="F", help="Covering: the most sites to use.")
    ] = None
    target: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE", help="Covering: find the least fleet that covers this share."
        ),
    ] = None
    calls_per_hour: Annotated[
        float | None,
        typer.Option(
            metavar="N", help="expected, simulated: the rate of calls.  [default: from their times]"
        ),
    ] = None
    service: Annotated[
        float | None,
        parsed(parse_duration, "TIME", "expected, simulated: time on a call.  [default: 45min]"),
    ] = None
    turnout: Annotated[
        float | None, parsed(parse_duration, "TIME", "simulated: from dispatch to driving off.")
    ] = None
    when_busy: Annotated[
        str | None,
        typer.Option(metavar="lose|queue", help="simulated: as in simulate.  [default: lose]"),
    ] = None
    dispatch: Annotated[
        str | None,
        typer.Option(metavar="nearest|any|least-loss", help="simulated: as in simulate."),
    ] = None
    runs: Annotated[
        int | None, typer.Option(metavar="R", help="simulated: runs to a fitness.  [default: 20]")
    ] = None

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True)
class SiteFlags:
    candidates: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where vehicles may wait.  [default: the demand points]"),
    ] = None
    keep: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sites that must keep a vehicle.")
    ] = None
    garage: Annotated[
        LatLon | None, parsed(parse_lat_lon, "LAT,LON", "The garage to measure the saving against.")
    ] = None

    def keywords(
        self, options: ReadOptions | None = None, *, need_coordinates: bool = True
    ) -> dict[str, Any]:
        """Reads the files. What was not given is left out."""
        from relocator.files import read_points

        side = (options or ReadOptions()).for_side_file()
        given: dict[str, Points | LatLon] = {
            name: read_points(path, side, need_coordinates=need_coordinates)
            for name, path in (("candidates", self.candidates), ("keep", self.keep))
            if path
        }
        return given | ({"garage": self.garage} if self.garage else {})


@dataclass(frozen=True)
class SearchFlags:
    solver: Annotated[
        str, typer.Option(metavar="NAME", help="How to search: hybrid, classic, greedy or exact.")
    ] = "hybrid"
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="The same seed gives the same answer.")
    ] = 0
    time_limit: Annotated[
        float | None,
        parsed(parse_duration, "TIME", "Search for at most this long, like 30s or 5min."),
    ] = None
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The cores to use.  [default: all]")
    ] = None
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler to spread simulations over."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    @contextmanager
    def at_terminal(self) -> Iterator[dict[str, Any]]:
        """The keywords, with a progress bar, and with Ctrl-C meaning "the best so far"."""
        with stop_on_interrupt() as stop, progress("Searching", self.time_limit) as advance:
            yield self.keywords() | {"stop": stop, "on_progress": advance}
