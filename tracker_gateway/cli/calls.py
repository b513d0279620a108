from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from relocator.base.commands import JsonFlag, new_app, note, parsed, print_json, with_flag_groups
from relocator.base.errors import InputError
from relocator.base.units import parse_time
from relocator.cli.flags import ReadFlags
from tracker_gateway.cli.flags import with_settings
from tracker_gateway.settings import Settings

app = new_app("Import and erase calls.")


@app.command("import")
@with_settings()
@with_flag_groups
def import_logs(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            help="A dispatch log, with a row for each call or for each unit; - for standard input.",
        ),
    ],
    *,
    reading: ReadFlags,
    as_json: JsonFlag = False,
    settings: Settings,
) -> None:
    """Store calls and responses from dispatch logs. A call that is known already is updated."""
    from tracker_gateway.fleet.calls.importing import import_calls
    from tracker_gateway.store.access.audit import COMMAND_LINE
    from tracker_gateway.store.server.database import open_database

    options = reading.options()
    results = []
    with open_database(settings) as engine:
        for path in files:
            results.append(result := import_calls(engine, COMMAND_LINE, path, options))
            note(f"error: {result.error}" if result.error else result.report())
    if as_json:
        print_json({"files": [result.as_json() for result in results]})
    if any(result.error for result in results):
        raise typer.Exit(InputError.exit_status)


@app.command()
@with_settings()
def erase(
    settings: Settings,
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="Of calls.")] = None,
    start: Annotated[
        datetime | None, parsed(parse_time, "TIME", "Those received from then on.", "--from")
    ] = None,
    end: Annotated[
        datetime | None, parsed(parse_time, "TIME", "Those received before then.", "--to")
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Don't ask first.")] = False,
) -> None:
    """Delete calls and their responses for good: some by id, or all those of a period."""
    from tracker_gateway.fleet.calls.erasing import erase_calls, erase_period
    from tracker_gateway.store.access.audit import COMMAND_LINE
    from tracker_gateway.store.server.database import open_database

    if bool(ids) == bool(start or end):
        raise typer.BadParameter("give either the ids of calls, or a period with --from and --to")
    if not yes:
        typer.confirm("Delete these calls for good?", abort=True, err=True)
    with open_database(settings) as engine:
        if ids:
            count = erase_calls(engine, COMMAND_LINE, ids)
        else:
            count = erase_period(engine, COMMAND_LINE, start, end)
    note(f"Calls erased: {count:,}.")
