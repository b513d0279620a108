"""The `firmware-sim` command. Each module holds a command, and imports heavy libraries late."""

from firmware_sim.cli.flags import OptionalValues
from firmware_sim.cli.fleet import fleet
from firmware_sim.cli.load import load
from firmware_sim.cli.replay import replay
from firmware_sim.cli.town import town
from firmware_sim.cli.verify import verify
from relocator.base.commands import new_app, run, with_flag_groups

app = new_app("GPS trackers in software, with their flash memory, retries and faults.")
for command in replay, fleet, town, load, verify:
    app.command(cls=OptionalValues)(with_flag_groups(command))


def main() -> None:
    run(app)
