"""The solver against published optima and against its peers.

python -m benchmarks.solver [SECTION ...]    (default: all of them, about 30 minutes)
"""

import argparse
import csv
import json
import os
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from benchmarks.common import public_data
from relocator import solve
from relocator.files import read_points
from relocator.files.instances import read_instance


def table(name):
    with (public_data() / "pmedian" / name).open() as file:
        return list(csv.DictReader(file))


def orlib(names=None):
    """Each OR-Library instance, with its row of optima."""
    for row in table("orlib/optima.csv"):
        if names is None or row["name"] in names:
            yield row, read_instance(public_data() / f"pmedian/orlib/{row['name']}.txt", "orlib")


def timed(function, *arguments, **keywords):
    started = time.perf_counter()
    return function(*arguments, **keywords), time.perf_counter() - started


def above(value, reference):
    return 100 * (value / float(reference) - 1)


def spread(seconds):
    return f"median {statistics.median(seconds):.3f} s, longest {max(seconds):.2f} s"


def default():
    """OR-Library with default settings, 10 seeds."""
    hits, proved, by_bound, seconds = ([0] * 10, [0] * 10, [0] * 10, [])
    for row, instance in orlib():
        for seed in range(10):
            plan, took = timed(solve, **instance.keywords(), seed=seed)
            assert plan.bound <= float(row["optimum"])
            hits[seed] += plan.objective == float(row["optimum"])
            proved[seed] += plan.optimal
            by_bound[seed] += plan.extras["proved_by"] == "bound"
            seconds.append(took)
    print(f"optima of 40, by seed:      {hits}")
    print(f"proved:                     {proved}")
    print(f"proved by the bound alone:  {by_bound}")
    print(f"a whole solve: {spread(seconds)}")


def restarted_fasterpam(matrix, vehicles, seconds):
    import kmedoids

    best, seed, deadline = np.inf, 0, time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        best = min(best, kmedoids.fasterpam(matrix, vehicles, random_state=seed, n_cpu=1).loss)
        seed += 1
    return best


def one_second():
    """OR-Library in one second each on one core, beside FasterPAM with restarts."""
    ours = theirs = proved = 0
    for row, instance in orlib():
        plan = solve(**instance.keywords(), time_limit=1, workers=1)
        ours += plan.objective == float(row["optimum"])
        proved += plan.optimal
        loss = restarted_fasterpam(instance.matrix, instance.vehicles, 1)
        theirs += loss == float(row["optimum"])
    print(f"optima of 40: ours {ours} ({proved} proved), FasterPAM {theirs}")


def one_minute():
    """OR-Library with a minute each for the proof."""
    plans = [solve(**instance.keywords(), time_limit=60) for _, instance in orlib()]
    proved = sum(plan.optimal for plan in plans)
    print(f"proved {proved} of 40; {spread([plan.seconds for plan in plans])}")


def classic():
    """OR-Library with the classic genetic algorithm and with greedy."""
    for solver in ("classic", "greedy"):
        gaps, seconds = [], []
        for row, instance in orlib():
            plan = solve(**instance.keywords(), solver=solver)
            gaps.append(above(plan.objective, row["optimum"]))
            seconds.append(plan.seconds)
        print(
            f"{solver}: {gaps.count(0)} optima of 40; {statistics.mean(gaps):.2f}% above on "
            f"average, {max(gaps):.2f}% at worst; {spread(seconds)}"
        )


def spopt():
    """Time to the proved optimum, beside spopt with HiGHS."""
    import pulp
    from spopt.locate import PMedian

    def by_spopt(instance):
        model = PMedian.from_cost_matrix(
            instance.matrix, np.ones(len(instance.matrix)), instance.vehicles
        )
        return model.solve(pulp.HiGHS(msg=False, timeLimit=120), results=False).problem

    for row, instance in orlib({"pmed1", "pmed5", "pmed6", "pmed10"}):
        runs = [timed(solve, **instance.keywords(), seed=seed) for seed in range(5)]
        ours = statistics.median(took for _, took in runs)
        with warnings.catch_warnings(action="ignore"):
            problem, theirs = timed(by_spopt, instance)
        print(
            f"{row['name']}: ours {max(plan.objective for plan, _ in runs):.0f} in "
            f"{1000 * ours:.1f} ms (proved: {all(plan.optimal for plan, _ in runs)}), spopt "
            f"{problem.objective.value():.0f} in {theirs:.2f} s: {theirs / ours:.0f} times as fast"
        )


def tsplib():
    """fl1400 and pcb3038, floored, in 30 s each."""
    for row in table("tsplib/best_known.csv"):
        wanted = row["name"] in ("fl1400", "pcb3038") and row["p"] in ("10", "100", "500")
        if wanted and row["distance"] == "floor":
            instance = read_instance(public_data() / f"pmedian/tsplib/{row['name']}.tsp", "tsplib")
            plan = solve(**instance.keywords(), vehicles=int(row["p"]), time_limit=30)
            print(
                f"{row['name']} p={row['p']}: {plan.objective:.0f}, "
                f"{above(plan.objective, row['value']):.4f}% above the best known, "
                f"stated gap {plan.gap:.4%}, proved: {plan.optimal}, {plan.seconds:.1f} s"
            )


