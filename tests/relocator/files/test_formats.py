"""GPX, GeoJSON, NMEA logs and workbooks."""

import datetime
import gzip
import json
import zipfile

import numpy as np
import openpyxl
import pytest
from pynmeagps import calc_checksum

from relocator.files import read_points
from tests.relocator.files.reading import as_fixes, fixes, read, refusal, saved

EARLY, LATE = "2026-01-02T08:15:30Z", "2026-01-02T08:15:31Z"
FIXES = [("fleet", EARLY, -33.5, -70.25), ("fleet", LATE, -33.75, -70.5)]


def gpx(version="1.1"):
    return f"""<?xml version="1.0"?>
<gpx version="{version}" xmlns="http://www.topografix.com/GPX/{version.replace(".", "/")}">
<time>2020-01-01T00:00:00Z</time>
<wpt lat="5" lon="6"><name>Depot</name></wpt>
<trk><name>Morning</name><trkseg/><trkseg>
<trkpt lat="-33.5" lon="-70.25"><ele>12.5</ele><time>{EARLY}</time><speed>10</speed></trkpt>
<trkpt lat="-33.6" lon="-70.3"/>
</trkseg></trk>
<trk><name>Noon</name><trkseg>
<trkpt lat="-33.75" lon="-70.5"><time>{LATE}</time><fix>none</fix></trkpt>
</trkseg></trk></gpx>"""


@pytest.mark.parametrize("version", ["1.0", "1.1"])
def test_gpx_gives_every_timed_point_and_counts_the_others(tmp_path, version):
    (track,), summary = read(saved(tmp_path, gpx(version)))
    assert as_fixes([track]) == FIXES
    assert (summary.rows, summary.timeless, summary.refused) == (3, 1, 0)
    assert (track.speed_kmh[0], track.altitude_m[0]) == (36, 12.5)
    assert track.valid.tolist() == [True, False]


def test_the_tracks_of_a_gpx_file_can_be_devices(tmp_path):
    found = fixes(saved(tmp_path, gpx()), columns="device=track")
    assert [fix[0] for fix in found] == ["Morning", "Noon"]


def test_gpx_is_read_in_the_encoding_that_it_declares(tmp_path):
    content = gpx().replace('"1.0"?', '"1.0" encoding="windows-1251"?').replace("Noon", "Подне")
    assert (
        fixes(saved(tmp_path, content, encoding="cp1251"), columns="device=track")[1][0] == "Подне"
    )


def test_gpx_that_is_cut_short_keeps_the_points_before_the_cut(tmp_path):
    tracks, summary = read(saved(tmp_path, gpx()[:-40]))
    assert as_fixes(tracks) == FIXES[:1]
    assert summary.problems == ["line 10: the file is cut short here"]


def test_waypoints_are_sites_but_no_track(tmp_path):
    path = saved(tmp_path, '<gpx><wpt lat="5" lon="6"><name>Depot</name></wpt></gpx>')
    sites = read_points(path)
    assert (sites.ids, sites.lat[0], sites.lon[0]) == (["Depot"], 5, 6)
    assert "no point has a time" in refusal(path)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "declares XML entities"),
        ("<?xml version=1?><gpx/>", "not well-formed XML"),
        ("<osm></osm>", "<osm>, not GPX"),
        ("<gpx>" + "<a>" * 100, "deeper than the limit"),
        ('{"features": [{"type": "Feature"', "not valid JSON"),
        ("[" * 100_000, "deeper than the limit"),
    ],
    ids=["entities", "declaration", "other XML", "deep XML", "cut JSON", "deep JSON"],
)
def test_a_broken_document_is_refused(tmp_path, content, words):
    assert words in refusal(saved(tmp_path, content))


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


PLACES = [[-70.25, -33.5], [-70.5, -33.75]]
POINTS = [feature("Point", PLACES[0], time=EARLY), feature("Point", PLACES[1], time=LATE)]
DOCUMENTS = {
    "points": json.dumps({"features": POINTS, "type": "FeatureCollection"}),
    "a feature a line": "\n".join(map(json.dumps, POINTS)),
    "one line with times": json.dumps(feature("LineString", PLACES, coordTimes=[EARLY, LATE])),
    "several lines": json.dumps(
        feature("MultiLineString", [PLACES], coordinateProperties={"times": [[EARLY, LATE]]})
    ),
    "plain objects": json.dumps([{"time": t, "lat": y, "lng": x} for _, t, y, x in FIXES]),
}


@pytest.mark.parametrize("content", DOCUMENTS.values(), ids=DOCUMENTS)
def test_geojson_has_longitude_first(tmp_path, content):
    assert fixes(saved(tmp_path, content, encoding="utf-8-sig")) == FIXES


def test_a_feature_that_is_no_fix_is_reported_by_its_number(tmp_path):
    features = [feature("Polygon", [PLACES]), *POINTS, feature("Point", [1])]
    tracks, summary = read(saved(tmp_path, json.dumps({"features": features})))
    assert as_fixes(tracks) == FIXES
    assert [problem[:9] for problem in summary.problems] == ["feature 1", "feature 4"]


