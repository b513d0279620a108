from playwright.sync_api import expect

from relocator.simulation.twin.file import twin_as_toml
from tests.console.pages import answer, excuse, expect_accessible, go_to, press, region
from tests.relocator.simulation.twins import log_of, logged_calls, small_twin
from tests.support.dispatching import MARKUP
from tracker_gateway.store.calls.log import store_log
from tracker_gateway.store.tracking.vehicles import enrol_units


def test_a_dispatcher_loads_a_twin_tries_scenarios_and_takes_the_councils_page(serve, sign_in):
    site, twin = serve(), small_twin()
    log = log_of(twin, logged_calls(6, 70))
    with site.engine.begin() as connection:
        ids, _ = enrol_units(connection, dict.fromkeys(log.responses.vehicle, ""))
        store_log(connection, log, ids)
    page = sign_in(site, "dispatcher")
    go_to(page, "Scenarios")
    expect(region(page, "The twin")).to_contain_text("No twin yet")
    excuse(page, "404")

    press(page, "Paste a file")
    answer(page, "Save", text=twin_as_toml(twin))
    expect(region(page, "The twin")).to_contain_text("Unchecked")
    press(page, "Add a scenario")
    answer(page, "Add", post="Post 1")
    page.get_by_role("button", name="And…").click()
    page.locator("dialog select").first.select_option("open")
    answer(page, "Add", post=MARKUP, lat="43.33", lon="21.9")
    press(page, "Add a scenario")
    page.locator("dialog select").first.select_option("demand")
    answer(page, "Add", more="50")
    page.get_by_label("First day").fill("2026-01-05")
    press(page, "Run the scenarios")

    results = region(page, "Simulated results")
    expect(results).to_contain_text("The twin is unchecked")
    expect(results.get_by_role("cell", name=f"Close Post 1; Open {MARKUP}")).to_be_visible()
    expect(results.locator(".scenario-post.new, .scenario-post.closed")).to_have_count(2)
    expect_accessible(page, "scenarios")
    page.get_by_label("On the map").select_option("1")
    expect(results).to_contain_text("Worse: of every 1,000 calls")
    with page.expect_download() as started:
        press(page, "Page for the council")
    assert "What would happen if" in started.value.path().read_text()
