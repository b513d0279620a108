"""A generated fleet as files: its tracks, and the calls that are the truth behind them."""

import contextlib
import gzip
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from firmware_sim.service.ambulances import Call, Fleet
from relocator.base.units import to_datetime
from relocator.files import write_table, write_tracks

_FORMATS = {".gpx": "gpx", ".geojson": "geojson"}


def open_output(path: Path) -> contextlib.AbstractContextManager[TextIO]:
    if str(path) == "-":
        return contextlib.nullcontext(sys.stdout)
    if path.suffix == ".gz":
        return gzip.open(path, "wt", compresslevel=4, encoding="utf-8", newline="")
    return path.open("w", encoding="utf-8", newline="")


def write_fleet(path: Path, fleet: Fleet) -> None:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    with open_output(path) as out:
        write_tracks(out, fleet.tracks, _FORMATS.get(suffix, "csv"))


def write_truth(out: TextIO, calls: Sequence[Call]) -> None:
    rows = (
        (to_datetime(time), lat, lon, device, to_datetime(arrived), to_datetime(cleared), hospital)
        for time, lat, lon, device, arrived, cleared, hospital in calls
    )
    columns = "time", "lat", "lon", "device", "on_scene_time", "clear_time", "transported"
    write_table(out, columns, rows)


def describe_fleet(fleet: Fleet) -> str:
    places = [("garage", fleet.scenario.garage)]
    if fleet.scenario.transport:
        places += [("hospital", fleet.city.to_lat_lon(place)) for place in fleet.city.hospitals]
    where = ", ".join(f"{kind} at {lat},{lon}" for kind, (lat, lon) in places)
    return f"Made {fleet.fixes:,} fixes and {len(fleet.calls):,} calls; {where}."
