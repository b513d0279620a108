"""Routes, map matching and learned speeds against public data: `python -m benchmarks.roads`."""

import argparse
import csv
import dataclasses
import time
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
from scipy.sparse import csgraph, csr_array

from benchmarks.common import public_data
from relocator.base.geo import great_circle
from relocator.base.points import Points
from relocator.base.tracks import Track
from relocator.distances.blocks import pair_costs
from relocator.distances.matching.drives import find_drives
from relocator.distances.matching.learning import learn_speeds
from relocator.distances.matching.matcher import Matcher
from relocator.distances.roads.network import owners
from relocator.distances.roads.network_cache import open_network
from relocator.distances.roads.routed import Routed
from relocator.distances.roads.snapping import RoadIndex
from relocator.distances.speeds import PERIOD_HOURS, FittedTime, periods_of
from tests.relocator.distances.driving import agreement, drive, random_route

MAPS = {
    "north-bayreuth": "north-bayreuth.osm.gz",
    "monaco": "monaco.osm.pbf",
    "andorra": "andorra.osm.pbf",
    "baltimore": "baltimore.osm.pbf",
    "san-francisco": "san-francisco-northeast-rebuilt.osm.pbf",
}
TAXI_ZONE = ZoneInfo("America/Los_Angeles")


def network_of(name):
    return open_network(public_data() / "data" / "osm" / MAPS[name])


def routes():
    """Lengths against Routino's, also with one of our rules changed at a time."""
    print("| Map | Rules | Within 2% | Misses (pair: error) |\n| --- | --- | --- | --- |")
    for name in ("north-bayreuth", "monaco"):
        with (public_data() / "data" / "routes" / f"{name}_routino.csv").open() as file:
            rows = list(csv.DictReader(file))
        table = {key: np.array([float(row[key]) for row in rows]) for key in rows[0]}
        ends = [Points(table[f"{end}_lat"], table[f"{end}_lon"]) for end in ("from", "to")]
        network = network_of(name)
        turns_back = network.link[owners(network.first_turn)] == network.link[network.turn_onto]
        variants = {
            "ours": {},
            "no turning round at dead ends": {"turn_allowed": network.turn_allowed & ~turns_back},
            "access-only roads open to all": {"local": np.zeros_like(network.local)},
            "no restrictions or barriers": {"turn_allowed": np.ones_like(turns_back)},
        }
        for rules, changes in variants.items():
            metric = Routed(dataclasses.replace(network, **changes))
            error = np.array(list(pair_costs(metric, *ends))) / table["shortest_m"] - 1
            misses = np.flatnonzero(np.abs(error) > 0.02)
            named = ", ".join(f"{pair}: {error[pair]:+.1%}" for pair in misses[:3])
            more = ", ..." if len(misses) > 3 else ""
            print(f"| {name} | {rules} | {1 - len(misses) / len(rows):.1%} | {named}{more} |")


def matching(drives=100, seed=1):
    """Drives of 1 to 10 km, with a fix every 15 s and 10 m of noise on each axis."""
    print("| Map | km driven | Matched length that is true | True length that is found |")
    print("| --- | --- | --- | --- |")
    for name in MAPS:
        network, rng = network_of(name), np.random.default_rng(seed)
        matcher = Matcher(network)
        made = [drive(network, random_route(network, rng), rng) for _ in range(drives)]
        shared, ours, true = sum(agreement(matcher.match(track), truth) for track, truth in made)
        print(f"| {name} | {true / 1000:.0f} | {shared / ours:.1%} | {shared / true:.1%} |")


def taxi_fares(table, index):
    """Rows of start, seconds, and both ends, for the fares that stay on the map and go directly."""
    lat, lon, occupied, moment = table.T
    on_map = np.diff(index.around(lat, lon, 100, 1).first) > 0
    for first, stop in pairwise(np.flatnonzero(np.diff(occupied)) + 1):
        fare, last = slice(first, stop), stop - 1
        if not occupied[first] or stop - first < 3 or not on_map[fare].all():
            continue
        steps = great_circle(lat[fare][:-1], lon[fare][:-1], lat[fare][1:], lon[fare][1:])
        straight = great_circle(lat[first], lon[first], lat[last], lon[last])
        if max(500, steps.sum() / 2) < straight and np.diff(moment[fare]).max() <= 300:
            seconds = moment[last] - moment[first]
            yield moment[first], seconds, lat[first], lon[first], lat[last], lon[last]


