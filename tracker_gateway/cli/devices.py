from dataclasses import dataclass
from typing import Annotated, Any, Literal

import typer

from relocator.base.commands import (
    JsonFlag,
    new_app,
    note,
    print_json,
    print_table,
    with_flag_groups,
)
from relocator.base.units import format_time
from tracker_gateway.cli.flags import transaction, with_settings
from tracker_gateway.settings import Settings

app = new_app("Manage the fleet's trackers.")

Identifier = Annotated[str, typer.Argument(metavar="ID", help="The text that the tracker sends.")]


@dataclass(frozen=True)
class DeviceFlags:
    name: Annotated[str | None, typer.Option(help="What dispatchers call the vehicle.")] = None
    time_zone: Annotated[
        str | None,
        typer.Option(metavar="ZONE", help="For a tracker that sends local time; '' clears it."),
    ] = None
    checksum: Annotated[
        Literal["verify", "ignore"] | None,
        typer.Option(help="Ignore it only for firmware that always gets it wrong."),
    ] = None
    on_duty: Annotated[
        bool | None, typer.Option("--on-duty/--off-duty", help="Whether plans place this vehicle.")
    ] = None

    def fields(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "time_zone": self.time_zone,
            "ignore_checksum": self.checksum and self.checksum == "ignore",
            "on_duty": self.on_duty,
        }


@app.command()
@with_settings()
@with_flag_groups
def add(identifier: Identifier, flags: DeviceFlags, settings: Settings) -> None:
    """Admit a tracker."""
    from tracker_gateway.store.tracking.devices import add_device

    with transaction(settings) as connection:
        add_device(connection, identifier, **flags.fields())
    note(f"Added {identifier}.")


@app.command("list")
@with_settings()
def list_devices(settings: Settings, as_json: JsonFlag = False) -> None:
    """List the devices, and the unknown ones that wait for approval."""
    from tracker_gateway.store.tracking.devices import pending, with_last_contact

    with transaction(settings) as connection:
        entries = [_known(row) for row in with_last_contact(connection)]
        entries += [_pending(row) for row in pending(connection)]
    if as_json:
        print_json(entries)
    elif entries:
        columns: tuple[str, ...] = (
            "id",
            "name",
            "status",
            "protocol",
            "last_contact",
            "time_zone",
            "checksum",
        )
        columns += ("vehicle",)
        print_table(
            [column.replace("_", " ").capitalize() for column in columns],
            [[entry.get(column) or "" for column in columns] for entry in entries],
            text_columns=len(columns),
        )
    else:
        note("No devices yet. Add one with `tracker-gateway devices add ID`.")


@app.command("set")
@with_settings()
@with_flag_groups
def change(identifier: Identifier, flags: DeviceFlags, settings: Settings) -> None:
    """Change a device. A running gateway follows at once."""
    from tracker_gateway.store.tracking.devices import change_device

    if flags == DeviceFlags():
        raise typer.BadParameter("give --name, --time-zone, --checksum, --on-duty or --off-duty")
    with transaction(settings) as connection:
        change_device(connection, identifier, **flags.fields())
    note(f"Changed {identifier}.")


@app.command()
@with_settings()
@with_flag_groups
def approve(identifier: Identifier, flags: DeviceFlags, settings: Settings) -> None:
    """Admit a pending device, or a retired one again."""
    from tracker_gateway.store.tracking.devices import approve_device

    with transaction(settings) as connection:
        approve_device(connection, identifier, **flags.fields())
    note(f"Approved {identifier}.")


@app.command()
@with_settings()
def retire(identifier: Identifier, settings: Settings) -> None:
    """Refuse a device from now on. Its history stays."""
    from tracker_gateway.fleet.vehicles import follow_tracker
    from tracker_gateway.store.tracking.devices import change_device

    with transaction(settings) as connection:
        follow_tracker(connection, change_device(connection, identifier, retired=True).id)
    note(f"Retired {identifier}.")


@app.command()
@with_settings()
def erase(
    identifier: Identifier,
    settings: Settings,
    yes: Annotated[bool, typer.Option("--yes", help="Don't ask first.")] = False,
) -> None:
    """Delete a device with all its fixes, stops, trips, events and orders."""
    from tracker_gateway.operations.erasure import erase_device
    from tracker_gateway.store.server.database import open_database

    if not yes:
        typer.confirm(f"Delete all data of {identifier} for good?", abort=True, err=True)
    with open_database(settings) as engine:
        note(f"Erased {identifier} and its {erase_device(engine, identifier):,} fixes.")


def _known(row: Any) -> dict[str, Any]:
    return {
        "id": row.identifier,
        "name": row.name,
        "status": "retired" if row.retired else "on duty" if row.on_duty else "off duty",
        "protocol": row.protocol,
        "last_contact": row.last_contact and format_time(row.last_contact.replace(microsecond=0)),
        "time_zone": row.time_zone,
        "checksum": "ignore" if row.ignore_checksum else "verify",
        "vehicle": row.vehicle,
    }


def _pending(row: Any) -> dict[str, Any]:
    return {
        "id": row.identifier,
        "status": "pending",
        "protocol": row.protocol,
        "last_contact": format_time(row.last_seen.replace(microsecond=0)),
        "address": row.address,
    }
