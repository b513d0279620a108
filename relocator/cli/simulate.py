"""`relocator simulate` and `relocator backtest`."""

from dataclasses import replace
from datetime import UTC
from pathlib import Path
from typing import Annotated

import typer

from relocator.base.commands import (
    JsonFlag,
    check_outputs,
    note,
    parsed,
    print_json,
    print_table,
    progress,
    with_flag_groups,
)
from relocator.base.cores import available_cores
from relocator.base.errors import InputError
from relocator.base.units import LatLon, parse_lat_lon
from relocator.cli.flags.files import ReadFlags
from relocator.cli.flags.metric import MetricFlags
from relocator.cli.flags.service import (
    CallsArgument,
    RunsFlag,
    SeedFlag,
    ServiceFlags,
    open_clock,
    read_side_file,
)
from relocator.cli.flags.twin import ExtraDrivingFlag, OptionalTwinFlag, by_road
from relocator.cli.simulate_twin import TwinRunFlags, read_twin_with, simulate_on_twin
from relocator.search.control import Search, stop_on_interrupt


@with_flag_groups
def simulate(
    *,
    calls: CallsArgument,
    layout: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="lat, lon and vehicles; or a plan's .json file."),
    ] = None,
    on_twin: TwinRunFlags,
    service: ServiceFlags,
    move_up: Annotated[
        bool, typer.Option("--move-up", help="Send free vehicles where they add most coverage.")
    ] = False,
    candidates: Annotated[
        Path | None, typer.Option(metavar="FILE", help="More sites for --move-up to use.")
    ] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep to a table from `compliance`.")
    ] = None,
    calls_per_hour: Annotated[
        float | None,
        typer.Option(metavar="N", help="Sample calls at this rate; don't replay them."),
    ] = None,
    days: Annotated[
        float | None, typer.Option(metavar="D", help="Sample this many days a run.  [default: 30]")
    ] = None,
    steady: Annotated[
        bool, typer.Option("--steady", help="Sample at one rate, not by hour of the week.")
    ] = False,
    runs: RunsFlag = 10,
    seed: SeedFlag = 0,
    metric: MetricFlags,
    as_json: JsonFlag = False,
    reading: ReadFlags,
) -> None:
    """Replay or sample calls against a layout or a twin, and see how many are late or lost."""
    import relocator
    from relocator.files import read_points
    from relocator.files.layouts import read_compliance_table, read_layout
    from relocator.report.simulation_table import print_simulation

    if not move_up and (candidates or service.move_gain is not None):
        raise InputError(
            "--candidates and --move-gain are for --move-up; add it, or leave them out"
        )
    if on_twin.twin:
        if candidates or table or calls_per_hour or days or steady:
            raise InputError(
                "a twin replays the calls at its own posts; leave out --candidates, --table, "
                "--calls-per-hour, --days and --steady"
            )
        twin = read_twin_with(on_twin.twin, service, metric)
        moving = move_up, service.move_gain
        simulate_on_twin(
            calls, twin, on_twin, layout, *moving, runs, seed, metric, as_json, reading
        )
        return
    if layout is None:
        raise InputError("give --layout FILE, or --twin FILE")
    if on_twin != TwinRunFlags():
        raise InputError("--calls-out, --report, --from and --to need a twin; give --twin FILE")
    options, rules, clock = reading.options(), service.rules(metric), open_clock(metric)
    demand = read_points(calls, options)
    sites = read_layout(layout, options.for_side_file())
    with progress("Simulating", runs) as advance:
        result = relocator.simulate(
            demand,
            sites,
            rules,
            metric=clock,
            hospitals=read_side_file(service.hospitals, options),
            move_up=move_up,
            candidates=read_side_file(candidates, options),
            table=read_compliance_table(table, options.for_side_file()) if table else None,
            calls_per_hour=calls_per_hour,
            days=days,
            steady=steady,
            runs=runs,
            seed=seed,
            on_run=advance,
        )
    if as_json:
        print_json(result.as_json())
    else:
        print_simulation(result, rules)
    mostly_late = result.on_time_fraction < 0.5  # else spare the router a second matrix
    if mostly_late and (drive := clock.matrix(demand, sites).min()) > rules.reach_s:
        note(
            f"No site of the layout can meet the standard for any call: the shortest drive is "
            f"{drive:,.0f} s. Check --within, and the coordinates in both files."
        )


@with_flag_groups
def backtest(
    *,
    calls: CallsArgument,
    vehicles: Annotated[
        int | None, typer.Option(min=1, metavar="P", help="On duty.  [default: the twin's shifts]")
    ] = None,
    twin: OptionalTwinFlag = None,
    present: Annotated[
        Path | None,
        typer.Option(
            "--present", "--layout", metavar="FILE", help="Today's stations: lat, lon, vehicles."
        ),
    ] = None,
    garage: Annotated[
        LatLon | None,
        parsed(parse_lat_lon, "LAT,LON", "The one garage.  [default: the best single site]"),
    ] = None,
    candidates: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where vehicles may wait.  [default: 100 by k-means]"),
    ] = None,
    days: Annotated[
        int, typer.Option(min=1, max=36_500, metavar="D", help="Days of history behind each plan.")
    ] = 30,
    test_days: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Score only the last N days.")
    ] = None,
    every: Annotated[int, typer.Option(min=1, metavar="N", help="Plan every N days.")] = 1,
    min_gain: Annotated[
        float,
        typer.Option(min=0, max=1, metavar="SHARE", help="Keep the last plan for a smaller gain."),
    ] = 0,
    tune: Annotated[
        bool, typer.Option("--tune", help="Also try a move-up policy tuned on the first history.")
    ] = False,
    extra_driving: ExtraDrivingFlag = 0.5,
    service: ServiceFlags,
    runs: RunsFlag = 10,
    seed: SeedFlag = 0,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The cores to use.  [default: all]")
    ] = None,
    metric: MetricFlags,
    as_json: JsonFlag = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an HTML page with the plots.")
    ] = None,
    reading: ReadFlags,
) -> None:
    """Plan each day from the days before it, and score it on its own calls."""
    from relocator.files import read_dispatch_log, read_points
    from relocator.files.layouts import read_layout
    from relocator.studies.backtest import running as backtesting

    check_outputs(report)
    model = read_twin_with(twin, service, metric) if twin else None
    if model:
        reading = replace(reading, time_zone=reading.time_zone or model.zone)
    options = reading.options()
    setup = backtesting.BacktestSetup(
        vehicles=vehicles,
        metric=open_clock(MetricFlags() if model else metric),
        rules=service.rules(metric),
        days=days,
        test_days=test_days,
        every=every,
        min_gain=min_gain,
        runs=runs,
        zone=reading.time_zone or UTC,
        present=read_layout(present, options.for_side_file()) if present else None,
        garage=garage,
        candidates=read_side_file(candidates, options),
        hospitals=read_side_file(service.hospitals, options),
        twin=model,
        by_road=by_road(model, metric) if model else None,
        tune=tune,
        extra_driving=extra_driving,
    )
    history = read_dispatch_log(calls, options).calls if model else read_points(calls, options)
    with stop_on_interrupt() as stop, progress("Back-testing", 1) as advance:
        search = Search(seed, workers=workers or available_cores(), stop=stop)
        result = backtesting.backtest(history, setup, search, advance)
    if as_json:
        print_json(result.as_json())
    else:
        print(f"Simulated: {result.heading}", end="\n\n")
        print_table(*result.table())
        print("", *result.verdict(), sep="\n")
    if report:
        from relocator.report.backtest import write_backtest_report

        write_backtest_report(report, result)
