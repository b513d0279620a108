import sys
from contextlib import closing
from datetime import datetime
from typing import Annotated

import typer

from relocator.base.commands import note, parsed, with_flag_groups
from relocator.base.units import parse_time
from relocator.cli.flags.demand import DemandFlags
from tracker_gateway.cli.flags import DemandSourceFlag, with_settings
from tracker_gateway.settings import Settings
from tracker_gateway.settings.history import HistorySettings


@with_settings(HistorySettings)
@with_flag_groups
def export(
    what: Annotated[
        str,
        typer.Argument(
            metavar="WHAT",
            help="positions, stops, trips, calls, responses, demand, events, quarantine, "
            "plans, places or orders.",
        ),
    ],
    *,
    device: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this device. Repeatable.")
    ] = None,
    vehicle: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this vehicle. Repeatable.")
    ] = None,
    start: Annotated[
        datetime | None, parsed(parse_time, "TIME", "From this time on.", "--from")
    ] = None,
    end: Annotated[
        datetime | None, parsed(parse_time, "TIME", "Up to, but not including, this time.", "--to")
    ] = None,
    format: Annotated[str, typer.Option(metavar="csv|geojson|gpx", help="The format.")] = "csv",
    demand: DemandSourceFlag = "auto",
    calls: DemandFlags,
    settings: Settings,
) -> None:
    """Write what is stored to standard output. Stops and trips are brought up to date first."""
    from relocator.files.writing import write_text
    from tracker_gateway.fleet.transfer.exports import ExportRequest, export_text
    from tracker_gateway.store.server.database import open_database

    request = ExportRequest(
        what, format, device or (), start, end, calls.filter(), vehicle or (), demand
    )
    with (
        open_database(settings) as engine,
        closing(export_text(engine, settings, request, note)) as text,
    ):
        write_text(sys.stdout, text)
