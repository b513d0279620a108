import json
import threading

import numpy as np
import pytest

from relocator import InputError, Points, solve
from relocator.base.geo import great_circle
from relocator.distances import Straight
from relocator.models.median import large as median_large
from relocator.models.median.p_median import evaluate as evaluate_median
from relocator.models.problem import Problem
from relocator.planning import evaluate, plan_as_geojson, reduction
from relocator.planning.describing import describe, with_alternatives
from relocator.search import hybrid
from tests.relocator.models.enumeration import solve_matrix


def town(count, seed=0):
    random = np.random.default_rng(seed)
    lat, lon = random.normal([43.32, 21.9], 0.02, (count, 2)).T
    return Points(lat, lon, random.integers(1, 6, count))


def test_figures_of_a_plan_follow_from_its_sites():
    demand = town(217)
    plan = solve(demand, 4, garage=(43.3, 21.9))
    metres = Straight().matrix(demand, plan.sites)
    each_call = np.repeat(metres.min(axis=1), demand.weight.astype(int))
    from_garage = demand.weight @ great_circle(demand.lat, demand.lon, 43.3, 21.9)
    assert (plan.optimal, plan.gap, plan.bound) == (True, 0, plan.objective)
    assert plan.objective == pytest.approx(each_call.sum())
    assert plan.saving_ratio == pytest.approx(100 * each_call.sum() / from_garage)
    assert (plan.mean, plan.max) == pytest.approx((each_call.mean(), each_call.max()))
    assert (each_call < plan.p90).mean() < 0.9 <= (each_call <= plan.p90).mean()
    calls = np.bincount(metres.argmin(axis=1), demand.weight)
    assert plan.share == pytest.approx(calls / calls.sum())
    assert plan.history[-1][1] == pytest.approx(plan.objective)
    assert json.loads(json.dumps(plan.as_json(), allow_nan=False))["demand_points"] == 217


@pytest.mark.parametrize("terms", [{}, {"model": "center"}, {"model": "backup", "theta": [0.8]}])
def test_one_vehicle_more_or_fewer_is_close_to_its_own_plan(terms):
    demand = town(50)
    plan = solve(demand, 3, **terms)
    for other in plan.one_fewer, plan.one_more:
        best = solve(demand, other.vehicles, **terms).objective
        assert best * (1 - 1e-9) <= other.objective <= 1.01 * best
    assert (plan.one_fewer.vehicles, plan.one_more.vehicles) == (2, 4)


@pytest.mark.parametrize("terms", [{}, {"model": "center"}, {"model": "backup", "theta": [0.8]}])
def test_greedy_plan_is_set_beside_greedy_plans(terms):
    plans = [solve(town(50), vehicles, solver="greedy", **terms) for vehicles in (4, 5, 6)]
    assert plans[1].one_fewer.objective == plans[0].objective >= plans[1].objective
    assert plans[1].one_more.objective == plans[2].objective


def test_plan_that_fewer_vehicles_beat_says_so_instead():
    demand = town(60)
    problem = Problem(Straight().matrix(demand, demand), demand, demand, 4)
    huddle = evaluate_median(problem, demand.lat.argsort()[:4])
    plan = with_alternatives(describe("median", "classic", problem, huddle), problem, huddle.layout)
    assert (plan.one_fewer, plan.one_more) == (None, None)
    assert "one vehicle fewer can do better" in plan.notes[0]


def test_impossible_fleet_size_is_left_out():
    plan = solve(town(1), 1)
    assert (plan.objective, plan.one_fewer, plan.one_more) == (0, None, None)


def test_given_layout_is_priced_under_other_terms():
    demand = town(40)
    plan = solve(demand, 3)
    assert evaluate(demand, plan.sites).objective == pytest.approx(plan.objective)
    assert evaluate(demand, plan.sites, model="center").objective == plan.max
    assert evaluate(demand, plan.sites, metric=Straight(36)).mean == pytest.approx(plan.mean / 10)
    assert evaluate(demand, plan.sites, max_distance=plan.max - 1).objective == np.inf
    assert evaluate(demand, plan.sites, capacity=10).objective == np.inf
    even = evaluate(demand, plan.sites, capacity=0.35 * demand.weight.sum())
    assert even.share.max() <= 0.35 < plan.share.max()


def test_kept_site_joins_the_candidates_unless_it_is_one():
    demand, candidates = town(40), town(6, seed=1)
    keep = Points([candidates.lat[2].round(6), 43.5], [candidates.lon[2].round(6), 22.0])
    plan = solve(demand, 3, candidates=candidates, keep=keep)
    assert {"2", "kept-1"} < set(plan.sites.ids) <= {*candidates.ids, "kept-1"}


