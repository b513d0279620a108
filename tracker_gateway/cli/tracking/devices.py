import shlex
import sys
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal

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
from relocator.base.errors import InputError
from relocator.base.units import format_time, parse_time
from tracker_gateway.cli.flags import transaction, with_settings
from tracker_gateway.cli.tracking import device_talk
from tracker_gateway.cli.tracking.device_talk import Identifier
from tracker_gateway.settings import Settings

app = new_app("Manage the fleet's trackers.")

_COLUMNS = (
    "id", "name", "status", "protocol", "last_contact", "time_zone", "checksum", "vehicle",
    "last_fix",
)  # fmt: skip
_SPEED_UNITS = {
    **dict.fromkeys(("kmh", "kph", "kmph"), "km/h"),
    **dict.fromkeys(("knots", "knot", "kn", "kt", "kts"), "knots"),
    **dict.fromkeys(("ms", "mps"), "m/s"),
    "mph": "mph",
}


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
    speed_unit: Annotated[
        str | None,
        typer.Option(
            metavar="UNIT",
            help="km/h, mph, knots or m/s, if not its protocol's own; '' clears it.",
        ),
    ] = None
    text_orders: Annotated[
        Literal["on", "off"] | None, typer.Option(help="Off for a tracker with no display.")
    ] = None
    inputs: Annotated[
        list[str] | None,
        typer.Option(
            "--input",
            metavar="N=NAME",
            help="Name an input: 1=siren, 2=panic, 3=door:low; 3= clears it. Repeatable.",
        ),
    ] = None
    secret: Annotated[
        bool | None,
        typer.Option(
            "--secret/--no-secret", help="Accept it only with a secret, asked for or piped in."
        ),
    ] = None

    def fields(self) -> dict[str, Any]:
        if any("=" not in each for each in self.inputs or ()):
            raise InputError("write --input as a number and a name, like 1=siren")
        return {
            "name": self.name,
            "time_zone": self.time_zone,
            "ignore_checksum": self.checksum and self.checksum == "ignore",
            "on_duty": self.on_duty,
            "speed_unit": self.speed_unit and _speed_unit(self.speed_unit),
            "text_orders": self.text_orders and self.text_orders == "on",
            "inputs": dict(each.split("=", 1) for each in self.inputs) if self.inputs else None,
            "secret": _ask_secret() if self.secret else None if self.secret is None else "",
        }


@app.command()
@with_settings()
@with_flag_groups
def add(identifier: Identifier, flags: DeviceFlags, settings: Settings) -> None:
    """Admit a tracker."""
    from tracker_gateway.fleet.trackers.changing import audit_admission
    from tracker_gateway.store.access.audit import COMMAND_LINE
    from tracker_gateway.store.tracking.devices import add_device

    fields = flags.fields()
    with transaction(settings) as connection:
        device = add_device(connection, identifier, **fields)
        audit_admission(connection, COMMAND_LINE, "device.add", device, fields)
    note(f"Added {device.identifier}.")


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
        print_table(
            [column.replace("_", " ").capitalize() for column in _COLUMNS],
            [[entry.get(column) or "" for column in _COLUMNS] for entry in entries],
            text_columns=len(_COLUMNS),
        )
    else:
        note("No devices yet. Add one with `tracker-gateway devices add ID`.")


@app.command("set")
@with_settings()
@with_flag_groups
def change(
    identifier: Identifier,
    flags: DeviceFlags,
    settings: Settings,
    since: Annotated[
        datetime | None,
        parsed(parse_time, "TIME", "With --time-zone: correct what is stored from this time on."),
    ] = None,
    preview: Annotated[
        bool, typer.Option("--preview", help="Only say what --since would do.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Correct without asking first.")] = False,
) -> None:
    """Change a device. A running gateway follows at once."""
    from tracker_gateway.fleet.trackers.changing import change_tracker
    from tracker_gateway.store.access.audit import COMMAND_LINE

    if flags == DeviceFlags():
        raise typer.BadParameter("give a setting to change, such as --name or --time-zone")
    if (preview and since is None) or (since and flags.time_zone is None):
        raise typer.BadParameter("--preview needs --since, and --since needs --time-zone")
    fields = flags.fields()
    if since and not _correct(identifier, fields.pop("time_zone"), since, settings, preview, yes):
        return
    with transaction(settings) as connection:
        change_tracker(connection, COMMAND_LINE, identifier, fields)
    note(f"Changed {identifier}.")
    if flags.time_zone is not None and since is None:
        note("What is stored keeps its times. To correct it, give this again with --since TIME.")


