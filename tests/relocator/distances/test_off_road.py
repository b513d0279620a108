"""Points beside the roads, and beyond the map."""

import numpy as np
import pytest

from relocator import Points, open_metric, solve
from tests.relocator.distances.maps import at, grid


@pytest.fixture(scope="module")
def roads(tmp_path_factory):
    return grid().save(tmp_path_factory.mktemp("map"))


@pytest.mark.parametrize("place", [(40, 30), (-9000, 100)], ids=["in a yard", "off the map"])
@pytest.mark.parametrize("name", ["road", "time"])
def test_a_site_that_moves_by_a_hair_costs_the_same(roads, name, place):
    calls = at(place, (100, 0))
    site = calls[:1]
    nudged = Points(site.lat, np.nextafter(site.lon, 0))
    metric = open_metric(name, roads=roads)
    assert metric.matrix(calls, nudged) == pytest.approx(metric.matrix(calls, site), abs=1e-3)


def test_calls_off_the_map_share_one_vehicle_and_are_warned_of(roads):
    village = [(-9000, 100 * row) for row in range(3)]
    calls = at(*village, *[(0, 0)] * 10, *[(200, 200)] * 10)
    plan = solve(calls, 3, metric=open_metric("time", roads=roads))
    assert plan.distance[:3].max() == pytest.approx(100 / (20 / 3.6), rel=0.02)
    assert plan.distance[3:].max() < 1e-3
    assert "Off the map, over 250 m from its roads: 13.0% of the calls and 1 of" in plan.warnings[0]
