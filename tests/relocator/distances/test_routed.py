import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csgraph

from relocator import InputError, Points
from relocator.distances import Straight, open_metric
from relocator.distances.blocks import matrix_blocks, pair_costs
from tests.relocator.distances.maps import Map, at, grid

WEST, MIDDLE, EAST = (0, 0), (500, 0), (1000, 0)
DIRECT, ROUND = 1000, 1600


def about(value):
    return pytest.approx(value, rel=1e-3, abs=0.2)


def cost(town, folder, site, call, name="road"):
    return open_metric(name, roads=town.save(folder)).matrix(at(call), at(site))[0, 0]


def with_bypass(**tags):
    town = Map()
    town.way(WEST, MIDDLE, EAST, **tags)
    town.way(WEST, (0, 300), (1000, 300), EAST)
    return town


WAYS = {
    "a plain street": ({}, DIRECT, DIRECT),
    "one-way": ({"oneway": "yes"}, DIRECT, ROUND),
    "one-way against its nodes": ({"oneway": "-1"}, ROUND, DIRECT),
    "a roundabout": ({"junction": "roundabout"}, DIRECT, ROUND),
    "a motorway": ({"highway": "motorway"}, DIRECT, ROUND),
    "a two-way motorway": ({"highway": "motorway", "oneway": "no"}, DIRECT, DIRECT),
    "a footway": ({"highway": "footway"}, ROUND, ROUND),
    "closed": ({"access": "no"}, ROUND, ROUND),
    "closed to motors": ({"access": "yes", "motor_vehicle": "no"}, ROUND, ROUND),
    "closed but for cars": ({"access": "no", "motorcar": "yes"}, DIRECT, DIRECT),
    "closed but for emergencies": ({"access": "no", "emergency": "yes"}, DIRECT, DIRECT),
    "a pedestrian street": ({"highway": "pedestrian"}, ROUND, ROUND),
    "one that admits emergencies": ({"highway": "pedestrian", "emergency": "yes"}, DIRECT, DIRECT),
    "a busway that does": ({"highway": "busway", "access": "bus;emergency"}, DIRECT, DIRECT),
    "a fire lane": ({"service": "emergency_access", "access": "no"}, DIRECT, DIRECT),
    "closed to emergencies": ({"emergency": "no"}, ROUND, ROUND),
    "one-way for motors": ({"oneway:motor_vehicle": "yes"}, DIRECT, ROUND),
    "one-way but for emergencies": ({"oneway": "yes", "oneway:emergency": "no"}, DIRECT, DIRECT),
    "impassable": ({"impassable": "yes"}, ROUND, ROUND),
    "too rough to pass": ({"smoothness": "impassable"}, ROUND, ROUND),
    "private": ({"access": "private"}, ROUND, ROUND),
    "for access only": ({"motor_vehicle": "destination"}, ROUND, ROUND),
}


@pytest.mark.parametrize(("tags", "there", "back"), WAYS.values(), ids=WAYS)
def test_routes_obey_the_tags_of_a_way(tmp_path, tags, there, back):
    town = with_bypass(**tags)
    assert cost(town, tmp_path, WEST, EAST) == about(there)
    assert cost(town, tmp_path, EAST, WEST) == about(back)


def test_a_private_road_still_serves_its_own_addresses(tmp_path):
    town = with_bypass(access="private")
    assert cost(town, tmp_path, (0, 100), (400, 0)) == about(500)
    assert cost(town, tmp_path, (400, 0), (0, 100)) == about(500)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"barrier": "bollard"}, ROUND),
        ({"barrier": "bollard", "emergency": "yes"}, DIRECT),
        ({"barrier": "bollard", "bollard": "rising"}, DIRECT),
        ({"barrier": "gate"}, DIRECT),
        ({"barrier": "gate", "access": "private"}, ROUND),
        ({"barrier": "toll_booth"}, DIRECT),
    ],
)
def test_only_solid_or_locked_barriers_block(tmp_path, tags, expected):
    town = with_bypass()
    town.node_tags[MIDDLE] = tags
    assert cost(town, tmp_path, WEST, EAST) == about(expected)
    assert cost(town, tmp_path, WEST, (450, 0)) == about(450)


@pytest.mark.parametrize(
    ("rule", "onto", "tags", "expected"),
    [
        ("no_left_turn", "north", {}, 1000),
        ("only_straight_on", "east", {}, 1000),
        ("only_left_turn", "north", {}, 200),
        ("none", "north", {"restriction:motor_vehicle": "no_left_turn"}, 1000),
        ("no_left_turn", "north", {"except": "psv;emergency"}, 200),
    ],
)
def test_turn_restrictions_are_not_dodged_by_turning_back(tmp_path, rule, onto, tags, expected):
    town = Map()
    west = town.way(WEST, MIDDLE)
    ways = {
        "east": town.way(MIDDLE, (550, 0)),
        "north": town.way(MIDDLE, (500, 300)),
    }
    town.way((550, 0), (750, 0), (750, 300), (500, 300))
    town.way((500, 300), (0, 300), WEST)
    town.restrict(rule, west, MIDDLE, ways[onto], **tags)
    assert cost(town, tmp_path, (450, 0), (500, 150)) == about(expected)


