"""Signing in, Fleet, Plan and History; and users' text in all of them."""

import csv
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest
from playwright.sync_api import expect

from relocator.base.tracks import Track
from tests.console.pages import answer, excuse, expect_to_fit, go_to, press, region
from tests.support.dispatching import LAT, LON, MARKUP, items, report, sql, store_history
from tracker_gateway.access.credentials import create_sign_in_link
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.records import Event
from tracker_gateway.settings import Settings
from tracker_gateway.store.tracking.devices import PendingDevice, note_pending
from tracker_gateway.web import app


def call_in(engine, device):
    with engine.begin() as connection:
        note_pending(connection, [PendingDevice(device, "teltonika", "127.0.0.1", 1e9)])


def test_a_link_signs_in_once_and_a_session_can_end(serve, open_page, engine):
    site = serve()
    with engine.begin() as connection:
        link = create_sign_in_link(connection, site.url)
    first, second = open_page(site.url), open_page(site.url, "phone")
    first.goto(link)
    go_to(first, "Fleet", "Users")
    second.goto(link)
    expect(second.get_by_role("alert")).to_contain_text("has been used")
    expect(second.locator("main")).to_contain_text("tracker-gateway users add")
    assert "sign-in" not in first.url + second.url

    press(first, "Add user")
    answer(first, "Add", name="ana", role="viewer", password="ten or more")
    for password in "wrong", "ten or more":
        second.get_by_label("Name").fill("ana")
        second.get_by_label("Password").fill(password)
        press(second, "Sign in")
        expect(second.get_by_text(re.compile("is wrong|Connect your"))).to_be_visible()
    press(second, "Account")
    press(second, "Change password")
    answer(second, "Change", password="ten or more", new_password="another ten")
    press(first, "Remove: ana")
    answer(first, "Remove")
    expect(second.get_by_role("heading")).to_have_text(["Sign in"])
    excuse(second, "401")

    press(first, "Account")
    first.excused.append("401")  # a request may be under way
    press(first, "Sign out")
    expect(first.get_by_role("heading")).to_have_text(["Sign in"])
    assert sql(engine, "SELECT count(*) FROM credentials") == [(0,)]


def test_an_empty_installation_leads_to_the_first_vehicle(serve, sign_in, engine):
    site = serve(port=5055)
    page, api = sign_in(site, screen="phone"), site.client("viewer")
    expect(page.locator(".welcome")).to_contain_text("127.0.0.1:5055")
    for view, words in {"History": "No vehicles yet", "Plan": "No plan yet"}.items():
        go_to(page, view)
        expect(page.locator("main")).to_contain_text(words)
    press(page, "Find the best sites")
    expect(region(page, "What if").get_by_role("alert")).to_be_visible()
    excuse(page, "422")

    go_to(page, "Live")
    call_in(engine, "phones/ana")
    page.get_by_role("link", name="Review 1 waiting tracker").click()
    press(page, "Approve: phones/ana")
    answer(page, "Approve", name="Ambulance 1")
    expect(region(page, "Waiting for approval")).to_be_hidden()
    with page.expect_response(lambda response: response.request.method == "PATCH"):
        page.get_by_role("switch", name="On duty: Ambulance 1").click()
    assert [(each["id"], each["on_duty"]) for each in items(api, "devices")] == [
        ("phones/ana", False)
    ]

    report(engine, "phones/ana", 0, clock_error=8 * 3600)
    go_to(page, "Trackers")
    press(page, "Edit: phones/ana")
    answer(page, "Save", time_zone="+08:00")
    go_to(page, "Quarantine")
    expect(page.get_by_role("table")).to_contain_text("in the future")
    press(page, "Screen again")
    expect(region(page, "Quarantine")).to_contain_text("Nothing is held")

    go_to(page, "Places")
    expect(page.locator(".leaflet-control-scale")).to_have_text("300 m")
    page.get_by_role("application").click()
    answer(page, "Save", name="Depot / 1", kind="garage")
    press(page, "Edit: Depot / 1")
    answer(page, "Save", radius_m="80")
    [place] = items(api, "places")
    assert (place["kind"], place["radius_m"]) == ("garage", 80)
    assert (place["lat"], place["lon"]) == pytest.approx((LAT, LON), abs=1e-4)
    press(page, "Remove: Depot / 1")
    answer(page, "Remove")
    assert items(api, "places") == []


