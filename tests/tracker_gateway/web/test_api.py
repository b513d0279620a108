import base64
import csv
import io
import json
import tempfile

import pytest

from relocator.base.geo import great_circle
from relocator.base.units import format_time
from tests.support.dispatching import LAT, LON, items, north, report, sql, store_history
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.records import Event
from tracker_gateway.settings import Settings
from tracker_gateway.store.tracking.devices import PendingDevice, note_pending
from tracker_gateway.web import calculations


def all_pages(client, path, limit, **query):
    found, query = [], query | {"limit": limit}
    while True:
        page = client.get(f"/api/v1/{path}", params=query).json()
        assert len(page["items"]) <= limit
        found += page["items"]
        if page["next"] is None:
            return found
        query["cursor"] = page["next"]


@pytest.mark.both_databases
def test_small_pages_add_up_to_the_whole_list(site):
    fleet = store_history(site.engine, vehicles=2, days=1)
    catch_up(site.engine, Settings())
    report(site.engine, "č/đ", events=[Event(1e9, "alarm", str(number)) for number in range(5)])
    viewer = site.client("viewer")
    limits = {"positions": 500, "stops": 9, "trips": 9, "events": 2, "devices": 1}
    for path, limit in (limits | {"positions/latest": 1}).items():
        whole = items(viewer, path, limit=5000)
        assert len(whole) > limit
        assert all_pages(viewer, path, limit) == whole, path

    track = fleet.tracks[1][10:21]
    period = {"from": format_time(track.time[0]), "to": format_time(track.time[-1])}
    fixes = all_pages(viewer, "positions", 3, device=track.device, **period)
    assert [(fix["time"], fix["lat"]) for fix in fixes] == [
        (format_time(time), lat) for time, lat in zip(track.time[:-1], track.lat, strict=False)
    ]
    calls = [stop for stop in items(viewer, "stops") if stop["kind"] == "call"]
    assert len(calls) == len(fleet.calls) == viewer.get("/api/v1/demand").json()["total_weight"]


