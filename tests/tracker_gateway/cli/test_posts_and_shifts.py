"""The service's own plans: layouts, reported calls, shifts, and their exports."""

import csv
import json
import shlex
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from relocator.base.errors import InputError
from relocator.base.units import parse_time
from relocator.cli import app as relocator_app
from relocator.history import periods
from tests.support.dispatching import LON, north, report, sql, store_history
from tracker_gateway.cli import app
from tracker_gateway.fleet.planning.timetable import Slot, request_for, slot_at
from tracker_gateway.services.schedule import fill_slot, is_due
from tracker_gateway.settings import Settings
from tracker_gateway.store.planning.shifts import Shift, list_shifts

POSTS = f"Station,Latitude,Longitude,Units\nNorth,{north(3000)},{LON},2\nČair,{north(0)},{LON},1\n"


@pytest.fixture
def run(database_url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "posts.csv").write_text(POSTS)

    def run(line):
        arguments = [*shlex.split(line), "--database-url", database_url]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) if "json" in arguments[1:-2][-1] else result.stdout

    return run


@pytest.fixture
def calls(tmp_path):
    """Yesterday, an hour apart: 14 of priority C by day in town, 10 of A by night 5 km off."""
    midnight = datetime.combine(datetime.now(UTC).date() - timedelta(1), time(), UTC)
    rows = ["call,received,lat,lon,priority"]
    for hour in range(24):
        metres, priority = (0, "C") if 6 <= hour < 20 else (5000, "A")
        received = (midnight + timedelta(hours=hour)).isoformat()
        rows.append(f"c{hour},{received},{north(metres):.6f},{LON},{priority}")
    (tmp_path / "calls.csv").write_text("\n".join(rows))


def table(text):
    return list(csv.DictReader(text.splitlines()))


def test_a_layout_needs_no_history_and_its_names_reach_the_orders(run, engine):
    for device in "abc":
        report(engine, device, 100)
    assert "Čair" in run("plan --layout posts.csv")
    plan = run("plan --layout posts.csv --publish --json")
    assert (plan["vehicles"], plan["demand"], plan["mean"]) == (3, None, None)
    orders = table(run("export orders"))
    assert sorted(order["place"] for order in orders) == ["North", "North", "Čair"]
    assert [order["vehicle"] for order in table(run("export orders --vehicle b"))] == ["b"]
    posts = [(row["plan"], row["status"], row["name"]) for row in table(run("export plans"))]
    assert posts[1:3] == [("1", "draft", "Čair"), ("2", "published", "North")]


def test_exported_plans_and_places_are_read_again_as_layouts(run, tmp_path):
    run("plan --layout posts.csv")
    run(f"places add Depot --kind garage --at 43.3,{LON}")
    (tmp_path / "plans.csv").write_text(run("export plans"))
    (tmp_path / "places.txt").write_text(json.dumps(run("export places --format geojson")))
    again = run("plan --layout plans.csv --where plan=1 --json")["sites"]
    assert [(site["place"], site["vehicles"]) for site in again] == [("North", 2), ("Čair", 1)]
    assert run("plan --layout places.txt --json")["sites"][0]["place"] == "Depot"


def test_a_plan_says_which_demand_it_used_and_weighs_priorities(run, engine, calls):
    fleet = store_history(engine)
    with pytest.raises(InputError, match="no reported calls in the period"):
        run("plan --demand calls")
    assert run("plan --json")["demand"] == "stops"
    run("calls import calls.csv")
    plain, urgent = (
        run(f"plan --vehicles 1 {more} --json") for more in ("", "--priority-weight A=3")
    )
    assert (plain["demand"], plain["calls"], urgent["total_weight"]) == ("calls", 24, 44)
    assert [plan["sites"][0]["lat"] for plan in (plain, urgent)] == pytest.approx(
        [north(0), north(5000)]
    )
    assert "24 reported calls" in run("plan --vehicles 2")
    assert run("plan --demand stops --json")["calls"] == len(fleet.calls)


