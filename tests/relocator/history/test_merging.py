import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relocator import InputError, Points
from relocator.base.geo import great_circle
from relocator.history import merge_points
from tests.relocator.history.drives import at


def listed(points):
    return list(zip(points.ids, points.lat, points.lon, points.weight, strict=True))


def test_points_under_the_distance_apart_become_one_that_weighs_their_sum():
    merged = merge_points(Points(*at(np.array([0, 500, 59, 561]), np.zeros(4)), [1, 2, 4, 1]), 60)
    assert list(zip(merged.ids, merged.weight, strict=True)) == [("2", 5), ("1", 2), ("3", 1)]


def test_a_street_of_stops_50_m_apart_does_not_chain():
    merged = merge_points(Points(*at(np.arange(30) * 50, np.zeros(30))), 60)
    assert merged.weight.sum() == 30
    assert merged.weight.max() <= 3


def test_a_scattered_crowd_stays_whole_and_is_led_from_its_middle():
    merged = merge_points(Points(*at(*np.random.default_rng(0).normal(0, 10, (2, 50_000)))), 60)
    assert merged.weight.tolist() == [50_000]
    assert great_circle(merged.lat, merged.lon, *at()) < 6


def test_points_merge_across_longitude_180():
    assert len(merge_points(Points([0, 0], [179.9999, -179.9999]), 60)) == 1


def test_a_distance_of_nothing_merges_only_equal_points():
    assert merge_points(Points([1, 1, 1.00001], [2, 2, 2]), 0).weight.tolist() == [2, 1]


@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12), st.floats(0, 9)), min_size=1),
    st.randoms(),
)
def test_merging_ignores_order_keeps_weight_and_moves_no_point_far(rows, random):
    east, north, weight = np.array(rows).T
    points = Points(*at(east * 23, north * 23), weight)
    merged = merge_points(points, 60)
    shuffled = points[random.sample(range(len(rows)), len(rows))]
    assert listed(merge_points(shuffled, 60)) == listed(merged)
    assert merged.weight.sum() == pytest.approx(weight.sum())

    def distances(origins):
        return great_circle(origins.lat[:, None], origins.lon[:, None], merged.lat, merged.lon)

    assert distances(points).min(axis=1).max() <= 60
    assert (distances(merged) < 60).sum() == len(merged)


def test_points_without_coordinates_are_refused():
    with pytest.raises(InputError, match="without coordinates"):
        merge_points(Points([np.nan], [np.nan]), 60)