@app.command()
@with_settings()
@with_flag_groups
def approve(identifier: Identifier, flags: DeviceFlags, settings: Settings) -> None:
    """Admit a pending device, or a retired one again."""
    from tracker_gateway.fleet.trackers.changing import audit_admission
    from tracker_gateway.fleet.trackers.zones import suggested_zone
    from tracker_gateway.store.access.audit import COMMAND_LINE
    from tracker_gateway.store.tracking.devices import approve_device, pending

    fields = flags.fields()
    with transaction(settings) as connection:
        ahead = {row.identifier: row.clock_ahead_s for row in pending(connection)}.get(identifier)
    zone = suggested_zone(ahead, settings.fleet_time_zone) if flags.time_zone is None else None
    hint = f"Its times look like local time in {zone}."
    if zone and sys.stdin.isatty():
        fields["time_zone"] = typer.prompt(f"{hint} Its zone, or UTC", zone, err=True)
    with transaction(settings) as connection:
        device = approve_device(connection, identifier, **fields)
        audit_admission(connection, COMMAND_LINE, "device.approve", device, fields)
    note(f"Approved {identifier}.")
    if zone and not device.time_zone:
        note(f"{hint} If they are: devices set {shlex.quote(identifier)} --time-zone {zone}")


@app.command()
@with_settings()
def retire(identifier: Identifier, settings: Settings) -> None:
    """Refuse a device from now on. Its history stays."""
    from tracker_gateway.fleet.trackers.changing import change_tracker
    from tracker_gateway.store.access.audit import COMMAND_LINE

    with transaction(settings) as connection:
        change_tracker(connection, COMMAND_LINE, identifier, {"retired": True})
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


for command in device_talk.COMMANDS:
    app.command()(command)


def _correct(
    identifier: str, zone: str, since: datetime, settings: Settings, preview: bool, yes: bool
) -> bool:
    """Say what would move, and move it if the user agrees. False for a preview."""
    from tracker_gateway.fleet.trackers.zones import correct_zone
    from tracker_gateway.store.access.audit import COMMAND_LINE

    with transaction(settings) as connection:
        plan = correct_zone(connection, COMMAND_LINE, identifier, zone, since, preview=True)
    if plan.first and plan.last:
        way = f"{abs(plan.shift_s) / 3600:g} h {'earlier' if plan.shift_s < 0 else 'later'}"
        span = f"{format_time(plan.first)} to {format_time(plan.last)}"
        note(f"{plan.fixes:,} stored fixes, now from {span}, would move {way}.")
    else:
        note("No stored fix would move.")
    note(f"{plan.held:,} that are held because of their times would be screened again.")
    if preview:
        return False
    if not yes:
        typer.confirm("Correct them?", abort=True, err=True)
    with transaction(settings) as connection:
        done = correct_zone(connection, COMMAND_LINE, identifier, zone, since, preview=False)
    note(f"Moved {done.fixes:,} fixes; {done.still_held:,} are still held.")
    return True


def _speed_unit(text: str) -> str:
    if (unit := _SPEED_UNITS.get(text.lower().replace("/", "").strip())) is None:
        raise InputError(f"--speed-unit {text!r} is not km/h, mph, knots or m/s")
    return unit


def _ask_secret() -> str:
    if not sys.stdin.isatty():
        if secret := sys.stdin.readline().rstrip("\r\n"):
            return secret
        raise InputError("no secret was given; run this in a terminal, or pipe the secret in")
    return str(typer.prompt("Secret", hide_input=True, confirmation_prompt=True, err=True))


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
        "last_fix": row.time and format_time(row.time.replace(microsecond=0)),
        "speed_unit": row.speed_unit,
        "text_orders": "on" if row.text_orders else "off",
        "inputs": row.inputs,
        "has_secret": row.secret_hash is not None,
    }


def _pending(row: Any) -> dict[str, Any]:
    return {
        "id": row.identifier,
        "status": "pending",
        "protocol": row.protocol,
        "last_contact": format_time(row.last_seen.replace(microsecond=0)),
        "address": row.address,
    }