def speeds():
    """Learn from all but the last week, then predict each fare of that week from its two ends."""
    network = network_of("san-francisco")
    files = sorted((public_data() / "data" / "tracks" / "sf_cabs").glob("*.txt"))
    tables = [table[table[:, 3].argsort()] for table in map(np.loadtxt, files)]
    split = max(table[-1, 3] for table in tables) - 7 * 86_400
    tracks = [Track("", *table[table[:, 3] < split][:, [3, 0, 1]].T) for table in tables]
    began = time.process_time()
    learned = learn_speeds(find_drives(tracks), network, TAXI_ZONE)
    fixes, seconds = sum(map(len, tracks)), time.process_time() - began
    print(f"{fixes:,} fixes, {seconds:.0f} CPU-seconds. {learned.summary()}\n")

    index = RoadIndex(network)
    fares = np.array([fare for table in tables for fare in taxi_fares(table, index)])
    earlier, fares = fares[fares[:, 0] < split][::10], fares[fares[:, 0] >= split]

    def predict(fares, metric_at):
        predicted, period = np.zeros(len(fares)), periods_of(fares[:, 0], TAXI_ZONE)
        for each in np.unique(period):
            ends = fares[period == each, 2:].T
            metric = metric_at(each * PERIOD_HOURS)
            predicted[period == each] = list(
                pair_costs(metric, Points(*ends[:2]), Points(*ends[2:]))
            )
        return predicted

    def by_class(_):
        return Routed(network, network.speed_kmh)

    scale = np.median(earlier[:, 1] / predict(earlier, by_class))
    classes_only = learned.model_copy(update={"segments": []})
    predictors = {
        "class speeds": by_class,
        "class speeds, scaled to fit": lambda _: Routed(network, network.speed_kmh / scale),
        "learned without a map, by period": lambda hour: FittedTime(learned.straight, hour),
        "learned by class and period": lambda hour: Routed(network, classes_only.on(network, hour)),
        "learned by segment, whole day": lambda _: Routed(network, learned.on(network)),
        "learned by segment and period": lambda hour: Routed(network, learned.on(network, hour)),
    }
    print(f"{len(fares):,} fares, median {np.median(fares[:, 1]):.0f} s\n")
    print("| Speeds | Mean absolute error | Median relative error | Mean bias |")
    print("| --- | --- | --- | --- |")
    for name, metric_at in predictors.items():
        error = predict(fares, metric_at) - fares[:, 1]
        relative = np.median(np.abs(error) / fares[:, 1])
        print(f"| {name} | {np.abs(error).mean():.0f} s | {relative:.1%} | {error.mean():+.0f} s |")


def matrix(count=2000):
    """A square matrix, against SciPy's search from as many edges of the same graph."""
    network, rng = network_of("baltimore"), np.random.default_rng(1)
    rows = rng.choice(len(network.lat), count)
    points = Points(network.lat[rows] + 1e-4, network.lon[rows])
    Routed(network).matrix(points[:2], points[:2])
    began = time.process_time()
    Routed(network).matrix(points, points)
    ours = time.process_time() - began
    source = owners(network.first_turn)[network.turn_allowed]
    ends = source, network.turn_onto[network.turn_allowed]
    turns = csr_array((network.length_m[source], ends), shape=(len(network.link),) * 2)
    began = time.process_time()
    for batch in rng.choice(np.flatnonzero(network.leads_in), count).reshape(-1, 100):
        csgraph.dijkstra(turns, indices=batch)
    peer = time.process_time() - began
    print(
        f"{count:,} by {count:,} on {len(network.link):,} edges: {ours:.1f} CPU-seconds with "
        f"snapping; SciPy's searches alone take {peer:.1f} (ours is {ours / peer:.2f} of that)"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (routes, matching, speeds, matrix)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name in [only] if only else parts:
        print(f"\n## {name}\n")
        parts[name]()
