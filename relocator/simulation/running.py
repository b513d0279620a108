"""`simulate`: how a layout would have done on real calls, or would do on sampled ones."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from relocator import files
from relocator.base.errors import InputError
from relocator.base.frames import Frame
from relocator.base.geo import Ints
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.distances import Metric, Straight
from relocator.simulation import calls as arrivals
from relocator.simulation.calls import DAY_S, HOUR_S, Calls, Sampler
from relocator.simulation.core import run
from relocator.simulation.geography import find_zones, join, survey
from relocator.simulation.measures import (
    BLOCKS,
    Simulation,
    blocks_of,
    blocks_per_run,
    pool_replays,
    summarise,
)
from relocator.simulation.policy import FOLLOW_TABLE, GO_BACK, MOVE_UP, make_policy
from relocator.simulation.rules import STRAIGHT_SPEED_KMH, ServiceRules

MAX_VEHICLES = 500
MAX_RUNS = 10_000


def simulate(
    calls: Points | Frame,
    layout: Points | Frame,
    rules: ServiceRules | None = None,
    *,
    metric: Metric | None = None,
    hospitals: Points | Frame | None = None,
    move_up: bool = False,
    candidates: Points | Frame | None = None,
    table: Sequence[Points] | None = None,
    calls_per_hour: float | None = None,
    days: float | None = None,
    steady: bool = False,
    runs: int = 10,
    seed: int = 0,
    on_run: Callable[[int], None] | None = None,
) -> Simulation:
    """Play calls against a layout, whose weights are the vehicles at each site.

    The calls are replayed at their own times, with fresh times on scene in each run. Given
    `calls_per_hour` or `days` (default 30), they are sampled instead: by zone and, unless `steady`,
    by hour of the week. `metric` must give seconds; the default is 40 km/h along straight lines.

    A vehicle that comes free returns to its site. With `move_up` it goes to the site, of the layout
    or of the `candidates`, where it adds most expected coverage, and after a dispatch one idle
    vehicle may fill the gap. With a compliance `table`, whose entry k - 1 is the layout for k free
    vehicles, the free vehicles keep to that. Points may be given as a data frame.
    """
    calls, layout = files.as_points(calls), files.as_points(layout, is_layout=True)
    hospitals = None if hospitals is None else files.as_points(hospitals)
    candidates = None if candidates is None else files.as_points(candidates)
    rules = rules or ServiceRules()
    homes = vehicle_sites(layout)
    check_runs(runs, seed)
    check_hospitals(rules, hospitals)
    if move_up and table is not None:
        raise InputError(f"give {named('move_up')} or {named('table')}, not both")
    zones, zone = find_zones(calls)
    rngs = np.random.default_rng(seed).spawn(runs)
    replay = calls_per_hour is None and days is None
    if replay and steady:
        raise InputError(
            f"{named('steady')} is for sampled calls; add {named('days', takes='D')} or "
            f"{named('calls_per_hour', takes='N')}"
        )
    if replay:
        duration_s = max(arrivals.span_s(calls), rules.mean_stay_s, 1)
        per_hour = zones.weight.sum() * HOUR_S / duration_s
        streams = _replays(calls, zone, rules, rngs)
    else:
        duration_s = (30 if days is None else days) * DAY_S
        per_hour = arrivals.hourly_rate(calls) if calls_per_hour is None else calls_per_hour
        sampler = Sampler(calls, zone, per_hour, steady=steady)
        sampler.check_size(duration_s, runs)
        streams = (sampler.draw(duration_s, rules, rng) for rng in rngs)

    sites, rows = (layout, None) if table is None else _index_table(layout, table, len(homes))
    sites = sites if candidates is None else join(sites, candidates)
    geography = survey(zones, sites, metric or Straight(STRAIGHT_SPEED_KMH), hospitals)
    busy = rules.busy_chance(per_hour, len(homes))
    kind = MOVE_UP if move_up else GO_BACK if table is None else FOLLOW_TABLE
    policy = make_policy(kind, geography.from_sites, zones.weight, rules, busy, rows)

    edges = np.linspace(0, duration_s, 1 + (BLOCKS if replay else blocks_per_run(runs)))
    by_run = []
    for stream in streams:
        log = run(stream, geography, homes, rules, policy)
        by_run.append(blocks_of(log, stream, edges))
        if on_run:
            on_run(len(by_run))
    blocks = pool_replays(by_run) if replay else [block for blocks in by_run for block in blocks]
    return summarise(blocks, repeats=runs if replay else 1)


def vehicle_sites(layout: Points) -> Ints:
    """The row of the layout that each vehicle waits at."""
    if (layout.weight % 1).any():
        raise InputError("the vehicles at each site of a layout must be a whole number")
    check_fleet(int(layout.weight.sum()))
    return np.repeat(np.arange(len(layout)), layout.weight.astype(np.int64))


def check_fleet(vehicles: int) -> None:
    if not 1 <= vehicles <= MAX_VEHICLES:
        raise InputError(f"a simulation takes 1 to {MAX_VEHICLES} vehicles, not {vehicles:,}")


def check_runs(runs: int, seed: int) -> None:
    if not 1 <= runs <= MAX_RUNS:
        raise InputError(f"{named('runs')} must be from 1 to {MAX_RUNS:,}, not {runs}")
    if seed < 0:
        raise InputError(f"{named('seed')} must not be negative, not {seed}")


def check_hospitals(rules: ServiceRules, hospitals: Points | None) -> None:
    if rules.transport and not hospitals:
        raise InputError(
            f"{named('transport')} needs somewhere to drive to; give "
            f"{named('hospitals', takes='FILE')}"
        )


def _replays(
    calls: Points, zone: Ints, rules: ServiceRules, rngs: Sequence[np.random.Generator]
) -> Iterator[Calls]:
    time = arrivals.clock_times(
        calls, "a replay", f"sample them with {named('calls_per_hour', takes='N')}"
    )
    order = arrivals.replay_order(calls, time)
    arrivals.check_size(len(order) * len(rngs))
    return (arrivals.draw_calls(time[order] - time.min(), zone[order], rules, rng) for rng in rngs)


def _index_table(layout: Points, table: Sequence[Points], vehicles: int) -> tuple[Points, Ints]:
    """The layout's sites followed by the table's others, and the table in their numbers."""
    if len(table) < vehicles:
        raise InputError(
            f"the table stops at {len(table)} free vehicles, but the layout has {vehicles}"
        )
    every = join(layout, *table[:vehicles])
    places = list(zip(every.lat, every.lon, strict=True))
    number = {place: row for row, place in reversed(list(enumerate(places)))}
    used = np.union1d(np.arange(len(layout)), list(number.values()))
    rows = np.zeros((vehicles, vehicles), np.int64)
    for free, entry in enumerate(table[:vehicles], 1):
        if entry.weight.sum() != free:
            raise InputError(
                f"the table places {entry.weight.sum():g} vehicles when {free} are free"
            )
        first_rows = [number[entry.lat[site], entry.lon[site]] for site in vehicle_sites(entry)]
        rows[free - 1, :free] = np.searchsorted(used, first_rows)
    return every[used], rows
