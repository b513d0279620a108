"""Fixes that do not say where the vehicle is: repeated, frozen, vague, or a week old."""

from pathlib import Path

import numpy as np
import pytest

from relocator import find_stops, find_trips
from relocator.files import read_tracks
from tests.relocator.history.drives import START, Drive

CASES = Path(__file__).parents[2] / "cases"


def segments(track, **rules):
    stops = find_stops(track, **rules)
    return stops, find_trips(track, stops, **rules)


def case(name):
    (track,) = read_tracks([CASES / name])
    return segments(track)


def test_the_garage_in_every_third_fix_does_not_hide_a_call():
    (_, call, _), trips = case("old_position_every_third_fix.csv")
    assert call.duration_s == pytest.approx(600, abs=30)
    assert [trip.distance_m for trip in trips] == pytest.approx([4000, 4000], rel=0.02)


@pytest.mark.parametrize("jitter", [0, 5])
@pytest.mark.parametrize(("every", "period"), [(1, 3), (1, 10), (10, 2), (10, 5), (60, 3)])
def test_an_old_position_may_come_back_at_any_rate(every, period, jitter):
    drive = Drive(every, jitter=jitter).park(900).drive(4000, kmh=45).park(1200)
    track = drive.drive(4000j, kmh=45).park(900).track()
    old = np.arange(900 // every, 2700 // every, period)
    track.lat[old], track.lon[old] = track.lat[old[0]], track.lon[old[0]]
    (_, call, _), trips = segments(track)
    assert (call.start - START, call.end - START) == pytest.approx((1220, 2420), abs=2 * every + 10)
    assert [trip.distance_m for trip in trips] == pytest.approx([4000, 4000], rel=0.05)


def test_a_position_that_freezes_at_speed_is_no_stop():
    stops, (trip,) = case("frozen_coordinates_at_speed.csv")
    assert len(stops) == 2
    assert trip.distance_m == pytest.approx(12_000, rel=0.01)


@pytest.mark.parametrize("every", [1, 20, 60])
@pytest.mark.parametrize(("moved_m", "count"), [(20_000, 0), (50, 1)])
def test_where_a_frozen_position_thaws_tells_a_tunnel_from_a_roof(every, moved_m, count):
    drive = Drive(every).drive(3000, speed=36).park(1200, speed=36)
    track = drive.go(moved_m, 0.5, heard=False).drive(3000, speed=36).track()
    assert len(find_stops(track)) == count


def test_a_week_of_silence_is_no_stop():
    assert case("week_of_silence.csv") == ([], [])


@pytest.mark.parametrize("moved_m", [0, 80, 1000])
@pytest.mark.parametrize(("hours", "is_gap"), [(64, False), (73, True)])
def test_a_tracker_may_sleep_for_a_weekend_and_no_longer(moved_m, hours, is_gap):
    drive = Drive(60).park(600, ignition=0).go(moved_m, hours * 3600, heard=False).park(600)
    stops, trips = segments(drive.track())
    assert (max(stop.duration_s for stop in stops) < 3600) == is_gap
    assert any(trip.has_gap and trip.duration_s > 3600 for trip in trips) == is_gap


@pytest.mark.parametrize(("max_accuracy_m", "count"), [(250, 1), (3000, 3)])
def test_fixes_from_a_cell_tower_make_no_stop(max_accuracy_m, count):
    track = Drive(60, jitter=5).park(5400).track()
    track.lat[30:36], track.lon[30:36], track.accuracy_m[30:36] = 43.336188, 21.901125, 2500
    stops, trips = segments(track, max_accuracy_m=max_accuracy_m)
    assert (len(stops), len(trips)) == (count, count - 1)


def test_a_day_on_the_road_is_as_long_as_its_parts():
    drive = Drive(jitter=5)
    for lap in range(40):
        drive.drive(20_000 * 1j**lap).spike(1 + lap % 2, 50_000)
    (trip,) = segments(drive.drive(1000).track())[1]
    assert trip.distance_m == pytest.approx(801_000, rel=0.01)
