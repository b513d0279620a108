"""The Live view's frame rate with 1,000 moving vehicles: over a city's map, and over no map.

python -m benchmarks.basemap
"""

import argparse
import math
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

from benchmarks.common import public_data
from firmware_sim.live import LiveFleet
from firmware_sim.outcome import Run
from firmware_sim.service.scenario import Scenario
from firmware_sim.targets import parse_target
from tests.support.browsers import chromium, new_page
from tests.support.databases import Postgres
from tests.support.gateways import Gateway
from tests.support.waiting import wait_until
from tracker_gateway.access.credentials import create_sign_in_link
from tracker_gateway.store.server.database import connect

COUNT_FRAMES = """() => {
  window.framesSeen = 0;
  const count = () => { framesSeen++; requestAnimationFrame(count); };
  count();
}"""
MOVING = """async () => {
  const {feed} = await import("/static/core/feed.js");
  return [...feed.vehicles.values()].filter((each) => each.speed_kmh > 3).length;
}"""


def frame_rate(page, seconds, step):
    before, started = page.evaluate("framesSeen"), time.monotonic()
    while (passed := time.monotonic() - started) < seconds:
        step(passed)
    return (page.evaluate("framesSeen") - before) / (time.monotonic() - started)


def watch_and_drag(page, seconds):
    watching = frame_rate(page, seconds, lambda _: page.wait_for_timeout(200))
    page.mouse.move(900, 450)
    page.mouse.down()
    dragging = frame_rate(
        page, seconds, lambda t: page.mouse.move(900 + 80 * math.sin(3 * t), 450 + 50 * math.sin(t))
    )
    page.mouse.up()
    return watching, dragging, page.evaluate(MOVING)


def open_live(browser, gateway, engine, has_map, vehicles):
    with engine.begin() as connection:
        link = create_sign_in_link(connection, gateway.http_url)
    page = new_page(browser, gateway.http_url)
    page.goto(link)
    wait_until(lambda: page.evaluate(MOVING) > 0.7 * vehicles)
    page.get_by_label("Show everything").click()
    if has_map:
        credit = page.locator(".leaflet-control-attribution")
        expect(credit).to_contain_text("OpenStreetMap", timeout=120_000)
        page.locator('path.reach[d*="L"]').wait_for()
    page.wait_for_timeout(2000)
    page.evaluate(COUNT_FRAMES)
    return page


def scattered_fleet(vehicles, roads, url):
    scenario = Scenario(vehicles, 0, interval_s=1, calls_per_day=0, speed_kmh=20, roads=roads)
    fleet = LiveFleet(scenario, [parse_target(url, "teltonika")], run=Run(patience_s=math.inf))
    goals = [fleet.city.draw_call(fleet.rng) for _ in range(40)]
    for number, vehicle in enumerate(fleet.vehicles):
        vehicle.crew.place_at(fleet.city.draw_call(fleet.rng), time.time())
        vehicle.crew.move_to(goals[number % len(goals)], time.time())
    return fleet


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=5, help="of watching, and of dragging")
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--screenshot", type=Path, help="save the view with the map here")
    options = parser.parse_args()
    roads = public_data() / "data" / "osm" / "san-francisco-centrelines.osm.pbf"
    flags = "--auto-register", "--plan-at", "never"
    rates = {False: [], True: []}
    with tempfile.TemporaryDirectory() as folder, Postgres() as server, chromium() as browser:
        url, folders = server.new_database(), [Path(folder, name) for name in "ab"]
        for each in folders:
            each.mkdir()
        engine = connect(url)
        # Two gateways on one database show the same fleet, so the views differ only by the map.
        with (
            Gateway(folders[0], url, *flags) as plain,
            Gateway(folders[1], url, *flags, "--roads", str(roads)) as mapped,
            scattered_fleet(options.vehicles, roads, plain.url).in_background(),
        ):
            for has_map in [True, False] * options.rounds:
                gateway = mapped if has_map else plain
                page = open_live(browser, gateway, engine, has_map, options.vehicles)
                rates[has_map].append(watch_and_drag(page, options.seconds))
                if has_map and options.screenshot:
                    page.screenshot(path=options.screenshot)
                assert page.problems == [], page.problems
                page.context.close()
        engine.dispose()
    print("| | No map | With the map | Ratio |\n| --- | ---: | ---: | ---: |")
    names = "frames a second, watching", "frames a second, dragging", "vehicles moving"
    means = (np.mean(rates[has_map], axis=0) for has_map in (False, True))
    for name, without, over in zip(names, *means, strict=True):
        print(f"| {name} | {without:.1f} | {over:.1f} | {over / without:.2f} |")


if __name__ == "__main__":
    main()
