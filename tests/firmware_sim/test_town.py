import numpy as np
import osmium
import pytest
import shapely
from typer.testing import CliRunner

from firmware_sim.cli import app
from firmware_sim.service.ambulances import generate_fleet
from firmware_sim.service.scenario import Dispatching, Scenario
from firmware_sim.town.layout import lay_out_town
from relocator import InputError, Points, open_metric
from relocator.base.units import LatLon
from relocator.distances.atlas.scenery import open_scenery
from relocator.distances.roads.network_cache import open_network
from relocator.distances.roads.snapping import RoadIndex
from tests.relocator.distances.maps import Map, grid


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "town.osm.pbf"
    assert CliRunner().invoke(app, ["town", str(path), "--garage", "-33.9,151.2"]).exit_code == 0
    return path


def fleet_on(roads, **settings):
    settings = {"noise_m": 0, "spikes": 0, "transport": 0.6, "until": 1_790_000_000} | settings
    return generate_fleet(Scenario(4, 2, 10, roads=roads, dispatching=Dispatching(3), **settings))


def test_the_town_has_named_streets_of_several_classes_and_its_landmarks(town):
    streets = [dict(way.tags) for way in osmium.FileProcessor(town) if "highway" in way.tags]
    assert {tags["highway"] for tags in streets} >= {"primary", "secondary", "residential"}
    assert all(tags["name"] for tags in streets)
    network, scenery = open_network(town), open_scenery(town)
    assert network.length_m[network.leads_in].sum() > 0.99 * network.length_m.sum()
    kinds = scenery.kind.tolist()
    assert [kinds.count(kind) for kind in ("hospital", "depot", "suburb")] == [2, 1, 7]
    assert scenery.attribution == "A made-up town"


@pytest.mark.parametrize("seed", range(4))
def test_only_three_bridges_cross_the_river_and_each_seed_has_its_own_town(seed):
    town = lay_out_town(seed)
    lines = [(tags, shapely.LineString([(p.real, p.imag) for p in way])) for tags, way in town.ways]
    (river,) = (line for tags, line in lines if "waterway" in tags)
    crossing = [tags for tags, line in lines if "highway" in tags and line.intersects(river)]
    assert [tags.get("bridge") for tags in crossing] == ["yes"] * 3
    assert town.landmarks == lay_out_town(seed).landmarks != lay_out_town(seed + 1).landmarks


def test_vehicles_keep_to_the_streets_at_real_speeds(town):
    fleet = fleet_on(town)
    assert fleet.city.garage == pytest.approx((-33.9, 151.2), abs=1e-5)
    assert {response.call.district for response in fleet.responses} > {"Old Town"}
    roads = RoadIndex(open_network(town))
    for track in fleet.tracks:
        assert roads.nearest(track.lat, track.lon).offset_m.max() < 12
        assert track.speed_kmh.max() < 1.3 * 60
    assert 25 < np.mean([response.speed_kmh for response in fleet.responses]) < 50


def test_a_drive_takes_a_little_longer_than_the_gateways_router_says(town):
    fleet, metric = fleet_on(town, siren_gain=1), open_metric("time", roads=town)
    starts = Points(*fleet.city.to_degrees([each.path[0].place for each in fleet.responses]))
    routed_s = metric.matrix(fleet.demand, starts).diagonal()
    driven_s = np.array([each.on_scene - each.en_route for each in fleet.responses])
    assert (driven_s > routed_s - 5).all()
    assert driven_s.sum() / routed_s.sum() == pytest.approx(1.25, abs=0.15)


def test_a_map_without_landmarks_gets_a_garage_and_hospitals(tmp_path):
    fleet = fleet_on(grid().save(tmp_path))
    assert len(fleet.hospitals) == 2
    assert len(fleet.responses) > 30


def test_a_garage_off_the_map_and_a_map_with_no_way_back_are_refused(tmp_path):
    with pytest.raises(InputError, match="km from the streets"):
        fleet_on(grid().save(tmp_path), garage=LatLon(44, 22))
    one_way = Map()
    one_way.way((0, 0), (500, 0), highway="motorway")
    with pytest.raises(InputError, match="no streets"):
        fleet_on(one_way.save(tmp_path))
