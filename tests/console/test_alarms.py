"""An SOS on two dispatchers' screens, and the lesser alerts beside it."""

import re
import time

from playwright.sync_api import expect

from tests.console.pages import expect_accessible, go_to, outage, press, region, tab_to
from tests.support.dispatching import items, report, sql
from tracker_gateway.records import Event

COUNT_NOTES = """
  window.notes = 0;
  const start = OscillatorNode.prototype.start;
  OscillatorNode.prototype.start = function (when) { window.notes++; start.call(this, when); };
"""
HIDE = """
  Object.defineProperty(document, "hidden", {value: true});
  document.dispatchEvent(new Event("visibilitychange"));
"""


def test_an_sos_stays_on_every_screen_until_one_dispatcher_acknowledges_it(serve, sign_in, engine):
    for device, metres in {"Medic 1": 0, "Medic 2": 900}.items():
        report(engine, device, metres)
    site = serve()
    ana, ben = (sign_in(site, "dispatcher", name=name) for name in ("ana", "ben"))
    go_to(ana, "Fleet")
    press(ana, "Add vehicle")

    two_days_ago = time.time() - 2 * 86_400
    report(engine, "Medic 2", 900, events=[Event(two_days_ago, "alarm", "sos")])
    routine = [Event(time.time() - n, "alarm", f"input-{n}") for n in range(100)]
    report(engine, "Medic 1", 0, events=routine)
    expect(ana.get_by_role("dialog")).to_contain_text("SOS from Medic 2")
    expect_accessible(ana, "sos-over-a-dialog")
    ana.get_by_role("link", name="SOS from Medic 2").click()
    expect(region(ana, "Details").get_by_role("heading")).to_have_text("Medic 2")
    expect(region(ana, "Vehicles").get_by_role("listitem").first).to_contain_text("Medic 2SOS")
    expect_accessible(ana, "sos")

    for page in ana, ben:
        page.reload()
        expect(page.locator(".emergency")).to_contain_text("the tracker dates it")
        expect(page).to_have_title(re.compile("SOS"))
    with outage(ben), ben.expect_response("**/alarms?*"):
        pass
    expect(ben.locator(".emergency")).to_be_visible()
    press(ben, "Alerts")
    expect(ben.get_by_role("list", name="Open").get_by_role("listitem")).to_have_count(100)
    press(ben, "Acknowledge all below")
    expect(ben.get_by_role("list", name="Open").get_by_role("listitem")).to_have_count(0)
    expect_accessible(ben, "alerts")

    tab_to(ana, ana.get_by_role("button", name="Acknowledge: SOS from Medic 2"))
    for page in ana, ben:
        expect(page.locator(".emergency")).to_have_count(0)
    expect(region(ana, "Vehicles").get_by_role("button", name="Medic 2")).to_contain_text("Free")
    [sos] = items(site.client("viewer"), "events", device="Medic 2")
    assert sos["acknowledged_by"] == "ana"


def test_a_silence_chimes_and_an_sos_sounds_in_a_hidden_tab(serve, sign_in, engine):
    report(engine, "a", 0, ago=3600)
    page = sign_in(serve(), "viewer")
    page.evaluate(f"() => {{ {COUNT_NOTES} }}")
    press(page, "Zoom in")  # a browser is silent until its page has been used
    sql(
        engine,
        "INSERT INTO events (device_id, time, kind, detail)"
        " SELECT id, now(), 'silent', 'no contact' FROM devices",
    )
    page.get_by_role("link", name="a fell silent").click()
    expect(region(page, "Details")).to_contain_text("Silent")
    assert page.evaluate("notes") == 2

    page.evaluate(f"() => {{ {HIDE} }}")
    expect(page.locator(".connection")).to_have_text("Connecting")
    report(engine, "a", 0, events=[Event(None, "alarm", "sos")])
    expect(page).to_have_title(re.compile("SOS"))
    assert page.evaluate("notes") > 2
    expect(page.get_by_role("button", name="Acknowledge")).to_have_count(0)
