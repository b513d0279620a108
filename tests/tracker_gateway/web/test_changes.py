"""Changes to users, places and trackers, and what the audit log says of them."""

import getpass

import pytest

from tests.support.dispatching import LAT, LON, items, new_client, report
from tests.support.gateways import environment, run
from tracker_gateway.store.tracking.devices import PendingDevice, note_pending

AREA = {"kind": "standby", "lat": LAT, "lon": LON}
ANA = {"name": "ana", "password": "ten or more"}


def newest_entry(api):
    entry = items(api, "audit")[0]
    return entry["action"], entry["subject"], entry["detail"]


def call_in(engine, device):
    with engine.begin() as connection:
        note_pending(connection, [PendingDevice(device, "teltonika", "127.0.0.1", 1e9)])


def test_signing_out_everywhere_ends_sessions_and_removal_can_revoke_tokens(site):
    api = site.client("admin")
    for name in "root", "ana":
        api.post("/api/v1/users", json=ANA | {"name": name, "role": "admin"})
    with new_client(site.url) as ana:
        ana.headers["X-CSRF-Token"] = ana.post("/auth/session", json=ANA).json()["csrf_token"]
        token = ana.post("/api/v1/tokens", json={"role": "viewer"}).json()["token"]
        assert api.post("/api/v1/users/ana/sign-out").json() == {"sessions": 1}
        assert ana.get("/api/v1/me").status_code == 401

    api.patch("/api/v1/users/ana", json={"role": "viewer"})
    assert newest_entry(api) == ("user.change", "ana", {"role": "viewer", "was": {"role": "admin"}})
    program = site.client(token=token)
    assert program.get("/api/v1/me").status_code == 200
    api.delete("/api/v1/users/ana?revoke_tokens=true")
    assert program.get("/api/v1/me").status_code == 401


def test_a_place_is_changed_field_by_field_and_renamed(site):
    api = site.client("admin")
    for name in " Market ", "Park":
        api.post("/api/v1/places", json=AREA | {"name": name})
    api.patch("/api/v1/places/Market", json={"radius_m": 80})
    assert api.patch("/api/v1/places/Market", json={"name": "Park"}).status_code == 409
    assert api.patch("/api/v1/places/Market", json={"name": "  "}).status_code == 422
    renamed = api.patch("/api/v1/places/Market", json={"name": "Square"}).json()
    assert renamed == AREA | {"name": "Square", "radius_m": 80}
    assert [place["name"] for place in items(api, "places")] == ["Park", "Square"]
    assert newest_entry(api)[2] == {"name": "Square", "was": {"name": "Market"}}


@pytest.mark.parametrize("name", [".", "..", "~..", "...", "~a"])
def test_a_path_can_name_a_place_of_dots(site, name):
    api = site.client("dispatcher")
    assert api.post("/api/v1/places", json=AREA | {"name": name}).status_code == 201
    escape = "~" if name in (".", "..", "~..") else ""
    assert api.delete(f"/api/v1/places/{escape}{name}").status_code == 204


def test_typed_ids_names_and_zones_are_understood(site):
    api = site.client("admin")
    assert api.post("/api/v1/devices", json={"id": " 3563 "}).json()["id"] == "3563"
    assert api.post("/api/v1/devices", json={"id": "  "}).status_code == 422
    assert api.patch("/api/v1/devices/3563", json={"name": "  "}).status_code == 422
    api.patch("/api/v1/devices/3563", json={"time_zone": "america/new york ", "on_duty": True})
    assert newest_entry(api)[2] == {"time_zone": "America/New_York", "was": {"time_zone": None}}


def test_a_dismissed_tracker_stays_dismissed_and_a_retired_one_that_calls_is_listed(site):
    api = site.client("dispatcher")

    def listed(**query):
        return [(each["id"], each["retired"]) for each in items(api, "pending-devices", **query)]

    api.post("/api/v1/devices", json={"id": "old"})
    api.patch("/api/v1/devices/old", json={"retired": True})
    for device in "old", "stray":
        call_in(site.engine, device)
    assert listed() == [("stray", False)]
    api.post("/api/v1/pending-devices/dismiss", json={"device": "stray"})
    call_in(site.engine, "stray")
    assert (listed(retired=True), listed(dismissed=True)) == ([("old", True)], [("stray", False)])
    api.patch("/api/v1/devices/old", json={"retired": False})
    assert listed(retired=True) == []


def test_a_tracker_whose_fixes_are_all_held_is_listed_until_one_is_stored(site):
    api = site.client("viewer")
    report(site.engine, "a", 0, clock_error=8 * 3600)
    assert [each["reason"] for each in items(api, "quarantine/devices")] == ["future"]
    report(site.engine, "a", 0)
    assert items(api, "quarantine/devices") == []


def test_a_command_is_logged_with_the_account_that_ran_it(site, database_url, tmp_path):
    api = site.client("admin")
    api.post("/api/v1/places", json=AREA | {"name": "Market"})
    storage = "--database-url", database_url, "--data-dir", tmp_path
    command = "places", "rename", "Market", "Square"
    run("tracker-gateway", *command, *storage, env=environment(SUDO_USER=""))
    entry = items(api, "audit")[0]
    assert (entry["actor"], entry["account"]) == ("command line", getpass.getuser())
    assert entry["detail"] == {"name": "Square", "was": {"name": "Market"}}
