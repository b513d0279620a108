"""Real files, against what plain parsing and their publishers say that they hold."""

import csv
import gzip
from itertools import groupby

import numpy as np
import pytest

from relocator.base.units import format_time, parse_time
from relocator.files import ReadOptions, read_points, read_tracks
from tests.relocator.files.reading import read

# Rows, those without a time, devices, the day, and a box: south, north, west, east.
LOGS = {
    "etrex_car_visnjan.gpx": (104, 0, 1, "2020-12-18", (45.27, 45.29, 13.71, 13.73)),
    "garmin_connect_extensions.gpx": (68, 0, 1, "2023-01-16", (40.18, 40.21, -105.18, -105.17)),
    "edge800_eight_segments.gpx": (1286, 0, 1, "2012-04-12", (48.15, 48.2, 11.8, 11.9)),
    "gpx10_partly_untimed_korita.gpx": (871, 358, 1, "2010-10-03", (45.36, 45.47, 14, 14.17)),
    "gpslogger_android.csv": (423, 0, 1, "2017-09-08", (60.33, 60.41, 5.31, 5.38)),
    "columbus_logger.csv": (742, 0, 1, "2025-07-24", (49.07, 49.08, -125.77, -125.76)),
    "mtk_logger.csv": (817, 0, 1, "2008-01-27", (57.69, 57.73, 11.95, 12.02)),
    "liverpool_bus_feed.csv": (1533, 0, 8, "2026-01-26", (53.4, 53.47, -2.99, -2.89)),
}


@pytest.mark.parametrize("name", LOGS)
def test_every_row_of_a_real_log_is_read(public_data, name):
    rows, timeless, devices, day, (south, north, west, east) = LOGS[name]
    tracks, summary = read(public_data / "data/formats" / name)
    assert (summary.rows, summary.timeless, summary.refused) == (rows, timeless, 0)
    assert len({track.device for track in tracks}) == devices
    for track in tracks:
        assert {format_time(time)[:10] for time in track.time} == {day}
        assert ((south < track.lat) & (track.lat < north)).all()
        assert ((west < track.lon) & (track.lon < east)).all()


def test_real_calls_and_sites_equal_a_plain_reading(public_data):
    folder = public_data / "data/calls"
    paths = [p for p in folder.glob("*.csv*") if "osrm" not in p.name and "_units" not in p.name]
    assert len(paths) == 8
    for path in paths:
        with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
            rows = list(csv.DictReader(file))
        points = read_points(path)
        assert points.lat.tolist() == [float(row["lat"]) for row in rows]
        assert points.lon.tolist() == [float(row["lon"]) for row in rows]
        assert points.weight.sum() == len(rows)
        if "time" in rows[0]:
            assert points.time.tolist() == [parse_time(row["time"]).timestamp() for row in rows]


def test_the_headerless_taxi_files_equal_the_table_made_from_them(public_data):
    folder = public_data / "data/tracks"
    raw = read_tracks(folder.glob("sf_cabs/*.txt"), ReadOptions(columns="lat,lon,-,time"))
    assert len(raw) == 24
    for ours, theirs in zip(raw, read_tracks([folder / "sf_cabs.csv.gz"]), strict=True):
        np.testing.assert_equal(vars(ours), vars(theirs) | {"device": f"new_{theirs.device}"})


def test_real_receiver_logs_give_the_fixes_that_gpsd_finds(public_data):
    folder = public_data / "protocols/nmea"
    expected = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert len(expected) == 687
    for name, rows in groupby(expected, lambda row: row["file"]):
        (track,) = read_tracks([folder / name])
        for row in rows:
            apart = np.abs(track.time - parse_time(row["time"]).timestamp())
            fix = apart.argmin()
            assert apart[fix] < 1
            assert track.valid[fix]
            place = float(row["lat"]), float(row["lon"])
            assert (track.lat[fix], track.lon[fix]) == pytest.approx(place, abs=1e-6)
            if row["speed_kmh"]:
                assert track.speed_kmh[fix] == pytest.approx(float(row["speed_kmh"]), abs=0.05)
