"""The commands for busy fleets, used one after another as a planner would."""

import csv
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from relocator import InputError
from relocator.cli import app
from relocator.studies.backtest import strategies
from tests.relocator.simulation.towns import MONDAY, along_a_road, save, timed_calls


def relocator(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("calls.csv", timed_calls(8, 30))
    save("layout.csv", along_a_road([-1, 1], [2, 1]), "vehicles")
    return tmp_path


def test_from_calls_to_sites_to_a_plan_to_its_simulation(folder):
    (folder / "sites.csv").write_text(relocator("sites calls.csv --within 3min --speed 40"))
    plan = relocator(
        "solve calls.csv --model set-cover --candidates sites.csv --within 3min --speed 40 --json"
    )
    (folder / "plan.json").write_text(plan)
    line = "simulate calls.csv --layout plan.json --within 3min --speed 40 --service 0 --json"
    result = json.loads(relocator(line))
    assert result["calls"] == 240
    assert len(result["busy_fraction_by_vehicle"]) == json.loads(plan)["objective"]
    assert result["on_time_fraction"] > 0.95


def test_the_sites_proposed_for_uncovered_groups_cover_them():
    save("demand.csv", along_a_road([0, 1, 20, 21, 40], [5, 5, 2, 2, 1]))
    proposed = relocator("sites demand.csv --layout layout.csv --within 2km").splitlines()
    rows = list(csv.DictReader(proposed))
    assert [row["weight"] for row in rows] == ["4", "1"]
    assert [float(row["lat"]) for row in rows] == pytest.approx(along_a_road([20.5, 40]).lat)


def test_a_compliance_table_is_written_and_then_followed(folder):
    table = relocator("compliance calls.csv --vehicles 3 --within 3km --candidates layout.csv")
    (folder / "table.csv").write_text(table)
    line = "simulate calls.csv --layout layout.csv --within 3km --json"
    fixed, followed = (json.loads(relocator(line + more)) for more in ("", " --table table.csv"))
    assert table.startswith("free,id,lat,lon,vehicles\n1,")
    assert followed["empty_drive_s_per_call"] > fixed["empty_drive_s_per_call"]


def test_each_period_has_its_own_calls_fleet_and_busy_chance():
    hour = np.arange(24 * 10)
    by_day = ((hour + 2) % 24 >= 7) & ((hour + 2) % 24 < 19)
    save("commuters.csv", along_a_road(30 * by_day, 1 + 2 * by_day, MONDAY + hour * 3600))
    line = "periods commuters.csv --starts 7,19 --vehicles 4,2 --time-zone +02:00 --json"
    plans = json.loads(relocator(f"{line} --model expected --within 5km --service 26min"))
    day, night = plans["periods"]
    assert (day["vehicles"], night["vehicles"]) == (4, 2)
    assert (day["sites"][0]["lat"], night["sites"][0]["lat"]) == pytest.approx(
        along_a_road([30, 0]).lat
    )
    assert (day["busy"], night["busy"]) == pytest.approx((3 * 0.5 / 4, 0.5 / 2))


def test_a_layout_that_is_out_of_range_of_every_call_is_explained():
    save("far.csv", along_a_road([100]), "vehicles")
    far, near = (
        CliRunner().invoke(app, ["simulate", "calls.csv", "--layout", layout, "--json"])
        for layout in ("far.csv", "layout.csv")
    )
    assert json.loads(far.stdout)["on_time_fraction"] < 0.01
    assert "No site of the layout can meet the standard" in far.stderr
    assert not near.stderr


def test_the_tables_name_their_figures(monkeypatch, folder):
    monkeypatch.setattr(strategies, "CALLS", 1000)
    assert "Nine in ten within" in relocator("simulate calls.csv --layout layout.csv --days 2")
    line = "backtest calls.csv --vehicles 3 --days 6 --runs 1 --candidates layout.csv"
    table = relocator(f"{line} --present layout.csv")
    assert "Present stations" in table
    assert "Move-up against the best fixed layout" in table


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("simulate calls.csv --layout layout.csv --transport 80", "share from 0 to 1"),
        ("simulate calls.csv --layout layout.csv --turnout 9min", "no call can be on time"),
        ("simulate layout.csv --layout layout.csv", "needs the time of each call"),
        ("simulate calls.csv --layout layout.csv --steady", "for sampled calls"),
        ("simulate calls.csv --layout layout.csv --move-gain 0.1", "for --move-up"),
        ("simulate calls.csv --layout layout.csv --metric road", "needs a map"),
        ("periods layout.csv --vehicles 1", "needs the time of each call"),
        ("periods calls.csv --vehicles 1,2", "one for each of the 3 periods"),
        ("sites calls.csv", "--within or --count"),
    ],
)
def test_a_refusal_names_its_cause(line, message):
    with pytest.raises(InputError, match=message):
        relocator(line)
