"""The simulator against theory and SimPy, and the searches against HiGHS and each other.

python -m benchmarks.simulation [SECTION ...]    (default: all of them)
"""

import argparse
import time
from functools import partial
from unittest.mock import patch

import numpy as np

import relocator
from benchmarks.common import public_data
from relocator import Points, ServiceRules
from relocator.distances import Straight
from relocator.files import read_points
from relocator.history import merge_points
from relocator.models.candidates import cluster_sites
from relocator.simulation.calls import DAY_S, Sampler
from relocator.simulation.core import run
from relocator.simulation.geography import find_zones, survey
from relocator.simulation.measures import ratio
from relocator.simulation.policy import GO_BACK, make_policy
from tests.relocator.simulation.reference import Service, erlang_b, erlang_c

# Lightner and Graham's size. They published no coordinates, so the zones are Montgomery County's.
ZONES, CALLS_PER_HOUR, DAYS, RUNS = 119, 14_130 / (365 * 24), 3 * 365, 20
VEHICLES, SITES, PER_SITE = 10, 8, 2
COUNTY_SPEED = Straight(60)
SITE_SPACING_M = 1000


def cpu_timed(function, *arguments, **keywords):
    started = time.process_time()
    return function(*arguments, **keywords), time.process_time() - started


def county_calls():
    """The county's calls, each moved to the centre of its zone, and those centres."""
    calls = read_points(public_data() / "data/calls/montgomery_pa_ems.csv.gz")
    calls = calls[(abs(calls.lat - 40.2) < 0.3) & (abs(calls.lon + 75.35) < 0.45)]
    zones = cluster_sites(calls, count=ZONES)
    zone = Straight().matrix(calls, zones).argmin(axis=1)
    return Points(zones.lat[zone], zones.lon[zone], time=calls.time), zones


def erlang():
    print("| Formula | Vehicles | Load | Theory | Simulated | 95% interval |")
    for vehicles, load in ((1, 0.5), (4, 1.6), (10, 8)):
        here = Points([0], [0], [vehicles])
        for name, formula, when_busy, figure in (
            ("Erlang B", erlang_b, "lose", "lost_fraction"),
            ("Erlang C", erlang_c, "queue", "queued_fraction"),
        ):
            rules = ServiceRules(service_s=3600, when_busy=when_busy)
            result = relocator.simulate(here, here, rules, calls_per_hour=load, days=1000, runs=20)
            low, high = getattr(result, f"{figure}_ci95")
            print(
                f"| {name} | {vehicles} | {load} | {formula(vehicles, load):.4f} "
                f"| {getattr(result, figure):.4f} | {low:.4f} to {high:.4f} |"
            )


def speed():
    """Both play the same calls, drawn beforehand; each has the best of five turns."""
    calls, _ = county_calls()
    zones, zone = find_zones(calls)
    geography = survey(zones, zones, COUNTY_SPEED)
    policy = make_policy(GO_BACK, geography.from_sites, zones.weight, ServiceRules(), 0.4)
    print("| Vehicles | When busy | Calls | Differing | Core | SimPy | Ratio |")
    for vehicles, when_busy in ((4, "queue"), (10, "lose"), (10, "queue")):
        rules = ServiceRules(when_busy=when_busy)
        sampler = Sampler(calls, zone, CALLS_PER_HOUR, steady=False)
        stream = sampler.draw(DAYS * DAY_S, rules, np.random.default_rng(0))
        sites = relocator.solve(zones, vehicles).sites
        homes = np.array(sites.ids, int)
        ours, theirs = [], []
        for _ in range(5):
            run(stream, geography, homes, rules, policy)
            log, seconds = cpu_timed(run, stream, geography, homes, rules, policy)
            ours.append(seconds)
            outcome, seconds = cpu_timed(Service(geography, homes, rules).play, stream)
            theirs.append(seconds)
        vehicle, response_s = np.array(outcome).T
        same = (vehicle == log.vehicle) & np.isclose(response_s, log.response_s, 0, 1e-6)
        print(
            f"| {vehicles} | {when_busy} | {len(same):,} | {np.count_nonzero(~same)} "
            f"| {min(ours) / len(same) * 1e9:.0f} ns | {min(theirs) / len(same) * 1e9:,.0f} ns "
            f"| {min(theirs) / min(ours):.0f} |"
        )


