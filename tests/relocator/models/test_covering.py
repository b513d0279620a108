import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relocator
from relocator import InfeasibleError, InputError, Points
from relocator.planning import evaluate
from relocator.search.covering import solvers as covering_solvers
from tests.relocator.simulation.towns import along_a_road, scatter, timed_calls

seeds = st.integers(0, 2**32 - 1)


@pytest.fixture(params=["exact", "hybrid", "genetic algorithm alone"])
def solver(request, monkeypatch):
    if request.param == "exact":
        return "exact"
    if request.param != "hybrid":
        monkeypatch.setattr(covering_solvers, "PROVABLE_ENTRIES", -1)
    return "hybrid"


def random_case(rng):
    cost = np.where(rng.random((14, 7)) < 0.05, np.inf, rng.random((14, 7)))
    cost[np.arange(14), rng.integers(7, size=14)] = 0.1
    demand = Points(*np.full((2, 14), np.nan), rng.integers(0, 9, 14) + (np.arange(14) == 0))
    kept = rng.choice(7, rng.integers(2), replace=False).tolist()
    keep = Points(*np.full((2, len(kept)), np.nan), ids=kept)
    return cost, demand, kept, keep


def worth(model, cost, weight, layout, terms):
    """The formulas again, for one layout; None if it breaks a condition."""
    k = (cost[:, layout] <= terms["within"]).sum(axis=1)
    counts = np.bincount(layout)
    if (
        weight[k > 0].sum() < terms.get("alpha", 0) * weight.sum() - 1e-9
        or cost[:, layout].min(axis=1).max() > terms.get("outer", math.inf)
        or counts.max() > terms.get("per_site", math.inf)
        or np.count_nonzero(counts) > terms.get("sites", math.inf)
    ):
        return None
    if model == "expected":
        return weight @ (1 - terms["busy"] ** k)
    return weight[k >= {"max-cover": 1, "double-standard": 2}[model]].sum()


def layout_of(plan):
    return np.repeat([int(name) for name in plan.sites.ids], plan.sites.weight.astype(int))


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        ("max-cover", {}),
        ("double-standard", {"outer": 0.7, "alpha": 0.7}),
        ("expected", {"busy": 0.6}),
        ("expected", {"busy": 0.7, "alpha": 0.85}),
    ],
    ids=["MCLP", "DSM", "MEXCLP", "MEXCLP-DS"],
)
@settings(max_examples=12)
@given(seed=seeds)
def test_agrees_with_enumeration(model, terms, solver, seed):
    rng = np.random.default_rng(seed)
    cost, demand, kept, keep = random_case(rng)
    vehicles = int(rng.integers(2, 5))
    limits = [{}, {"per_site": 1}, {"per_site": 2, "sites": 2}, {"sites": 3}][rng.integers(4)]
    terms = {"within": 0.3, **terms, **limits}
    values = [
        worth(model, cost, demand.weight, list(layout), terms)
        for layout in itertools.combinations_with_replacement(range(7), vehicles)
        if set(kept) <= set(layout)
    ]
    best = max((value for value in values if value is not None), default=None)
    asked = {"model": model, "solver": solver, "matrix": cost, "keep": keep, **terms}

    if best is None:
        with pytest.raises(InfeasibleError, match="can't"):
            relocator.solve(demand, vehicles, **asked)
        return
    plan = relocator.solve(demand, vehicles, **asked)
    assert plan.objective == pytest.approx(best)
    assert worth(model, cost, demand.weight, layout_of(plan), terms) == pytest.approx(best)
    assert plan.vehicles == vehicles
    assert set(kept) <= set(layout_of(plan))
    assert plan.bound is None or plan.bound >= best - 1e-6
    assert plan.optimal or solver != "exact"


