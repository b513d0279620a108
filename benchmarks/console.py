"""How the Live view answers a user while 1,000 vehicles move, against the same with 10.

Each vehicle sends a fix a second through a real gateway, and all are in view.
"""

import argparse
import math
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

from firmware_sim.live import LiveFleet
from firmware_sim.outcome import Run
from firmware_sim.service.scenario import Scenario
from firmware_sim.targets import parse_target
from tests.support.browsers import chromium, new_page
from tests.support.databases import Postgres
from tests.support.dispatching import store_history
from tests.support.gateways import Gateway
from tracker_gateway.access.credentials import create_sign_in_link
from tracker_gateway.store.server.database import connect

SPREAD_S = 8  # all start at the garage
CLICKS = 20

METERS = """async () => {
  const {feed} = await import("/static/core/feed.js");
  const {now} = await import("/static/core/time.js");
  const meters = (window.meters = {frames: [], clicks: [], ages: [], moving: []});
  feed.addEventListener("vehicles", () => {
    const all = [...feed.vehicles.values()];
    meters.ages.push(...all.map((each) => now() - Date.parse(each.time)));
    meters.moving.push(all.filter((each) => each.speed_kmh > 3).length);
  });
  addEventListener("click", ({timeStamp}) => {
    const painted = () => meters.clicks.push(performance.now() - timeStamp);
    requestAnimationFrame(() => setTimeout(painted));
  }, true);
  let last;
  window.countFrames = (time) => {
    if (last) meters.frames.push(time - last);
    last = time;
    window.frame = requestAnimationFrame(countFrames);
  };
}"""


def busy_share(page, seconds):
    """Of the page's main thread, while nobody touches it."""
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable")

    def read():
        metrics = {m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]}
        return np.array([metrics["TaskDuration"], metrics["Timestamp"]])

    before = read()
    page.wait_for_timeout(1000 * seconds)
    busy, passed = read() - before
    return busy / passed


def drag(page, seconds):
    page.mouse.move(900, 450)
    page.mouse.down()
    page.evaluate("() => void requestAnimationFrame(countFrames)")
    started = time.monotonic()
    while (passed := time.monotonic() - started) < seconds:
        page.mouse.move(900 + 80 * math.sin(3 * passed), 450 + 50 * math.sin(2 * passed))
    page.evaluate("() => cancelAnimationFrame(frame)")
    page.mouse.up()


def use(page, vehicles, seconds):
    expect(page.locator(".headline")).to_be_visible(timeout=120_000)
    page.wait_for_timeout(1000 * SPREAD_S)
    page.get_by_label("Show everything").click()
    page.evaluate(METERS)
    busy = busy_share(page, seconds)
    drag(page, seconds)
    page.evaluate("() => { meters.clicks = []; }")
    for number in range(CLICKS):
        page.locator(".roster .row").nth(number % min(vehicles, 8)).click()
        page.wait_for_timeout(170)
    meters = page.evaluate("() => meters")
    assert page.problems == [], page.problems
    return {
        "vehicles moving": np.median(meters["moving"]),
        "main thread busy at rest, %": 100 * busy,
        "frames a second while dragging": 1000 / np.mean(meters["frames"]),
        "frame, p95, ms": np.percentile(meters["frames"], 95),
        "frame, longest, ms": max(meters["frames"]),
        "click to paint, median, ms": np.median(meters["clicks"]),
        "click to paint, longest, ms": max(meters["clicks"]),
        "age of a fix on arrival, median, ms": np.median(meters["ages"]),
    }


def measure(browser, server, folder, vehicles, options):
    url = server.new_database()
    engine = connect(url)
    store_history(engine, min(vehicles, 6), days=7)  # demand, to draw and to cover
    with Gateway(folder, url, "--auto-register", "--plan-at", "never") as gateway:
        with engine.begin() as connection:
            link = create_sign_in_link(connection, gateway.http_url)
        engine.dispose()
        scenario = Scenario(vehicles, 0, interval_s=1, calls_per_day=0, speed_kmh=200)
        target = parse_target(gateway.url, "teltonika")
        fleet = LiveFleet(scenario, [target], run=Run(patience_s=math.inf))
        for vehicle in fleet.vehicles:
            vehicle.answer_call(fleet.city.draw_call(fleet.rng))
        with fleet.in_background():
            page = new_page(browser, gateway.http_url)
            page.goto(link)
            figures = use(page, vehicles, options.seconds)
            if options.screenshot:
                page.screenshot(path=options.screenshot)
            page.context.close()
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=1000)
    parser.add_argument("--baseline", type=int, default=10, help="vehicles to compare with")
    parser.add_argument("--seconds", type=float, default=6, help="of resting, and of dragging")
    parser.add_argument("--screenshot", type=Path, help="save the larger fleet's view here")
    options = parser.parse_args()
    sizes = options.baseline, options.vehicles
    with tempfile.TemporaryDirectory() as folder, Postgres() as server, chromium() as browser:
        few, many = (measure(browser, server, Path(folder), size, options) for size in sizes)
    print(f"{'vehicles':42}{sizes[0]:8}{sizes[1]:8}   ratio")
    for name in few:
        print(f"{name:42}{few[name]:8.0f}{many[name]:8.0f}{many[name] / few[name]:8.1f}")


if __name__ == "__main__":
    main()