def test_time_is_turned_into_a_length_only_with_a_speed():
    assert solve(town(20), 3, max_distance="10min", speed=60).terms["max_distance"] == (
        pytest.approx(10_000)
    )
    with pytest.raises(InputError, match="`speed`"):
        solve(town(20), 3, max_distance="10min")


def test_rows_are_merged_only_when_asked():
    twins = Points([43.0, 43.0001, 43.1], [21.0] * 3)
    assert [len(solve(twins, 1, merge=radius).demand) for radius in (None, 60)] == [3, 2]


def test_stray_point_is_pointed_out():
    demand = town(30)
    assert solve(demand, 2).notes == []
    demand.lon[7] = -21.9
    assert "coordinates of point 7" in solve(demand, 2).notes[0]


def test_map_has_each_region_round_its_site():
    plan = solve(town(60), 3, garage=(43.3, 21.9))
    features = plan_as_geojson(plan)["features"]
    kinds = [feature["properties"]["kind"] for feature in features]
    assert kinds == ["region"] * 3 + ["demand"] * 60 + ["site"] * 3 + ["garage"]
    ring = np.array(features[0]["geometry"]["coordinates"][0])
    assert ring[0].tolist() == ring[-1].tolist()
    assert ring[:, 1].max() == plan.demand.lat[plan.region(0)].max()


HARD = np.random.default_rng(0).random((150, 150))


@pytest.mark.parametrize("solver", ["hybrid", "classic", "exact"])
@pytest.mark.parametrize(
    "terms", [{}, {"model": "center"}, {"model": "backup", "theta": [0.8]}, {"capacity": 20}]
)
def test_stopped_search_returns_its_best_so_far(solver, terms):
    solver = "hybrid" if "capacity" in terms and solver == "classic" else solver
    stop = threading.Event()
    plan = solve_matrix(
        HARD, 10, solver=solver, stop=stop, on_progress=lambda _: stop.set(), **terms
    )
    assert (plan.vehicles, plan.optimal, plan.stopped_by) == (10, False, "interrupt")
    assert plan.bound < plan.objective < np.inf


def test_plan_is_the_same_on_any_number_of_workers(monkeypatch):
    monkeypatch.setattr(hybrid, "THREADED_CHILD_WORK", 0)
    monkeypatch.setattr(hybrid, "BRANCHING_WORK", 1e6)
    monkeypatch.setattr(hybrid, "HIGHS_PAIRS", 0)
    one, three = (solve_matrix(HARD, 10, seed=3, workers=count) for count in (1, 3))
    assert not one.optimal
    assert one.history == three.history
    assert one.as_json() | {"seconds": 0} == three.as_json() | {"seconds": 0}


def test_time_limit_ends_a_search_that_finds_no_proof():
    plan = solve_matrix(HARD, 10, time_limit=0.05)
    assert (plan.vehicles, plan.optimal, plan.stopped_by) == (10, False, "time limit")


@pytest.fixture
def small_limits(monkeypatch):
    """So that 300 points are a large problem. Gives a demand with repeats, and its optimum."""
    demand = town(300)[np.arange(450) % 300]
    best = solve(demand, 6, keep=demand[:1], max_distance=5000)
    assert best.optimal
    limits = {"COLLAPSE_PAIRS": 1000, "MAX_PAIRS": 40_000, "SAMPLE_PAIRS": 12_000}
    for name, value in limits.items():
        monkeypatch.setattr(reduction, name, value)
    monkeypatch.setattr(median_large, "ADDED_PAIRS", 12_000)
    return demand, best.objective


def test_gap_of_a_reduced_problem_holds_for_every_call_and_site(small_limits):
    demand, best = small_limits
    plan = solve(demand, 6, keep=demand[:1], max_distance=5000)
    assert plan.extras["reduced"]["sites_searched"] <= 80
    assert plan.distance == pytest.approx(Straight().matrix(demand, plan.sites).min(axis=1))
    assert plan.objective == pytest.approx(demand.weight @ plan.distance)
    assert 0.99 * best <= plan.bound <= best * (1 + 1e-9)
    assert plan.objective <= 1.01 * best
    assert "0" in plan.sites.ids


def test_reduced_problem_claims_no_gap_unless_every_site_was_bounded(small_limits, monkeypatch):
    demand, _ = small_limits
    monkeypatch.setattr(median_large, "MEASURED_PAIRS", 60_000)
    for model in "median", "center":
        plan = solve(demand, 6, model=model)
        assert (plan.bound, plan.gap, plan.optimal) == (None, None, False)
        assert "no gap is known" in plan.notes[0]
    with pytest.raises(InputError, match="too large for the exact solver"):
        solve(demand, 6, solver="exact")


def test_problem_past_the_limits_is_refused_before_any_distance_is_measured():
    with pytest.raises(InputError, match=r"(?s)100,000 places.*`merge=200`"):
        solve(town(100_001), 5)
