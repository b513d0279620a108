from pathlib import Path
from typing import Annotated

import typer

from relocator.base.commands import JsonFlag, note, print_json, with_flag_groups
from relocator.base.errors import InputError
from relocator.cli.flags import TrackFlags
from tracker_gateway.cli.flags import with_settings
from tracker_gateway.settings import Settings


@with_settings()
@with_flag_groups
def import_tracks(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            help="CSV, xlsx, GPX, KML, GeoJSON or NMEA logs, zipped or not; - for standard input.",
        ),
    ],
    *,
    reading: TrackFlags,
    replace: Annotated[
        bool,
        typer.Option(
            "--replace", help="Overwrite stored fixes of the same device and time, to correct them."
        ),
    ] = False,
    as_json: JsonFlag = False,
    settings: Settings,
) -> None:
    """Store tracks from files, and register their devices."""
    from tracker_gateway.fleet.transfer.imports import import_file
    from tracker_gateway.store.server.database import open_database

    options = reading.options()
    results = []
    with open_database(settings) as engine:
        for path in files:
            results.append(result := import_file(engine, path, options, replace=replace))
            note(f"error: {result.error}" if result.error else result.report())
    if as_json:
        print_json({"files": [result.as_json() for result in results]})
    if failed := sum(result.error is not None for result in results):
        if len(results) > 1:
            note(f"Files refused: {failed} of {len(results)}.")
        raise typer.Exit(InputError.exit_status)
