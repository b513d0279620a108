"""What all views share: the navigation, loading, outages and accessibility."""

from playwright.sync_api import expect

from tests.console.pages import expect_accessible, go_to, outage, press, region
from tests.support.dispatching import report, sql


def test_a_list_opened_in_an_outage_catches_up_pages_and_searches(serve, sign_in, engine):
    report(engine, "a", 0)
    sql(
        engine,
        "INSERT INTO users (name, role, password_hash)"
        " SELECT 'user' || n, 'viewer', '' FROM generate_series(100, 159) n",
    )
    site = serve()
    page = sign_in(site)
    users = region(page, "Users")
    with outage(page):
        go_to(page, "Fleet", "Users")
        expect(users).to_contain_text("database is away")
    expect(users).to_contain_text("50 of 60")
    press(users, "Show more")
    expect(users.get_by_role("row")).to_have_count(61)

    site.client("admin").patch("/api/v1/users/user159", json={"role": "dispatcher"})
    users.get_by_role("searchbox").fill("dispatcher")
    expect(users.locator("tbody b")).to_have_text(["user159"])
    users.get_by_role("searchbox").fill("T1")  # only in the hidden form of a time
    expect(users).to_contain_text("Nothing matches")
    expect_accessible(page, "users")

    page.goto("/#/nowhere")
    expect(page.locator("main")).to_contain_text("There is no such page")