@settings(max_examples=12)
@given(seed=seeds, alpha=st.sampled_from([None, 0.8]))
def test_set_covering_agrees_with_enumeration(solver, seed, alpha):
    cost, demand, kept, keep = random_case(np.random.default_rng(seed))
    terms = {"within": 0.3} | ({"alpha": alpha} if alpha else {"outer": 0.3})

    def suffices(layout):
        return worth("max-cover", cost, demand.weight, list(layout), terms) is not None

    layouts = (each for size in range(1, 8) for each in itertools.combinations(range(7), size))
    fewest = next(len(each) for each in layouts if set(kept) <= set(each) and suffices(each))
    plan = relocator.solve(
        demand, model="set-cover", solver=solver, matrix=cost, keep=keep, within=0.3, alpha=alpha
    )
    assert plan.objective == plan.vehicles == fewest
    assert suffices(layout_of(plan))
    assert set(kept) <= set(layout_of(plan))


def test_busy_vehicles_double_up_where_the_calls_are():
    demand = along_a_road([0, 20], weight=[9, 1])
    asked = {"model": "expected", "within": "2km"}
    assert relocator.solve(demand, 2, busy=0.5, **asked).sites.weight.tolist() == [2]
    assert relocator.solve(demand, 2, busy=0.05, **asked).sites.weight.tolist() == [1, 1]
    assert relocator.solve(demand, 2, busy=0.5, alpha=1, **asked).sites.weight.tolist() == [1, 1]


def test_of_layouts_that_cover_equally_the_one_nearer_to_the_calls_is_given():
    demand = along_a_road([0, 1, 2, 8, 9, 10])
    assert relocator.solve(demand, 2, model="max-cover", within="50km").sites.ids == ["1", "4"]


def test_the_busy_chance_comes_from_the_times_of_the_calls():
    plan = relocator.solve(timed_calls(10, 48), 4, model="expected", within="3km", service="26min")
    assert plan.extras["busy"] == pytest.approx(2 * (26 + 4) / 60 / 4, rel=0.02)
    assert "can't keep up" not in plan.notes[-1]
    overloaded = relocator.solve(timed_calls(2, 48), 1, model="expected", within="3km")
    assert "can't keep up" in overloaded.notes[-1]


@pytest.mark.parametrize(("model", "terms"), [("max-cover", {}), ("expected", {"busy": 0.3})])
def test_the_least_fleet_meets_the_target_and_one_fewer_does_not(model, terms):
    demand, asked = scatter(30, 4), {"model": model, "within": "2km", **terms}
    plan = relocator.solve(demand, target=0.85, **asked)
    fewer = relocator.solve(demand, plan.vehicles - 1, solver="exact", **asked)
    assert fewer.objective < 0.85 * 30 <= plan.objective


def test_a_layout_that_breaks_a_condition_is_priced_below_any_other():
    demand = along_a_road([0, 20])
    asked = {"model": "expected", "within": "2km", "busy": 0.5}
    assert evaluate(demand, demand[:1], **asked).objective == 0.5
    assert evaluate(demand, demand[:1], alpha=0.9, **asked).objective == -math.inf


FAR = along_a_road([50])
REFUSALS = {
    "a share over 1": (InputError, "`alpha` is a share", 2, "max-cover", {"alpha": 95}),
    "always busy": (InputError, "less than 1", 2, "expected", {"busy": 1}),
    "no times": (InputError, "no times.*`busy`", 2, "expected", {}),
    "no room": (InputError, "room for 4", 5, "max-cover", {"sites": 2, "per_site": 2}),
    "no fleet": (InputError, "`vehicles`, or `target`", None, "max-cover", {}),
    "standards swapped": (InputError, "`outer` is", 2, "double-standard", {"outer": "1km"}),
    "none in reach": (InfeasibleError, "no site is within", 1, "max-cover", {"candidates": FAR}),
    "one out of reach": (
        InfeasibleError,
        "within 2,000 m of point 2; `within` would take",
        None,
        "set-cover",
        {"candidates": along_a_road([0, 10])},
    ),
    "too few for all": (InfeasibleError, "2 vehicles can't.*takes 3", 2, "set-cover", {}),
    "too few for alpha": (InfeasibleError, "can't cover 90.0%", 2, "max-cover", {"alpha": 0.9}),
    "target too high": (InfeasibleError, "reach 66.7%", 2, "max-cover", {"target": 0.9}),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_refusal_names_its_cause(case):
    error, message, vehicles, model, terms = REFUSALS[case]
    with pytest.raises(error, match=message):
        relocator.solve(along_a_road([0, 10, 20]), vehicles, model=model, within="2km", **terms)
