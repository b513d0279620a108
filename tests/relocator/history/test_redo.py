from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from relocator.history import find_stops, find_trips, redo, trips
from relocator.history.records import StopRules
from relocator.history.redo import Redo
from relocator.history.screening import CONTEXT_FIXES, CONTEXT_S
from tests.relocator.history.drives import START, Drive, rough_track, shuffled_batches


class Shelf:
    """One device's fixes, stops and trips, as a store keeps them."""

    def __init__(self, track, rules=None):
        self.track, self.rules = track, rules or StopRules()
        self.present = np.zeros(len(track), bool)
        self.stops, self.trips, self.changes = [], [], []
        self.checkpoints = {}
        self.fixes_read = 0

    def add(self, rows):
        self.present[rows] = True
        self.changes.append((self.track.time[rows].min(), self.track.time[rows].max()))
        return self

    def catch_up(self):
        self.fixes_read = 0
        while self.changes:
            self.redo_one()
        return self

    def redo_one(self, which=0):
        work, patch = Redo(self.rules, *self.changes.pop(which)), None
        while patch is None:
            origin = next((s for s in self.stops[::-1] if s.settled < work.reach), None)
            following = next((t for t in self.trips if not origin or t.start > origin.start), None)
            work.restart_in(origin, following and self.checkpoints.get(following.start))
            valid, time = self.present & self.track.valid, self.track.time
            rows = np.flatnonzero(valid & (time >= work.since))[: work.limit]
            context = np.flatnonzero(valid & (time < work.since) & (time >= work.since - CONTEXT_S))
            window = self.track[np.r_[context[-CONTEXT_FIXES:], rows]]
            self.fixes_read += len(rows)
            first, last = work.span(window)
            stored = (
                [r for r in rs if first <= r.start <= last] for rs in (self.stops, self.trips)
            )
            patch = work.attempt(window, *stored)
        self.stops = exchanged(self.stops, patch.old_stops, patch.new_stops)
        self.trips = exchanged(self.trips, patch.old_trips, patch.new_trips)
        for trip in set(patch.old_trips) - set(patch.new_trips):
            self.checkpoints.pop(trip.start, None)
        self.checkpoints |= patch.checkpoints
        if not patch.finished:
            self.changes.append((patch.done_until, max(patch.done_until, work.latest)))

    def assert_equals_one_pass(self):
        track = self.track[self.present]
        stops = find_stops(track, radius_m=self.rules.radius_m, min_stop_s=self.rules.min_stop_s)
        assert self.stops == stops
        assert self.trips == find_trips(track, stops)


def exchanged(stored, old, new):
    return sorted([each for each in stored if each not in old] + [*new], key=lambda r: r.start)


