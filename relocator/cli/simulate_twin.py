"""`relocator simulate --twin`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from relocator.base.commands import check_outputs, print_json, progress
from relocator.base.errors import InputError
from relocator.cli.flags.files import ReadFlags
from relocator.cli.flags.metric import MetricFlags
from relocator.cli.flags.service import ServiceFlags
from relocator.cli.flags.twin import (
    OptionalTwinFlag,
    PeriodFlags,
    ReportFlag,
    by_road,
    note_unknown_priorities,
)

if TYPE_CHECKING:
    from relocator.simulation.twin.description import Twin
    from relocator.simulation.twin.outcome import Jobs


@dataclass(frozen=True)
class TwinRunFlags(PeriodFlags):
    twin: OptionalTwinFlag = None
    calls_out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="With a twin: write each call's first vehicle and times."
        ),
    ] = None
    report: ReportFlag = None


def read_twin_with(path: Path, service: ServiceFlags, metric: MetricFlags) -> "Twin":
    """The twin, with the standard of `--within`. It gives the other rules itself."""
    from relocator.simulation.twin.file import read_twin

    kept = ServiceFlags(within=service.within, move_gain=service.move_gain)
    given = [name for name, value in vars(service).items() if value != getattr(kept, name)]
    given += [name for name in ("speed", "speeds", "hour") if getattr(metric, name) is not None]
    if given:
        raise InputError(
            f"the twin gives the times and speeds; leave out --{given[0].replace('_', '-')}, or "
            "edit the twin"
        )
    twin = read_twin(path)
    if service.within is None:
        return twin
    if service.within.unit == "m" or not service.within.value:
        raise InputError("with a twin, --within is a time above zero, like 8min")
    return twin.with_standard(service.within.value)


def simulate_on_twin(
    calls: Path,
    twin: "Twin",
    flags: TwinRunFlags,
    layout: Path | None,
    move_up: bool,
    move_gain: float | None,
    runs: int,
    seed: int,
    metric: MetricFlags,
    as_json: bool,
    reading: ReadFlags,
) -> None:
    from relocator.files.layouts import read_layout
    from relocator.files.writing import write_table
    from relocator.report.twin import terminal
    from relocator.simulation.twin.outcome import simulate_twin
    from relocator.simulation.twin.stage import Stage

    check_outputs(flags.calls_out, flags.report)
    if layout:
        twin = twin.with_layout(read_layout(layout, reading.options().for_side_file()))
    if move_up:
        gain = {} if move_gain is None else {"move_gain": move_gain}
        twin = twin.variant(policy=dict(twin.move_up_policy) | gain)
    log = flags.read(calls, reading, twin.zone)
    note_unknown_priorities(twin, log)
    stage = Stage.of(twin, log.calls, by_road(twin, metric))
    played: list[Jobs | None] = []
    with progress("Simulating", runs) as advance:

        def keep(jobs: "Jobs") -> None:
            played.append(jobs if flags.calls_out else None)
            advance(len(played))

        result = simulate_twin(stage, runs, seed, keep)
    if as_json:
        print_json(result.as_json())
    else:
        terminal.print_simulation(result)
    if flags.calls_out:
        by_run = enumerate(filter(None, played), 1)
        rows = (
            row for run, jobs in by_run for row in terminal.call_rows(run, jobs, log.calls, twin)
        )
        with flags.calls_out.open("w", encoding="utf-8", newline="") as out:
            write_table(out, terminal.CALL_COLUMNS, rows)
    if flags.report:
        from relocator.report.twin.pages import simulation_page

        flags.report.write_text(simulation_page(result, stage), encoding="utf-8")
