"""Uploads, and the list of what a plan still needs."""

import json
import time

import pytest

from tests.relocator.files.reading import CASES
from tests.support.dispatching import serving, sql
from tests.support.uploads import MAP, recent_calls
from tests.support.waiting import wait_until
from tracker_gateway.web.api import setup

TRACK = "device,time,lat,lon,speed\n" + "".join(
    f"m1,{1_782_900_000 + second},43.3,21.9,10\n" for second in range(5)
)


@pytest.fixture
def admin(site):
    return site.client("admin")


def upload(client, kind, content, headers=None, **query):
    return client.post(f"/api/v1/uploads/{kind}", content=content, params=query, headers=headers)


def needs(client):
    return {each["key"]: each for each in client.get("/api/v1/setup").json()["needs"]}


def count(site, table):
    return sql(site.engine, f"SELECT count(*) FROM {table}")[0][0]


def test_tracks_get_the_commands_summary_and_can_be_corrected(site, admin):
    summary = upload(admin, "tracks", TRACK, name="a.csv").json()["summary"]
    assert summary.startswith("a.csv: 5 rows read, 5 stored, 0 repeated, 0 refused")
    assert "(see “Unit of speeds”)" in summary
    assert "0 stored, 5 repeated" in upload(admin, "tracks", TRACK, speed_unit="m/s").text
    assert "5 replaced" in upload(admin, "tracks", TRACK, speed_unit="m/s", replace=True).text
    assert sql(site.engine, "SELECT DISTINCT speed_kmh FROM positions") == [(36,)]
    imports = sql(site.engine, "SELECT subject FROM audit_log WHERE action = 'tracks.import'")
    assert imports == [("a.csv",), ("upload",)]


def test_a_fault_late_in_a_file_changes_nothing(site, admin):
    rows = "".join(f"m1,{1_782_900_000 + second},43.3,21.9,10\n" for second in range(70_000))
    answer = upload(admin, "tracks", TRACK + rows + "m2,1782900000,43,21,0\n", device="one")
    assert (answer.status_code, count(site, "positions"), count(site, "devices")) == (422, 0, 0)
    assert "which “Tracker” would mix" in answer.json()["detail"]


@pytest.mark.parametrize(
    ("kind", "content", "words"),
    [
        ("tracks", (CASES / "cad_unit_rows.csv").read_text(), "upload it as calls"),
        ("calls", "a,b\n1,2\n", "say which with “Columns”"),
        ("posts", (CASES / "stations_mercator.csv").read_text(), "“Coordinate system” EPSG:3857"),
        ("posts", "name,lat,lon\nA,45,19\nA,46,19\n", "2 rows are called 'A'"),
        ("map", "lat,lon\n1,2\n", "not a whole OpenStreetMap file"),
        ("map", "", "OpenStreetMap file"),
    ],
    ids=["a log as tracks", "no calls", "projected", "same name", "no map", "empty"],
)
def test_a_bad_file_is_refused_in_the_screens_words(site, admin, kind, content, words):
    answer = upload(admin, kind, content, name="mine.csv")
    detail = answer.json()["detail"]
    assert (answer.status_code, detail[:8], words in detail) == (422, "mine.csv", True), detail
    assert "--" not in detail
    assert "tracker-gateway" not in detail
    assert [count(site, table) for table in ("positions", "calls", "places", "maps")] == [0] * 4


def test_places_are_named_and_a_second_upload_adds_nothing(site, admin):
    unnamed = "lat,lon\n45.1,19\n45.2,19\n"
    assert "2 places (2 new, 0 moved)" in upload(admin, "posts", unnamed).text
    assert "(0 new, 0 moved)" in upload(admin, "posts", unnamed).text
    assert "(0 new, 1 moved)" in upload(admin, "posts", "name,lat,lon\nPost 2,45.3,19\n").text
    clash = upload(admin, "posts", "name,lat,lon\nH,45,19\nPost 1,45,19\n", place_kind="hospital")
    assert "stored as a standby place" in clash.text
    assert sorted(sql(site.engine, "SELECT name, lat FROM places")) == [
        ("Post 1", 45.1),
        ("Post 2", 45.3),
    ]


def test_an_upload_past_the_limit_is_refused_whether_or_not_it_says_its_size(admin, monkeypatch):
    monkeypatch.setattr(setup, "LARGEST_UPLOAD", 100)
    for content in (TRACK, iter([TRACK.encode()])):
        answer = upload(admin, "tracks", content)
        assert (answer.status_code, "holds at most" in answer.text) == (413, True)


def test_progress_comes_as_lines_and_the_import_outlasts_its_sender(site, admin):
    lines = {"Accept": "application/x-ndjson"}
    steps = list(map(json.loads, upload(admin, "calls", "a,b\n1,2\n", lines).text.splitlines()))
    assert "has no column" in steps[-1]["detail"]
    with admin.stream("POST", "/api/v1/uploads/tracks", content=TRACK, headers=lines) as answer:
        assert "stage" in json.loads(next(answer.iter_lines()))
    wait_until(lambda: count(site, "positions") == 5)


def test_the_checklist_follows_what_is_stored(admin):
    assert [each["state"] for each in needs(admin).values()] == ["missing"] * 2 + ["advised"] * 4
    upload(admin, "calls", (CASES / "cad_unit_rows.csv").read_text())
    assert "from 14 Mar 2021 to 14 Mar 2021" in needs(admin)["demand"]["text"]
    upload(admin, "calls", recent_calls(time.time()))
    upload(admin, "posts", "name,lat,lon\nNorth,45,19\n")
    found = needs(admin)
    assert found["demand"]["text"] == "120 calls in the last 30 days."
    assert [found[key]["state"] for key in ("demand", "posts")] == ["done", "done"]


def test_a_map_reaches_every_gateway_and_can_be_removed(engine, jobs_in_threads, tmp_path):
    with (
        serving(engine, data_dir=tmp_path / "a") as one,
        serving(engine, data_dir=tmp_path / "b") as two,
    ):
        first, second = one.client("admin"), two.client("admin")
        assert (
            "town.osm: roads from 45.000, 19.000" in upload(first, "map", MAP, name="town.osm").text
        )
        assert needs(second)["map"]["text"] == "Roads from town.osm."
        assert "Mill Street" in second.get("/api/v1/map/search", params={"q": "mill"}).text
        upload(second, "calls", recent_calls(time.time(), lat=46))
        assert "100% of the calls are outside town.osm" in needs(first)["map"]["text"]
        assert second.delete("/api/v1/uploads/map").status_code == 204
        assert needs(first)["map"]["text"].startswith("Without a map")
        assert not first.get("/api/v1/console").json()["has_roads"]


def test_a_configured_map_is_not_replaced(engine, jobs_in_threads, tmp_path):
    (path := tmp_path / "own.osm").write_text(MAP)
    with serving(engine, roads=path) as site:
        assert upload(site.client("admin"), "map", MAP).status_code == 409
