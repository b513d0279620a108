import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import delete, func, select, text, update

from relocator.base.units import to_datetime
from relocator.history import find_stops, find_trips, redo
from tests.relocator.history.drives import START, Drive, rough_track, shuffled_batches
from tests.support.waiting import wait_until
from tracker_gateway.fleet.history import segmentation
from tracker_gateway.fleet.history.segmentation import catch_up, segment_batch
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.store.history.changes import changed_devices
from tracker_gateway.store.history.stops import read_stops, read_trips
from tracker_gateway.store.history.tables import trips
from tracker_gateway.store.tracking.devices import find_device
from tracker_gateway.store.tracking.tables import changes, positions

UNSET = HistorySettings()
names = map("vehicle-{}".format, itertools.count())


def store(engine, *tracks):
    with engine.begin() as connection:
        store_track(connection, *tracks)


def stored(engine, device):
    with engine.connect() as connection:
        ids = [find_device(connection, device).id]
        return read_stops(connection, device_ids=ids), read_trips(connection, device_ids=ids)


def one_pass(track, **rules):
    stops = find_stops(track, **rules)
    return stops, find_trips(track, stops)


def queued(engine):
    with engine.connect() as connection:
        return connection.scalar(select(func.count()).select_from(changes))


def three_stops(device="a"):
    drive = Drive(jitter=5, device=device)
    return drive.park(1800).drive(3000).park(300).drive(3000j).park(1800).track()


@pytest.mark.both_databases
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_any_arrival_order_and_batching_gives_one_sorted_pass(engine, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(redo, "FIRST_READ", int(rng.choice([10, 500])))
    monkeypatch.setattr(redo, "LONG_READ", int(rng.choice([80, 250_000])))
    monkeypatch.setattr(segmentation, "_FIXES_PER_BATCH", int(rng.choice([200, 500_000])))
    tracks = [rough_track(seed + number, 20, next(names)) for number in range(4)]
    arrivals = ([t[rows] for rows in shuffled_batches(len(t), rng)] for t in tracks)
    for pieces in itertools.zip_longest(*arrivals):
        store(engine, *filter(None, pieces))
        if rng.random() < 0.8:
            with engine.begin() as connection:
                segment_batch(connection, changed_devices(connection), wait=False)
    catch_up(engine, UNSET)
    assert queued(engine) == 0
    for track in tracks:
        assert stored(engine, track.device) == one_pass(track)


def test_writers_and_segmenters_at_once_lose_nothing(engine):
    tracks = [rough_track(seed, 30, next(names)) for seed in range(3)]
    store(engine, *(track[:1] for track in tracks))

    def write_and_segment(share):
        for turn in range(share, 12, 3):
            store(engine, *(track[turn::12] for track in tracks))
            catch_up(engine, UNSET)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(write_and_segment, range(3)))
    for track in tracks:
        assert stored(engine, track.device) == one_pass(track)


def test_a_change_that_commits_late_is_not_skipped(engine):
    track = three_stops()
    store(engine, track[-1:])
    with engine.begin() as slow:
        store_track(slow, track[200:-1])
        slow_id = slow.scalar(select(func.max(changes.c.id)))
        with engine.begin() as quick:
            times = dict.fromkeys(("earliest", "latest"), to_datetime(track.time[-1]))
            quick.execute(changes.insert().values(device_id=find_device(quick, "a").id, **times))
            assert quick.scalar(select(func.max(changes.c.id))) > slow_id
        catch_up(engine, UNSET)
    catch_up(engine, UNSET)
    assert stored(engine, "a") == one_pass(track[200:])


def test_a_segmenter_that_dies_mid_batch_leaves_the_work_to_the_next(engine):
    track = three_stops()
    store(engine, track)
    dying = engine.connect()
    segment_batch(dying, changed_devices(dying), wait=True)
    with engine.begin() as other:
        segment_batch(other, changed_devices(other), wait=False)
    assert stored(engine, "a") == ([], [])

    with ThreadPoolExecutor(1) as pool, engine.connect() as watcher:
        export = pool.submit(catch_up, engine, UNSET)
        wait_until(lambda: watcher.scalar(text("SELECT count(*) FROM pg_locks WHERE NOT granted")))
        dying.invalidate()
        export.result()
    assert stored(engine, "a") == one_pass(track)


