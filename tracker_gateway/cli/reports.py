"""`tracker-gateway report`."""

import sys
from dataclasses import asdict
from typing import Annotated

import typer

from relocator.base.commands import JsonFlag, new_app, print_json, with_flag_groups
from relocator.base.units import parse_time_zone
from relocator.cli.flags import EndFlag, PerformanceFlags, StartFlag, local_time
from tracker_gateway.cli.flags import with_settings
from tracker_gateway.settings import Settings
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.settings.reports import FleetReportSettings, ResponseReportSettings

app = new_app("Report what the service really achieved.")


@app.command()
@with_settings(ResponseReportSettings, HistorySettings)
@with_flag_groups
def responses(settings: Settings, flags: PerformanceFlags) -> None:
    """Report the response times of the stored calls.

    Hours, days and the times of --from, --to and --split are local to --fleet-time-zone.
    """
    from tracker_gateway.fleet.history.segmentation import catch_up
    from tracker_gateway.fleet.reports.responses import record_addresses_taken, stored_performance
    from tracker_gateway.store.access.audit import COMMAND_LINE
    from tracker_gateway.store.server.database import open_database

    standards = flags.standards(settings.standards)
    choice, districts = flags.choice(parse_time_zone(settings.fleet_time_zone)), flags.polygons()
    with open_database(settings) as engine:
        catch_up(engine, settings)
        with engine.connect() as connection:
            result = stored_performance(connection, settings, standards, choice, districts)
        if flags.late_calls:
            record_addresses_taken(engine, COMMAND_LINE, "late calls")
        if flags.report and flags.show_calls:
            record_addresses_taken(engine, COMMAND_LINE, "page with addresses")
    flags.show(result)


@app.command()
@with_settings(FleetReportSettings, HistorySettings)
def fleet(
    settings: Settings,
    start: StartFlag = None,
    end: EndFlag = None,
    vehicle: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this vehicle; repeatable.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print each vehicle's distance, busy and staffed time, responses and speeding, as CSV.

    All is cut at the period's ends, which are local to --fleet-time-zone.
    """
    from relocator.files import write_text
    from tracker_gateway.fleet.history.segmentation import catch_up
    from tracker_gateway.fleet.reports.vehicles import fleet_csv, fleet_report
    from tracker_gateway.store.server.database import open_database

    zone = parse_time_zone(settings.fleet_time_zone)
    period = local_time(start, zone), local_time(end, zone)
    with open_database(settings) as engine:
        catch_up(engine, settings)
        report = fleet_report(engine, settings, *period, vehicle or ())
    if as_json:
        print_json(asdict(report))
    else:
        write_text(sys.stdout, fleet_csv(report))
