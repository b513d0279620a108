"""What a simulated fleet is like. Light to import: the command line takes its defaults here."""

import math
from dataclasses import dataclass
from pathlib import Path

from relocator.base.errors import InputError
from relocator.base.units import LatLon

MAX_VEHICLES = 100_000
MAX_FIXES = 30_000_000
MAX_CALLS = 500_000
MAX_DISPATCHED = 1000  # vehicles, since each call weighs them all
MAX_PLANS = 1000


@dataclass(frozen=True)
class Dispatching:
    """Where a dispatcher has the vehicles wait."""

    posts: int = 0  # with none, all wait in the garage
    move_ups: bool = False  # fill one of the busier posts when a call empties it
    new_plan_every_s: float = math.inf  # so often, the posts are drawn afresh


@dataclass(frozen=True)
class Scenario:
    vehicles: int
    days: float  # of history
    interval_s: float = 30.0  # between fixes
    calls_per_day: float = 8.0  # for each vehicle
    on_scene_s: float = 1200.0  # on average; never under half of this
    transport: float = 0.0  # the share of calls that end at a hospital
    speed_kmh: float = 45.0
    garage: LatLon = LatLon(43.3209, 21.8958)  # noqa: RUF009 (immutable)
    noise_m: float = 4.0  # standard deviation of the jitter, east and north
    spikes: float = 0.0005  # the share of fixes that are hundreds of metres off
    sleep: bool = True  # trackers report rarely while the ignition is off
    until: float | None = None  # Unix seconds at which the history ends; None for now
    seed: int = 0
    dispatching: Dispatching | None = None  # without, each vehicle has calls of its own
    roads: Path | None = None  # a map to drive on; it then has a say in the default garage
    siren_gain: float = 1.3  # how many times as fast a vehicle drives with sirens

    def __post_init__(self) -> None:
        rules = {
            f"--vehicles must be from 1 to {MAX_VEHICLES:,}": 1 <= self.vehicles <= MAX_VEHICLES,
            "--days must be from 0 to 3,650": 0 <= self.days <= 3650,
            "--interval must be at least 0.01 s": self.interval_s >= 0.01,
            "--calls-per-day must be from 0 to 100,000": 0 <= self.calls_per_day <= 100_000,
            "--on-scene must be more than 0": self.on_scene_s > 0,
            "--transport is a share, from 0 to 1": 0 <= self.transport <= 1,
            "--drive-speed must be from 1 to 1,000,000 km/h": 1 <= self.speed_kmh <= 1e6,
            "--garage must be within 85 degrees of the equator": abs(self.garage.lat) <= 85,
            "--noise must be from 0 to 1 km": 0 <= self.noise_m <= 1000,
            "--spikes is a share, from 0 to 1": 0 <= self.spikes <= 1,
            "--seed must not be negative": self.seed >= 0,
        }
        if self.dispatching:
            rules |= self._rules_of(self.dispatching)
        for rule, holds in rules.items():
            if not holds:
                raise InputError(rule)
        if self.vehicles * self.days * 86_400 / self.interval_s > MAX_FIXES:
            raise InputError(
                f"that could be over {MAX_FIXES:,} fixes; "
                "give fewer --vehicles or --days, or a longer --interval"
            )
        if self.vehicles * self.days * self.calls_per_day > MAX_CALLS:
            raise InputError(
                f"that could be over {MAX_CALLS:,} calls; "
                "give fewer --vehicles, --days or --calls-per-day"
            )

    def _rules_of(self, dispatching: Dispatching) -> dict[str, bool]:
        every_s = dispatching.new_plan_every_s
        return {
            f"a dispatcher runs at most {MAX_DISPATCHED:,} --vehicles": (
                self.vehicles <= MAX_DISPATCHED
            ),
            "--posts must be from 0 to --vehicles": 0 <= dispatching.posts <= self.vehicles,
            "--move-ups needs two --posts or more": dispatching.posts > 1
            or not dispatching.move_ups,
            "--new-plan-every needs --posts": dispatching.posts > 0 or every_s == math.inf,
            f"--new-plan-every must leave at most {MAX_PLANS:,} plans in the history": (
                every_s > 0 and self.days * 86_400 <= MAX_PLANS * every_s
            ),
            "--siren-gain must be from 1 to 10": 1 <= self.siren_gain <= 10,
        }

    @property
    def devices(self) -> list[str]:
        return [imei(number) for number in range(1, self.vehicles + 1)]


def imei(number: int) -> str:
    """The id of a simulated tracker: 15 digits, which nearly every protocol can carry."""
    return f"35{number:013}"
