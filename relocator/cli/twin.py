"""`relocator calibrate`, `validate`, `tune` and `scenarios`."""

from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from relocator.base.commands import JsonFlag, check_outputs, note, with_flag_groups
from relocator.base.cores import available_cores
from relocator.cli.flags.files import ReadFlags
from relocator.cli.flags.metric import RoadsFlag, TravelFlags
from relocator.cli.flags.service import CallsArgument, RunsFlag, SeedFlag, read_side_file
from relocator.cli.flags.twin import (
    CalibrationFlags,
    ExtraDrivingFlag,
    LogArgument,
    PeriodFlags,
    ReportFlag,
    SaveFlag,
    ScenariosFlag,
    TwinFlag,
    WorkerFlags,
    by_road,
    note_unknown_priorities,
)
from relocator.search.control import Search, stop_on_interrupt

if TYPE_CHECKING:
    from pydantic import BaseModel


@with_flag_groups
def calibrate(
    *,
    calls: LogArgument,
    posts: Annotated[
        Path, typer.Option(metavar="FILE", help="Where vehicles wait: name, lat and lon.")
    ],
    hospitals: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where patients go: name, lat and lon.")
    ] = None,
    roads: RoadsFlag = None,
    period: PeriodFlags,
    flags: CalibrationFlags,
    seed: SeedFlag = 0,
    reading: ReadFlags,
) -> None:
    """Print a twin of the service, made from its dispatch log.

    The twin's hours, and the times of --from and --to, are local to --time-zone.
    """
    from relocator.files.layouts import read_layout
    from relocator.report.twin.terminal import note_account
    from relocator.simulation.twin.file import twin_as_toml
    from relocator.studies.performance.standards import Standards
    from relocator.studies.twin import calibration

    zone, options = reading.time_zone or UTC, reading.options()
    service = calibration.Service(
        posts=read_layout(posts, options.for_side_file()),
        hospitals=read_side_file(hospitals, options),
        zone=zone,
        standards=Standards().changed(flags.within, flags.standard or (), "received"),
        priorities=flags.order,
        vehicles=flags.vehicles,
        by_road=TravelFlags(roads).open_named("road") if roads else None,
        roads=str(roads.resolve()) if roads else None,
    )
    twin = calibration.calibrate(period.read(calls, reading, zone), service, seed=seed)
    print(twin_as_toml(twin), end="")
    note_account(twin)
    if len(types := sorted({shift.type for shift in twin.shifts})) > 2:
        note(
            f"note: the log has vehicles of the types {', '.join(types)}. If some are not "
            "ambulances, leave them out with --where COLUMN=A,B."
        )


@with_flag_groups
def validate(
    *,
    calls: LogArgument,
    twin: TwinFlag,
    period: PeriodFlags,
    roads: RoadsFlag = None,
    runs: RunsFlag = 20,
    seed: SeedFlag = 0,
    save: SaveFlag = True,
    as_json: JsonFlag = False,
    report: ReportFlag = None,
    reading: ReadFlags,
) -> None:
    """Set a twin's figures beside the real ones, and say whether it can be trusted.

    Use days that the twin was not fitted on. The verdict is then written into its file, and every
    result from the twin carries it.
    """
    from relocator.report.twin.terminal import show_validation
    from relocator.simulation.twin.file import read_twin
    from relocator.studies.twin import validation

    check_outputs(report)
    service = read_twin(twin)
    log = period.read(calls, reading, service.zone)
    result = validation.validate(service, log, by_road(service, TravelFlags(roads)), runs, seed)
    show_validation(result, as_json, report)
    if save and result.is_worth_keeping:
        _save(twin, "validation", result.verdict, "verdict")


@with_flag_groups
def tune(
    *,
    calls: CallsArgument,
    twin: TwinFlag,
    period: PeriodFlags,
    extra_driving: ExtraDrivingFlag = 0.5,
    roads: RoadsFlag = None,
    seed: SeedFlag = 0,
    workers: WorkerFlags,
    save: SaveFlag = True,
    as_json: JsonFlag = False,
    reading: ReadFlags,
) -> None:
    """Find the move-up policy that leaves the fewest calls late, and write it into the twin."""
    from relocator.report.twin.terminal import show_tuning
    from relocator.simulation.twin.file import read_twin
    from relocator.simulation.twin.stage import Stage
    from relocator.studies.twin.tuning import tune_twin

    service = read_twin(twin)
    log = period.read(calls, reading, service.zone)
    stage = Stage.of(service, log.calls, by_road(service, TravelFlags(roads)))
    with stop_on_interrupt() as stop:
        search = Search(seed, None, workers.workers or available_cores(), workers.scheduler, stop)
        tuning = tune_twin(stage, search, extra_driving)
    show_tuning(tuning, service, as_json)
    if save:
        _save(twin, "tuned_policy", tuning.best.policy, "best policy")


@with_flag_groups
def scenarios(
    *,
    calls: CallsArgument,
    twin: TwinFlag,
    scenarios: ScenariosFlag,
    period: PeriodFlags,
    roads: RoadsFlag = None,
    runs: RunsFlag = 20,
    seed: SeedFlag = 0,
    workers: WorkerFlags,
    as_json: JsonFlag = False,
    report: ReportFlag = None,
    reading: ReadFlags,
) -> None:
    """Try named changes to a twin, each against the twin as it is, on the same calls."""
    from relocator.report.twin.terminal import show_scenarios
    from relocator.simulation.twin.file import read_twin
    from relocator.studies.scenarios.changes import read_scenarios
    from relocator.studies.scenarios.running import compare_scenarios

    check_outputs(report)
    service = read_twin(twin)
    changes = read_scenarios(scenarios, service)
    log = period.read(calls, reading, service.zone)
    note_unknown_priorities(service, log)
    lengths = by_road(service, TravelFlags(roads))
    with stop_on_interrupt() as stop:
        search = Search(seed, None, workers.workers or available_cores(), workers.scheduler, stop)
        study = compare_scenarios(service, log.calls, changes, search, lengths, runs)
    show_scenarios(study, as_json, report)


def _save(path: Path, key: str, part: "BaseModel", what: str) -> None:
    from relocator.simulation.twin.file import rewrite_table

    try:
        rewrite_table(path, key, part)
    except OSError as error:
        note(f"warning: the {what} could not be written into {path}: {error.strerror}")
    else:
        note(f"The {what} is now in {path}.")
