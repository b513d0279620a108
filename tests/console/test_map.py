"""The loaded map in the browser: its search, the area in reach, routes, and the hints."""

import re

import pytest
from playwright.sync_api import expect

from tests.console.pages import expect_accessible, press, region
from tests.relocator.distances.maps import Map
from tests.support.dispatching import MARKUP, report


@pytest.fixture
def roads(tmp_path):
    """North Road runs from the garage. The only way to High Street's far end turns twice."""
    town = Map()
    town.way((-340, 2324), (-340, 3324), name="North Road", highway="primary")
    town.way((-340, 3324), (660, 3324), name=f"Cross Street {MARKUP}")
    town.way((660, 3324), (660, 2324), name="High Street")
    town.way((660, 2324), (900, 2324), name="Mill Lane")
    return town.save(tmp_path)


def test_a_corner_is_found_by_keyboard_and_the_nearest_vehicle_shows_its_route(
    serve, sign_in, engine, roads
):
    report(engine, "a", 0)
    page = sign_in(serve(roads=roads), "viewer")
    expect(page.locator("path.reach")).to_have_attribute("d", re.compile("L"))
    box = page.get_by_role("combobox", name="Go to")
    box.fill("nowhere")
    expect(page.locator(".map-search")).to_contain_text("Nothing on this map")
    box.fill("street")
    matches = page.get_by_role("listbox", name="Matches").get_by_role("option")
    expect(matches).to_contain_text(["High Street", f"Cross Street {MARKUP}"])
    box.press("ArrowDown")
    expect(matches.nth(1)).to_have_attribute("aria-selected", "true")
    expect_accessible(page, "map-search")

    box.fill("mill ln & high")
    box.press("Enter")
    expect(region(page, "Details")).to_contain_text(re.compile("To (Mill|High).* & (Mill|High)"))
    expect(page.locator("path.nearest")).to_have_attribute("d", re.compile("(L[^L]+){3}"))


def test_hints_lead_from_a_call_to_a_plan_and_stay_dismissed(serve, sign_in, engine):
    report(engine, "a", 0)
    page = sign_in(serve(hints=True), "dispatcher")
    hints = page.get_by_role("complementary", name="Hints")
    for title, view in ("Take a call", "history"), ("See what", "reports"), ("Find who", "plan"):
        expect(hints).to_contain_text(title)
        press(page, "Next hint")
        expect(page).to_have_url(re.compile(f"#/{view}"))
    page.reload()
    expect(hints).to_contain_text("Choose where to wait")
    press(page, "Dismiss the hints")
    page.reload()
    expect(page.locator(".connection")).to_have_text("Live")
    expect(hints).to_be_hidden()
