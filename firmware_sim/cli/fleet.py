import contextlib
import math
import signal
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from firmware_sim.cli.flags import FaultFlags, LinkFlags, parse_share
from firmware_sim.service.scenario import Scenario
from relocator.base.commands import JsonFlag, note, parsed, print_json, progress
from relocator.base.errors import InputError
from relocator.base.units import LatLon, parse_duration, parse_lat_lon, parse_length, parse_time

if TYPE_CHECKING:
    from firmware_sim.live import LiveFleet


@dataclass(frozen=True)
class ScenarioFlags:
    vehicles: Annotated[int, typer.Option(metavar="N", help="How many ambulances.")]
    days: Annotated[float, typer.Option(metavar="D", help="The length of the history.")]
    until: Annotated[
        datetime | None, parsed(parse_time, "TIME", "The end of the history.  [default: now]")
    ] = None
    interval: Annotated[float, parsed(parse_duration, "TIME", "Between fixes.")] = (
        Scenario.interval_s
    )
    calls_per_day: Annotated[float, typer.Option(metavar="N", help="For each vehicle.")] = (
        Scenario.calls_per_day
    )
    on_scene: Annotated[float, parsed(parse_duration, "TIME", "The mean stay at a call.")] = (
        Scenario.on_scene_s
    )
    transport: Annotated[
        float, parsed(parse_share, "SHARE", "The share of calls that end at a hospital.")
    ] = Scenario.transport
    drive_speed: Annotated[float, typer.Option(metavar="KMH", help="How fast they drive.")] = (
        Scenario.speed_kmh
    )
    garage: Annotated[
        LatLon | None, parsed(parse_lat_lon, "LAT,LON", "The city's centre.  [default: in Niš]")
    ] = None
    noise: Annotated[float, parsed(parse_length, "LENGTH", "The GPS jitter.")] = Scenario.noise_m
    spikes: Annotated[float, parsed(parse_share, "SHARE", "The share of fixes far off.")] = (
        Scenario.spikes
    )
    sleep: Annotated[bool, typer.Option(help="Report rarely while parked in the garage.")] = True

    def scenario(self, seed: int) -> Scenario:
        return Scenario(
            self.vehicles,
            self.days,
            interval_s=self.interval,
            calls_per_day=self.calls_per_day,
            on_scene_s=self.on_scene,
            transport=self.transport,
            speed_kmh=self.drive_speed,
            garage=self.garage or Scenario.garage,
            noise_m=self.noise,
            spikes=self.spikes,
            sleep=self.sleep,
            until=self.until.timestamp() if self.until else None,
            seed=seed,
        )


def fleet(
    setting: ScenarioFlags,
    *,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the tracks: .csv, .gpx, .geojson, .gz, or -."),
    ] = None,
    truth: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the calls.")] = None,
    live: Annotated[
        bool, typer.Option("--live", help="After the history, drive in real time and obey orders.")
    ] = False,
    seconds: Annotated[
        float | None, parsed(parse_duration, "S", "How long to stay live.  [default: until Ctrl-C]")
    ] = None,
    link: LinkFlags,
    faults: FaultFlags,
    as_json: JsonFlag = False,
) -> None:
    """Make up ambulances that answer calls."""
    import uvloop

    from firmware_sim.cli.running import reported_run
    from firmware_sim.live import LiveFleet
    from firmware_sim.replay import replay
    from firmware_sim.service.ambulances import generate_fleet
    from firmware_sim.service.fleet_files import (
        describe_fleet,
        open_output,
        write_fleet,
        write_truth,
    )

    if not (link.to or out):
        raise InputError("give --to URL to report to a gateway, or --out FILE to write the tracks")
    if not link.to and (live or faults != FaultFlags(seed=faults.seed)):
        raise InputError("--live, --ledger and the fault flags need --to URL")
    if seconds is not None and not live:
        raise InputError("--seconds bounds --live; add that, or give the history as --days")
    if not (setting.days or live):
        raise InputError("--days 0 makes no fixes; give more days, or add --live")
    if as_json and "-" in (str(out), str(truth)):
        raise InputError("--json needs standard output for itself; write to a file instead of -")
    scenario, line = setting.scenario(faults.seed), faults.faults()
    targets = link.targets() if link.to else []
    history = generate_fleet(scenario)
    note(describe_fleet(history))
    if out:
        write_fleet(out, history)
    calls = history.calls_as_reported(targets)
    with contextlib.ExitStack() as stack:
        if truth:
            stack.callback(write_truth, stack.enter_context(open_output(truth)), calls)
        if targets:
            run = stack.enter_context(
                reported_run(link.give_up_after, faults.ledger, as_json=as_json)
            )
            with progress("Sending the history", history.fixes) as run.on_progress:
                uvloop.run(replay(history.tracks, targets, line, run))
            run.on_progress = None
            if live and run.fixes_delivered == history.fixes - run.totals()["left_out"]:
                vehicles = LiveFleet(scenario, targets, line, run)
                uvloop.run(_drive(vehicles, seconds))
                calls += vehicles.calls
        elif as_json:
            print_json({"vehicles": scenario.vehicles, "fixes": history.fixes, "calls": len(calls)})


async def _drive(vehicles: "LiveFleet", seconds: float | None) -> None:
    """The first interrupt ends the drive in good order, and the second at once."""
    import asyncio

    loop = asyncio.get_running_loop()

    def stop() -> None:
        vehicles.stop()
        for number in signal.SIGINT, signal.SIGTERM:
            loop.remove_signal_handler(number)

    for number in signal.SIGINT, signal.SIGTERM:
        loop.add_signal_handler(number, stop)
    note("Driving live; Ctrl-C ends it." if seconds is None else f"Driving live for {seconds:g} s.")
    await vehicles.drive(math.inf if seconds is None else seconds)
