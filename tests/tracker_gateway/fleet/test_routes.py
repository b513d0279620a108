import json

import pytest
from sqlalchemy import select, update

from tests.relocator.distances.maps import grid, shuttling
from tests.support.gateways import run
from tests.support.waiting import wait_until
from tracker_gateway.fleet.history import routes
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.settings import Settings
from tracker_gateway.store.history.routes import store_routes, unmatched_trips
from tracker_gateway.store.history.tables import trips


@pytest.fixture
def settings(tmp_path, engine):
    """Six trips on the map and six beyond it are stored."""
    settings = Settings(roads=grid().save(tmp_path))
    with engine.begin() as connection:
        store_track(connection, shuttling("on"), shuttling("off", north=9000))
    catch_up(engine, settings)
    return settings


def outcomes(engine):
    with engine.connect() as connection:
        return connection.execute(select(trips.c.matched, trips.c.route)).all()


def test_each_trip_is_tried_once_a_batch_at_a_time(engine, settings, monkeypatch):
    monkeypatch.setattr(routes, "TRIPS_PER_BATCH", 7)
    assert routes.match_batch(engine, settings, routes.match_batch(engine, settings))
    assert routes.match_batch(engine, settings) is None
    found = outcomes(engine)
    assert [route for matched, route in found if not matched] == [None] * 6
    lengths = [route["length_m"] for matched, route in found if matched]
    assert lengths == pytest.approx([1000] * 6, abs=110)


def test_a_trip_that_grew_or_is_held_gets_no_route_yet(engine, settings):
    with engine.begin() as connection:
        grown, held, quiet = unmatched_trips(connection, 0, 3)
        connection.execute(update(trips).where(trips.c.id == grown.id).values(distance_m=5000))
    with engine.begin() as segmenter, engine.begin() as connection:
        segmenter.execute(select(trips).where(trips.c.id == held.id).with_for_update())
        store_routes(connection, [(trip, {"length_m": 1}) for trip in (grown, held, quiet)])
        assert connection.scalars(select(trips.c.id).where(trips.c.matched)).all() == [quiet.id]


def test_the_daemon_matches_trips_that_another_map_did_not_fit(engine, settings, start_gateway):
    with engine.begin() as connection:
        connection.execute(update(trips).values(matched=False))
    start_gateway("--roads", settings.roads)
    wait_until(lambda: sum(bool(matched) for matched, _ in outcomes(engine)) == 6, timeout=240)


def test_a_bad_map_is_logged_and_the_daemon_goes_on(tmp_path, start_gateway):
    (tmp_path / "bad.osm").write_text("not a map")
    gateway = start_gateway("--roads", tmp_path / "bad.osm")
    logged = wait_until(lambda: gateway.logged("trips are not being matched to roads"), 240)
    assert "bad.osm" in logged[0]["cause"]
    assert gateway.get("/readyz").status_code == 200


def test_speeds_are_learned_from_the_stored_trips(tmp_path, database_url, settings):
    flags = "--database-url", database_url, "--data-dir", tmp_path, "--roads", settings.roads
    learned = json.loads(run("tracker-gateway", "speeds", *flags, "--until", "2025-06-20").stdout)
    assert learned["trips"] == 12
    assert 30 * learned["classes"]["residential"][-1] == pytest.approx(18, rel=0.05)
