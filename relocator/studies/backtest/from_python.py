"""`relocator.backtest`."""

from datetime import UTC, tzinfo
from pathlib import Path

from relocator.base.cores import available_cores
from relocator.base.dispatch_log import Calls, DispatchLog
from relocator.base.points import Points
from relocator.base.units import parse_time_zone
from relocator.distances import Metric, Straight
from relocator.files import ReadOptions, read_dispatch_log, read_points
from relocator.files.parts import Readable
from relocator.search.control import Search
from relocator.simulation.rules import STRAIGHT_SPEED_KMH, ServiceRules
from relocator.simulation.twin.file import read_twin
from relocator.studies.backtest import running
from relocator.studies.backtest.scores import Backtest


def backtest(
    calls: Points | DispatchLog | Readable,
    vehicles: int | None = None,
    rules: ServiceRules | None = None,
    *,
    twin: Path | str | None = None,
    metric: Metric | None = None,
    present: Points | None = None,
    candidates: Points | None = None,
    hospitals: Points | None = None,
    days: int = 30,
    test_days: int | None = None,
    every: int = 1,
    min_gain: float = 0.0,
    tune: bool = False,
    time_zone: tzinfo | str | None = None,
    runs: int = 10,
    seed: int = 0,
    workers: int | None = None,
) -> Backtest:
    """Plan each day from the `days` before it, and simulate it on its own calls.

    `calls` may be a file or a data frame. The service is given by `vehicles`, `rules`, `hospitals`
    and a `metric` in seconds; or by the file of a `twin`, whose shifts `vehicles` would replace.
    With `tune`, as always with a twin, a move-up policy is tuned before the first test day.
    """
    service = None if twin is None else read_twin(twin)
    zone = parse_time_zone(time_zone) if isinstance(time_zone, str) else time_zone
    zone = zone or (service.zone if service else UTC)
    if not isinstance(calls, Points | DispatchLog):
        calls = (read_dispatch_log if service else read_points)(calls, ReadOptions(time_zone=zone))
    given: Points | Calls = calls.calls if isinstance(calls, DispatchLog) else calls
    setup = running.BacktestSetup(
        vehicles=vehicles,
        metric=metric or Straight(STRAIGHT_SPEED_KMH),
        rules=rules or ServiceRules(),
        days=days,
        test_days=test_days,
        every=every,
        min_gain=min_gain,
        runs=runs,
        zone=zone,
        present=present,
        candidates=candidates,
        hospitals=hospitals,
        twin=service,
        tune=tune,
    )
    return running.backtest(given, setup, Search(seed, workers=workers or available_cores()))
