import bz2
import gzip

import osmium
import pytest

from relocator import InputError
from relocator.distances import open_metric
from relocator.distances.roads import network_cache, osm_reading
from relocator.distances.roads.lines import road_lines
from tests.relocator.distances.maps import Map, at, degrees, grid


def across(path):
    return open_metric("road", roads=path).matrix(at((1000, 600)), at((0, 0)))[0, 0]


def as_pbf(town, folder):
    with osmium.SimpleWriter(folder / "town.osm.pbf") as writer:
        for thing in osmium.FileProcessor(town.save(folder)):
            writer.add(thing)
    return (folder / "town.osm.pbf").read_bytes()


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(network_cache.platformdirs, "user_cache_path", lambda _: tmp_path / "cache")
    return tmp_path / "cache" / "roads"


FORMS = {
    "XML": lambda folder: grid().xml().encode(),
    "XML with a byte order mark": lambda folder: grid().xml().encode("utf-8-sig"),
    "gzipped XML": lambda folder: gzip.compress(grid().xml().encode()),
    "bzipped XML": lambda folder: bz2.compress(grid().xml().encode()),
    "ways before nodes": lambda folder: grid().xml(backwards=True).encode(),
    "an editor's negative ids": lambda folder: grid(first_id=-1, id_step=-1).xml().encode(),
    "today's large ids": lambda folder: grid(id_step=400_000_000).xml().encode(),
    "PBF": lambda folder: as_pbf(grid(), folder),
    "gzipped PBF": lambda folder: gzip.compress(as_pbf(grid(), folder)),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_an_extract_is_read_whatever_its_form_and_name(tmp_path, content):
    (tmp_path / "download").write_bytes(content(tmp_path))
    assert across(tmp_path / "download") == pytest.approx(1600, abs=1)


def test_a_way_is_cut_where_the_extract_lacks_its_nodes(tmp_path):
    town = grid()
    town.way((0, 0), (500, 300), (1000, 600))
    del town.nodes[500, 300]
    assert across(town.save(tmp_path)) == pytest.approx(1600, abs=1)


BAD = {
    "empty": (lambda folder: b"", "not a whole OpenStreetMap"),
    "a table": (lambda folder: b"lat,lon\n1,2\n", "not a whole OpenStreetMap"),
    "torn XML": (lambda folder: grid().xml().encode()[:-200], "not a whole"),
    "torn gzip": (lambda folder: gzip.compress(grid().xml().encode())[:-200], "not a whole"),
    "bad bzip": (lambda folder: b"BZh91AY&SY" + bytes(50), "not a whole"),
    "torn PBF": (lambda folder: as_pbf(grid(), folder)[:-50], "not a whole"),
    "no roads": (lambda folder: Map().xml().encode(), "no roads"),
}


@pytest.mark.parametrize(("content", "message"), BAD.values(), ids=BAD)
def test_a_bad_extract_is_named(tmp_path, content, message):
    (tmp_path / "bad.osm").write_bytes(content(tmp_path))
    with pytest.raises(InputError, match=f"bad.osm.*{message}"):
        across(tmp_path / "bad.osm")


def test_a_second_run_reads_the_cache(tmp_path, cache, monkeypatch):
    first = across(grid().save(tmp_path))
    monkeypatch.delattr(osm_reading, "read_extract")
    assert across(grid().save(tmp_path)) == first


def test_a_replaced_extract_is_read_again(tmp_path, cache):
    town = grid()
    path = town.save(tmp_path)
    across(path)
    town.way((0, 0), (800, 600))
    path.write_text(town.xml())
    assert across(path) == pytest.approx(1200, abs=1)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:900], lambda b: b[:200] + bytes(50) + b[250:]]
)
def test_a_damaged_cache_is_rebuilt(tmp_path, cache, damage):
    first = across(grid().save(tmp_path))
    (stored,) = cache.iterdir()
    stored.write_bytes(damage(stored.read_bytes()))
    assert across(grid().save(tmp_path)) == first


def test_routing_works_when_the_cache_cannot_be_written(tmp_path, cache):
    cache.parent.write_text("a file in the way, which stops root too")
    assert across(grid().save(tmp_path)) == pytest.approx(1600, abs=1)


def test_the_cache_keeps_only_the_newest_maps(tmp_path, cache, monkeypatch):
    monkeypatch.setattr(network_cache, "MOST_CACHED", 2)
    for size in (2, 3, 4):
        grid(size).network(tmp_path)
    assert len(list(cache.iterdir())) == 2


def corners(lines):
    return [c for f in lines["features"] for line in f["geometry"]["coordinates"] for c in line]


def test_road_lines_are_those_that_touch_the_box(tmp_path):
    lines = road_lines(grid().save(tmp_path), (*degrees(50, -50), *degrees(150, 50)))
    assert corners(lines) == [pytest.approx(degrees(x, 0)[::-1], abs=1e-6) for x in (0, 200)]
    assert lines["complete"]


def test_road_lines_give_up_minor_roads_and_detail_first(tmp_path):
    town = grid()
    town.way(*((x / 10, -100) for x in range(500)), highway="primary")
    lines = road_lines(town.save(tmp_path), most_vertices=80)
    assert [feature["properties"]["class"] for feature in lines["features"]] == ["primary"]
    assert 2 <= len(corners(lines)) <= 60
    assert not lines["complete"]
