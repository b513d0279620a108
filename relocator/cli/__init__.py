"""The `relocator` command. Each module adds its commands, and imports heavy libraries late."""

from relocator.base.commands import new_app, run
from relocator.cli.compare import compare
from relocator.cli.covering import compliance, periods, sites
from relocator.cli.demand import demand
from relocator.cli.match import match, speeds
from relocator.cli.matrix import matrix
from relocator.cli.performance import performance
from relocator.cli.simulate import backtest, simulate
from relocator.cli.solve import solve
from relocator.cli.stops import stops, trips
from relocator.cli.twin import calibrate, scenarios, tune, validate

app = new_app("Work out where vehicles should wait, from files.")
app.callback()(lambda: None)  # subcommands, however few
app.command()(solve)
app.command()(stops)
app.command()(trips)
app.command()(demand)
app.command()(matrix)
app.command()(match)
app.command()(speeds)
app.command()(compare)
app.command()(sites)
app.command()(periods)
app.command()(compliance)
app.command()(performance)
app.command()(simulate)
app.command()(backtest)
app.command()(calibrate)
app.command()(validate)
app.command()(scenarios)
app.command()(tune)


def main() -> None:
    run(app)
