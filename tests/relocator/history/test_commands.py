import csv
import io
import re

import pytest
from typer.testing import CliRunner

from firmware_sim.service.ambulances import generate_fleet
from firmware_sim.service.scenario import Scenario
from relocator import Points
from relocator.base.geo import great_circle
from relocator.cli import app
from relocator.files import read_points, write_tracks
from tests.relocator.history.drives import Drive, at
from tests.relocator.history.scoring import rough_fleet


@pytest.fixture
def relocator(tmp_path):
    def run(command, tracks, *flags):
        with (tmp_path / "tracks.csv").open("w") as file:
            write_tracks(file, tracks)
        result = CliRunner().invoke(app, [command, file.name, *flags], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        run.notes = result.stderr
        return result.stdout

    return run


def column(table, name):
    return [row[name] for row in csv.DictReader(io.StringIO(table))]


def one_call():
    drive = Drive().park(3600).drive(3000).park(300).drive(3000).park(900).drive(-6000)
    return [drive.park(600).track()]


def test_stops_prints_the_stops_export(relocator):
    header, first, *_ = relocator("stops", one_call()).splitlines()
    assert header == "device,start,end,lat,lon,duration_s,kind,open"
    assert first == "a,2026-01-01T00:00:00Z,2026-01-01T01:00:00Z,43.32,21.9,3600,garage,false"


@pytest.mark.parametrize(
    ("flags", "kinds"),
    [
        ([], "garage call call garage"),
        (["--min-stop", "6min"], "garage call garage"),
        (["--longest-call", "10min"], "garage call other garage"),
        (["--garage", "{},{}".format(*at(3000))], "call garage call call"),
        (["--hospital", "{},{},0.5km".format(*at(6400))], "garage call hospital garage"),
    ],
)
def test_flags_decide_which_stops_are_calls(relocator, flags, kinds):
    assert column(relocator("stops", one_call(), *flags), "kind") == kinds.split()


def test_trips_prints_the_trips_export(relocator):
    table = relocator("trips", one_call())
    assert table.startswith("device,start,end,distance_m,duration_s,start_lat,start_lon,end_lat,")
    assert column(table, "duration_s") == ["300", "300", "600"]


def test_the_demand_of_a_generated_fleet_is_its_true_calls(relocator, tmp_path):
    fleet = generate_fleet(Scenario(3, 5, until=1_767_225_600))
    (tmp_path / "demand.csv").write_text(relocator("demand", fleet.tracks))
    demand, calls = read_points(tmp_path / "demand.csv"), fleet.demand
    assert demand.weight.sum() == len(calls) > 80
    assert nearest_m(calls, demand).max() < 75
    assert nearest_m(demand, calls).max() < 15


def test_demand_names_the_flag_that_takes_a_likely_hospital_out(relocator):
    fleet = rough_fleet(60, vehicles=3, days=7)
    assert sum(map(int, column(relocator("demand", fleet.tracks), "weight"))) > len(fleet.calls)
    flags = " ".join(re.findall(r"--hospital \S+", relocator.notes)).split()
    weights = column(relocator("demand", fleet.tracks, *flags), "weight")
    assert sum(map(int, weights)) == len(fleet.calls)
    assert "--hospital" not in relocator.notes


def nearest_m(points: Points, others: Points):
    return great_circle(points.lat[:, None], points.lon[:, None], others.lat, others.lon).min(
        axis=1
    )