def rl5934(time_limit=10):
    """rl5934's 17 problems, floored, in 10 s each."""
    instance = read_instance(public_data() / "pmedian/tsplib/rl5934.tsp", "tsplib")
    for row in table("tsplib/best_known.csv"):
        if row["name"] == "rl5934":
            plan = solve(**instance.keywords(), vehicles=int(row["p"]), time_limit=time_limit)
            print(
                f"p={row['p']}: {plan.objective:.0f}, {above(plan.objective, row['value']):.4f}% "
                f"above the best known, stated gap {plan.gap:.3%}, {plan.seconds:.1f} s",
                flush=True,
            )


def rl5934_minute():
    """The same in 60 s each."""
    rl5934(60)


def backup():
    """3,000 of Cincinnati's places with 20 vehicles: backup beside the p-median."""
    calls = read_points(public_data() / "data/calls/cincinnati_ems.csv.gz")
    firsts = np.unique(calls.lat + 1j * calls.lon, return_index=True)[1]
    places = calls[np.sort(firsts)[:3000]]
    asked = {"model": "backup", "theta": (0.7, 0.3)}
    solve(places[:1100], 5, time_limit=1, **asked)  # compile or load its kernels
    (median, ours), (backed_up, theirs) = (timed(solve, places, 20, **more) for more in ({}, asked))
    print(
        f"p-median: {ours:.1f} s, gap {median.gap:.3%}; backup: {theirs:.1f} s, "
        f"gap {backed_up.gap:.3%}; {theirs / ours:.1f} times as long"
    )


def center():
    """The OR-Library p-center optima with default settings."""
    plans = [(row, solve(**instance.keywords(), model="center")) for row, instance in orlib()]
    hits = sum(plan.objective == float(row["center_optimum"]) for row, plan in plans)
    proved = sum(plan.optimal for _, plan in plans)
    print(f"optima {hits} of 40, proved {proved}; {spread([plan.seconds for _, plan in plans])}")


def capacity():
    """The 20 capacitated OR-Library problems with default settings."""
    gaps, plans = [], []
    for row in table("capacitated/optima.csv"):
        path = public_data() / "pmedian/capacitated/pmedcap1.txt"
        plans.append(solve(**read_instance(path, "orlib", int(row["problem"])).keywords()))
        gaps.append(above(plans[-1].objective, row["optimum"]))
        assert plans[-1].bound <= float(row["optimum"])
    print(
        f"optima {gaps.count(0)} of 20, {max(gaps):.2f}% above at worst, "
        f"proved {sum(plan.optimal for plan in plans)}, largest stated gap "
        f"{max(plan.gap for plan in plans):.1%}; {spread([plan.seconds for plan in plans])}"
    )


def county():
    """All of Montgomery County's calls with 30 vehicles: the whole command."""
    calls = public_data() / "data/calls/montgomery_pa_ems.csv.gz"
    command = [Path(sys.executable).with_name("relocator"), "solve", calls, "--vehicles", "30"]
    started = time.perf_counter()
    with subprocess.Popen([*command, "--json"], stdout=subprocess.PIPE) as process:
        plan = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    print(
        f"{plan['demand_points']:,} calls: {time.perf_counter() - started:.1f} s, "
        f"{usage.ru_maxrss * 1024 / 1e9:.2f} GB, stated gap {plan['gap']:.3%}, {plan['reduced']}"
    )


def town():
    """Twenty sets of 217 of Cincinnati's calls, with 4 vehicles."""
    calls = read_points(public_data() / "data/calls/cincinnati_ems.csv.gz")
    runs = [timed(solve, calls[217 * part : 217 * (part + 1)], 4) for part in range(20)]
    proved = sum(plan.optimal for plan, _ in runs)
    print(f"proved {proved} of 20; a whole solve: {spread([took for _, took in runs])}")
    classics = [solve(plan.demand, 4, solver="classic") for plan, _ in runs]
    gaps = [above(c.objective, plan.objective) for c, (plan, _) in zip(classics, runs, strict=True)]
    print(
        f"classic: {sum(gap < 1e-9 for gap in gaps)} optima of 20, {max(gaps):.2f}% above at "
        f"worst; {spread([plan.seconds for plan in classics])}"
    )


# The county comes first: a child's peak memory is counted from its parent's.
SECTIONS = {
    section.__name__.replace("_", "-"): section
    for section in (
        county, town, default, one_second, one_minute, classic, spopt, tsplib, center, capacity,
        backup, rl5934, rl5934_minute,
    )
}  # fmt: skip


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"no section {min(unknown)!r}; choose from {', '.join(SECTIONS)}")
    for _, instance in orlib({"pmed2"}):  # compile or load the kernels before any timing
        solve(**instance.keywords())
    for name in names:
        print(f"\n{name}: {SECTIONS[name].__doc__}", flush=True)
        SECTIONS[name]()


if __name__ == "__main__":
    main()