def test_a_download_is_whole_audited_and_bounded_and_leaves_no_file(site, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    track = store_history(site.engine, vehicles=2, days=1).tracks[1]
    viewer = site.client("viewer")
    scope = {"device": track.device, "from": format_time(track.time[10])}
    response = viewer.get("/api/v1/exports/positions", params=scope)
    assert response.headers["content-disposition"] == 'attachment; filename="positions.csv"'
    rows = csv.DictReader(io.StringIO(response.text))
    assert [row["time"] for row in rows] == [format_time(time) for time in track.time[10:]]
    entry = items(site.client("admin"), "audit")[1]  # the newest is the admin's token
    assert (entry["action"], entry["detail"]) == ("export", scope | {"format": "csv"})

    assert viewer.get("/api/v1/exports/events?format=gpx").status_code == 422
    monkeypatch.setattr(calculations, "LARGEST_DOWNLOAD", 1000)
    assert "shorter period" in viewer.get("/api/v1/exports/positions").json()["detail"]
    assert list(tmp_path.iterdir()) == []


def test_wrong_queries_are_refused_with_the_cause(site):
    viewer = site.client("viewer")
    cursors = [["1"], ["1", "never"], [str(2**70), "2026-01-01"], [1, 2], ["1", "0001-01-01T00+09"]]
    cursors = [base64.urlsafe_b64encode(json.dumps(each).encode()).decode() for each in cursors]
    for query, status, words in [
        ({"limit": 5001}, 422, "limit"),
        ({"device": "nobody"}, 404, "no device"),
        ({"device": "a\0"}, 422, "control characters"),
        ({"from": "0001-01-01T00:00:00+09:00"}, 422, "year"),
        ({"from": "2026-02-01", "to": "2026-01-01"}, 422, "later than"),
        *(({"cursor": cursor}, 422, "cursor") for cursor in ["é", *cursors]),
    ]:
        response = viewer.get("/api/v1/positions", params=query)
        assert (response.status_code, words in response.json()["detail"]) == (status, True), query


def test_nearest_ranks_the_free_vehicles_by_travel_time(site):
    for device, metres in {"far": 4000, "near": 1000, "busy": 10, "resting": 20}.items():
        report(site.engine, device, metres)
    report(site.engine, "silent", 5, ago=601)
    dispatcher = site.client("dispatcher")
    dispatcher.patch("/api/v1/devices/busy", json={"state": "on-call"})
    dispatcher.patch("/api/v1/devices/resting", json={"on_duty": False})

    ranked = items(dispatcher, "nearest", lat=LAT, lon=LON)
    assert [(each["device"], each["travel_s"]) for each in ranked] == [("near", 90), ("far", 360)]
    everyone = items(dispatcher, "nearest", lat=LAT, lon=LON, free_only=False, limit=3)
    assert [each["state"] for each in everyone] == ["silent", "on-call", "off-duty"]


def test_a_dragged_site_is_priced_against_the_plan_in_force_and_can_be_published(site):
    fleet = store_history(site.engine)
    dispatcher = site.client("dispatcher")
    first = dispatcher.post("/api/v1/plans", json={}).json()
    assert (first["status"], first["vehicles"], first["change"]) == ("draft", 3, None)
    assert items(dispatcher, "orders") == []
    assert [region["site"] for region in first["regions"]] == [s["id"] for s in first["sites"]]
    dispatcher.post(f"/api/v1/plans/{first['id']}/publish")

    layout = [{"lat": each["lat"], "lon": each["lon"]} for each in first["sites"]]
    layout[0]["lat"] += 0.02
    tried = dispatcher.post("/api/v1/what-if", json={"layout": layout}).json()
    demand = dispatcher.get("/api/v1/demand").json()["points"]
    cost = sum(
        point["weight"] * min(great_circle(point["lat"], point["lon"], *s.values()) for s in layout)
        for point in demand
    )
    assert tried["objective"] == pytest.approx(cost)
    change = tried["change"]
    assert change["objective"] == pytest.approx(first["objective"])
    assert (change["sites_kept"], change["sites_new"], change["sites_closed"]) == (2, 1, 1)
    assert len(items(dispatcher, "plans")) == 1

    second = dispatcher.post("/api/v1/plans", json={"layout": layout}).json()
    orders = dispatcher.post(f"/api/v1/plans/{second['id']}/publish").json()["orders"]
    assert sorted(order["device"] for order in orders) == fleet.scenario.devices
    assert sorted(order["lat"] for order in orders) == sorted(each["lat"] for each in layout)
    assert [plan["status"] for plan in items(dispatcher, "plans")] == ["published", "replaced"]
    statuses = [order["status"] for order in items(dispatcher, "orders")]
    assert statuses == ["queued"] * 3 + ["superseded"] * 3

    too_many = dispatcher.post("/api/v1/what-if", json={"vehicles": 1000})
    assert too_many.status_code == 422
    assert "more vehicles" in too_many.json()["detail"]


def test_accepting_a_move_up_gains_the_coverage_that_it_promised(site):
    dispatcher = site.client("dispatcher")
    assert dispatcher.get("/api/v1/coverage").json()["covered"] is None
    fleet = store_history(site.engine, vehicles=2)
    busiest = fleet.calls[0]
    standby = {"name": "Market", "kind": "standby", "lat": busiest.lat, "lon": busiest.lon}
    dispatcher.post("/api/v1/places", json=standby)
    catch_up(site.engine, Settings())
    report(site.engine, fleet.scenario.devices[0], 50_000)
    # By its track alone, it has left the garage on a call.
    available = {"status": "available", "time": format_time(fleet.tracks[0].time[0])}
    dispatcher.post(f"/api/v1/vehicles/{fleet.scenario.devices[0]}/status", json=available)

    before = dispatcher.get("/api/v1/coverage").json()
    assert (before["free_vehicles"], before["covered"]) == (1, 0)
    demand = dispatcher.get("/api/v1/demand").json()
    assert before["uncovered"] == demand["points"]
    [move] = before["moves"]
    order = {name: move[name] for name in ("device", "lat", "lon", "place")}
    assert dispatcher.post("/api/v1/orders", json=order).json()["place"] == "Market"
    assert dispatcher.get("/api/v1/coverage").json()["covered"] == 0  # until the crew confirms
    sql(site.engine, "UPDATE orders SET confirmed_at = now()")

    after = dispatcher.get("/api/v1/coverage").json()
    in_range = sum(
        point["weight"]
        for point in demand["points"]
        if great_circle(point["lat"], point["lon"], move["lat"], move["lon"]) <= 40_000 * 8 / 60
    )
    assert after["covered"] == pytest.approx(in_range / demand["total_weight"])
    assert after["expected"] == pytest.approx(move["gain"])
    assert after["moves"] == []


def test_a_phone_link_shows_and_confirms_its_own_vehicles_order_until_revoked(site):
    dispatcher = site.client("dispatcher")

    def order(device, metres):
        report(site.engine, device, 0)
        body = {"device": device, "lat": north(metres), "lon": LON}
        return dispatcher.post("/api/v1/orders", json=body).json()["id"]

    def new_link():
        link = dispatcher.post("/api/v1/phone-links", json={"device": "a"}).json()
        return link["id"], site.client(token=link["url"].removeprefix(f"{site.url}/phone#"))

    old, own, others = order("a", 500), order("a", 1000), order("b", 2000)
    (_, lost), (link_id, phone) = new_link(), new_link()
    assert lost.get("/phone/order").status_code == 401
    shown = phone.get("/phone/order").json()["order"]
    assert (shown["id"], shown["lat"], shown["status"]) == (own, north(1000), "sent")
    for wrong in (old, others):
        assert phone.post("/phone/confirm", json={"order": wrong}).status_code == 409
    phone.post("/phone/confirm", json={"order": own})
    statuses = [each["status"] for each in items(dispatcher, "orders")]
    assert statuses == ["queued", "confirmed", "superseded"]

    dispatcher.patch("/api/v1/devices/a", json={"retired": True})
    assert phone.get("/phone/order").status_code == 401
    dispatcher.patch("/api/v1/devices/a", json={"retired": False})
    assert phone.get("/phone/order").status_code == 401
    assert items(dispatcher, "positions/latest", device="a")[0]["order"] is None
    link_id, phone = new_link()
    assert dispatcher.delete(f"/api/v1/phone-links/{link_id}").status_code == 204
    assert phone.get("/phone/order").status_code == 401


def test_a_pending_device_is_approved_and_its_held_fixes_released(site):
    device, dispatcher = "owntracks/ana/phone", site.client("dispatcher")
    with site.engine.begin() as connection:
        note_pending(connection, [PendingDevice(device, "mqtt", "broker", 1e9)])
    assert [each["id"] for each in items(dispatcher, "pending-devices")] == [device]
    assert dispatcher.post("/api/v1/devices", json={"id": device}).status_code == 201
    assert dispatcher.post("/api/v1/devices", json={"id": device}).status_code == 409
    assert items(dispatcher, "pending-devices") == []

    report(site.engine, device, 0, clock_error=8 * 3600)
    assert [each["reason"] for each in items(dispatcher, "quarantine")] == ["future"]
    dispatcher.patch(f"/api/v1/devices/{device}", json={"time_zone": "+08:00"})
    released = dispatcher.post("/api/v1/quarantine/release", json={}).json()
    assert released == {"stored": 1, "repeated": 0, "held": 0}


def test_a_database_outage_gives_503_and_then_passes(site, database_server):
    viewer = site.client("viewer")
    assert items(viewer, "devices") == []
    database_server.stop()
    sign_in = site.client().post("/auth/session", json={"name": "a", "password": "b"})
    for response in (viewer.get("/api/v1/devices"), viewer.get("/api/v1/coverage"), sign_in):
        assert (response.status_code, response.headers["Retry-After"]) == (503, "5")
    assert viewer.get("/healthz").status_code == 200
    database_server.start()
    assert items(viewer, "devices") == []
