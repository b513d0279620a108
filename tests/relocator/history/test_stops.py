import numpy as np
import pytest

from relocator import InputError, Track, find_stops, find_trips
from relocator.base.geo import great_circle
from tests.relocator.history.drives import HOME, START, Drive, at, rough_track

every_rate = pytest.mark.parametrize("every", [1, 10, 60])


def segments(drive):
    track = drive.track()
    stops = find_stops(track)
    return stops, find_trips(track, stops)


def spans(records):
    return np.array([(each.start - START, each.end - START) for each in records])


def metres_from(stop, *place):
    return great_circle(stop.lat, stop.lon, *at(*place))


@every_rate
@pytest.mark.parametrize("seed", range(4))
def test_eight_hours_of_jitter_are_one_stop_and_no_trip(every, seed):
    (stop,), trips = segments(Drive(every, jitter=15, seed=seed).park(8 * 3600))
    assert stop.duration_s == pytest.approx(8 * 3600, abs=max(2 * every, 10))
    assert metres_from(stop) < 15
    assert trips == []


@pytest.mark.parametrize("every", [1, 10, 60, 300])
@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("after_s", [0, 60, 1200, 3600])
def test_one_or_two_wild_fixes_leave_one_stop(every, count, after_s):
    drive = Drive(every, jitter=5).park(after_s + 0.5).spike(count).park(3600 - after_s + 0.1)
    (stop,), trips = segments(drive)
    assert metres_from(stop) < 10
    assert stop.duration_s >= 3600 - 3 * every
    assert trips == []


def test_a_short_burst_of_wild_fixes_leaves_one_stop():
    stops, _ = segments(Drive(1).park(600).spike(15).park(600))
    assert spans(stops).tolist() == [[0, 1200]]


@every_rate
@pytest.mark.parametrize("awake_s", [0, 120, 600])
def test_a_tracker_that_wakes_already_moving_gives_one_stop_over_the_silence(every, awake_s):
    drive = Drive(every).drive(3000).park(awake_s + 0.1).park(7170, heard=False)
    stops, trips = segments(drive.drive(300, heard=False).drive(3000))
    assert spans(stops) == pytest.approx(np.array([[300, 7470 + awake_s]]), abs=30)
    assert metres_from(stops[0], 3000) < 25
    assert [trip.has_gap for trip in trips] == [False, False]
    assert trips[1].distance_m == pytest.approx(3300, abs=10 * every + 30)


@pytest.mark.parametrize(("every", "ignition"), [(1, np.nan), (10, np.nan), (60, 0)])
def test_a_wild_fix_just_before_the_silence_does_not_move_the_stop(every, ignition):
    drive = Drive(every).park(600, ignition=ignition).spike().park(7200, heard=False)
    (stop,), _ = segments(drive.drive(300, heard=False).drive(3000))
    assert metres_from(stop) < 1
    assert stop.duration_s == pytest.approx(7800, abs=30)


@every_rate
def test_a_silence_while_driving_is_a_gap_and_no_stop(every):
    stops, (trip,) = segments(Drive(every).drive(3000).go(15_000, 1200, heard=False).drive(3000))
    assert stops == []
    assert trip.has_gap
    assert trip.distance_m == pytest.approx(21_000, rel=0.01)


@every_rate
@pytest.mark.parametrize("jitter", [0, 15])
def test_a_red_light_is_no_stop_and_adds_no_distance(every, jitter):
    stops, (trip,) = segments(Drive(every, jitter=jitter).drive(3000).park(90).drive(3300))
    assert stops == []
    assert not trip.has_gap
    assert trip.distance_m == pytest.approx(6300, rel=0.04)


@pytest.mark.parametrize("every", [1, 10, 60, 300])
@pytest.mark.parametrize("jitter", [0, 10])
def test_a_crawl_in_traffic_is_no_stop(every, jitter):
    drive = Drive(every, jitter=jitter).drive(3000).go(5000 / 3, 1200).drive(3000)
    assert segments(drive)[0] == []


@every_rate
def test_every_rate_of_fixes_gives_the_same_stops(every):
    drive = Drive(every, jitter=5).park(900).drive(3000).park(90).drive(2000j).park(420)
    stops, trips = segments(drive.drive(-4000).park(1500))
    truth = np.array([[0, 900], [1490, 1910], [2310, 3810]])
    assert spans(stops) == pytest.approx(truth, abs=max(every, 10))
    assert metres_from(stops[1], 3000, 2000) < 10
    assert [trip.distance_m for trip in trips] == pytest.approx([5000, 4000], rel=0.02)


@pytest.mark.parametrize("home", [(-16.8, 179.99), (-16.8, 180), (70, 25), (70, -179.999)])
def test_distances_are_right_across_longitude_180_and_in_the_far_north(home):
    drive = Drive(jitter=5, home=home).park(600).drive(3000).drive(1000j).park(600)
    (first, _), (trip,) = segments(drive)
    assert great_circle(first.lat, first.lon, *home) < 5
    assert abs(first.lon) <= 180
    assert trip.distance_m == pytest.approx(4000, rel=0.01)