def nmea(*bodies):
    return "".join(f"${body}*{calc_checksum(body)}\r\n" for body in bodies)


def rmc(clock="081530", status="A", place="3330.000,S,07015.000,W", day="020126"):
    return f"GNRMC,{clock},{status},{place},10.0,90.0,{day},,,A"


def gga(clock):
    return f"GPGGA,{clock},3330.000,S,07015.000,W,1,05,1.9,136.4,M,,M,,"


def test_the_sentences_of_one_second_make_one_fix(tmp_path):
    log = "# a comment\n" + nmea("PGID,0042", gga("081530"), "GPGSA,A,3", rmc())
    (track,), _ = read(saved(tmp_path, gzip.compress(log.encode()), "drive.gz"))
    assert as_fixes([track]) == [("0042", EARLY, -33.5, -70.25)]
    assert (track.speed_kmh[0], track.course[0], track.altitude_m[0]) == (18.52, 90, 136.4)


def test_sentences_without_a_date_roll_over_at_midnight(tmp_path):
    log = nmea(gga("235958"), "GPZDA,235959,31,12,2025,,", gga("000001"))
    found = [fix[1] for fix in fixes(saved(tmp_path, log))]
    assert found == ["2025-12-31T23:59:58Z", "2026-01-01T00:00:01Z"]


def test_a_void_fix_is_kept_as_not_valid_and_its_date_misleads_no_other(tmp_path):
    log = nmea(rmc(), rmc("081531", "V", day="060180"), rmc("081532", "V", ",,,"), gga("081533"))
    (track,), summary = read(saved(tmp_path, log))
    assert track.valid.tolist() == [True, False, True]
    assert (track.time[2] - track.time[0], summary.refused) == (3, 0)


@pytest.mark.parametrize(
    "line",
    [
        nmea(rmc("081531")).replace("3330", "3331"),
        nmea(rmc("081531", place="3330.000,,07015.000,W")),
        nmea(rmc("081531", place="9930.000,N,07015.000,W")),
        nmea(rmc("081531"))[:38],
    ],
    ids=["checksum", "no hemisphere", "off the globe", "cut short"],
)
def test_a_bad_sentence_is_reported_with_its_line(tmp_path, line):
    tracks, summary = read(saved(tmp_path, nmea(rmc()) + line))
    assert as_fixes(tracks) == FIXES[:1]
    assert [problem[:7] for problem in summary.problems] == ["line 2:"]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes about this export"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "fleet.xlsx")
    return folder / "fleet.xlsx"


DAY, CLOCK = datetime.date(2026, 1, 2), datetime.time(8, 15, 30)
SHEET = [
    ["Fleet report"],
    [],
    ["IMEI", "Date", "Time", "Lat", "Lon", "Speed"],
    [356307042441013, DAY, CLOCK, -33.5, "-70,25", 1.125],
    ["007", DAY, "8:15:31", -33.75, -70.5],
]


def test_a_workbook_gives_the_sheet_that_holds_the_table(tmp_path):
    tracks, _ = read(workbook(tmp_path, Fixes=SHEET))
    assert as_fixes(tracks) == [("356307042441013", *FIXES[0][1:]), ("007", *FIXES[1][1:])]
    np.testing.assert_equal([track.speed_kmh[0] for track in tracks], [1.125, np.nan])


def test_a_workbook_shows_leading_zeros_by_its_number_format(tmp_path):
    book = openpyxl.load_workbook(path := workbook(tmp_path, Fixes=SHEET))
    book["Fixes"]["A4"].number_format = "0" * 16
    book.save(path)
    assert fixes(path)[0][0] == "0356307042441013"


def test_a_workbook_with_two_tables_needs_the_sheet_named(tmp_path):
    path = workbook(tmp_path, May=SHEET, June=SHEET[:4])
    assert "'May', 'June'; choose one with --sheet" in refusal(path)
    assert len(fixes(path, sheet="June")) == 1
    assert "no sheet 'July'" in refusal(path, sheet="July")


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(path := workbook(tmp_path), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(40_000_000))
    assert "unpacks past the size limit" in refusal(path)


def test_a_workbook_with_entity_declarations_is_refused(tmp_path):
    path = tmp_path / "entities.xlsx"
    with zipfile.ZipFile(workbook(tmp_path, Fixes=SHEET)) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            doctype = b'<!DOCTYPE x [<!ENTITY a "b">]>' if name.endswith("sheet2.xml") else b""
            new.writestr(name, doctype + old.read(name))
    assert "EntitiesForbidden" in refusal(path)


def test_a_workbook_that_is_cut_short_is_refused(tmp_path):
    content = workbook(tmp_path, Fixes=SHEET).read_bytes()[:2000]
    assert "not a readable .xlsx workbook" in refusal(saved(tmp_path, content))