def check_any_order(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(redo, "FIRST_READ", int(rng.choice([1, 5, 30])))
    monkeypatch.setattr(redo, "LONG_READ", int(rng.choice([8, 100, 10**6])))
    monkeypatch.setattr(redo, "LOOK_FIRST_S", rng.choice([0, 3600]))
    for module in redo, trips:
        monkeypatch.setattr(module, "FIRST_SECTION_S", 3600 if seed % 3 == 0 else 100)
    monkeypatch.setattr(trips, "SECTION_S", rng.choice([50, 900]))
    track = rough_track(seed, legs=25)
    shelf = Shelf(track, StopRules(rng.choice([30, 60]), rng.choice([20, 180, 180, 900])))
    for rows in shuffled_batches(len(track), rng):
        shelf.add(rows)
        # Some changes stay queued while others are redone, as with a writer that commits late.
        while shelf.changes and rng.random() < 0.7:
            shelf.redo_one(rng.integers(len(shelf.changes)))
        if not shelf.changes:
            shelf.assert_equals_one_pass()
    shelf.catch_up().assert_equals_one_pass()


@settings(max_examples=200)
@given(seed=st.integers(0, 2**32))
def test_any_order_of_changes_gives_what_one_pass_does(seed, monkeypatch):
    check_any_order(seed, monkeypatch)


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_live_fixes_one_at_a_time_give_what_one_pass_does(seed, monkeypatch):
    monkeypatch.setattr(redo, "LOOK_FIRST_S", 0)
    for module in redo, trips:
        monkeypatch.setattr(module, "FIRST_SECTION_S", 100)
    monkeypatch.setattr(trips, "SECTION_S", 50)
    shelf = Shelf(rough_track(seed, legs=8))
    for row in range(len(shelf.track)):
        shelf.add([row]).catch_up().assert_equals_one_pass()


def shifts(count):
    drive = Drive(jitter=5)
    for number in range(count):
        drive.park(1800).drive(3000 if number % 2 else -3000)
    return drive.park(1800).track()


@pytest.mark.parametrize("track", [shifts(100), Drive(jitter=15).park(3 * 86_400).track()])
@pytest.mark.parametrize("late", [10_000, 10_075, 10_140, -1])
def test_one_late_or_live_fix_costs_only_the_fixes_near_it(track, late):
    shelf = Shelf(track).add(np.delete(np.arange(len(track)), late)).catch_up()
    shelf.add([late]).catch_up().assert_equals_one_pass()
    assert shelf.fixes_read <= (2 if late == -1 else 500) < len(track) / 40


def never_stopping():
    drive = Drive(jitter=5).park(1800)
    for lap in range(100):
        drive.drive(20_000 * 1j**lap).spike(1 + lap % 2)
    return drive.park(900).track()


def parked_with(**columns):
    track = Drive(jitter=5).park(1800).drive(3000).park(2 * 86_400).track()
    for name, value in columns.items():
        getattr(track, name)[400:] = value
    return track


@pytest.mark.parametrize(
    "track",
    [never_stopping(), parked_with(accuracy_m=2500), parked_with(lat=43, lon=22, speed_kmh=15)],
    ids=["it never stops", "its fixes are vague", "its position has frozen"],
)
def test_a_live_fix_costs_the_same_however_long_ago_the_last_stop_was_seen(track):
    shelf = Shelf(track).add(np.arange(len(track) - 150)).catch_up()
    for row in range(len(track) - 150, len(track)):
        assert shelf.add([row]).catch_up().fixes_read <= 250 < len(track) / 60
    shelf.assert_equals_one_pass()


@given(seed=st.integers(0, 2**32))
@example(seed=30614)
def test_a_whole_redo_keeps_the_stops_whose_fixes_are_gone(seed):
    track = rough_track(seed, legs=25)
    shelf = Shelf(track).add(np.arange(len(track))).catch_up()
    horizon = np.random.default_rng(seed).uniform(START, track.time[-1] + 600)
    old_stops = [replace(stop, open=False) for stop in shelf.stops if stop.last_fix < horizon]
    old_trips = [trip for trip in shelf.trips if trip.end < horizon]
    straddling = {stop.start for stop in shelf.stops if stop.start < horizon}

    shelf.present &= track.time >= horizon
    shelf.rules = StopRules(100, 400)
    for _ in range(2):
        shelf.changes.append((0, 1e11))
        shelf.catch_up()
        assert [replace(stop, open=False) for stop in shelf.stops[: len(old_stops)]] == old_stops
        assert shelf.trips[: len(old_trips)] == old_trips
        assert straddling <= {stop.start for stop in shelf.stops}
        spans = sorted((each.start, each.end) for each in shelf.stops + shelf.trips)
        assert (np.diff(np.ravel(spans)) >= 0).all()


def test_late_fixes_among_deleted_ones_change_nothing():
    track = shifts(6)
    shelf = Shelf(track).add(np.arange(len(track))).catch_up()
    before = shelf.stops, shelf.trips
    shelf.present[:900] = False
    for row in (0, 100, 120, 195, 210, 500, 845):
        shelf.add([row]).catch_up()
        assert (shelf.stops, shelf.trips) == before


@pytest.mark.parametrize("moved_m", [0, 5000])
@pytest.mark.parametrize("first_day", ["parked", "drove off", "one fix"])
@pytest.mark.parametrize("newest_first", [False, True])
def test_a_backlog_from_a_silence_that_began_among_deleted_fixes_gives_its_stops(
    moved_m, first_day, newest_first
):
    drive = Drive(jitter=5).park(10 if first_day == "one fix" else 1800)
    if first_day == "drove off":
        drive.drive(2000)
    old = len(drive.track())
    drive.go(moved_m, 30 * 86_400, heard=False)
    drive.park(900).drive(3000).park(900).drive(-3000j).park(900)
    late = np.arange(old, len(drive.track()))
    track = drive.go(-moved_m, 9 * 86_400, heard=False).park(1800).track()
    shelf = Shelf(track).add(np.delete(np.arange(len(track)), late)).catch_up()
    shelf.present[:old] = False
    for rows in np.array_split(late, 7)[:: -1 if newest_first else 1]:
        shelf.add(rows).catch_up()
    assert shelf.stops == find_stops(track)
    assert shelf.trips[-3:] == find_trips(track, shelf.stops)[-3:]


def test_a_stop_goes_on_growing_after_its_first_fixes_are_deleted():
    track = Drive(jitter=5).park(86_400).track()
    shelf = Shelf(track).add(np.arange(8000)).catch_up()
    shelf.present[:7000] = False
    shelf.add(np.arange(8000, len(track))).catch_up()
    assert [(stop.start, stop.duration_s) for stop in shelf.stops] == [(START, 86_400)]
