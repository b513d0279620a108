import itertools

import numpy as np
import pytest
import shapely

from relocator import InputError
from relocator.base.geo import great_circle
from relocator.base.units import LatLon
from relocator.distances import open_metric
from relocator.distances.atlas.drawing import landmarks_in, shapes_in, street_labels_in
from relocator.distances.atlas.gazetteer import open_gazetteer
from relocator.distances.atlas.names import read_coordinates
from relocator.distances.matching.matcher import Matcher
from relocator.distances.matching.whole_trip import whole_trip
from relocator.distances.roads.reach import reached_area
from tests.relocator.distances.maps import Map, at, degrees, grid, track_along

EVERYWHERE = (*degrees(-3000, -3000), *degrees(3000, 3000))


def ring(west, south, east, north):
    return (west, south), (east, south), (east, north), (west, north), (west, south)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    town = Map()
    town.way((-1000, 0), (0, 0), (1000, 0), (2000, 0), name="Mill Street", highway="primary")
    town.way((0, -1000), (0, 0), (0, 1000), name="Đure Daničića")
    town.way((1000, 0), (1000, 1000), name="03rd Ave")
    town.way((0, 1000), (1000, 1000), name="Millbrook Road")
    town.way((-1000, 0), (-1000, 200))
    town.way(*ring(100, 100, 400, 400), highway="no", leisure="park", name="Mill Park")
    town.way(*ring(500, 100, 900, 400)[::-1], highway="no", natural="water")
    town.way((2500, 2000), (2400, 0), (2500, -2000), highway="no", natural="coastline")
    town.node_tags[0, -1000] = {"place": "suburb", "name": "Southgate"}
    return town.save(tmp_path_factory.mktemp("town"))


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        ((30, 10), "Mill Street & Đure Daničića"),
        ((10, 30), "Đure Daničića & Mill Street"),
        ((700, -20), "Mill Street near 03rd Ave"),
        ((-1000, 150), "Mill Street"),
        ((-600, 900), ""),
        ((np.nan, np.nan), ""),
    ],
)
def test_a_place_is_named_after_its_street_and_corner(town, place, expected):
    assert open_gazetteer(town).describe(*degrees(*place)) == [expected]


def test_a_map_without_names_describes_and_finds_nothing(tmp_path):
    gazetteer = open_gazetteer(grid().save(tmp_path))
    assert (gazetteer.describe(*degrees(0, 0)), gazetteer.search("a & b")) == ([""], [])


@pytest.mark.parametrize(
    ("text", "name", "place"),
    [
        ("mill st", "Mill Street", (0, 0)),
        ("DJURE danicica", "Đure Daničića", (0, 0)),
        ("3rd avenue and mill", "03rd Ave & Mill Street", (1000, 0)),
        ("millb/3", "Millbrook Road & 03rd Ave", (1000, 1000)),
        ("southg", "Southgate", (0, -1000)),
        ("park mill", "Mill Park", (250, 250)),
    ],
)
def test_search_forgives_case_accents_and_short_forms(town, text, name, place):
    best = open_gazetteer(town).search(text)[0]
    assert best.name == name
    assert great_circle(best.lat, best.lon, *degrees(*place)) < (
        1001 if best.kind == "street" else 1
    )


@pytest.mark.parametrize("text", ["", " & ", "nowhere", "mill street & millbrook", "33rd", "(["])
def test_search_finds_nothing_where_there_is_nothing(town, text):
    assert open_gazetteer(town).search(text) == []


@pytest.mark.parametrize(
    "text",
    [
        "43.325, -21.9",
        " (43.325 -21.9) ",
        "43,325; -21,9",
        "43°19'30\"N 21°54'W",
        "N43.325 W21.9",
        "POINT(-21.9 43.325)",
        "geo:43.325,-21.9?z=17",
        "https://maps.example/place/@43.325,-21.9,17z",
        "https://maps.example/?q=43.325%2C-21.9",
        "https://maps.example/#map=17/43.325/-21.9",
    ],
)
def test_coordinates_are_read_as_people_paste_them(text):
    assert read_coordinates(text) == pytest.approx((43.325, -21.9))


