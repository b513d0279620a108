from pathlib import Path
from typing import Annotated

import typer

from firmware_sim.service.scenario import Scenario
from relocator.base.commands import note, parsed
from relocator.base.units import LatLon, parse_lat_lon


def town(
    out: Annotated[Path, typer.Argument(metavar="FILE", help="To write: .osm, .osm.pbf or .gz.")],
    garage: Annotated[
        LatLon | None, parsed(parse_lat_lon, "LAT,LON", "Where its depot is.  [default: in Niš]")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Each seed gives another town.")] = 0,
) -> None:
    """Make up a town, as an OpenStreetMap file for --roads."""
    from firmware_sim.town.osm_writing import write_town

    depot = Scenario(1, 0, garage=garage or Scenario.garage, seed=seed).garage  # which checks both
    write_town(out, depot, seed)
    note(f"Wrote a town to {out}, with its depot at {depot.lat},{depot.lon}.")
