"""The flags that say what a simulated fleet is like."""

import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from firmware_sim.cli.flags import parse_share
from firmware_sim.service.scenario import Dispatching, Scenario
from relocator.base.commands import parsed
from relocator.base.units import LatLon, parse_duration, parse_lat_lon, parse_length, parse_time

DISPATCHED_TRANSPORT = 0.6


class _NotGiven(float):
    """A default that can be told from the same number given as a flag."""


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
        float,
        parsed(
            parse_share,
            "SHARE",
            "The share of calls that end at a hospital; "
            f"{DISPATCHED_TRANSPORT} with a dispatcher, unless given.",
        ),
    ] = _NotGiven(Scenario.transport)
    drive_speed: Annotated[float, typer.Option(metavar="KMH", help="How fast they drive.")] = (
        Scenario.speed_kmh
    )
    garage: Annotated[
        LatLon | None,
        parsed(parse_lat_lon, "LAT,LON", "The city's centre.  [default: in Niš, or on --roads]"),
    ] = None
    roads: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Drive on this OpenStreetMap extract, or a `town`."),
    ] = None
    noise: Annotated[float, parsed(parse_length, "LENGTH", "The GPS jitter.")] = Scenario.noise_m
    spikes: Annotated[float, parsed(parse_share, "SHARE", "The share of fixes far off.")] = (
        Scenario.spikes
    )
    sleep: Annotated[bool, typer.Option(help="Report rarely while parked at a post.")] = True

    def scenario(self, seed: int, dispatch: "DispatchFlags") -> Scenario:
        dispatching = dispatch.dispatching()
        chosen = not (dispatching and isinstance(self.transport, _NotGiven))
        return Scenario(
            self.vehicles,
            self.days,
            interval_s=self.interval,
            calls_per_day=self.calls_per_day,
            on_scene_s=self.on_scene,
            transport=self.transport if chosen else DISPATCHED_TRANSPORT,
            speed_kmh=self.drive_speed,
            garage=self.garage or Scenario.garage,
            noise_m=self.noise,
            spikes=self.spikes,
            sleep=self.sleep,
            until=self.until.timestamp() if self.until else None,
            seed=seed,
            roads=self.roads,
            dispatching=dispatching,
            siren_gain=dispatch.siren_gain,
        )


@dataclass(frozen=True)
class DispatchFlags:
    dispatch_to: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Report calls and statuses to this gateway's HTTP port."),
    ] = None
    token: Annotated[
        str | None,
        typer.Option(
            "--token",
            metavar="TOKEN",
            envvar="FIRMWARE_SIM_TOKEN",
            help="A dispatcher's token, for --dispatch-to.",
        ),
    ] = None
    calls_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the dispatch log, as CSV.")
    ] = None
    posts: Annotated[
        int, typer.Option(metavar="N", help="Wait at so many posts, and not in the garage.")
    ] = Dispatching.posts
    move_ups: Annotated[
        bool, typer.Option("--move-ups", help="In the history, fill a busy post that is emptied.")
    ] = False
    new_plan_every: Annotated[
        float | None, parsed(parse_duration, "TIME", "In the history, change the posts so often.")
    ] = None
    siren_gain: Annotated[
        float, typer.Option(metavar="N", help="How many times as fast they drive to priority 1.")
    ] = Scenario.siren_gain

    def dispatching(self) -> Dispatching | None:
        every_s = math.inf if self.new_plan_every is None else self.new_plan_every
        rules = Dispatching(self.posts, self.move_ups, every_s)
        return rules if self.dispatch_to or self.calls_out or rules != Dispatching() else None
