import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relocator import Track
from relocator.distances.matching.matcher import Matcher
from relocator.distances.roads.network_cache import open_network
from tests.relocator.distances.driving import agreement, drive, random_route
from tests.relocator.distances.maps import Map, degrees, grid, track_along

STAIRS = [(50, 0), (400, 0), (400, 400), (800, 400), (800, 950)]


@pytest.fixture(scope="module")
def matcher(tmp_path_factory):
    return Matcher(grid().network(tmp_path_factory.mktemp("map")))


def lengths(matcher, track):
    return [route.length_m for route in matcher.match(track)]


def test_the_line_follows_the_corners_that_the_fixes_cut(matcher):
    (route,) = matcher.match(track_along(STAIRS, interval_s=15))
    expected = [(50, 0), (200, 0), (400, 0), (400, 200), (400, 400), (600, 400), (800, 400)]
    expected += [(800, 600), (800, 800), (800, 950)]
    assert np.allclose(route.coordinates(), [degrees(*p)[::-1] for p in expected], 0, 1e-6)
    assert route.length_m == pytest.approx(1700, abs=1)


@pytest.mark.parametrize("interval_s", [1, 5, 30])
def test_noise_adds_no_length_at_any_rate_of_fixes(matcher, interval_s):
    track = track_along(STAIRS, interval_s=interval_s, noise_m=10)
    assert lengths(matcher, track) == [pytest.approx(1700, abs=40)]


@pytest.mark.parametrize("wild", [(0, 1000), (200, 200), (9e5, 9e5), (300, 100)])
def test_a_wild_fix_makes_no_detour(matcher, wild):
    track = track_along(STAIRS, interval_s=5)
    track.lat[5], track.lon[5] = degrees(*wild)
    assert lengths(matcher, track) == [pytest.approx(1700, abs=1)]


def test_a_turn_in_the_street_is_followed(matcher):
    track = track_along([(50, 0), (600, 0), (50, 0)], interval_s=5)
    assert lengths(matcher, track) == [pytest.approx(1100, abs=1)]


def test_a_parked_vehicle_drives_nowhere(matcher):
    jitter = np.random.default_rng(0).normal(200, 5, (2, 500))
    assert matcher.match(Track("1", np.arange(500), *degrees(*jitter))) == []


def test_leaving_the_map_or_falling_silent_breaks_the_route(matcher):
    away = track_along([(0, 0), (1600, 0), (1600, 1000), (0, 1000)])
    assert lengths(matcher, away) == [pytest.approx(1000, abs=1)] * 2
    silent = Track.join([track_along(STAIRS[:2]), track_along(STAIRS[3:], start=5000)])
    assert lengths(matcher, silent) == pytest.approx([350, 550], abs=1)


def test_direction_tells_two_carriageways_apart(tmp_path):
    town = Map()
    town.way((0, 0), (1000, 0), (1000, 16), (0, 16), (0, 0), oneway="yes")
    (route,) = Matcher(town.network(tmp_path)).match(track_along([(100, 12), (900, 12)]))
    assert np.allclose(np.array(route.coordinates())[:, 1], degrees(0, 0)[0], 0, 1e-6)


@given(st.lists(st.tuples(st.integers(0, 900), *[st.floats(-200, 1200)] * 2), max_size=30))
def test_any_fixes_give_connected_routes_in_time_order(matcher, fixes):
    time, x, y = np.array(fixes).reshape(-1, 3).T
    routes = matcher.match(Track("1", time, *degrees(x, y)))
    tail, head = matcher.network.nth_node(0), matcher.network.nth_node(-1)
    for route in routes:
        assert (head[route.edges[:-1]] == tail[route.edges[1:]]).all()
        assert route.stretches()[2].sum() == pytest.approx(route.length_m)
    assert (np.diff([moment for route in routes for moment in route.time]) > 0).all()


def share_right(network, drives):
    rng, matcher = np.random.default_rng(3), Matcher(network)
    made = [drive(network, random_route(network, rng), rng) for _ in range(drives)]
    shared, ours, true = sum(agreement(matcher.match(track), truth) for track, truth in made)
    return shared / max(ours, true)


def test_noisy_drives_on_a_tight_grid_are_recovered(tmp_path):
    assert share_right(grid(12, 100).network(tmp_path), 20) > 0.95


@pytest.mark.parametrize("extract", ["monaco.osm.pbf", "baltimore.osm.pbf"])
def test_noisy_drives_on_real_maps_are_recovered(public_data, extract):
    assert share_right(open_network(public_data / "data/osm" / extract), 20) > 0.97
