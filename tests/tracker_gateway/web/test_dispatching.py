import socket
import time

import pytest

from tests.support.dispatching import LAT, LON, items, north, report, serving, sql, store_history
from tests.support.waiting import free_port
from tracker_gateway.fleet.dispatch import coverage, nearest
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.settings import Settings


@pytest.mark.both_databases
def test_a_latitude_next_to_nothing_breaks_no_ranking(site):
    report(site.engine, "odd", 0)
    report(site.engine, "good", 1000)
    sql(site.engine, "UPDATE latest SET lat = 3e-322, lon = 5e-324 WHERE device_id = 1")
    viewer = site.client("viewer")
    for lat, lon, first in [(LAT, LON, "good"), (3e-322, 1e-320, "odd")]:
        assert items(viewer, "nearest", lat=lat, lon=lon)[0]["vehicle"] == first


def test_a_fix_dated_ahead_gives_way_to_true_ones(site):
    viewer = site.client("viewer")
    report(site.engine, "a", 5000, clock_error=600)
    report(site.engine, "a", 0, ago=3600)  # a backlog moves nothing
    assert items(viewer, "positions/latest")[0]["lat"] == north(5000)
    report(site.engine, "a", 100)
    assert items(viewer, "positions/latest")[0]["lat"] == north(100)


def test_a_tracker_that_talks_but_gives_no_position_is_not_offered(site):
    report(site.engine, "blind", 0, ago=700)
    report(site.engine, "blind")
    report(site.engine, "tunnel", 100, speed=60, ago=200)
    report(site.engine, "fresh", 3000)
    ranked = items(site.client("viewer"), "nearest", lat=LAT, lon=LON)
    assert [(each["vehicle"], each["warnings"]) for each in ranked] == [
        ("fresh", []),
        ("tunnel", ["old-position"]),
    ]


def test_two_dispatchers_who_accept_the_same_advice_give_one_order(site):
    report(site.engine, "a", 0)
    ana, ivo = site.client("dispatcher"), site.client("dispatcher")
    advice = {"vehicle": "a", "lat": north(2000), "lon": LON, "place": "Market"}
    first = ana.post("/api/v1/orders", json=advice).json()
    assert ana.post("/api/v1/orders", json=advice).json()["id"] == first["id"]
    for body in (advice, advice | {"place": "Bridge", "replaces": None}):
        refusal = ivo.post("/api/v1/orders", json=body)
        assert (refusal.status_code, "to Market" in refusal.json()["detail"]) == (409, True)
    assert len(items(ana, "orders")) == 1
    knowing = advice | {"place": "Bridge", "replaces": first["id"]}
    assert ivo.post("/api/v1/orders", json=knowing).status_code == 201


def test_the_order_phone_link_and_duty_outlast_a_change_of_tracker(site):
    dispatcher = site.client("dispatcher")
    report(site.engine, "broken", 0)
    order = dispatcher.post("/api/v1/orders", json={"device": "broken", "lat": 1, "lon": 2}).json()
    link = dispatcher.post("/api/v1/phone-links", json={"device": "broken"}).json()["url"]
    dispatcher.patch("/api/v1/vehicles/broken", json={"id": "M1", "on_duty": False})
    assert dispatcher.post("/api/v1/vehicles/M1/fittings", json={"device": "new"}).is_success
    dispatcher.patch("/api/v1/devices/broken", json={"retired": True})
    report(site.engine, "new", 50)

    [vehicle] = items(dispatcher, "positions/latest", device="new")
    assert (vehicle["vehicle"], vehicle["on_duty"], vehicle["lat"]) == ("M1", False, north(50))
    assert [each["id"] for each in items(dispatcher, "vehicles")] == ["M1"]
    page = site.client(token=link.partition("#")[2]).get("/phone/order").json()
    assert page["order"]["id"] == vehicle["order"]["id"] == order["id"]
    fixes = items(dispatcher, "positions", vehicle="M1")
    assert [each["device"] for each in fixes] == ["broken", "new"]


@pytest.mark.parametrize("hangs", [True, False])
def test_a_routing_server_that_hangs_or_fails_gives_marked_estimates(
    engine, jobs_in_threads, monkeypatch, hangs
):
    monkeypatch.setattr(nearest, "ROUTING_TIMEOUT_S", 0.2)
    monkeypatch.setattr(coverage, "_routing_rests_until", 0)
    device = store_history(engine, vehicles=1, days=1, until=time.time() - 7200).tracks[0].device
    catch_up(engine, Settings())
    report(engine, device, 1000)
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        port = deaf.getsockname()[1] if hangs else free_port()
        with serving(engine, osrm=f"http://127.0.0.1:{port}") as site:
            viewer = site.client("viewer")
            ranking = viewer.get("/api/v1/nearest", params={"lat": LAT, "lon": LON}).json()
            covered = viewer.get("/api/v1/coverage").json()
    assert (ranking["estimated"], ranking["items"][0]["travel_s"]) == (True, 90)
    assert (covered["estimated"], covered["covered"] > 0) == (True, True)
