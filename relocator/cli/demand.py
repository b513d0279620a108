import sys
from datetime import UTC
from typing import Annotated

from relocator.base.commands import note, parsed, with_flag_groups
from relocator.base.units import parse_length
from relocator.cli.flags.demand import DemandFlags
from relocator.cli.flags.files import TrackFlags
from relocator.cli.flags.stops import StopFlags, TableFormat, TrackFiles
from relocator.history.records import MERGE_M


@with_flag_groups
def demand(
    files: TrackFiles,
    flags: StopFlags,
    choice: DemandFlags,
    reading: TrackFlags,
    merge: Annotated[
        float, parsed(parse_length, "LENGTH", "Calls this close become one point.")
    ] = MERGE_M,
    table_format: TableFormat = "csv",
) -> None:
    """Turn tracks into weighted demand points for `solve`.

    --hours and --weekdays are read in --time-zone.
    """
    from relocator.files import read_tracks, write_table
    from relocator.history.calls import inferred_calls
    from relocator.history.demand import find_demand
    from relocator.history.suggestions import suggest_places
    from relocator.history.tables import DEMAND_COLUMNS, demand_rows

    filters = choice.filter()
    stops = [stop for track in read_tracks(files, reading.options()) for stop in flags.stops(track)]
    around = flags.surroundings(stops)
    calls = inferred_calls(stops, around)
    found = find_demand(calls, filters, merge_m=merge, zone=reading.time_zone or UTC)
    write_table(sys.stdout, DEMAND_COLUMNS, demand_rows(found.points), table_format)
    note(f"Stops: {len(stops):,}. Calls: {len(found.calls):,}. Points: {len(found.points):,}.")
    for spot in suggest_places(stops, around):
        if spot.kind == "hospital":
            note(f"A hospital? {spot.reason}; if so, give --hospital {spot.lat},{spot.lon}")