@every_rate
@pytest.mark.parametrize("apart_m", [80, 200, 1000])
def test_the_second_of_two_stops_back_to_back_starts_at_its_own_first_fix(every, apart_m):
    stops, trips = segments(Drive(every).park(600).go(apart_m, every).park(600))
    assert spans(stops).tolist() == [[0, 600], [600 + every, 1200 + every]]
    assert spans(trips).tolist() == [[600, 600 + every]]


def test_a_stop_is_open_until_the_vehicle_is_seen_to_leave():
    drive = Drive().drive(3000).park(600)
    (parked,), _ = segments(drive)
    (longer,), _ = segments(drive.park(600))
    (left,), _ = segments(drive.drive(3000))
    assert (parked.open, longer.open, left.open) == (True, True, False)
    assert spans([parked, longer, left]).tolist() == [[300, 900], [300, 1500], [300, 1500]]


def test_passing_one_spot_twice_is_no_stop():
    drive = Drive(60).drive(1200).drive(600j).drive(600).go(-600 - 600j, 60).drive(-1200j)
    assert segments(drive)[0] == []


@pytest.mark.parametrize(("ignition", "count"), [(0, 1), (np.nan, 3)])
def test_drift_does_not_end_a_stop_while_the_engine_is_off(ignition, count):
    drive = Drive().park(900, ignition=ignition).go(200, 10, ignition=ignition)
    drive.park(600, ignition=ignition).go(-200, 10, ignition=ignition).park(900, ignition=ignition)
    assert len(segments(drive)[0]) == count


@pytest.mark.parametrize(("ignition", "until_s"), [(0, 7800), (1, 600)])
def test_a_silence_with_the_engine_off_is_a_stop_however_late_the_tracker_wakes(ignition, until_s):
    drive = Drive().park(600, ignition=ignition).park(7200, heard=False)
    (stop,), _ = segments(drive.drive(5000, kmh=30, heard=False).drive(3000))
    assert stop.end - START == pytest.approx(until_s, abs=15)


def test_an_ignition_wire_that_is_not_connected_changes_nothing():
    def day(ignition):
        drive = (
            Drive().park(600, speed=0, ignition=ignition).drive(200, speed=36, ignition=ignition)
        )
        return drive.park(600, speed=0, ignition=ignition).drive(3000, speed=36, ignition=ignition)

    assert segments(day(ignition=0)) == segments(day(ignition=np.nan))


def test_invalid_fixes_are_ignored():
    track = Drive().drive(9000).track()
    stale = slice(20, 60)  # a receiver without a fix repeats its last position
    track.lat[stale], track.lon[stale], track.valid[stale] = track.lat[19], track.lon[19], False
    assert find_stops(track) == []


def test_order_and_repeats_of_fixes_do_not_matter():
    track = rough_track(3)
    rows = np.random.default_rng(0).permutation(np.tile(np.arange(len(track)), 2))
    assert find_stops(track[rows]) == find_stops(track) != []


@pytest.mark.parametrize("count", [0, 1])
def test_a_track_of_next_to_nothing_has_no_stops_or_trips(count):
    track = Track("a", [START] * count, *HOME)
    assert find_stops(track) == find_trips(track, []) == []


@pytest.mark.parametrize("every", [1, 10])
@pytest.mark.parametrize("count", [1, 2])
def test_wild_fixes_add_neither_distance_nor_speed_to_a_trip(every, count):
    drive = Drive(every).park(600).drive(2000).spike(count).drive(2000, kmh=72).park(600)
    _, (trip,) = segments(drive)
    assert trip.distance_m == pytest.approx(4000, rel=0.01)
    assert trip.top_speed_kmh == pytest.approx(72, abs=2)


def test_a_wild_fix_at_an_end_of_the_track_is_not_driven_to():
    drive = Drive().park(1).spike(metres=90_000).drive(3000).spike(metres=90_000j)
    assert segments(drive)[1][0].distance_m == pytest.approx(2800, rel=0.01)


def test_two_fixes_impossibly_far_apart_are_no_trip():
    assert segments(Drive().go(90_000, 10)) == ([], [])


def test_the_top_speed_is_the_trackers_own_where_it_gives_one():
    drive = Drive().drive(1000, speed=41).drive(1000, speed=87.5).drive(100, speed=999)
    assert segments(drive)[1][0].top_speed_kmh == 87.5


@pytest.mark.parametrize("rules", [{"radius_m": 0}, {"radius_m": np.nan}, {"min_stop_s": -1}])
def test_senseless_rules_are_refused(rules):
    with pytest.raises(InputError, match="must be"):
        find_stops(Drive().park(600).track(), **rules)


@pytest.mark.parametrize("every", [1, 10, 60])
@pytest.mark.parametrize(("kmh", "count"), [(0, 1), (5, 0)])
def test_without_speeds_the_fixes_before_a_silence_tell_a_stop_from_a_crawl(every, kmh, count):
    drive = Drive(every).drive(3000).go(kmh / 3.6 * 120, 120).go(1000, 600, heard=False)
    assert len(find_stops(drive.drive(3000).track())) == count
