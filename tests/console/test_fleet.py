"""Fleet, with a colleague at work at the same time."""

from playwright.sync_api import expect

from tests.console.pages import answer, excuse, expect_accessible, go_to, press, region
from tests.support.dispatching import LAT, LON, items, report, sql
from tracker_gateway.store.tracking.devices import PendingDevice, note_pending

PASSWORD = "ten or more"


def test_a_form_leaves_a_colleagues_change_alone(serve, sign_in, engine):
    report(engine, "M1", 0)
    site = serve()
    page, colleague = sign_in(site, name="root"), site.client("admin")
    for name in "ana", "ben":
        colleague.post("/api/v1/users", json={"name": name, "role": "admin", "password": PASSWORD})
    colleague.post("/api/v1/places", json={"name": "..", "kind": "standby", "lat": LAT, "lon": LON})

    go_to(page, "Fleet")
    press(page, "Edit: M1")
    colleague.patch("/api/v1/vehicles/M1", json={"retired": True})
    answer(page, "Save", name=" Medic 1 ", type="ALS")
    [vehicle] = items(colleague, "vehicles")
    assert (vehicle["name"], vehicle["type"], vehicle["retired"]) == ("Medic 1", "ALS", True)

    colleague.post("/api/v1/devices", json={"id": "mistyped"})
    go_to(page, "Trackers")
    press(page, "Erase: mistyped")
    answer(page, "Erase")
    assert [each["id"] for each in items(colleague, "devices") + items(colleague, "vehicles")] == [
        "M1",
        "M1",
    ]

    go_to(page, "Places")
    press(page, "Edit: ..")
    colleague.patch("/api/v1/places/~..", json={"lat": 43.123456789})
    answer(page, "Save", name="Market")
    assert [(p["name"], p["lat"]) for p in items(colleague, "places")] == [("Market", 43.123456789)]

    go_to(page, "Users")
    press(page, "Edit: ana")
    colleague.patch("/api/v1/users/ana", json={"role": "viewer"})
    answer(page, "Save", password="another ten")
    assert items(colleague, "users")[0]["role"] == "viewer"

    go_to(page, "Audit log")
    log = region(page, "Audit log")
    log.get_by_role("searchbox").fill("from admin to viewer")
    expect(log.locator("tbody b")).to_have_text(["Changed user ana"])
    log.get_by_role("searchbox").fill("user.change")  # as it is stored, and not shown
    expect(log).to_contain_text("Nothing matches")
    sql(
        engine,
        "INSERT INTO audit_log (actor, action, subject, detail)"
        " SELECT 'ben', 'session.start', 'ben', '{}' FROM generate_series(1, 1200)",
    )
    log.get_by_role("searchbox").fill("to Market")
    expect(log.locator("tbody tr")).to_contain_text(["Name: from .. to Marketroot"])


def test_a_broken_tracker_is_replaced_and_a_strangers_is_dismissed(serve, sign_in, engine):
    report(engine, "old", 0)
    report(engine, "fast clock", 0, clock_error=8 * 3600)
    with engine.begin() as connection:
        note_pending(
            connection, [PendingDevice(name, "gt06", "127.0.0.1", 1e9) for name in ("new", "stray")]
        )
    site = serve(fleet_time_zone="+05:45")
    page, api = sign_in(site, "dispatcher"), site.client("viewer")
    page.goto("/#/live?vehicle=fast+clock")
    expect(region(page, "Details")).to_contain_text("set its time zone")
    expect(region(page, "Details").locator(".badge")).not_to_have_text("Free")

    go_to(page, "Fleet")
    expect(region(page, "Vehicles")).to_contain_text("Its fixes are held")
    expect_accessible(page, "fleet-pending")
    press(page, "Dismiss: stray")
    press(page, "Approve: new")
    answer(page, "Approve", vehicle="old")
    expect(region(page, "Waiting for approval")).to_be_hidden()
    assert {each["id"]: each["device"] for each in items(api, "vehicles")}["old"] == "new"

    press(page, "Add vehicle")
    page.get_by_label("Call sign").fill("  ")
    press(page, "Add")
    answer(page, "Add", id="M9 ", type="BLS")
    press(page, "Trackers: M9")
    expect_accessible(page, "fittings")
    answer(page, "Fit", device="spare ", since="2025-09-07T12:00")
    [fitting] = items(api, "vehicles/M9/fittings")
    assert (fitting["device"], fitting["since"]) == ("spare", "2025-09-07T06:15:00Z")
    go_to(page, "Trackers")
    expect(region(page, "Dismissed")).to_contain_text("stray")


def test_a_session_that_ends_says_why_and_keeps_the_form(serve, open_page, engine):
    site = serve()
    admin = site.client("admin")
    admin.post("/api/v1/users", json={"name": "ana", "role": "dispatcher", "password": PASSWORD})
    page = open_page(site.url)
    page.goto("/#/fleet")
    page.get_by_label("Name").fill("ana")
    page.get_by_label("Password").fill(PASSWORD)
    expect_accessible(page, "sign-in")
    press(page, "Sign in")
    press(page, "Add vehicle")
    page.get_by_label("Call sign").fill("M7")

    admin.post("/api/v1/users/ana/sign-out")
    expect(page.get_by_role("alert")).to_contain_text("You were signed out")
    expect(page.get_by_label("Call sign")).to_be_hidden()
    expect_accessible(page, "signed-out")
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Sign in")
    answer(page, "Add")
    assert [each["id"] for each in items(admin, "vehicles")] == ["M7"]
    excuse(page, "401")