def test_new_rules_redo_everything_and_a_command_without_them_undoes_nothing(engine):
    track = three_stops()
    store(engine, track[:-20])
    catch_up(engine, UNSET)
    assert len(stored(engine, "a")[0]) == 3

    catch_up(engine, HistorySettings(min_stop="10min"))
    store(engine, track[-20:])
    catch_up(engine, UNSET)
    assert stored(engine, "a") == one_pass(track, min_stop_s=600)
    assert len(stored(engine, "a")[0]) == 2


@pytest.mark.both_databases
def test_new_rules_spare_the_stops_whose_fixes_are_deleted(engine):
    store(engine, three_stops())
    catch_up(engine, UNSET)
    before = stored(engine, "a")
    with engine.begin() as connection:
        connection.execute(delete(positions).where(positions.c.time < to_datetime(START + 2550)))
    catch_up(engine, HistorySettings(min_stop="10min"))
    after = stored(engine, "a")
    assert after[0][:2] == before[0][:2]
    assert after[0][2].start == before[0][2].start
    assert after[1] == before[1]


def test_a_trip_keeps_its_id_and_loses_its_route_only_if_it_changed(engine):
    track = three_stops()
    store(engine, track[:255])
    catch_up(engine, UNSET)
    query = select(trips.c.id, trips.c.route, trips.c.matched).order_by(trips.c.start)
    with engine.begin() as connection:
        connection.execute(update(trips).values(route=[1], matched=True))
        first, second = connection.execute(query).all()

    store(engine, track[255:])
    catch_up(engine, HistorySettings(min_stop=181))
    with engine.connect() as connection:
        assert connection.execute(query).all() == [first, (second.id, None, None)]


def rows_read(connection):
    """From `positions`, by this transaction."""
    counts = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables"
    return connection.scalar(text(f"{counts} WHERE relname = 'positions'"))


@pytest.mark.parametrize("story", ["parked with no valid fix", "never stops"])
def test_a_new_fix_costs_the_same_however_long_ago_the_last_stop_was(engine, story):
    drive = Drive(jitter=5).park(1800)
    for lap in range(100):
        drive.drive(20_000 * 1j**lap)
    track = drive.track()
    track.valid[180:] = story == "never stops"
    store(engine, track[:-3])
    catch_up(engine, UNSET)
    for row in range(len(track) - 3, len(track)):
        store(engine, track[row : row + 1])
        with engine.begin() as connection:
            before = rows_read(connection)
            segment_batch(connection, changed_devices(connection), wait=True)
            assert 0 < rows_read(connection) - before < 500 < len(track) / 40
    assert queued(engine) == 0
    assert stored(engine, "a") == one_pass(track)


def test_a_stricter_limit_on_accuracy_takes_away_the_stops_of_vague_fixes(engine):
    track = three_stops()
    track.accuracy_m[200:250] = 100
    store(engine, track)
    for limit, count in (250, 3), (50, 2), (250, 3):
        catch_up(engine, HistorySettings(max_accuracy=limit))
        assert len(stored(engine, "a")[0]) == count


def test_the_daemon_segments_a_backlog_and_rides_out_an_outage(
    engine, database_server, start_gateway
):
    track = three_stops()
    store(engine, track[200:])
    gateway = start_gateway("--min-stop", "4min")
    wait_until(lambda: not queued(engine), timeout=200)
    assert stored(engine, "a") == one_pass(track[200:], min_stop_s=240)

    database_server.stop()
    wait_until(
        lambda: any(
            each["service"] == "segmenter" for each in gateway.logged("waiting for the database")
        )
    )
    database_server.start()
    store(engine, track[:200])
    wait_until(lambda: not queued(engine), timeout=200)  # a new worker starts, at low priority
    assert stored(engine, "a") == one_pass(track, min_stop_s=240)
