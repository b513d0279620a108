import subprocess
import sys
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import polars as pl
import pytest

import relocator
from tests.relocator.files.reading import CASES

MOMENT = datetime(2026, 7, 1, 10, tzinfo=UTC)
IN_BELGRADE = pd.Series([MOMENT]).dt.tz_convert("Europe/Belgrade")


@pytest.mark.parametrize(
    "time",
    [
        *(np.array(["2026-07-01T10:00"], f"M8[{unit}]") for unit in ("m", "s", "us", "ns")),
        IN_BELGRADE,
        pd.DatetimeIndex(IN_BELGRADE),
        IN_BELGRADE.tolist(),
        pl.Series([MOMENT]).dt.convert_time_zone("Asia/Tokyo"),
        [MOMENT.astimezone(timezone(timedelta(hours=2)))],
        ["2026-07-01T10:00:00Z"],
        [MOMENT.timestamp()],
    ],
    ids=lambda time: str(getattr(time, "dtype", type(time[0]).__name__)),
)
def test_datetimes_are_those_instants(time):
    assert relocator.Points([45], [19], time=time).time.tolist() == [MOMENT.timestamp()]
    assert relocator.Track("a", time, [45], [19]).time.tolist() == [MOMENT.timestamp()]


def test_a_missing_time_is_nan_and_a_wrong_one_is_refused():
    assert np.isnan(relocator.Points([45], [19], time=pd.Series([pd.NaT])).time).all()
    with pytest.raises(relocator.InputError, match="'noon' is neither a datetime nor"):
        relocator.Points([45], [19], time=["noon"])


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, dict])
def test_solve_and_simulate_take_frames(make):
    times = [MOMENT + timedelta(hours=3 * hour) for hour in range(3)]
    calls = make({"Latitude": [45.0, 45.1, 45.1], "Longitude": [19.0, 19.1, 19.1], "time": times})
    plan = relocator.solve(calls, 1)
    assert (plan.sites.lat.tolist(), plan.demand.time[0]) == ([45.1], MOMENT.timestamp())
    layout = make({"lat": [45.1], "lon": [19.1], "vehicles": [2]})
    assert len(relocator.simulate(calls, layout, runs=2).busy_fraction_by_vehicle) == 2


def test_a_bad_frame_is_refused_in_pythons_words():
    with pytest.raises(relocator.InputError, match="the data frame: row 1: lat is empty"):
        relocator.solve(pd.DataFrame({"lat": [45, None], "lon": [19, 19]}), 1)
    with pytest.raises(relocator.InputError, match="a data frame, not a list"):
        relocator.solve([(45, 19)], 1)


def test_a_frames_index_may_hold_its_times():
    frame = pd.DataFrame({"lat": [45.0], "lon": [19.0]}, index=pd.DatetimeIndex(IN_BELGRADE))
    assert relocator.read_tracks(frame)[0].time.tolist() == [MOMENT.timestamp()]


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_what_comes_out_as_a_frame_goes_in_again(library):
    log = relocator.read_dispatch_log(CASES / "cad_unit_rows.csv")
    again = relocator.read_dispatch_log(relocator.to_frame(log, library))
    np.testing.assert_equal(vars(again.calls), vars(log.calls))
    np.testing.assert_equal(vars(again.responses), vars(log.responses))
    tracks = relocator.read_tracks(CASES / "gpx_two_vehicles_at_once.gpx")
    again = relocator.read_tracks(relocator.to_frame(tracks, library))
    assert [(t.device, t.time.tolist(), t.lon.tolist()) for t in again] == [
        (t.device, t.time.tolist(), t.lon.tolist()) for t in tracks
    ]
    stops = relocator.to_frame(relocator.find_stops(tracks[0]), library)
    assert stops["start"][0] == datetime(2026, 11, 3, 10, tzinfo=UTC)


def test_a_plan_and_a_simulation_come_out_as_frames():
    calls = relocator.read_points(CASES / "cad_unit_rows.csv")
    sites = relocator.to_frame(relocator.solve(calls, 1))
    assert sites[["lat", "vehicles", "share"]].to_numpy().tolist() == [[40.05, 1, 1]]
    assert len(relocator.to_frame(relocator.simulate(calls, sites, runs=2))) == 1


def test_no_library_of_frames_is_loaded_unasked():
    code = (
        "import relocator, sys; relocator.read_points({'lat': [1], 'lon': [2]});"
        "assert not {'pandas', 'polars'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
