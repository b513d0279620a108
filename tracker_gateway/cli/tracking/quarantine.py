from typing import Annotated

import typer

from relocator.base.commands import new_app, note
from tracker_gateway.cli.flags import with_settings
from tracker_gateway.settings import Settings

app = new_app("Fixes that could not be trusted. `export quarantine` lists them.")


@app.command()
@with_settings()
def release(
    settings: Settings,
    device: Annotated[str | None, typer.Option(metavar="ID", help="Only this device's.")] = None,
    trust_device_clock: Annotated[
        bool,
        typer.Option(
            "--trust-device-clock",
            help="The gateway's clock was slow: store `future` fixes that are past by now.",
        ),
    ] = False,
) -> None:
    """Screen held fixes again, under today's settings, and store those that pass."""
    from tracker_gateway.ingest.release import release_quarantine
    from tracker_gateway.store.access import audit
    from tracker_gateway.store.server.database import open_database

    with open_database(settings) as engine:
        outcome = release_quarantine(engine, device, trust_device_clock=trust_device_clock)
        with engine.begin() as connection:
            counts = {"stored": outcome.stored, "held": outcome.quarantined.total()}
            subject = device or "all devices"
            audit.record(connection, audit.COMMAND_LINE, "quarantine.release", subject, **counts)
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in outcome.quarantined.items())
    note(f"Stored {outcome.stored:,}, repeated {outcome.repeated:,}, still held: {reasons or 0}.")
    if outcome.quarantined["future"] and not trust_device_clock:
        note("If it was the gateway's clock that was wrong, add --trust-device-clock.")
