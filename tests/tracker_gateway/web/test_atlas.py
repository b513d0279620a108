import pytest
import shapely

from relocator.history import Place
from tests.relocator.distances.maps import Map
from tests.support.dispatching import LAT, LON, items, north, report, run_in_a_thread, serving
from tracker_gateway.store.history.places import add_place
from tracker_gateway.workers import Worker

GARAGE, UPTOWN = f"{LAT},{LON}", f"{north(1000)},{LON}"


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(Worker, "run", run_in_a_thread)


@pytest.fixture
def viewer(engine, tmp_path):
    """North Road runs through the garage, which is 340 m west and 2,324 m north of the origin."""
    town = Map()
    town.way((-340, 0), (-340, 2324), (-340, 3324), (-340, 9000), name="North Road")
    town.way((-340, 3324), (2000, 3324), name="<b>Cross</b> Street")
    with serving(engine, roads=town.save(tmp_path), response_standard="4min") as site:
        yield site.client("viewer")


def test_points_are_named_and_names_are_found_with_the_fleets_places_first(viewer, engine):
    with engine.begin() as connection:
        add_place(connection, Place("North Station", "standby", 43.4, 21.9))
    names = items(viewer, "map/streets", at=[UPTOWN, GARAGE, "0,0"])
    assert names == ["North Road & <b>Cross</b> Street", "North Road", ""]
    assert [each["kind"] for each in items(viewer, "map/search", q="nor")] == ["standby", "street"]
    (pasted,) = items(viewer, "map/search", q=GARAGE)
    assert pasted == {"name": "North Road", "kind": "coordinates", "lat": LAT, "lon": LON}


def test_a_route_turns_the_corner(viewer):
    (route,) = items(viewer, "map/routes", **{"from": GARAGE, "to": f"{north(1000)},21.91"})
    assert shapely.LineString(route).distance(shapely.Point(LON, north(1000))) < 1e-4


def test_the_covered_area_is_what_free_vehicles_reach_in_time(viewer, engine):
    assert viewer.get("/api/v1/coverage/area").json()["coordinates"] == []
    report(engine, "a", 0)
    area = shapely.geometry.shape(viewer.get("/api/v1/coverage/area").json())
    # At 30 km/h, four minutes are 2 km.
    assert [area.contains(shapely.Point(LON, north(m))) for m in (1850, 2150)] == [True, False]


@pytest.mark.parametrize(
    ("path", "query", "cause"),
    [
        ("map/streets", {"at": "here"}, "is not LAT,LON"),
        ("map/streets", {"at": [GARAGE] * 201}, "200"),
        ("map/routes", {"from": [GARAGE] * 2, "to": GARAGE}, "one `to` for each"),
        ("map/search", {"q": "143.3, 21.9"}, "off the globe"),
    ],
)
def test_a_bad_question_is_told_why(viewer, path, query, cause):
    answer = viewer.get(f"/api/v1/{path}", params=query)
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]


def test_without_a_map_only_coordinates_are_found(engine):
    with serving(engine) as site:
        viewer = site.client("viewer")
        assert items(viewer, "map/streets", at=GARAGE) == [""]
        assert items(viewer, "map/routes", **{"from": GARAGE, "to": UPTOWN}) == [None]
        assert items(viewer, "map/search", q=GARAGE)[0]["name"] == "43.32090, 21.89580"
        assert viewer.get("/api/v1/coverage/area").json()["coordinates"] == []