def covering(seeds=3):
    calls = read_points(public_data() / "data/calls/cincinnati_ems.csv.gz")
    demand = merge_points(calls[calls.time < calls.time.min() + 30 * DAY_S], 60)
    sites = cluster_sites(demand, within_m=SITE_SPACING_M)
    print(f"{demand.weight.sum():,.0f} calls at {len(demand):,} points, {len(sites)} sites")
    print("| Model | Terms | HiGHS | Proved | CPU | Worst of the seeds | Gap | CPU |")
    for model, vehicles, terms in (
        ("set-cover", None, {"within": "3km"}),
        ("set-cover", None, {"within": "2km", "alpha": 0.95}),
        ("max-cover", 8, {"within": "2.5km"}),
        ("max-cover", 16, {"within": "1.5km"}),
        ("double-standard", 8, {"within": "4km", "outer": "12km", "alpha": 0.9}),
        ("expected", 8, {"within": "4km", "busy": 0.4}),
        ("expected", 16, {"within": "3km", "busy": 0.4, "sites": 10, "per_site": 2}),
        ("expected", 8, {"within": "4km", "busy": 0.4, "alpha": 0.95}),
    ):
        asked = {"model": model, "candidates": sites, "workers": 1, **terms}
        exact, exact_s = cpu_timed(relocator.solve, demand, vehicles, solver="exact", **asked)
        with patch("relocator.search.covering.solvers.PROVABLE_ENTRIES", -1):  # no help from HiGHS
            plans = [
                cpu_timed(relocator.solve, demand, vehicles, seed=seed, **asked)
                for seed in range(seeds)
            ]
        worst = max((plan.objective for plan, _ in plans), key=lambda v: abs(v - exact.objective))
        said = ", ".join(f"{k} {v}" for k, v in ({"vehicles": vehicles} | terms).items() if v)
        print(
            f"| {model} | {said} | {exact.objective:,.1f} | {'yes' if exact.optimal else 'no'} "
            f"| {exact_s:.1f} s | {worst:,.1f} | {abs(worst / exact.objective - 1):.3%} "
            f"| {np.mean([seconds for _, seconds in plans]):.1f} s |",
            flush=True,
        )


def search_every_way(calls, zones):
    solve = partial(relocator.solve, calls, metric=COUNTY_SPEED, candidates=zones)
    limits = {"within": "8min", "sites": SITES, "per_site": PER_SITE}
    limits["calls_per_hour"] = CALLS_PER_HOUR
    layouts = {}
    for solver in ("hybrid", "classic"):
        plan, cpu_s = cpu_timed(
            solve, VEHICLES, model="simulated", solver=solver, days=DAYS, runs=RUNS, **limits
        )
        layouts[solver] = plan.sites
        simulation = plan.extras["simulation"]
        print(
            f"{solver}: {plan.extras['layouts_tried']:,} layouts on {simulation['calls']:,} calls, "
            f"{plan.seconds:.0f} s, {cpu_s:.0f} CPU-s; busy {simulation['busy_fraction']:.0%}",
            flush=True,
        )
    median = solve(SITES)
    median.sites.weight[np.argsort(-median.share)[: VEHICLES - SITES]] += 1
    return layouts | {
        "MEXCLP": solve(VEHICLES, model="expected", **limits).sites,
        "p-median, the busiest sites doubled": median.sites,
        "p-median, with no limit on sites": solve(VEHICLES).sites,
    }


def lightner():
    calls, zones = county_calls()
    layouts = search_every_way(calls, zones)
    fresh = {"metric": COUNTY_SPEED, "calls_per_hour": CALLS_PER_HOUR, "days": DAYS, "runs": 1}
    rules = ServiceRules(when_busy="lose")
    print("| Layout | Lost on fresh runs | Against hybrid |")
    lost = {}
    for name, layout in layouts.items():
        lost[name] = [
            relocator.simulate(calls, layout, rules, seed=100 + seed, **fresh).lost_fraction
            for seed in range(RUNS)
        ]
        change, (low, high) = ratio(lost[name], lost["hybrid"])
        print(
            f"| {name} | {np.mean(lost[name]):.2%} "
            f"| {change - 1:+.1%} ({low - 1:+.1%} to {high - 1:+.1%}) |",
            flush=True,
        )


SECTIONS = {section.__name__: section for section in (erlang, speed, covering, lightner)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    for name in parser.parse_args().sections or SECTIONS:
        print(f"\n## {name}", flush=True)
        SECTIONS[name]()
