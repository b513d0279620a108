"""What a simulated fleet is like. Light to import: the command line takes its defaults here."""

from dataclasses import dataclass

from relocator.base.errors import InputError
from relocator.base.units import LatLon

MAX_VEHICLES = 100_000
MAX_FIXES = 30_000_000
MAX_CALLS = 500_000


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

    @property
    def devices(self) -> list[str]:
        return [imei(number) for number in range(1, self.vehicles + 1)]


def imei(number: int) -> str:
    """The id of a simulated tracker: 15 digits, which nearly every protocol can carry."""
    return f"35{number:013}"
