"""The Live view, the map's ground, and the vehicle's phone page."""

import re

import pytest
from playwright.sync_api import expect

from tests.console.pages import drawn_at, excuse, expect_to_fit, go_to, press, region, tab_to
from tests.support.dispatching import LAT, LON, items, north, report, store_history
from tests.support.waiting import wait_until
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.settings import Settings

TILE = '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'


@pytest.mark.parametrize("screen", ["desktop", "phone"])
def test_a_vehicle_that_drives_north_moves_up_the_map(serve, sign_in, engine, screen):
    report(engine, "a", 0, speed=50)
    page = sign_in(serve(), "viewer", screen, reduced_motion="reduce")
    x, y = wait_until(lambda: drawn_at(page))
    report(engine, "a", 200, speed=50)
    wait_until(lambda: drawn_at(page)[1] != y)
    assert drawn_at(page) == pytest.approx([x, y - 200 / 3.476], abs=2)  # metres a pixel, here
    expect(page.locator(".leaflet-control-scale")).to_have_text("300 m")
    expect(page.locator(".map")).to_contain_text("Squares of 200 m")


def test_the_keyboard_alone_finds_the_nearest_and_sends_a_vehicle(serve, sign_in, engine):
    for device, metres in {"far": 4000, "near": 1000, "south": -4000}.items():
        report(engine, device, metres)
    report(engine, "quiet", 3000, ago=3600)
    site = serve()
    page = sign_in(site, "dispatcher")
    expect(page.get_by_role("button", name="quiet")).to_contain_text("Silent1 h ago")

    details = region(page, "Details")
    tab_to(page, page.get_by_role("application"))
    expect(details.get_by_role("listitem")).to_have_text(
        [re.compile("near.*1.5 min"), *[re.compile("6 min")] * 2]
    )
    tab_to(page, details.get_by_role("button", name="near").first)
    tab_to(page, details.get_by_role("button", name="Send to"))
    page.keyboard.press("Enter")
    page.keyboard.type("Market\n")
    expect(details).to_contain_text("wait at Market")
    [order] = items(site.client("viewer"), "orders")
    assert (order["device"], order["lat"]) == ("near", pytest.approx(LAT, abs=3e-4))
    page.keyboard.press("Escape")
    expect(details).to_be_hidden()

    tab_to(page, page.get_by_role("button", name="1 Silent"))
    expect(region(page, "Vehicles").get_by_role("listitem")).to_have_text([re.compile("quiet")])


def test_accepted_advice_covers_the_gap_and_reaches_the_crews_phone(serve, sign_in, open_page):
    site = serve(response_standard="30min")
    [device] = store_history(site.engine, vehicles=1, days=2).scenario.devices
    market = {"name": "Market", "kind": "standby", "lat": north(300), "lon": LON}
    site.client("dispatcher").post("/api/v1/places", json=market)
    catch_up(site.engine, Settings())
    report(site.engine, device, 40_000)  # away from any post, so its track alone says on a call
    site.client("dispatcher").post(
        f"/api/v1/vehicles/{device}/status", json={"status": "available"}
    )
    page = sign_in(site, "dispatcher")

    go_to(page, "Fleet")
    press(page, f"Phone link: {device}")
    press(page, "Make a new link")
    phone = open_page(site.url, "phone")
    phone.goto(page.get_by_role("dialog").get_by_role("textbox").input_value())
    expect(phone.get_by_role("heading")).to_have_text([device, "No order yet"])
    press(page, "Close")

    go_to(page, "Live")
    expect(region(page, "Coverage").locator("b").first).to_have_text("0%")
    wait_until(lambda: drawn_at(page, "dots"))
    press(page, f"Accept: {device}")

    expect(phone.get_by_role("heading")).to_have_text([device, "Market"])
    way = phone.get_by_role("link", name="Navigate").get_attribute("href")
    assert way.startswith(f"geo:{north(300):.6f},{LON:.6f}")
    press(phone, "Confirm")
    expect(region(page, "Vehicles")).to_contain_text("order confirmed")
    expect(region(page, "Coverage").locator("b")).to_have_text(["100%"])
    wait_until(lambda: not drawn_at(page, "dots"))
    expect_to_fit(phone)

    go_to(page, "Fleet")
    press(page, f"Phone link: {device}")
    press(page, "Revoke")
    expect(phone.get_by_role("heading")).to_have_text(["This link no longer works"])
    phone.close()
    excuse(phone, "401")


def test_an_outage_is_shown_until_it_ends(serve, sign_in, engine, database_server):
    report(engine, "a", 0)
    page = sign_in(serve(), "viewer")
    expect(region(page, "Coverage")).to_contain_text("It appears once")
    database_server.stop()
    expect(page.locator(".outage")).to_contain_text("not up to date")
    expect(region(page, "Coverage")).to_contain_text("database is away")
    database_server.start()
    report(engine, "b", 0)
    expect(region(page, "Vehicles").get_by_role("listitem")).to_have_count(2)
    expect(page.locator(".outage")).to_be_hidden()
    expect(region(page, "Coverage")).to_contain_text("It appears once")
    excuse(page, "503")


def test_tiles_show_their_credit_and_give_way_to_a_grid_if_they_fail(serve, sign_in, engine):
    tiles = "http://127.0.0.1:1/{z}/{x}/{y}.svg"
    site = serve(tile_url=tiles, tile_attribution="© <b>Maps</b>")
    page = sign_in(site, "viewer")
    page.route(
        "**/*/*/*/*.svg", lambda route: route.fulfill(body=TILE, content_type="image/svg+xml")
    )
    report(engine, "a", 0)
    expect(page.locator(".leaflet-tile-loaded[src*='/15/18377/']").first).to_be_visible()
    expect(page.locator(".leaflet-control-attribution")).to_have_text("© <b>Maps</b>")

    page.route("**/*/*/*/*.svg", lambda route: route.fulfill(status=404))
    press(page, "Zoom out")
    expect(page.locator(".leaflet-control-attribution")).to_contain_text("Squares of")
    page.close()
    excuse(page, "404")


def test_without_tiles_the_loaded_roads_are_drawn(serve, sign_in, engine, tmp_path):
    roads = tmp_path / "street.osm"
    nodes = [f'<node id="{n}" lat="{north(350)}" lon="{LON + n / 200 - 0.01}"/>' for n in (1, 3)]
    way = '<way id="1"><nd ref="1"/><nd ref="3"/><tag k="highway" v="primary"/></way>'
    roads.write_text(f'<osm version="0.6">{"".join(nodes)}{way}</osm>')
    report(engine, "a", 0)
    page = sign_in(serve(roads=roads), "viewer")
    expect(page.locator(".leaflet-control-attribution")).to_have_text(
        "© OpenStreetMap contributors"
    )
    x, y = wait_until(lambda: drawn_at(page, "ground"))
    width, height = page.locator(".leaflet-ground-pane canvas").evaluate("c => [c.width, c.height]")
    assert (x, y) == pytest.approx((width / 2, height / 2 - 350 / 3.476), abs=3)
    go_to(page, "Fleet")
    expect(region(page, "Vehicles").get_by_role("switch")).to_be_disabled()
