import csv
import io
import json

import numpy as np
import pytest

from relocator import InputError
from relocator.files import write_tracks
from tests.relocator.distances.commands import places, relocator, table
from tests.relocator.distances.maps import Map, degrees, grid, shuttling


@pytest.fixture
def ring(tmp_path):
    town = Map()
    town.way((0, 0), (500, 0), (500, 500), (0, 500), (0, 0), oneway="yes")
    return "--metric", "road", "--roads", town.save(tmp_path)


@pytest.fixture
def shuttle(tmp_path):
    with (tmp_path / "tracks.csv").open("w") as out:
        write_tracks(out, [shuttling()])
    return tmp_path / "tracks.csv"


def test_matrix_has_a_row_for_each_point_and_solve_reads_it(tmp_path, ring):
    points = places(tmp_path / "points.csv", (100, 0), (300, 0))
    printed = relocator("matrix", points, *ring).stdout
    assert np.allclose(np.loadtxt(io.StringIO(printed), delimiter=","), [[0, 1800], [200, 0]], 0, 1)
    (tmp_path / "matrix.csv").write_text(printed)
    solved = relocator(
        "solve", points, "--matrix", tmp_path / "matrix.csv", "--vehicles=1", "--json"
    )
    assert json.loads(solved.stdout)["objective"] == pytest.approx(200, abs=1)


def test_matrix_takes_its_columns_from_the_candidates_and_warns_aside(tmp_path, ring):
    points = places(tmp_path / "points.csv", (100, 0), (300, -600))
    sites = places(tmp_path / "sites.csv", (0, 0))
    result = relocator("matrix", points, "--candidates", sites, *ring)
    far = 300 + 250 + 1.3 * 350  # past 250 m, a stretch follows roads that the map lacks
    assert list(map(float, result.stdout.split())) == pytest.approx([100, far], abs=1)
    assert "far from any" in result.stderr


def test_pairs_go_from_the_first_place_to_the_second(tmp_path, ring):
    a, b = degrees(100, 0), degrees(300, 0)
    pairs = table(tmp_path / "pairs.csv", "from_lat,from_lon,to_lat,to_lon", [a + b, b + a])
    rows = csv.DictReader(io.StringIO(relocator("matrix", pairs, "--pairs", *ring).stdout))
    assert [float(row["cost"]) for row in rows] == pytest.approx([200, 1800], abs=1)


def test_pairs_keep_the_other_columns_and_an_earlier_cost(tmp_path):
    pairs = tmp_path / "pairs.csv"
    pairs.write_text('name,to_lat,to_lon,from_lat,from_lon,cost\n"a, b",0,-1.50,0,-1.5,7\n')
    assert relocator("matrix", pairs, "--pairs").stdout.splitlines() == [
        "name,to_lat,to_lon,from_lat,from_lon,earlier_cost,cost",
        '"a, b",0,-1.50,0,-1.5,7,0.0',
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--metric road", "need a map"),
        ("--metric time", "travel times need"),
        ("--metric time --speed 0", "above 0"),
        ("--metric time --speed nan", "above 0"),
        ("--metric time --speed 40 --hour 8", "give --speeds"),
        ("--metric road --roads missing.pbf", "missing.pbf: No such file"),
    ],
)
def test_flags_that_name_no_metric_are_explained(tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        relocator("matrix", places(tmp_path / "points.csv", (0, 0)), *flags.split())


def test_match_prints_a_line_for_each_trip(tmp_path, shuttle):
    result = relocator("match", shuttle, "--roads", grid().save(tmp_path))
    features = json.loads(result.stdout)["features"]
    assert [f["properties"]["distance_m"] for f in features] == pytest.approx([1000] * 6, abs=110)
    assert {f["geometry"]["type"] for f in features} == {"LineString"}
    assert "6 of 6" in result.stderr


@pytest.mark.parametrize("with_map", [True, False])
def test_learned_speeds_feed_the_time_metric(tmp_path, shuttle, with_map):
    roads = ["--roads", grid().save(tmp_path)] if with_map else []
    speeds = tmp_path / "speeds.json"
    speeds.write_text(relocator("speeds", shuttle, *roads).stdout)
    points = places(tmp_path / "points.csv", (0, 0), (1000, 0))
    printed = relocator("matrix", points, "--metric", "time", "--speeds", speeds, *roads).stdout
    assert float(printed.split()[0].split(",")[1]) == pytest.approx(200, rel=0.05)
