import time

import numpy as np
import pytest
from sqlalchemy import func, select

from firmware_sim.service.ambulances import generate_fleet
from firmware_sim.service.scenario import Scenario
from relocator import Track
from relocator.base.units import to_datetime
from tests.support.trackers import stored
from tests.support.waiting import wait_until
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.operations.erasure import erase_device
from tracker_gateway.settings import load_settings
from tracker_gateway.store.history.stops import read_stops, read_trips
from tracker_gateway.store.server.schema import all_tables
from tracker_gateway.store.server.timescale import Edition
from tracker_gateway.store.upkeep import retention

DAY = 86_400
NOW = time.time()


def history(engine):
    with engine.connect() as connection:
        return read_stops(connection), read_trips(connection)


def store_fleet(engine, vehicles, days):
    fleet = generate_fleet(Scenario(vehicles, days, interval_s=60, calls_per_day=2, until=NOW))
    with engine.begin() as connection:
        store_track(connection, *fleet.tracks)
    return fleet


@pytest.mark.both_databases
def test_retention_deletes_old_fixes_only_once_their_stops_and_trips_are_found(engine):
    [track] = store_fleet(engine, 1, 20).tracks
    limit = NOW - 5 * DAY
    retention.delete_old_fixes(engine, to_datetime(limit))
    assert stored(engine) == len(track)

    catch_up(engine, load_settings())
    found = history(engine)
    retention.delete_old_fixes(engine, to_datetime(limit))
    retention.compress_old_fixes(engine, to_datetime(limit))  # must do no harm where it cannot
    assert stored(engine) == np.sum(track.time >= limit)
    assert found[0][0].start < limit
    assert history(engine) == found


def test_the_daemon_applies_retention_and_reports_on_its_tables(engine, start_gateway):
    with engine.begin() as connection:
        store_track(connection, Track("a", [NOW - 9 * DAY, NOW, NOW + DAY], [1, 2, 3], [1, 2, 3]))
    catch_up(engine, load_settings())
    gateway = start_gateway("--retention", "7d")
    wait_until(lambda: stored(engine, "a") == 1)
    wait_until(lambda: gateway.metric("quarantine_fixes") == 1)


@pytest.mark.both_databases
def test_erasing_a_device_leaves_no_row_of_it_and_all_of_the_others(engine):
    gone, kept = store_fleet(engine, 2, 2).tracks
    catch_up(engine, load_settings())
    with engine.begin() as connection:
        store_track(connection, Track(gone.device, [0], [1], [1]))
    assert erase_device(engine, gone.device) == len(gone)
    with engine.connect() as connection:
        tables = [table for table in all_tables() if "device_id" in table.c]
        owners = {
            id for t in tables for id in connection.scalars(select(func.distinct(t.c.device_id)))
        }
    assert owners == {2}
    assert stored(engine, kept.device) == len(kept)


@pytest.mark.parametrize(
    ("version", "license", "compresses"),
    [
        ("2.19.3", "apache", False),
        ("2.9.3", "timescale", False),
        ("2.18.0", "timescale", False),
        ("2.18.1", "timescale", True),
        ("2.21.0-dev", "timescale", True),
    ],
)
def test_only_a_recent_community_edition_compresses(version, license, compresses):
    assert (Edition(version, license).why_not_compress is None) == compresses
