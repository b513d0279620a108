"""States and responses against what a simulated service really did."""

import numpy as np
import pytest

from relocator.base.units import to_datetime
from tests.support import replays
from tests.support.dispatching import sql
from tracker_gateway.fleet.calls.log import read_record
from tracker_gateway.fleet.calls.responses import each_response, route_of
from tracker_gateway.store.listings import Scope

HOURS = replays.simulate_day(seed=1, vehicles=8, days=0.2)


@pytest.mark.parametrize(("with_statuses", "most_offered"), [(True, 0), (False, 0.03)])
def test_a_busy_vehicle_is_not_offered(engine, with_statuses, most_offered):
    looks = replays.replay(engine, HOURS, replays.script_of(HOURS, 150, with_statuses))
    offered, withheld = replays.errors_of(HOURS, looks)
    assert len(HOURS.responses) > 8
    assert offered <= most_offered
    assert withheld < 0.2


def test_the_times_that_nobody_reported_are_read_from_the_track_or_all_is_inferred(engine):
    day = replays.simulate_day(seed=2)
    truth = replays.store_tracks_and_dispatches(engine, day)
    for name in ("on_scene", "left_scene", "at_hospital"):
        assert np.mean(replays.time_errors(engine, truth, name) <= 60) >= 0.95, name

    transport = next(each for each in day.responses if each.transported)
    with engine.connect() as connection:
        found = {
            each.call: each for each in each_response(read_record(connection, replays.SETTINGS))
        }
        scope = Scope(None, None, None, transport.device)
        lines = route_of(connection, replays.SETTINGS, scope, transport.call.id)
    response = found[transport.call.id]
    assert response.source == "track:en_route+on_scene+left_scene+at_hospital+clear"
    assert response.distance_m > 0.8 * transport.distance_m
    assert lines[0][-1] == pytest.approx([transport.call.lon, transport.call.lat], abs=0.002)
    assert any(lines[-1][-1] == pytest.approx([h.lon, h.lat], abs=0.002) for h in day.hospitals)

    sql(engine, "DELETE FROM calls")
    for number, post in enumerate(day.posts):
        sql(
            engine,
            "INSERT INTO places VALUES (:n, 'standby', :lat, :lon, 100)",
            n=str(number),
            **post._asdict(),
        )
    with engine.connect() as connection:
        record = read_record(connection, replays.SETTINGS, to_datetime(0))
    assert {each.source for each in each_response(record)} == {"inferred"}
    misses_s = abs(record.log.responses.on_scene[:, None] - truth.responses.on_scene)
    for axis in (0, 1):  # few are missed, and few are made up
        assert np.mean(misses_s.min(axis) <= 60) >= 0.95
