import numpy as np
import pytest

from relocator import InfeasibleError, InputError
from relocator.search.capacity.space import CapacitySpace
from relocator.search.genetic.evolution import Member
from tests.relocator.models.enumeration import layout_of, solve_matrix

# Five points on a line.
PLACES = np.array([0.0, 1, 10, 11, 30])
LINE = np.abs(PLACES[:, None] - PLACES)
ISLAND = np.array([[1, 2], [np.inf, np.inf]])

INFEASIBLE = {
    "unreachable point": (ISLAND, 1, {}, "no site has a way to point 1;"),
    "far from every site": (LINE[:, :2], 1, {"max_distance": 9}, "points 3, 4;.* to 29 at least"),
    "too few vehicles": (LINE, 2, {"max_distance": 5}, "(?s)two of points 0, 2, 4.*3 vehicles"),
    "too few for center": (LINE, 2, {"max_distance": 5, "model": "center"}, "`max_distance` 5"),
    "kept site": (LINE, 1, {"max_distance": 20, "keep": [0]}, "held by `keep`.*point 4"),
    "heavy point": (LINE, 3, {"capacity": 4, "weight": [1, 1, 6, 1, 1]}, "point 2,.* to 6"),
    "fleet too small": (LINE, 2, {"capacity": 2}, "the 5 calls; that takes 3 vehicles"),
    "no packing": (LINE, 2, {"capacity": 5, "weight": [2] * 5}, "no way for 2 vehicles"),
    "part of a call": (LINE, 2, {"capacity": 2.5}, "a capacity of 3 or more"),
    "crowd at one end": (LINE, 2, {"capacity": 3, "max_distance": 11}, "the busiest parts"),
    "no backup": (
        np.where(np.eye(2), 0, np.inf),
        3,
        {"model": "backup", "theta": [0.7, 0.3]},
        "too few reach point",
    ),
}


@pytest.mark.parametrize(
    ("cost", "vehicles", "terms", "cause"), INFEASIBLE.values(), ids=INFEASIBLE
)
def test_infeasible_problem_names_its_cause(cost, vehicles, terms, cause):
    with pytest.raises(InfeasibleError, match=cause):
        solve_matrix(cost, vehicles, **terms)


REFUSED = {
    "theta for the median": ({"theta": [0.7, 0.3]}, "no use for `theta`.*`model='backup'`"),
    "capacity for the center": ({"model": "center", "capacity": 3}, "no use for `capacity`"),
    "backup without theta": ({"model": "backup"}, "needs `theta`"),
    "theta over 1": ({"model": "backup", "theta": [0.9, 0.3]}, "add up to 1"),
    "theta past the fleet": ({"model": "backup", "theta": [0.5, 0.3, 0.2]}, "`vehicles=3`"),
    "capacity for classic": ({"capacity": 3, "solver": "classic"}, "can't keep to `capacity`"),
    "scheduler": ({"scheduler": "tcp://127.0.0.1:1"}, "no use for `scheduler`"),
    "garage with a matrix": ({"garage": (0, 0)}, "`garage` has no use"),
    "keep past the fleet": ({"keep": [0, 1, 2]}, "`keep` holds 3"),
    "unknown kept site": ({"keep": [9]}, "site '9' is not among"),
    "no capacity": ({"capacity": 0}, "more than 0"),
    "no time": ({"time_limit": 0}, "more than 0"),
    "no calls": ({"weight": [0] * 5}, "weight 0"),
    "unknown model": ({"model": "worst"}, "choose from median, center"),
    "unknown solver": ({"solver": "best"}, "choose from hybrid, classic"),
}


@pytest.mark.parametrize(("keywords", "cause"), REFUSED.values(), ids=REFUSED)
def test_setting_that_cannot_be_honoured_is_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        solve_matrix(LINE, 2, **keywords)


@pytest.mark.parametrize("value", [-1, np.nan])
def test_bad_matrix_entry_is_located(value):
    with pytest.raises(InputError, match="row 1, column 0"):
        solve_matrix(np.array([[0, 1], [value, 0]]), 1)


def test_capacity_sends_a_point_past_its_nearest_vehicle():
    plan = solve_matrix(LINE[:4, [0, 3]], 2, weight=[2, 1, 0, 1], capacity=2)
    assert plan.nearest[[0, 1, 3]].tolist() == [0, 1, 1]
    assert (plan.objective, plan.share.tolist()) == (10, [0.5, 0.5])


def test_tight_fit_is_found_without_the_local_search(monkeypatch):
    monkeypatch.setattr(
        CapacitySpace, "_annealed", lambda _, sites, __: Member(1e9, np.sort(sites))
    )
    terms = {"weight": [3, 3, 2, 2, 2], "capacity": 6}
    for limit in None, 20:
        plan = solve_matrix(LINE, 2, max_distance=limit, **terms)
        assert plan.share.tolist() == [0.5, 0.5]


def test_backup_vehicles_share_a_site_that_has_most_calls():
    plan = solve_matrix(LINE, 2, weight=[1, 1, 50, 1, 1], model="backup", theta=[0.6])
    assert layout_of(plan).tolist() == [2, 2]


def test_center_prefers_the_shorter_total_among_equal_radii():
    cost = np.array([[5.0, 5], [4, 1], [4, 1]])
    assert layout_of(solve_matrix(cost, 1, model="center")).tolist() == [1]
