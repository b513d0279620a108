"""The back-test: each day is planned from the days before it, and scored on its own calls."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta, tzinfo

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Floats, Ints
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.base.units import LatLon, to_datetime
from relocator.distances import Metric
from relocator.models.candidates import USUAL_COUNT, cluster_sites
from relocator.search.control import Search
from relocator.simulation import calls as arrivals
from relocator.simulation.calls import Calls
from relocator.simulation.core import run
from relocator.simulation.geography import find_zones, join, survey
from relocator.simulation.measures import Block, blocks_of
from relocator.simulation.rules import ServiceRules
from relocator.simulation.running import (
    check_fleet,
    check_hospitals,
    check_runs,
    vehicle_sites,
)
from relocator.studies.backtest.scores import Backtest, Record, compare_records
from relocator.studies.backtest.strategies import History, Planner, Strategy


@dataclass(frozen=True, kw_only=True)
class BacktestSetup:
    """A missing `garage` or `candidates` is made from the calls before the first test day."""

    vehicles: int
    metric: Metric
    rules: ServiceRules = field(default_factory=ServiceRules)
    days: int = 30  # of history behind each plan
    test_days: int | None = None  # only the last so many
    every: int = 1  # days from one plan to the next
    min_gain: float = 0.0
    runs: int = 10
    zone: tzinfo = UTC
    present: Points | None = None
    garage: LatLon | None = None
    candidates: Points | None = None
    hospitals: Points | None = None


def backtest(
    calls: Points,
    setup: BacktestSetup,
    search: Search,
    on_progress: Callable[[float], None] = lambda share_done: None,
) -> Backtest:
    """All strategies meet the same calls, with the same times on scene."""
    _check(setup, search)
    order = arrivals.replay_order(calls, arrivals.clock_times(calls, "a back-test"))
    calls = calls[order]
    time, calls.weight = np.asarray(calls.time), np.ones(len(calls))
    arrivals.check_size(len(calls) * setup.runs)
    zones, zone = find_zones(calls)
    days = _test_days(time, setup)

    def rows_between(start: float, end: float) -> slice:
        return slice(*np.searchsorted(time, [start, end]))

    def history_of(day: date) -> History:
        start = max(_midnight(day - timedelta(setup.days), setup), time[0])
        rows = rows_between(start, _midnight(day, setup))
        return History(calls[rows], zone[rows], start, _midnight(day, setup))

    candidates = setup.candidates or cluster_sites(history_of(days[0]).calls, count=USUAL_COUNT)
    sites, choices, fixed = _all_sites(candidates, setup)
    geography = survey(zones, sites, setup.metric, setup.hospitals)
    planner = Planner(
        geography, zones, choices, setup.rules, setup.vehicles, search, setup.min_gain
    )
    fixed = {"garage": planner.best_garage(history_of(days[0])), **fixed}

    records: dict[str, Record] = {}
    strategies: dict[str, Strategy] = {}
    scored: list[date] = []
    planned_on = None
    for day in days:
        if search.should_stop() and scored:
            break
        if planned_on is None or (day - planned_on).days >= setup.every:
            strategies, planned_on = planner.plan(history_of(day), fixed), day
        start = _midnight(day, setup)
        end = _midnight(day + timedelta(1), setup)
        rows = rows_between(start - arrivals.warm_up_s(setup.rules), end)
        streams = list(
            _streams(time[rows] - start, zone[rows], setup, (search.seed, day.toordinal()))
        )
        edges = np.array([0, min(end, time[-1] + setup.rules.mean_busy_s) - start])
        for name, (layout, policy) in strategies.items():
            blocks = [
                blocks_of(run(stream, geography, layout, setup.rules, policy), stream, edges)[0]
                for stream in streams
            ]
            records.setdefault(name, Record()).add(Block.pool(blocks), layout)
        scored.append(day)
        on_progress(len(scored) / len(days))
    return compare_records(records, scored, sites, setup.rules, setup.days, setup.runs)


def _check(setup: BacktestSetup, search: Search) -> None:
    check_fleet(setup.vehicles)
    check_runs(setup.runs, search.seed)
    check_hospitals(setup.rules, setup.hospitals)
    if setup.present is not None and len(vehicle_sites(setup.present)) != setup.vehicles:
        raise InputError(
            f"the present stations hold {setup.present.weight.sum():g} vehicles, but "
            f"{named('vehicles')} is {setup.vehicles}; give their file a vehicles column that adds "
            "up to it"
        )


def _test_days(time: Floats, setup: BacktestSetup) -> list[date]:
    """The days with calls that have a whole history behind them, and calls in it."""
    if not len(time):
        raise InputError("there are no calls to test on")
    local = sorted({to_datetime(moment).astimezone(setup.zone).date() for moment in time.tolist()})
    days = [
        day
        for before, day in itertools.pairwise(local)
        if (day - before).days <= setup.days <= (day - local[0]).days
    ]
    if not days:
        raise InputError(
            f"the calls run from {local[0]} to {local[-1]}, which leaves no day to test after "
            f"{named('days', setup.days)} of history; give fewer {named('days')}"
        )
    return days[-(setup.test_days or len(days)) :]


def _midnight(day: date, setup: BacktestSetup) -> float:
    return datetime(day.year, day.month, day.day, tzinfo=setup.zone).timestamp()


def _all_sites(candidates: Points, setup: BacktestSetup) -> tuple[Points, Points, dict[str, Ints]]:
    """Every site; those that plans may use, which come first; and the layouts that were given."""
    choices, fixed = candidates, {}
    if setup.present is not None:
        fixed["present"] = len(choices) + vehicle_sites(setup.present)
        ids = [f"present-{name}" for name in setup.present.ids]
        choices = join(choices, Points(setup.present.lat, setup.present.lon, ids=ids))
    if setup.garage is None:
        return choices, choices, fixed
    fixed["garage"] = np.full(setup.vehicles, len(choices))
    return join(choices, Points(*setup.garage, ids=["garage"])), choices, fixed


def _streams(
    time: Floats, zone: Ints, setup: BacktestSetup, seed: tuple[int, int]
) -> Iterator[Calls]:
    for rng in np.random.default_rng(seed).spawn(setup.runs):
        yield arrivals.draw_calls(time, zone, setup.rules, rng)