@pytest.mark.parametrize(
    ("limit", "kmh"),
    [
        ("", 60),
        ("30", 30),
        ("20 mph", 32.187),
        ("RS:urban", 50),
        ("signals", 60),
        ("0", 60),
        ("200", 90),
    ],
)
def test_time_follows_the_speed_limit(tmp_path, limit, kmh):
    town = Map()
    town.way(WEST, EAST, highway="primary", maxspeed=limit)
    assert cost(town, tmp_path, WEST, EAST, "time") == about(3600 / kmh)


def test_the_quickest_route_may_be_the_longer_one(tmp_path):
    town = with_bypass(highway="living_street")
    assert cost(town, tmp_path, WEST, EAST, "time") == about(ROUND * 3.6 / 30)


def test_points_snap_between_nodes_and_pay_for_the_way_to_the_road(tmp_path):
    town = with_bypass(oneway="yes")
    assert cost(town, tmp_path, (100, -20), (300, 10)) == about(20 + 200 + 10)
    assert cost(town, tmp_path, (300, 0), (100, 0)) == about(700 + ROUND + 100)
    assert cost(town, tmp_path, (100, -20), (100, -20)) == 0


def test_a_call_above_a_tunnel_is_in_the_street(tmp_path):
    town = Map()
    town.way(WEST, EAST, tunnel="yes")
    town.way(EAST, (1000, 15), (100, 15))
    assert cost(town, tmp_path, EAST, (200, 5)) == about(15 + 800 + 10)


def test_a_point_by_an_isolated_road_is_reported_once_and_still_reached(tmp_path):
    town, warnings = with_bypass(), []
    town.way((400, -400), (600, -400))
    metric = open_metric("road", roads=town.save(tmp_path), warn=warnings.append)
    points = at(WEST, (500, -400))
    assert metric.matrix(points, points)[1, 0] == about(500 + 250 + 1.3 * 150)
    metric.matrix(points, points)
    assert len(warnings) == 1
    assert "'1'" in warnings[0]
    assert "400 m" in warnings[0]


def test_the_map_of_another_place_is_refused(tmp_path):
    swapped = Points([21.9, 21.91], [43.3, 43.3])
    with pytest.raises(InputError, match="another place"):
        open_metric("road", roads=grid().save(tmp_path)).matrix(swapped, swapped)


def test_a_block_of_strays_does_not_condemn_a_map_that_fitted_the_rest(tmp_path):
    points = at(*[WEST] * 100, (90_000, 0))
    metric = open_metric("road", roads=grid().save(tmp_path))
    assert list(pair_costs(metric, points, points)) == [0] * 101


@given(seed=st.integers(0, 10**6))
def test_lengths_equal_those_of_a_plain_search_on_random_one_way_streets(tmp_path, seed):
    rng = np.random.default_rng(seed)
    places = [tuple(place) for place in rng.uniform(0, 3000, (8, 2))]
    points = at(*places)
    ring = [(i, (i + 1) % 8) for i in range(8)]
    town, lengths = Map(), np.zeros((8, 8))
    for a, b in ring + [rng.choice(8, 2, replace=False) for _ in range(5)]:
        two_way = rng.random() < 0.4
        town.way(places[a], places[b], oneway="no" if two_way else "yes")
        lengths[a, b] = Straight().matrix(points, points)[a, b]
        lengths[b, a] = lengths[a, b] if two_way else lengths[b, a]
    expected = csgraph.floyd_warshall(lengths).T
    metric = open_metric("road", roads=town.save(tmp_path))
    # With few sites it searches from them; with few points, backwards from those.
    assert metric.matrix(points, points[:3]) == about(expected[:, :3])
    assert metric.matrix(points[:3], points) == about(expected[:3])


def test_blocks_and_pairs_agree_with_the_whole_matrix(tmp_path, monkeypatch):
    monkeypatch.setattr("relocator.distances.blocks._CELLS_A_BLOCK", 5000)
    points = at(*np.random.default_rng(1).uniform(0, 1000, (130, 2)))
    metric = open_metric("time", roads=with_bypass(oneway="yes").save(tmp_path))
    whole = metric.matrix(points, points)
    assert np.allclose(np.vstack(list(matrix_blocks(metric, points, points))), whole)
    assert np.allclose(list(pair_costs(metric, points, points[::-1])), whole[::-1].diagonal())


@pytest.mark.parametrize("extract", ["north-bayreuth.osm.gz", "monaco.osm.pbf"])
def test_lengths_agree_with_another_router(public_data, extract):
    with (public_data / f"data/routes/{extract.partition('.')[0]}_routino.csv").open() as file:
        rows = list(csv.DictReader(file))
    table = {key: np.array([float(row[key]) for row in rows]) for key in rows[0]}
    ends = [Points(table[f"{end}_lat"], table[f"{end}_lon"]) for end in ("from", "to")]
    ours = list(pair_costs(open_metric("road", roads=public_data / "data/osm" / extract), *ends))
    assert (np.abs(ours / table["shortest_m"] - 1) <= 0.02).mean() >= 0.99
