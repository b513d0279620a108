import itertools
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relocator
from relocator import InfeasibleError, InputError, Points
from relocator.base.errors import UserError
from relocator.distances import Straight
from relocator.planning import evaluate
from relocator.search.control import Search
from relocator.search.genetic.lightner import LightnerSearch
from relocator.search.site_limits import SiteLimits, as_layout
from relocator.simulation import workers
from tests.relocator.simulation.reference import erlang_b
from tests.relocator.simulation.towns import along_a_road, scatter
from tests.support.waiting import free_port

TOWN = scatter(12, 3, weight=np.arange(1, 13))
TERMS = {"model": "simulated", "within": "4min", "speed": 40, "calls_per_hour": 2}
SHORT = {"runs": 2, "days": 20}


@given(st.lists(st.integers(0, 4), min_size=5, max_size=5), st.integers(1, 5))
def test_repair_gives_the_nearest_chromosome_within_the_limits(counts, vehicles):
    limits = SiteLimits.of(vehicles, 5, 3, 2, np.array([1]))
    repaired = limits.repair(np.array(counts), np.random.default_rng(0))
    layouts = map(np.array, itertools.combinations_with_replacement(range(5), vehicles))
    nearest = min(abs(limits.counts(each) - counts).sum() for each in layouts if limits.holds(each))
    assert repaired.sum() == vehicles
    assert limits.holds(as_layout(repaired))
    assert abs(repaired - counts).sum() == nearest


def test_the_published_algorithm_finds_a_hidden_layout_and_scores_none_twice():
    limits, scored = SiteLimits.of(6, 15, 4, 2, np.array([], int)), []
    hidden = np.array([2, 2, 7, 9, 9, 13])

    def score(layouts):
        scored.extend(map(tuple, layouts))
        return [abs(limits.counts(each) - limits.counts(hidden)).sum() for each in layouts]

    assert LightnerSearch(score, limits, Search()).evolve().tolist() == hidden.tolist()
    assert len(scored) == len(set(scored))
    assert all(limits.holds(np.array(layout)) for layout in scored)


@pytest.mark.parametrize("solver", ["hybrid", "classic"])
def test_agrees_with_enumeration(solver):
    town, terms = along_a_road([0, 2, 4, 9], [5, 1, 3, 2]), TERMS | {"runs": 2, "days": 200}
    plan = relocator.solve(town, 3, solver=solver, per_site=2, **terms)
    layouts = (counts for counts in itertools.product(range(3), repeat=4) if sum(counts) == 3)
    best = min(evaluate(town, Points(town.lat, town.lon, at), **terms).objective for at in layouts)
    assert plan.objective == pytest.approx(best, abs=0.005)


def test_the_winner_meets_its_limits_and_is_scored_on_fresh_calls():
    plan = relocator.solve(TOWN, 5, sites=3, per_site=2, keep=TOWN[:1], **TERMS, **SHORT)
    assert sorted(plan.sites.weight) == [1, 2, 2]
    assert "0" in plan.sites.ids
    assert plan.objective != plan.extras["search_objective"]
    assert plan.objective == evaluate(TOWN, plan.sites, **TERMS, **SHORT).objective
    assert not plan.optimal


def test_a_users_matrix_is_taken_as_seconds_and_the_standard_itself_is_on_time():
    demand = Points([np.nan] * 2, [np.nan] * 2)
    terms = {"model": "simulated", "calls_per_hour": 1, "service": "52min"}
    plan = relocator.solve(demand, 2, matrix=[[900, 480], [900, 480]], **terms)
    assert plan.sites.ids == ["1"]
    assert plan.objective == pytest.approx(erlang_b(2, 1), rel=0.03)


def test_a_refusal_names_its_cause():
    with pytest.raises(InputError, match="7 vehicles don't fit on `sites=3` with `per_site=2`"):
        relocator.solve(TOWN, 7, sites=3, per_site=2, **TERMS)
    with pytest.raises(InputError, match=r"no times.*`calls_per_hour`"):
        relocator.solve(TOWN, 2, model="simulated", metric=Straight(40))
    with pytest.raises(InfeasibleError, match="no site is within"):
        relocator.solve(TOWN, 2, candidates=along_a_road([90]), **TERMS)


@pytest.fixture
def dask(tmp_path):
    """Starts `dask ...` on loopback, without dashboards."""
    with ExitStack() as stack:

        def start(*arguments):
            command = [Path(sys.executable).with_name("dask"), *arguments]
            command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
            environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
            process = stack.enter_context(subprocess.Popen(command, env=environment))
            stack.callback(process.kill)
            return process

        yield start


def test_a_dask_cluster_gives_the_same_answer_as_local_cores_even_if_a_worker_dies(
    dask, monkeypatch
):
    from distributed import Client

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    asked = {"demand": TOWN, "vehicles": 3, "seed": 7, "sites": 2, **TERMS, **SHORT}
    dask("scheduler", f"--port={port}")
    with Client(address, timeout=120, set_as_default=False) as client:
        with monkeypatch.context() as patch:
            patch.setattr(workers, "WORKER_PATIENCE_S", 0.1)
            with pytest.raises(UserError, match="has no workers"):
                relocator.solve(**asked, scheduler=address)
        doomed, _ = (dask("worker", address, "--nthreads=1", "--no-nanny") for _ in range(2))
        client.wait_for_workers(2, timeout=120)
        remote = relocator.solve(**asked, scheduler=address)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)

        score = workers._run_on_cluster

        def score_and_lose_a_worker(*batch):
            scores = score(*batch)
            doomed.kill()
            return scores

        monkeypatch.setattr(workers, "_run_on_cluster", score_and_lose_a_worker)
        assert relocator.solve(**asked, scheduler=address).history == remote.history
        assert len(client.nthreads()) == 1
    assert sum(done.values()) >= remote.extras["layouts_tried"]
    assert min(done.values()) > 0
    for cores in (1, 3):
        local = relocator.solve(**asked, workers=cores)
        assert local.as_json() | {"seconds": 0} == remote.as_json() | {"seconds": 0}
        assert local.history == remote.history


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr(workers, "SCHEDULER_PATIENCE_S", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(UserError, match=f"no Dask scheduler answers at {address}"):
        relocator.solve(TOWN, 2, scheduler=address, **TERMS, **SHORT)
