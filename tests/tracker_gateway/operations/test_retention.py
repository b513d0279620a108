import time

import numpy as np
import pytest
from sqlalchemy import text

from relocator import Track
from relocator.base.units import to_datetime
from tests.support.dispatching import report, sql
from tests.support.trackers import stored
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.records import Event
from tracker_gateway.services.upkeep import tidy
from tracker_gateway.settings import Settings
from tracker_gateway.store.history.stops import read_stops
from tracker_gateway.store.upkeep import event_retention, retention

DAY, NOW = 86_400, int(time.time())
MONTH_AGO = to_datetime(NOW - 30 * DAY)


def park(engine, device, days_ago, lat=43.0):
    times = NOW - days_ago * DAY + np.arange(0, 1800, 60)
    with engine.begin() as connection:
        store_track(connection, Track(device, times, np.full(30, lat), np.full(30, 21)))


@pytest.mark.both_databases
def test_a_tracker_dated_2003_keeps_only_its_own_fixes_from_retention(engine):
    for days_ago in 60, 31, 1:
        park(engine, "right", days_ago)
    catch_up(engine, Settings())
    park(engine, "wrong", 8600)
    park(engine, "wrong", 60)
    assert not retention.delete_old_fixes(engine, MONTH_AGO)
    assert (stored(engine, "right"), stored(engine, "wrong")) == (30, 60)
    catch_up(engine, Settings())
    assert retention.delete_old_fixes(engine, MONTH_AGO)
    assert (stored(engine, "right"), stored(engine, "wrong")) == (30, 0)


def test_a_backlog_after_retention_gives_the_same_stops_as_in_order(engine):
    days = [(40, 43.0), (1, 43.0), (10, 43.1), (9.9, 43.2)]
    for days_ago, lat in sorted(days, reverse=True):
        park(engine, "in order", days_ago, lat)
    for days_ago, lat in days:
        park(engine, "late", days_ago, lat)
        catch_up(engine, Settings())
        if days_ago == 1:
            retention.delete_old_fixes(engine, MONTH_AGO)
    with engine.connect() as connection:
        stops = read_stops(connection)
    in_order, late = (
        [(stop.start, stop.end, stop.lat) for stop in stops if stop.device == device]
        for device in ("in order", "late")
    )
    assert len(in_order) == 4
    assert late == in_order


@pytest.mark.parametrize("database_kind", ["timescale"])
def test_a_chunk_that_a_backup_is_reading_is_left_for_later(engine):
    park(engine, "a", 60)
    catch_up(engine, Settings())
    with engine.begin() as backup:
        backup.execute(text("LOCK positions IN ACCESS SHARE MODE"))
        assert not retention.delete_old_fixes(engine, MONTH_AGO)
    assert retention.delete_old_fixes(engine, MONTH_AGO)
    assert sql(engine, "SELECT show_chunks('positions')") == []


def test_events_and_the_audit_log_are_bounded_but_an_open_emergency_stays(engine, monkeypatch):
    monkeypatch.setattr(event_retention, "MOST_A_DEVICE", 3)
    report(engine, "old", events=[Event(NOW, "alarm", name) for name in ("sos", "vibration")])
    sql(
        engine,
        """UPDATE events SET created_at = now() - interval '801 days';
        INSERT INTO audit_log (time, actor, action, subject, detail)
        SELECT now() - days * interval '1 day', '', '', days, '{}'
        FROM unnest(ARRAY[2199, 2201]) days
        """,
    )
    report(engine, "noisy", events=[Event(NOW, "alarm", name) for name in ("sos", *"12345")])
    assert tidy(engine, Settings())
    assert sql(engine, "SELECT detail FROM events ORDER BY id") == [
        (detail,) for detail in ("sos", "sos", "4", "5")
    ]
    assert sql(engine, "SELECT subject FROM audit_log") == [("2199",)]
