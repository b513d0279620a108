import time

import numpy as np
import pytest

from firmware_sim.service.ambulances import generate_fleet
from firmware_sim.service.scenario import Scenario
from relocator.base.errors import InputError
from relocator.base.geo import great_circle
from relocator.base.units import LatLon

UNTIL = 1_790_000_000


def fleet_of(vehicles=3, days=2, **settings):
    return generate_fleet(Scenario(vehicles, days, **{"until": UNTIL, **settings}))


@pytest.mark.parametrize("garage", [LatLon(43.3, 21.9), LatLon(70.0, 179.99)])
def test_each_vehicle_stands_at_its_calls_while_on_scene(garage):
    fleet = fleet_of(garage=garage, spikes=0)
    tracks = {track.device: track for track in fleet.tracks}
    assert len(fleet.calls) > 20
    for call in fleet.calls:
        track = tracks[call.device]
        there = track[(track.time > call.arrived) & (track.time < call.cleared)]
        assert len(there) >= 19
        assert great_circle(there.lat, there.lon, call.lat, call.lon).max() < 25
        assert not there.speed_kmh.any()


def test_the_history_ends_now_with_every_vehicle_in_the_garage():
    before = time.time()
    fleet = fleet_of(until=None, spikes=0)
    for track in fleet.tracks:
        assert before - 31 <= track.time[-1] <= time.time()
        assert great_circle(track.lat[-1], track.lon[-1], *fleet.city.garage) < 25
        assert track.ignition[-1] == 0


def test_calls_at_the_same_time_are_far_enough_apart_to_tell_from_each_other():
    calls = fleet_of(30, 2, interval_s=3600).calls
    _, lat, lon, _, arrived, cleared, _ = map(np.array, zip(*calls, strict=True))
    together = np.triu((arrived[:, None] < cleared) & (arrived < cleared[:, None]), 1)
    assert great_circle(lat[:, None], lon[:, None], lat, lon)[together].min() > 199


def test_a_seed_gives_the_same_history_whenever_it_ends():
    first, later, other = fleet_of(), fleet_of(until=UNTIL + 77), fleet_of(seed=1)
    assert np.array_equal(first.tracks[0].lat, later.tracks[0].lat)
    assert np.array_equal(first.tracks[0].time + 77, later.tracks[0].time)
    assert first.calls[0].lat != other.calls[0].lat


def test_calls_come_at_the_rate_asked_for():
    assert len(fleet_of(10, 20, interval_s=600, calls_per_day=6).calls) == pytest.approx(1200, 0.1)


@pytest.mark.parametrize("interval", [1, 10, 60])
def test_a_tracker_reports_at_its_interval_and_rarely_while_it_sleeps(interval):
    [awake] = fleet_of(1, 1, interval_s=interval, sleep=False).tracks
    [sleeper] = fleet_of(1, 1, interval_s=interval).tracks
    assert set(np.diff(awake.time)) == {interval}
    silent = np.diff(sleeper.time) > interval
    assert np.diff(sleeper.time).max() == 600
    assert not sleeper.ignition[:-1][silent].any()


def test_jitter_wanders_slowly_and_spikes_are_far_off():
    def errors(**settings):
        fleet = fleet_of(1, 0.2, interval_s=1, calls_per_day=0, sleep=False, **settings)
        return (fleet.tracks[0].lat - fleet.city.garage.lat) * 111_195

    jitter = errors(spikes=0)
    assert jitter.std() == pytest.approx(4, rel=0.2)
    assert np.corrcoef(jitter[1:], jitter[:-1])[0, 1] > 0.6
    assert 0.005 < (np.abs(errors(spikes=0.01)) > 50).mean() < 0.012


def test_only_patients_who_are_transported_take_a_crew_to_a_hospital():
    def fixes_at_hospitals(fleet):
        [track] = fleet.tracks
        parked = track[track.speed_kmh == 0]
        lat, lon = fleet.city.to_degrees(fleet.city.hospitals)
        return (great_circle(parked.lat[:, None], parked.lon[:, None], lat, lon) < 30).sum()

    fleet = fleet_of(1, transport=1)
    assert fixes_at_hospitals(fleet) >= 19 * len(fleet.calls) > 0
    assert fixes_at_hospitals(fleet_of(1)) == 0


def test_no_days_make_an_empty_history():
    assert [len(track) for track in fleet_of(days=0).tracks] == [0, 0, 0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"vehicles": 0}, "--vehicles"),
        ({"days": float("nan")}, "--days"),
        ({"transport": 30}, "--transport"),
        ({"vehicles": 5000, "days": 365}, "30,000,000 fixes"),
        ({"vehicles": 5000, "days": 365, "interval_s": 86_400}, "500,000 calls"),
    ],
)
def test_a_senseless_scenario_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        fleet_of(**settings)