def test_what_periods_prints_is_read_as_plans_as_shifts_and_as_a_layout(run, calls, tmp_path):
    def relocator(line):
        return CliRunner().invoke(relocator_app, line.split(), catch_exceptions=False).stdout

    printed = relocator("periods calls.csv --starts 6,20 --vehicles 1 --json")
    (tmp_path / "day.txt").write_text(printed)
    run("calls import calls.csv")
    last = run("plan --layout day.txt --json")
    both = {
        plan["shift"]: (plan["calls"], plan["max"] < 1) for plan in [last, *last["other_plans"]]
    }
    assert both == {"06:00 to 20:00": (14, True), "20:00 to 06:00": (10, True)}
    with pytest.raises(InputError, match="hours are in UTC, but --fleet-time-zone is Asia/Tokyo"):
        run("shifts import day.txt --fleet-time-zone Asia/Tokyo")
    run("shifts import day.txt")
    assert [shift["starts"] for shift in run("shifts list --json")] == ["06:00", "20:00"]
    assert len(relocator("sites calls.csv --within 1km --layout day.txt").splitlines()) == 2


def test_each_shift_gets_its_own_plan_when_it_starts(run, engine):
    store_history(engine)
    run("shifts add Day --starts 7:00 --layout posts.csv")
    run("shifts add Night --starts 19:00 --vehicles 2 --draft")
    with engine.connect() as connection:
        day, night = list_shifts(connection)
    now = datetime.now(UTC)
    assert not is_due(engine, Slot(now - timedelta(hours=1), now, day))  # it began unscheduled
    for number, shift in enumerate((day, night)):
        slot = Slot(now + timedelta(seconds=number), now + timedelta(hours=23), shift)
        assert is_due(engine, slot)
        fill_slot(engine, Settings(), slot)
    query = "SELECT summary ->> 'shift', summary -> 'vehicles', published_by FROM plans ORDER BY id"
    assert sql(engine, query) == [("Day", 3, "the schedule"), ("Night", 2, None)]
    assert {place for (place,) in sql(engine, "SELECT place FROM orders")} == {"North", "Čair"}


def test_a_wrong_shift_is_refused_and_changes_nothing(run):
    run("shifts add Day --starts 07:00 --weekdays mon-fri")
    for line, cause in {
        "add day --starts 08:00": "called 'Day' already",
        "add Other --starts 07:00 --weekdays fri-sun": "starts at 07:00 on fri already",
        "add Other --starts 7": "not a time of day",
        "add Other --starts 09:00 --plan 5": "no plan 5",
        "add Other --starts 09:00 --layout posts.csv --vehicles 2": "only one of",
        "set Nobody --vehicles 2": "no shift 'Nobody'",
    }.items():
        with pytest.raises(InputError, match=cause):
            run(f"shifts {line}")
    run("shifts set Day --rename Early --vehicles 4")
    [shift] = run("shifts list --json")
    assert (shift["name"], shift["weekdays"], shift["vehicles"]) == ("Early", "mon-fri", 4)
    run("shifts remove Early")
    assert run("shifts list --json") == []


def test_shifts_follow_the_weekday_and_are_planned_from_their_own_calls():
    settings, day = Settings(fleet_time_zone="Europe/Belgrade"), Shift("Day", time(7))
    shifts = [
        day,
        replace(day, name="Night", starts=time(19), weekdays=periods.parse_weekdays("sun-thu")),
        replace(day, name="Party", starts=time(21), weekdays=periods.parse_weekdays("fri,sat")),
    ]
    names = {
        moment: slot_at(settings, parse_time(f"2026-01-{moment}+01:00"), shifts).shift.name
        for moment in ("08T20:00", "09T20:00", "10T03:00", "12T03:00")  # the 9th is a Friday
    }
    assert list(names.values()) == ["Night", "Day", "Party", "Night"]
    asked = request_for(settings, slot_at(settings, parse_time("2026-01-10T03:00Z"), shifts))
    assert (asked.question.hours, asked.question.weekdays) == ("21-7", "sat-sun")


@given(st.frozensets(st.integers(0, 23), min_size=1), st.frozensets(st.integers(0, 6), min_size=1))
def test_hours_and_weekdays_are_read_as_they_are_written(hours, days):
    assert periods.parse_hours(periods.format_hours(hours)) == hours
    assert periods.parse_weekdays(periods.format_weekdays(days)) == days
