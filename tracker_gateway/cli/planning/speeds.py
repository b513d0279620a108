from datetime import UTC, datetime, timedelta
from typing import Annotated

import typer

from relocator.base.commands import note, parsed
from relocator.base.units import parse_time
from tracker_gateway.cli.flags import with_settings
from tracker_gateway.settings import Settings
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.settings.roads import MapSettings


@with_settings(MapSettings, HistorySettings)
def speeds(
    settings: Settings,
    days: Annotated[
        int, typer.Option(min=1, max=3660, metavar="N", help="Days of trips to learn from.")
    ] = 30,
    until: Annotated[
        datetime | None, parsed(parse_time, "TIME", "The end of those days.  [default: now]")
    ] = None,
) -> None:
    """Learn speeds from the stored trips, and print the file that --speeds reads."""
    from tracker_gateway.fleet.history.routes import learn_stored_speeds
    from tracker_gateway.fleet.history.segmentation import catch_up
    from tracker_gateway.fleet.transfer.maps import follow_uploaded_map
    from tracker_gateway.store.server.database import open_database

    end = until or datetime.now(UTC)
    with open_database(settings) as engine:
        follow_uploaded_map(engine, settings)
        catch_up(engine, settings)
        learned = learn_stored_speeds(engine, settings, end - timedelta(days=days), end)
    print(learned.model_dump_json())
    note(learned.summary())
