"""The Reports view, in a browser."""

import re

from playwright.sync_api import expect

from tests.console.pages import answer, expect_accessible, go_to, outage, press, region
from tests.support.dispatch_logs import call, store_calls, unit
from tests.support.dispatching import MARKUP


def test_a_chief_finds_the_share_on_time_and_follows_a_late_call(engine, serve, sign_in):
    calls = [
        call(
            n * 7000,
            unit(f"M{n % 3}", on_scene=900 + n if n % 4 < 2 else 300),
            priority="AB"[n % 2],
            district=MARKUP if n % 2 else "North",
            lat=45 + n % 11 / 200,
            lon=20 + n % 13 / 200,
        )
        for n in range(120)
    ]
    store_calls(engine, calls)
    page = sign_in(serve(), "viewer")
    go_to(page, "Reports")
    with outage(page):
        page.get_by_label("Period").select_option("week")
        expect(page.get_by_text("Trying again")).to_be_visible()
    press(page, "Show all time")
    summary = region(page, "Summary")
    expect(summary).to_contain_text("Of the 120 calls that were reached, 60 were on time (50.0%)")
    page.get_by_label("Before and after").fill("2026-03-07")
    expect(summary).to_contain_text("No clear change")
    late = region(page, "Late calls").get_by_role("listitem")
    expect(late).to_have_count(50)
    press(page, "Show more")
    expect(late).to_have_count(60)
    expect_accessible(page, "reports")

    press(page, "Change the standard")
    answer(page, "Apply", priority0="20")
    expect(summary).to_contain_text("20 min for priority A, 8 min for any other")
    page.get_by_label("District").select_option(MARKUP)
    page.reload()
    expect(summary).to_contain_text("Of the 60 calls that were reached, 30 were on time")
    press(page, "Download")
    with page.expect_download() as saving:
        answer(page, "Download")
    assert "Only calls of district &lt;img" in saving.value.path().read_text()

    page.get_by_role("link", name="Vehicles").click()
    expect(page.get_by_role("row", name=re.compile("^M1"))).to_contain_text("40")
    expect_accessible(page, "reports-fleet")
    page.go_back()
    late.first.get_by_role("link").click()
    expect(page).to_have_url(re.compile(r"#/history\?.*call=C117"))
