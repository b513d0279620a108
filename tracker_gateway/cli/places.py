from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from relocator.base.commands import (
    JsonFlag,
    new_app,
    note,
    parsed,
    print_json,
    print_table,
    with_flag_groups,
)
from relocator.base.units import LatLon, parse_lat_lon, parse_length
from relocator.cli.flags import ReadFlags
from relocator.history import PLACE_RADIUS_M, Place, PlaceKind
from tracker_gateway.cli.flags import transaction, with_settings
from tracker_gateway.settings import Settings
from tracker_gateway.settings.history import HistorySettings

app = new_app("Name the places where a stop is not a call.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="What dispatchers call the place.")]


@app.command()
@with_settings()
def add(
    name: Name,
    kind: Annotated[PlaceKind, typer.Option(help="Plans may park vehicles at standby places.")],
    at: Annotated[LatLon, parsed(parse_lat_lon, "LAT,LON", "Its middle.")],
    settings: Settings,
    radius: Annotated[
        float, parsed(parse_length, "LENGTH", "How far it reaches.")
    ] = PLACE_RADIUS_M,
    replace: Annotated[
        bool, typer.Option("--replace", help="Change the place if it exists.")
    ] = False,
) -> None:
    """Add a place. It applies to past stops too."""
    from tracker_gateway.fleet.places import set_place
    from tracker_gateway.store.access.audit import COMMAND_LINE

    with transaction(settings) as connection:
        set_place(connection, COMMAND_LINE, Place(name, kind, *at, radius), may_exist=replace)
    note(f"Added {name}.")


@app.command("import")
@with_settings()
@with_flag_groups
def import_all(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Names and coordinates.")],
    *,
    kind: Annotated[PlaceKind, typer.Option(help="Of all the file's places.")] = "standby",
    reading: ReadFlags,
    settings: Settings,
) -> None:
    """Add the places of a file. One with the name of a stored place moves that."""
    from tracker_gateway.fleet.transfer.places import import_places
    from tracker_gateway.store.access.audit import COMMAND_LINE
    from tracker_gateway.store.server.database import open_database

    with open_database(settings) as engine:
        note(import_places(engine, COMMAND_LINE, file, kind, reading.options()))


@app.command("list")
@with_settings()
def list_all(settings: Settings, as_json: JsonFlag = False) -> None:
    """List the places."""
    from tracker_gateway.store.history.places import list_places

    with transaction(settings) as connection:
        places = list_places(connection)
    if as_json:
        print_json([asdict(place) for place in places])
    elif places:
        rows = [[p.name, p.kind, f"{p.lat:.6f},{p.lon:.6f}", f"{p.radius_m:g} m"] for p in places]
        print_table(["Name", "Kind", "At", "Radius"], rows, text_columns=3)
    else:
        note("No places yet. `tracker-gateway places suggest` finds likely ones.")


@app.command()
@with_settings()
def rename(
    name: Name, new_name: Annotated[str, typer.Argument(metavar="NEW_NAME")], settings: Settings
) -> None:
    """Give a place another name."""
    from tracker_gateway.fleet.places import change_place
    from tracker_gateway.store.access.audit import COMMAND_LINE

    with transaction(settings) as connection:
        place = change_place(connection, COMMAND_LINE, name, name=new_name)
    note(f"Renamed {name} to {place.name}.")


@app.command()
@with_settings()
def remove(name: Name, settings: Settings) -> None:
    """Remove a place. Stops there may count as calls again."""
    from tracker_gateway.fleet.places import remove_place
    from tracker_gateway.store.access.audit import COMMAND_LINE

    with transaction(settings) as connection:
        remove_place(connection, COMMAND_LINE, name)
    note(f"Removed {name}.")


@app.command()
@with_settings(HistorySettings)
def suggest(settings: Settings, as_json: JsonFlag = False) -> None:
    """List likely depots and hospitals. Nothing is added until you add it."""
    from tracker_gateway.fleet.history.places import suggested_places
    from tracker_gateway.fleet.history.segmentation import catch_up
    from tracker_gateway.store.server.database import open_database

    with open_database(settings) as engine:
        catch_up(engine, settings)
        with engine.connect() as connection:
            found = suggested_places(connection, settings)
    if as_json:
        print_json([asdict(suggestion) for suggestion in found])
    elif found:
        rows = [
            [s.kind, f"{s.lat},{s.lon}", s.reason, str(s.stops), f"{s.hours:.1f}"] for s in found
        ]
        print_table(["Kind", "At", "Why", "Stops", "Hours"], rows, text_columns=3)
        note("Confirm one with `tracker-gateway places add NAME --kind KIND --at LAT,LON`.")
    else:
        note("No unnamed spot looks like a depot or a hospital.")
