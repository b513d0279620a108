import csv
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from typer.testing import CliRunner

from firmware_sim.cli import app
from firmware_sim.device.faults import Faults
from firmware_sim.service.ambulances import generate_fleet
from firmware_sim.service.reports import CallReport, FixesHeard, StatusReport, timeline
from firmware_sim.service.scenario import Dispatching, Scenario
from relocator.base.errors import InputError
from relocator.base.geo import great_circle

UNTIL = 1_790_000_000
LIVELY = Dispatching(posts=6, move_ups=True, new_plan_every_s=8 * 3600)


def fleet_of(vehicles=6, days=3, dispatching=LIVELY, **settings):
    settings = {"transport": 0.6, "spikes": 0, "until": UNTIL} | settings
    return generate_fleet(Scenario(vehicles, days, dispatching=dispatching, **settings))


@pytest.fixture(scope="module")
def fleet():
    return fleet_of()


def test_a_vehicle_has_one_call_at_a_time_and_its_times_are_in_order(fleet):
    assert len(fleet.responses) == pytest.approx(6 * 3 * 8, rel=0.2)
    for device in fleet.scenario.devices:
        own = [response for response in fleet.responses if response.device == device]
        times = [time for response in own for time, _ in response.statuses()]
        assert times == sorted(times)
        assert times[-1] < UNTIL
        assert all(response.call.received < response.dispatched for response in own)
        assert fleet.is_busy(device, [each.on_scene for each in own]).all()
        assert not fleet.is_busy(device, [each.dispatched - 1e-3 for each in own[:1]]).any()


def test_the_tracks_show_each_stay_at_a_scene_and_never_jump(fleet):
    for track in fleet.tracks:
        steps_m = great_circle(track.lat[1:], track.lon[1:], track.lat[:-1], track.lon[:-1])
        assert (steps_m < 30 + np.diff(track.time) * 75 / 3.6).all()
        for each in (each for each in fleet.responses if each.device == track.device):
            there = track[(track.time > each.on_scene) & (track.time < each.left_scene)]
            assert great_circle(there.lat, there.lon, each.call.lat, each.call.lon).max() < 25


def test_sirens_are_for_priority_1_and_as_much_faster_as_asked():
    responses = fleet_of(days=10, interval_s=600, siren_gain=1.5).responses
    assert {(each.call.priority, each.siren) for each in responses} == {
        ("1", True), ("2", False), ("3", False)
    }  # fmt: skip
    with_sirens, without = (
        np.mean([each.speed_kmh for each in responses if each.siren == siren])
        for siren in (True, False)
    )
    assert with_sirens / without == pytest.approx(1.5, rel=0.05)


def test_calls_that_wait_are_sent_by_priority():
    responses = fleet_of(2, 5, Dispatching(), calls_per_day=30, interval_s=600).responses
    waits = {
        priority: np.mean(
            [r.dispatched - r.call.received for r in responses if r.call.priority == priority]
        )
        for priority in "123"
    }
    assert 1.3 * waits["1"] < waits["2"] < waits["3"] / 1.3


def test_plans_post_every_vehicle_and_a_free_one_goes_where_it_is_told(fleet):
    reasons = Counter(posting.reason for posting in fleet.postings)
    assert reasons["plan"] == 6 * 9
    assert reasons["move-up"] > 20
    checked = 0
    for track in fleet.tracks:
        for posting, following in pairwise(p for p in fleet.postings if p.device == track.device):
            fix = track.time.searchsorted(posting.time + 2400)
            if track.time[fix] < following.time:
                meanwhile = np.linspace(track.time[fix] - 2400, track.time[fix], 30)
                if not fleet.is_busy(track.device, meanwhile).any():
                    checked += 1
                    assert great_circle(track.lat[fix], track.lon[fix], *posting[2:4]) < 30
    assert checked > 20


def test_the_timeline_holds_back_the_fixes_of_a_gap_and_tells_of_a_call_first(fleet):
    events = timeline(fleet, Faults(gaps=0.2))
    assert [event.time for event in events] == sorted(event.time for event in events)
    heard = [event for event in events if isinstance(event, FixesHeard)]
    assert all(event.track.buffered[:-1].all() and not event.track.buffered[-1] for event in heard)
    assert 0.1 < sum(len(event.track) - 1 for event in heard) / fleet.fixes < 0.3
    known = set()
    for event in events:
        if isinstance(event, CallReport):
            known.add(event.call.id)
        assert not isinstance(event, StatusReport) or event.call in known
    assert known == set(fleet.log.calls.id)
    assert len(known) == len(fleet.responses)


@pytest.mark.parametrize(("flags", "transports"), [([], True), (["--transport", "0"], False)])
def test_the_log_has_priorities_and_hospitals_unless_told_not_to(tmp_path, flags, transports):
    log = tmp_path / "calls.csv"
    arguments = ["fleet", "--vehicles", "3", "--days", "2", "--calls-out", str(log), *flags]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    rows = list(csv.DictReader(log.read_text().splitlines()))
    assert {row["priority"] for row in rows} == {"1", "2", "3"}
    assert any(row["at_hospital"] for row in rows) == transports
    assert all(row["received"] <= row["dispatched"] < row["clear"] for row in rows)


@pytest.mark.parametrize(
    ("dispatching", "cause"),
    [
        (Dispatching(posts=7), "--posts must"),
        (Dispatching(move_ups=True), "--move-ups needs"),
        (Dispatching(new_plan_every_s=3600), "needs --posts"),
        (Dispatching(posts=2, new_plan_every_s=0), "at most 1,000 plans"),
    ],
)
def test_senseless_dispatching_is_refused(dispatching, cause):
    with pytest.raises(InputError, match=cause):
        fleet_of(dispatching=dispatching)
