"""The `tracker-gateway` command. Each module holds a group of commands, and no logic."""

from relocator.base.commands import new_app, run
from tracker_gateway.cli import (
    access,
    calls,
    demo,
    export,
    importing,
    operations,
    places,
    reports,
    serve,
    vehicles,
)
from tracker_gateway.cli.planning import plan, shifts, speeds, twin
from tracker_gateway.cli.tracking import decode, devices, quarantine

app = new_app("Take in GPS trackers' fixes, and work out where the vehicles should wait.")
app.command()(demo.demo)
app.command()(serve.serve)
app.command()(decode.decode)
app.command("import")(importing.import_tracks)
app.command()(export.export)
app.command()(plan.plan)
app.command()(speeds.speeds)
app.command()(twin.calibrate)
app.command()(twin.scenarios)
app.add_typer(twin.app, name="twin")
app.add_typer(vehicles.app, name="vehicles")
app.add_typer(devices.app, name="devices")
app.add_typer(calls.app, name="calls")
app.add_typer(reports.app, name="report")
app.add_typer(places.app, name="places")
app.add_typer(shifts.app, name="shifts")
app.add_typer(quarantine.app, name="quarantine")
app.add_typer(access.users, name="users")
app.add_typer(access.tokens, name="tokens")
app.command()(operations.migrate)
app.command()(operations.backup)
app.command()(operations.restore)
app.command()(operations.doctor)


def main() -> None:
    run(app)
