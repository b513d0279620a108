import json
from dataclasses import replace
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from relocator import InputError, Points
from relocator.base.units import LatLon
from relocator.distances import Straight
from relocator.report.backtest import write_backtest_report
from relocator.search.control import Search
from relocator.studies.backtest import strategies
from relocator.studies.backtest.running import BacktestSetup, backtest
from tests.relocator.simulation.towns import MONDAY, along_a_road, scatter, timed_calls

SETUP = BacktestSetup(vehicles=3, metric=Straight(30), days=3, runs=2, candidates=scatter(8, 5))


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(strategies, "CALLS", 2000)


def run(calls, **changes):
    return backtest(calls, replace(SETUP, **changes), Search(workers=1))


def calls_at(km_by_day, per_day=12):
    km = np.repeat(km_by_day, per_day)
    return along_a_road(km, time=MONDAY + np.arange(len(km)) * 86_400 / per_day)


def test_a_day_is_planned_without_its_own_calls():
    # The calls move 30 km on the fourth day, which a plan can know on the fifth at the soonest.
    calls = calls_at([0, 0, 0, 30, 30], per_day=4)
    result = run(calls, vehicles=1, days=1, candidates=along_a_road([0, 30]))
    assert result.days[0] == date(2026, 1, 6)
    for name in ("median", "expected", "simulated", "move-up"):
        missed = result.scores[name].missed_by_day
        assert max(missed[:2] + missed[3:]) < 0.5
        assert missed[2] == 1
    assert result.scores["expected"].moves_per_day == 1 / 3


def test_the_brake_and_a_longer_interval_keep_the_last_plan():
    calls, sites = calls_at([0, 0, 0, 30, 30]), along_a_road([0, 30])
    assert run(calls, days=1, candidates=sites, every=9).scores["expected"].moves_per_day == 0
    town = timed_calls(9, 20)
    assert run(town).scores["simulated"].moves_per_day > 0
    assert run(town, min_gain=0.5).scores["simulated"].moves_per_day == 0


def test_badly_placed_stations_are_beaten(tmp_path):
    result = run(timed_calls(9, 30), present=along_a_road([6], [3]), garage=LatLon(43.3, 21.9))
    document = json.loads(json.dumps(result.as_json(), allow_nan=False))
    names = [strategy["name"] for strategy in document["strategies"]]
    assert names == ["garage", "present", "median", "expected", "simulated", "move-up"]
    assert document["calls"] == np.count_nonzero(timed_calls(9, 30).time >= MONDAY + 3 * 86_400)
    assert document["beats_present"] is True
    assert document["strategies"][0]["sites"][0]["id"] == "garage"

    write_backtest_report(tmp_path / "page.html", result)
    page = (tmp_path / "page.html").read_text()
    assert page.count("<svg") == 3
    assert "It beats the present stations" in page
    assert all(cell in page for row in result.table()[1] for cell in row)


def test_a_recommendation_that_does_not_beat_the_present_stations_says_so():
    result = run(calls_at([0] * 7, per_day=60), present=along_a_road([0], [3]))
    assert result.as_json()["beats_present"] is False
    assert "It does not beat the present stations" in result.verdict()[1]


def test_days_end_at_local_midnight():
    result = run(calls_at([0] * 4), zone=ZoneInfo("Pacific/Honolulu"))
    assert (result.days, result.calls) == ([date(2026, 1, 7), date(2026, 1, 8)], 12 + 7)


def test_a_refusal_names_its_cause():
    calls = timed_calls(5, 10)
    with pytest.raises(InputError, match="needs the time of each call"):
        run(Points(calls.lat, calls.lon))
    with pytest.raises(InputError, match="no day to test after `days=30`"):
        run(calls, days=30)
    with pytest.raises(InputError, match="hold 2 vehicles, but `vehicles` is 3"):
        run(calls, present=scatter(2, 0))
