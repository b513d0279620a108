import csv
import io
import json
import re
import unicodedata
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import example, given
from hypothesis import strategies as st

from relocator.base.errors import InputError
from relocator.base.tracks import Track
from relocator.base.units import to_datetime
from relocator.files import ReadOptions, read_points, read_tracks, write_table, write_tracks
from relocator.files.writing import NamedTable, file_chunks
from tests.relocator.files.reading import saved

FORMATS = ["csv", "geojson", "gpx", "kml"]


def written(columns, rows, format="csv"):
    write_table(out := io.StringIO(), columns, rows, format)
    return out.getvalue()


def maybe(values):
    return values | st.just(np.nan)


NAMES = st.text(st.sampled_from("=+-@';,\" <>&#.0E1a\\č中"), min_size=1, max_size=8).filter(
    lambda name: name == unicodedata.normalize("NFC", name).strip()
)
FIXES = st.tuples(
    st.integers(946_684_800_000_000, 2_000_000_000_000_000).map(lambda micros: micros / 1e6),
    st.floats(-90, 90),
    st.floats(-180, 180),
    maybe(st.floats(0, 300)),
    maybe(st.floats(0, 360)),
    maybe(st.floats(-400, 9000)),
    st.booleans(),
    st.booleans(),
    maybe(st.sampled_from([0.0, 1.0])),
    maybe(st.floats(0, 100)),
    maybe(st.floats(0, 30)),
    maybe(st.floats(0, 5000)),
    maybe(st.integers(0, 40)),
)
ONE_FIX = [(1_700_000_000.25, 1e-7, -70.125, 1.125, 0, -3, False, True, 0, 50, 12.5, 8, 9)]
AWKWARD = ["=SUM(A1)", "<script>", "'=x", "a;=b", "-5", "3.56E+14", "1.0", '="1"', "Total", "# 1"]


@pytest.mark.parametrize("format", FORMATS)
@given(st.dictionaries(NAMES, st.lists(FIXES, min_size=1, max_size=3), min_size=1, max_size=3))
@example(dict.fromkeys(AWKWARD, ONE_FIX))
def test_tracks_come_back_without_loss(tmp_path, format, fleet):
    tracks = [
        Track(
            name, **dict(zip(Track.COLUMNS, np.array(fleet[name]).T, strict=True))
        ).in_time_order()
        for name in sorted(fleet)
    ]
    write_tracks(out := io.StringIO(), tracks, format)
    back = read_tracks([saved(tmp_path, out.getvalue())])
    np.testing.assert_equal(list(map(vars, back)), list(map(vars, tracks)))


@pytest.mark.parametrize("format", FORMATS)
def test_demand_comes_back_without_loss(tmp_path, format):
    rows = [("=a", 1 / 3, -2 / 3, 1.125), ("007", -1e-9, 179.5, 1250)]
    points = read_points(saved(tmp_path, written(("id", "lat", "lon", "weight"), rows, format)))
    assert list(zip(points.ids, points.lat, points.lon, points.weight, strict=True)) == rows


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("text", ["=SUM(A1)", "+1", "-1", "@a", " =1", "a;=1", "a\t=1", "a\r=1"])
def test_no_spreadsheet_finds_a_formula_in_text(text, separator):
    rows = csv.reader(io.StringIO(written(["detail"], [[text]])), delimiter=separator)
    assert not any(re.match(r"\s*[=+\-@]", cell) for row in rows for cell in row)


def test_values_are_spelled_as_documented():
    row = [to_datetime(0.5), -70.25, np.float64(-1), np.True_, False, None, np.nan]
    assert (
        written("abcdefg", [row])
        == "a,b,c,d,e,f,g\n1970-01-01T00:00:00.5Z,-70.25,-1.0,true,false,,\n"
    )


def test_a_trip_is_a_line_from_its_start_to_its_end():
    columns, rows = ["device", "start_lat", "start_lon", "end_lat", "end_lon"], [["a", 1, 2, 3, 4]]
    (feature,) = json.loads(written(columns, rows, "geojson"))["features"]
    assert feature["geometry"] == {"type": "LineString", "coordinates": [[2, 1], [4, 3]]}
    ends = ElementTree.fromstring(written(columns, rows, "gpx")).findall("{*}rte/{*}rtept")
    assert [end.attrib for end in ends] == [{"lat": "1", "lon": "2"}, {"lat": "3", "lon": "4"}]


def test_rows_without_a_place_fit_geojson_but_not_gpx():
    (feature,) = json.loads(written(["kind"], [["alarm"]], "geojson"))["features"]
    assert (feature["geometry"], feature["properties"]) == (None, {"kind": "alarm"})
    with pytest.raises(InputError, match="choose csv or geojson"):
        written(["kind"], [], "gpx")


@pytest.mark.parametrize("format", FORMATS)
def test_an_empty_export_is_read_as_no_tracks(tmp_path, format):
    write_tracks(out := io.StringIO(), [], format)
    assert read_tracks([saved(tmp_path, out.getvalue())]) == []


def test_files_are_utf8_whatever_the_locale():
    write_table(out := io.TextIOWrapper(io.BytesIO(), "ascii"), ["id"], [["Niš"]])
    assert out.buffer.getvalue() == "id\nNiš\n".encode()


MOMENT = to_datetime(1_700_000_000.25)
LAYERS = [
    NamedTable(
        "positions",
        ("device", "time", "lat", "lon", "speed_kmh", "valid"),
        [("007", MOMENT, 43.3, 21.9, None, True), ("<č>", MOMENT, -1e-7, 2.5, 12.5, False)],
    ),
    NamedTable("places", ("name", "kind", "lat", "lon"), [("A & B", "base", 43.4, 21.8)]),
    NamedTable("trips", ("start_lat", "start_lon", "end_lat", "end_lon", "m"), [(1, 2, 3, 4, 5)]),
    NamedTable("events", ("device", "kind"), []),
]


@pytest.mark.parametrize("format", ["gpkg", "kml"])
def test_each_kind_of_thing_is_a_layer_that_gdal_and_we_read(tmp_path, format):
    path = saved(tmp_path, b"".join(file_chunks(LAYERS, format)), f"all.{format}")
    names = [table.name for table in LAYERS[: 4 if format == "gpkg" else 3]]
    assert pyogrio.list_layers(path)[:, 0].tolist() == names
    shapes = [shapely.from_wkb(pyogrio.raw.read(path, layer=name)[2][0]).wkt for name in names[:3]]
    assert shapes == ["POINT (21.9 43.3)", "POINT (21.8 43.4)", "LINESTRING (2 1, 4 3)"]
    tracks = read_tracks(path, ReadOptions(sheet="positions"))
    assert [(t.device, t.time[0], t.lat[0], t.valid[0]) for t in tracks] == [
        ("007", 1_700_000_000.25, 43.3, True),
        ("<č>", 1_700_000_000.25, -1e-7, False),
    ]
    assert read_points(path, ReadOptions(sheet="places")).ids == ["A & B"]
    with pytest.raises(InputError, match="choose one with --sheet"):
        read_points(path)


def test_a_geopackages_fields_have_their_types(tmp_path):
    path = saved(tmp_path, b"".join(file_chunks(LAYERS[:1], "gpkg")), "a.gpkg")
    info = pyogrio.read_info(path)
    assert info["dtypes"].tolist() == ["object", "datetime64[ms]", "float64", "bool"]
    assert info["crs"] == "EPSG:4326"


def test_a_format_without_layers_holds_one_table():
    with pytest.raises(InputError, match="choose gpkg or kml"):
        file_chunks(LAYERS, "csv")