def test_a_moved_site_is_priced_and_published_where_it_was_put(serve, sign_in, engine):
    store_history(engine)
    site = serve()
    api = site.client("dispatcher")
    first = api.post("/api/v1/plans", json={"model": "max-cover"}).json()
    api.post(f"/api/v1/plans/{first['id']}/publish")
    page = sign_in(site, "dispatcher")
    go_to(page, "Plan")
    plan = region(page, "Plan")
    expect(plan).to_contain_text("0 of 3 arrived")

    handle = page.get_by_title("Site 1:")
    handle.hover()
    box = handle.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 14, box["y"] + 54, steps=4)
    page.mouse.up()
    expect(plan).to_contain_text("1 new, 1 closed")
    page.get_by_title("Site 2:").press("ArrowRight")
    expect(plan).to_contain_text("2 new, 2 closed")
    expect(page.get_by_title("Site 2:")).to_be_focused()
    assert len(items(api, "plans")) == 1

    press(page, "Save as draft")
    expect(plan.locator(".badge")).to_have_text("Draft")
    press(page, "Publish")
    answer(page, "Publish")
    [second] = items(api, "plans", status="published")
    assert (second["model"], second["terms"]) == ("max-cover", first["terms"])
    (dragged, was), (nudged, stood) = zip(second["sites"][:2], first["sites"], strict=False)
    assert dragged["lat"] < was["lat"] - 0.002
    assert nudged["lon"] > stood["lon"] + 0.001

    api.post(f"/api/v1/plans/{first['id']}/publish")  # as another dispatcher might
    expect(plan.locator(".badge")).to_have_text("Replaced")


@pytest.mark.parametrize(
    ("zone", "day", "first", "hours"),
    [
        ("Europe/Belgrade", "2025-10-26", "2025-10-25T22:00:00Z", 25),
        ("America/Santiago", "2025-09-07", "2025-09-07T04:00:00Z", 23),  # it has no midnight
        ("+05:45", "2025-09-07", "2025-09-06T18:15:00Z", 24),
    ],
)
def test_a_day_is_the_fleets_own_and_can_be_downloaded(
    serve, sign_in, engine, zone, day, first, hours
):
    noon = datetime.fromisoformat(day).replace(hour=12, tzinfo=UTC).timestamp()
    times = [noon + 900 * quarter for quarter in range(-100, 100)]
    with engine.begin() as connection:
        store_track(connection, Track("a", times, [LAT] * 200, [LON] * 200))
    page = sign_in(serve(fleet_time_zone=zone), "viewer", timezone_id="Asia/Tokyo")
    page.goto(f"/#/history?day={day}")
    press(page, "Download")
    with page.expect_download() as download:
        answer(page, "Download")
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert (rows[0]["time"], len(rows)) == (first, 4 * hours)


def test_a_name_with_markup_stays_text_in_every_view(serve, sign_in, open_page, engine):
    device = store_history(engine, vehicles=1, days=2).scenario.devices[0]
    sql(
        engine,
        "UPDATE devices SET identifier = :it, name = :it WHERE identifier = :was",
        it=MARKUP,
        was=device,
    )
    sql(engine, "UPDATE vehicles SET call_sign = :it, name = :it, type = :it", it=MARKUP)
    site = serve(response_standard="30min")
    api = site.client("admin")
    place = {"kind": "standby", "lat": LAT, "lon": LON}
    api.post("/api/v1/places", json=place | {"name": MARKUP})
    api.post("/api/v1/tokens", json={"name": MARKUP, "role": "viewer"})
    catch_up(engine, Settings())
    report(engine, MARKUP, 0, clock_error=8 * 3600)
    report(engine, MARKUP, 40_000, events=[Event(None, "alarm", MARKUP)])
    api.patch(f"/api/v1/vehicles/{MARKUP}", json={"state": "free"})
    call_in(engine, f"{MARKUP}2")
    page = sign_in(site, screen="phone")

    def shows_text(*parts, page=page):
        for part in parts:
            expect(page.locator(part).first).to_contain_text(MARKUP)
        assert page.locator("img:not([src$='logo.svg'])").count() == 0
        expect_to_fit(page)

    shows_text(".roster", ".advice", ".map")
    api.post(f"/api/v1/plans/{api.post('/api/v1/plans', json={}).json()['id']}/publish")
    api.post("/api/v1/orders", json={"device": MARKUP, "lat": 43, "lon": 21, "place": MARKUP})
    page.get_by_role("application").click(position={"x": 340, "y": 130})
    shows_text(".inspector li")
    page.locator(".inspector li .row").click()
    shows_text(".inspector h2", ".inspector .order")
    press(page, "Alerts")
    shows_text("dialog")
    press(page.get_by_role("dialog"), "Close")
    region(page, "Details").get_by_role("link", name="History").click()
    press(page, "Day before")
    shows_text("select", ".timeline")
    go_to(page, "Plan")
    shows_text("[aria-label=Orders]", "[aria-label=Sites]", ".map")
    go_to(page, "Fleet")
    for tab in "Trackers", "Places", "Quarantine", "Users", "Audit log", "Vehicles":
        go_to(page, tab)
        expect(page.locator(".tabs [aria-current]")).to_have_text(tab)
        shows_text("table")
    press(page, f"Phone link: {MARKUP}")
    press(page, "Make a new link")
    link = page.get_by_role("dialog").get_by_role("textbox").input_value()
    shows_text("dialog")
    phone = open_page(site.url, "phone")
    phone.goto(link)
    shows_text("h1", "h2", page=phone)


def test_no_script_hands_text_to_the_html_parser():
    scripts = list(Path(app.__file__).with_name("static").rglob("*.js"))
    parsing = re.compile(r"innerHTML|outerHTML\s*=[^=]|insertAdjacentHTML|bind(Tooltip|Popup)")
    assert scripts
    assert [each.name for each in scripts if parsing.search(each.read_text())] == []
