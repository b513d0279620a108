"""History at midnight, on a day when the clocks change, and by a link."""

import re
from datetime import datetime

import pytest
from playwright.sync_api import expect

from relocator.base.tracks import Track
from tests.console.pages import drawn_at, expect_accessible, press, region
from tests.support.dispatching import LAT, LON, north, sql
from tests.support.waiting import wait_until
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.settings import Settings

EVE = datetime.fromisoformat("2025-10-25T23:30+02:00").timestamp()  # the clocks go back that night


def metres_north(minute):
    """It leaves the depot at 23:38, stays 3 km away from 23:44 to 00:08, and is back at 00:14."""
    return 500 * max(min(minute - 8, 6, 44 - minute), 0)


@pytest.fixture
def site(serve, engine):
    minutes = [*range(-30, 60), *range(60, 1400, 10), 2950, 2960]  # none on the 27th until late
    times = [EVE + 60 * minute for minute in minutes]
    track = Track("M1", times, [north(metres_north(m)) for m in minutes], [LON] * len(times))
    with engine.begin() as connection:
        store_track(connection, track)
    catch_up(engine, Settings())
    site = serve(fleet_time_zone="Europe/Belgrade")
    api = site.client("dispatcher")
    call = {"received": "2025-10-25T21:37:00Z", "lat": north(3000), "lon": LON, "priority": "1"}
    api.put("/api/v1/calls/A-7", json=call)
    for status, time in {"dispatched": "21:37:30", "available": "22:14:00"}.items():
        told = {"status": status, "call": "A-7", "time": f"2025-10-25T{time}Z"}
        assert api.post("/api/v1/vehicles/M1/status", json=told).is_success
    return site


def test_what_crosses_midnight_keeps_its_true_start_and_length(site, sign_in):
    page = sign_in(site, "viewer", timezone_id="Asia/Tokyo")
    page.goto("/#/history?call=A-7")
    day = region(page, "The day")
    expect(page.get_by_label("Day", exact=True)).to_have_value("2025-10-25")
    expect(day.locator(".times")).to_contain_text(re.compile("On scenefrom the track 23:4[34]"))
    expect(day.locator(".times")).to_contain_text("Clear00:14:00 26 Oct 2025")
    expect(day.locator(".timeline li").last).to_contain_text("Continues until 26 Oct 2025, 00:08")
    expect_accessible(page, "history")

    press(page, "Day after")
    expect(day.get_by_role("list", name="Responses")).to_contain_text("Since 25 Oct")
    stay = re.compile("23:44.*Continues from 25 Oct 2025.*24 min")
    expect(day.locator(".timeline li").first).to_contain_text(stay)
    slider = page.get_by_role("slider")
    assert slider.evaluate("each => (each.max - each.min) / 3_600_000") == 25
    expect(page.locator(".player time")).to_have_text("00:00:00")

    page.get_by_label("Day", exact=True).fill("2025-10-25")
    expect(page.locator(".player time")).to_have_text("23:00:00")
    wait_until(lambda: drawn_at(page))
    slider.press("PageDown")  # before anything is known of it
    wait_until(lambda: not drawn_at(page))

    page.get_by_label("Vehicle").select_option("")
    day.get_by_role("button", name="Call A-7").click()
    expect(page.get_by_label("Vehicle")).to_have_value("M1")
    expect(day.locator(".times")).to_be_visible()


def test_a_day_inside_a_long_stop_shows_that_stop_without_any_fix(serve, sign_in, engine):
    times = [EVE + 600 * step for step in range(3 * 144 + 1)]
    with engine.begin() as connection:
        store_track(connection, Track("M1", times, [LAT] * len(times), [LON] * len(times)))
    catch_up(engine, Settings())
    sql(engine, "DELETE FROM positions WHERE time < '2025-10-28 12:00Z'")  # as retention does
    page = sign_in(serve(fleet_time_zone="Europe/Belgrade"), "viewer")
    page.goto("/#/history?vehicle=M1&day=2025-10-27")
    stay = "23:30.*from 25 Oct 2025.*until 28 Oct 2025, 22:30.*3 days"
    expect(page.locator(".timeline li")).to_have_text([re.compile(stay)])
    wait_until(lambda: drawn_at(page))


def test_a_link_opens_what_it_names_or_says_why_not(site, sign_in):
    api = site.client("dispatcher")
    api.post("/api/v1/vehicles", json={"id": "A1"})
    api.patch("/api/v1/vehicles/M1", json={"retired": True})
    page = sign_in(site, "viewer")
    page.goto("/#/history?device=M1&day=2025-10-26")
    expect(page.get_by_label("Vehicle")).to_have_value("M1")
    for query, words in {
        "vehicle=M2": "no vehicle “M2”",
        "day=2025-02-30": "is no day",
        "vehicle=M1&day=2025-10-24&call=A-7": "No fixes on this day",
        "call=A-8": "A-8",
    }.items():
        page.goto(f"/#/history?{query}")
        expect(page.locator("main")).to_contain_text(words)
    page.excused.append("404")


def test_an_imported_day_is_shown_in_pages_though_no_vehicle_is_named(serve, sign_in):
    site = serve()
    rows = [
        f"c{n},2025-03-01 10:{n // 2:02}:00,2025-03-01 11:{n // 2:02}:00,{north(n)},{LON}"
        for n in range(110)
    ]
    log = "\n".join(["call,received,on_scene,lat,lon", *rows])
    answer = site.client("admin").post("/api/v1/uploads/calls?name=log.csv", content=log)
    assert answer.is_success, answer.text
    page = sign_in(site, "viewer")
    page.goto("/#/history?vehicle=&day=2025-03-01")
    responses = page.get_by_role("list", name="Responses").get_by_role("listitem")
    expect(responses).to_have_count(100)
    page.goto("/#/history?call=c109")
    expect(page.locator(".times")).to_contain_text("On scene11:54:00")
    expect(responses).to_have_count(110)