def test_numbered_streets_are_no_coordinates_and_swapped_ones_are_refused():
    assert [read_coordinates(text) for text in ("3/16", "16th & 3rd", "")] == [None] * 3
    with pytest.raises(InputError, match="latitude comes first"):
        read_coordinates("-122.4, 37.7")


def test_scenery_has_parks_under_water_and_the_sea_on_the_right_of_the_coast(town):
    park, *waters = shapes_in(town, EVERYWHERE)
    assert (park.kind, {shape.kind for shape in waters}) == ("park", {"water"})
    outlines = [shapely.Polygon(shape.coordinates) for shape in waters]
    assert all(outline.exterior.is_ccw for outline in outlines)
    wet = shapely.union_all(outlines)
    places = (700, 200), (2420, 1500), (2480, 0)
    assert [shapely.contains_xy(wet, *degrees(*p)[::-1]) for p in places] == [True, True, False]
    assert shapes_in(town, (*degrees(-900, -900), *degrees(-800, -800))) == []


def test_labels_lie_along_their_streets_with_major_roads_first(town):
    labels = street_labels_in(town, EVERYWHERE)
    assert labels[0].name == "Mill Street"
    angles = {label.name: abs(label.angle) for label in labels}
    assert angles == {"Mill Street": 0, "Millbrook Road": 0, "03rd Ave": 90, "Đure Daničića": 90}
    assert [each.name for each in landmarks_in(town, EVERYWHERE)] == ["Southgate", "Mill Park"]
    assert street_labels_in(town, (0, 0, 1, 1)) == []


def length_of(line):
    lon, lat = np.array(line).T
    return great_circle(lat[1:], lon[1:], lat[:-1], lon[:-1]).sum()


def test_a_route_is_as_long_as_the_matrix_says(tmp_path):
    town = grid()
    town.way((0, 0), (1000, 1000), oneway="yes")
    metric = open_metric("road", roads=town.save(tmp_path))
    places = at(*np.random.default_rng(0).uniform(-50, 1050, (12, 2)), (0, 10), (0, 90), (200, 200))
    spots = list(map(LatLon, places.lat, places.lon))
    lengths = [[length_of(metric.route(site, point)) for site in spots] for point in spots]
    apart = ~np.eye(len(spots), dtype=bool)
    assert np.array(lengths)[apart] == pytest.approx(metric.matrix(places, places)[apart], abs=1)


def test_the_reached_area_follows_the_roads_and_stops_at_a_river(tmp_path):
    town = grid(11, 100)
    town.way((1000, 0), (1200, 0), (1200, 1000))  # the far bank, with one bridge
    metric, sites = open_metric("road", roads=town.save(tmp_path)), at((900, 900), (50, 0))
    polygons = reached_area(metric, sites, 500)
    area = shapely.MultiPolygon([(outer, holes) for outer, *holes in polygons])
    probes = at(*np.random.default_rng(0).uniform(0, 1000, (500, 2)), (1200, 900))
    cost = metric.matrix(probes, sites).min(axis=1)
    inside = shapely.contains_xy(area, probes.lon, probes.lat)
    assert inside[cost < 400].all()
    assert not inside[cost > 600].any()
    assert reached_area(metric, sites[:0], 500) == reached_area(metric, at((5000, 0)), 500) == []


def test_a_trip_that_leaves_the_map_is_drawn_whole(tmp_path):
    track = track_along([(-3000, 0), (1000, 0), (6000, 0), (6000, 600), (0, 600)], noise_m=3)
    stretches = whole_trip(track, Matcher(grid().network(tmp_path)).match(track))
    assert [stretch.on_road for stretch in stretches] == [False, True, False, True]
    assert sum(stretch.length_m for stretch in stretches) == pytest.approx(15_600, rel=0.01)
    for before, after in itertools.pairwise(stretches):
        assert before.coordinates[-1] == after.coordinates[0]
