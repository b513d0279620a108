"""What must hold for every view in the navigation, and every tab in it, whoever adds one."""

import pytest
from playwright.sync_api import expect

from tests.console.pages import excuse, expect_accessible, outage
from tests.support.dispatching import LAT, LON, report, store_history
from tracker_gateway.fleet.history.segmentation import catch_up
from tracker_gateway.settings import Settings

# Controls that Tab passes over. In a group of radio buttons, the arrow keys reach the others.
_OUT_OF_REACH = """() =>
  [...document.querySelectorAll("main :is(a, button, input, select, summary)")]
  .filter(each => each.checkVisibility() && !each.disabled && !each.closest("[inert]"))
  .filter(each => each.tabIndex < 0 || (each.localName === "a" && !each.href))
  .map(each => each.outerHTML)"""


@pytest.fixture
def site(serve, engine):
    devices = store_history(engine, vehicles=3, days=2).scenario.devices
    catch_up(engine, Settings())
    site = serve()
    api = site.client("dispatcher")
    api.post("/api/v1/places", json={"name": "Market", "kind": "standby", "lat": LAT, "lon": LON})
    api.post(f"/api/v1/plans/{api.post('/api/v1/plans', json={}).json()['id']}/publish")
    for device in devices:
        report(engine, device, 0)
    return site


def addresses(page, selector):
    return page.locator(selector).evaluate_all("all => all.map(each => each.hash)")


def every_address(page):
    for view in addresses(page, ".views a"):
        page.goto(f"/{view}")
        expect(page.locator(f".views a[href='{view}']")).to_have_attribute("aria-current", "page")
        expect(page.locator("main .waiting:visible")).to_have_count(0)
        yield from addresses(page, ".tabs a") or [view]


@pytest.mark.timeout(900)
def test_every_view_outlasts_an_outage_and_is_accessible(site, sign_in):
    page = sign_in(site)
    page.excused.append("404")  # Scenarios asks for the twin, and there is none yet
    trouble = page.locator("main").get_by_text("database is away").filter(visible=True)
    for address in every_address(page):
        page.goto("/#/nowhere")
        with outage(page):
            page.goto(f"/{address}")
            expect(trouble.first, address).to_be_visible()
        expect(trouble, address).to_have_count(0)
        expect(page.locator(".toast"), address).to_have_count(0)
        expect_accessible(page, "".join(filter(str.isalpha, address)))
        assert page.evaluate(_OUT_OF_REACH) == [], address


def test_the_console_starts_by_itself_once_the_database_is_back(
    serve, sign_in, engine, database_server
):
    report(engine, "a", 0)
    page = sign_in(serve(), "viewer")
    database_server.stop()
    page.reload()
    expect(page.get_by_role("heading")).to_have_text("The console can't start")
    expect_accessible(page, "no-start")
    database_server.start()
    expect(page.locator(".connection")).to_have_text("Live")
    excuse(page, "503")
