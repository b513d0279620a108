"""These need TimescaleDB's Community edition, so they run only on a server that is named."""

import threading
import time

import numpy as np
import pytest
from sqlalchemy import text

from relocator import Track
from relocator.base.units import to_datetime
from tests.support.dispatching import sql
from tests.support.trackers import send_queries, stored
from tests.support.waiting import wait_until
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.operations.erasure import erase_device
from tracker_gateway.settings import Settings
from tracker_gateway.store.server import timescale
from tracker_gateway.store.upkeep import retention

DAY, NOW = 86_400, int(time.time())
TIMES = NOW - 60 * DAY + np.arange(120_000)
HORIZON = to_datetime(NOW - 30 * DAY)


@pytest.fixture(autouse=True)
def _old_fixes(engine):
    with engine.begin() as connection:
        edition = timescale.edition(connection)
        if edition is None or edition.why_not_compress:
            pytest.skip("the named server cannot compress")
        store_track(connection, Track("a", TIMES, np.ones(len(TIMES)), np.ones(len(TIMES))))
    sql(engine, "DELETE FROM changes")


def compress(engine):
    wait_until(lambda: retention.compress_old_fixes(engine, HORIZON))  # it gives way to autovacuum


def uncompressed(engine):
    with engine.connect() as connection:
        chunks = timescale.chunks_before(connection, HORIZON)
        return [chunk for chunk in chunks if timescale.needs_compression(connection, chunk)]


def test_repeats_that_add_a_field_are_stored_and_compressed_again(engine, start_gateway):
    compress(engine)
    assert not uncompressed(engine)
    gateway = start_gateway()
    repeats = [{"timestamp": at, "lat": 1, "lon": 1, "altitude": 7} for at in TIMES[::1000][:110]]
    assert send_queries(gateway, "a", repeats) == 110
    wait_until(lambda: sql(engine, "SELECT count(altitude_m) FROM positions") == [(110,)])
    assert gateway.stop() == 0
    assert uncompressed(engine)
    compress(engine)
    assert not uncompressed(engine)
    assert stored(engine, "a") == len(TIMES)


def test_a_late_fix_for_a_locked_chunk_does_not_hold_up_the_live_ones(engine, start_gateway):
    gateway = start_gateway("--auto-register")
    wait_until(lambda: not uncompressed(engine))
    with engine.begin() as compressing:
        for chunk in timescale.chunks_before(compressing, HORIZON):
            compressing.execute(text(f"LOCK {chunk.name} IN EXCLUSIVE MODE"))
        for device, at in ("a", TIMES[0] + 0.5), ("b", NOW):
            assert send_queries(gateway, device, [{"timestamp": at, "lat": 1, "lon": 1}]) == 1
        assert stored(engine, "b") == 1
        assert not gateway.logged("database away; fixes go to the spool")
    wait_until(lambda: stored(engine, "a") == len(TIMES) + 1)


def test_compression_gives_way_to_a_backup(engine):
    outcomes = []
    with engine.begin() as backup:
        backup.execute(text("LOCK positions IN ACCESS SHARE MODE"))
        compressing = threading.Thread(
            target=lambda: outcomes.append(retention.compress_old_fixes(engine, HORIZON))
        )
        compressing.start()
        compressing.join(30)
        assert outcomes == [False]
    compress(engine)


def test_erasing_counts_the_fixes_of_compressed_chunks(engine):
    compress(engine)
    assert erase_device(engine, "a") == len(TIMES)
    assert sql(engine, "SELECT count(*) FROM positions") == [(0,)]


def test_retention_cuts_into_a_wide_compressed_chunk_and_drops_the_older(engine):
    times = NOW - np.arange(800, 1500) * DAY
    with engine.begin() as connection:
        store_track(connection, Track("old", times, np.ones(700), np.ones(700)))
    catch_up(engine, Settings())
    compress(engine)
    wait_until(lambda: retention.delete_old_fixes(engine, to_datetime(NOW - 1000.5 * DAY)))
    assert stored(engine, "old") == 201
