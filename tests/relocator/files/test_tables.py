"""Tables of fixes as people and programs save them."""

import gzip
import io
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relocator.base.errors import InputError
from relocator.files import read_tracks
from tests.relocator.files.reading import as_fixes, fixes, read, refusal, saved

HEADER = "device,time,lat,lon\n"
FIRST = "007,2026-12-21T08:15:00Z,43.3209,21.8958\n"
SECOND = "Vračar,2026-12-21T08:16:00Z,-33.5,-70.25\n"
CLEAN = HEADER + FIRST + SECOND
FIXES = [
    ("007", "2026-12-21T08:15:00Z", 43.3209, 21.8958),
    ("Vračar", "2026-12-21T08:16:00Z", -33.5, -70.25),
]
SEMICOLONS = CLEAN.replace(",", ";")

AS_THE_CLEAN_FILE = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without its mark": CLEAN.encode("utf-16-be"),
    "Windows-1250": CLEAN.encode("cp1250"),
    "accents as separate characters": CLEAN.replace("č", "c\u030c"),
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "header as a comment": "# " + CLEAN.replace(",", " "),
    "spaces around cells": CLEAN.replace(",", " , "),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": CLEAN.replace("43.3209", '"43,3209"'),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "empty rows": f"\n{HEADER}\n{FIRST},,,\n  \n{SECOND}\n\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "title": "Fleet report\nExported: today, by us\n\n" + CLEAN,
    "title in a header's words": "Export of time, lat, lon\n" + CLEAN,
    "separator line": "sep=;\n" + SEMICOLONS,
    "row of units": HEADER + ",UTC,°,°\n" + FIRST + SECOND,
    "row of totals": CLEAN + "Total,,9.8,-48.3\n",
    "two files joined": HEADER + FIRST + HEADER + SECOND,
    "capitals": HEADER.upper() + FIRST + SECOND,
    "other headings": "imei,Timestamp,Latitude (°),lng\n" + FIRST + SECOND,
    "longer headings": "Vehicle ID,event_time,gps_latitude,GpsLongitude\n" + FIRST + SECOND,
    "typographic minus": CLEAN.replace(",-", ",−"),
    "compass letters": CLEAN.replace("-33.5,-70.25", "33.5S,W 70.25"),
    "minutes and seconds": CLEAN.replace("-33.5,-70.25", "33°30′S,70°15'00''W"),
    "id kept as text by a formula": CLEAN.replace("007", '="007"'),
}


@pytest.mark.parametrize("content", AS_THE_CLEAN_FILE.values(), ids=AS_THE_CLEAN_FILE)
def test_a_file_saved_another_way_reads_as_the_clean_one(tmp_path, content):
    assert fixes(saved(tmp_path, content, "any.name")) == FIXES


def test_standard_input_is_read_even_when_gzipped(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CLEAN.encode()))))
    assert fixes("-") == FIXES


@pytest.mark.parametrize(
    ("page", "name"),
    [
        *(("cp1250", name) for name in ["Niš", "Čačak", "Petrović", "Đorđe", "Łódź", "Gdańsk"]),
        *(("cp1250", name) for name in ["Győr", "Plzeň", "Přerov", "Bacău", "Žiča", "Beč"]),
        *(("cp1252", name) for name in ["Müller", "Genève", "Liège", "København", "São Paulo"]),
        *(("cp1252", name) for name in ["Coruña", "Città", "Næstved", "Århus", "Camões"]),
    ],
)
def test_the_two_windows_code_pages_are_told_apart(tmp_path, page, name):
    (track,), summary = read(saved(tmp_path, HEADER + FIRST.replace("007", name), encoding=page))
    assert track.device == name
    assert "--encoding" in summary.notes[0]


@pytest.mark.parametrize(("page", "name"), [("cp1251", "Ниш 1"), ("cp932", "救急キグ")])
def test_another_code_page_must_be_named(tmp_path, page, name):
    path = saved(tmp_path, HEADER + FIRST.replace("007", name), encoding=page)
    assert "--encoding" in refusal(path)
    assert fixes(path, encoding=page)[0][0] == name


def test_separators_and_line_breaks_inside_quotes_are_text(tmp_path):
    rows = '"a;b;c;d;e",2026-12-21T08:15:00Z,1,2,"two\nlines; more"\nb,soon,1,2,\n'
    tracks, summary = read(saved(tmp_path, "device,time,lat,lon,note\n" + rows))
    assert as_fixes(tracks) == [("a;b;c;d;e", "2026-12-21T08:15:00Z", 1, 2)]
    assert summary.problems[0].startswith("line 4: time 'soon' is not a time")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,2026-12-21T08:15:00Z,north,2", "lat 'north' is not a number"),
        ("a,2026-12-21T08:15:00Z,,2", "lat is empty"),
        ("a,2026-12-21T08:15:00Z,NaN,2", "lat 'NaN' has no value"),
        ("a,2026-12-21T08:15:00Z,1,inf", "lon 'inf' is not a finite number"),
        ("a,2026-12-21T08:15:00Z,95,2", "lat 95 is beyond 90"),
        ("a,2026-12-21T08:15:00Z,1,181", "lon 181 is beyond 180"),
        ("a,2026-12-21T08:15:00Z,21.9E,43.3N", "lat '21.9E' has the wrong compass letter"),
        ("a,2026-02-30T08:15:00Z,1,2", "time '2026-02-30T08:15:00Z' is no day of the calendar"),
        ("a,,1,2", "time is empty"),
        (",2026-12-21T08:15:00Z,1,2", "device '' is not 1 to 128"),
        ("3.56E+14,2026-12-21T08:15:00Z,1,2", "device '3.56E+14' is an id that a spreadsheet"),
        ("a,2026-12-21T08:15:00Z,1", "it has 3 cells, not 4"),
        ("a,2026-12-21T08:15:00Z,43,32,21,89", "it has 6 cells, not 4"),
        ('"a,2026-12-21T08:15:00Z,1,2', "a quote is never closed"),
    ],
)
@pytest.mark.parametrize("line", [2, 3, 4])
def test_a_bad_row_is_reported_and_costs_no_other(tmp_path, row, cause, line):
    lines = [HEADER, FIRST, SECOND]
    lines.insert(line - 1, row + "\n")
    tracks, summary = read(saved(tmp_path, "".join(lines)))
    assert as_fixes(tracks) == FIXES
    assert (summary.rows, summary.refused) == (3, 1)
    assert summary.problems[0].startswith(f"line {line}: {cause}")


def test_a_long_file_comes_in_pieces_with_true_line_numbers_and_a_bounded_report(tmp_path):
    rows = [
        f'a,{1_700_000_000 + n},{"x" if n % 500 == 499 else 1},2,"p\nq"\n' for n in range(25_000)
    ]
    tracks, summary = read(saved(tmp_path, "device,time,lat,lon,note\n" + "".join(rows)))
    assert len(tracks) > 1
    assert (summary.rows, summary.refused, sum(map(len, tracks))) == (25_000, 50, 24_950)
    assert summary.problems[-1].startswith("line 20000:")
    assert summary.details()[20] == "and 30 more bad rows"


def test_a_garbled_extra_costs_the_value_and_not_the_fix(tmp_path):
    (track,), summary = read(saved(tmp_path, "time,lat,lon,speed_kmh\n1700000000,1,2,fast\n"))
    assert np.isnan(track.speed_kmh).all()
    assert "line 2: speed_kmh 'fast' is not a number" in summary.notes[-1]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        (HEADER + "a,1700000000,-122.4,37.7\n", "are the columns 'lat' and 'lon' swapped"),
        (HEADER + "a,1700000000,89.9,23.7\na,1700000001,90.1,23.7\n", "latitudes pass 90"),
        (HEADER + "3.56E+14,1700000000,1,2\n", "spreadsheet rounded"),
        (HEADER + "a,1700000000,4797123,572633\n", "give WGS 84 degrees"),
        ("time,x,y\n1700000000,12.5,40.1\n", "x and y do not look like degrees"),
        ("time,lat,east\n1700000000,1,2\n", "no column for lon among 'time', 'lat', 'east'"),
        ("time,from_lat,to_lat,lon\n1700000000,1,2,3\n", "'from_lat', 'to_lat' could each be lat"),
        ("43.3 21.9 1700000000\n", "has no header"),
        ("date,lat,lon\n2026-12-21,1,2\n", "no times of day"),
        (bytes(range(256)), "is not CSV, xlsx, GPX, GeoJSON or an NMEA log"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as .xlsx"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_a_file_that_cannot_be_read_right_is_refused_with_the_cause(tmp_path, content, words):
    message = refusal(path := saved(tmp_path, content))
    assert message.startswith(f"{path}: ")
    assert words in message


def test_an_archive_that_unpacks_past_the_limit_is_refused_before_any_row(tmp_path):
    packed = gzip.compress(CLEAN.encode()) + gzip.compress(FIRST.encode() * 25_000) * 2000
    assert "unpacks past the size limit" in refusal(saved(tmp_path, packed))


def test_a_line_that_never_ends_is_refused(tmp_path):
    assert "limit of 4 MiB" in refusal(saved(tmp_path, CLEAN + "x" * 5_000_000))


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("43.3 21.9 0 1700000000\r\n", "lat,lon,occupied,time"),
        ("43.3 21.9 0 1700000000\n", "lat=1,lon=2,time=4"),
        ("43,3;21,9;0;1700000000\n", "latitude,lng,-,timestamp"),
        ("A title\na,b,c\n1700000000,43.3,21.9\n", "time,lat,lon"),
        ("x,21.9,43.3,2023-11-14,22:13:20\n", ",lon,lat,date,time"),
        ("Kada,Sever,Istok\n1700000000,43.3,21.9\n", "time=Kada,lat=sever,lon=3"),
        ("time,lat,lon\n1700000000,21.9,43.3\n", "lat=lon,lon=lat"),
        ("time,a,b\n1700000000,43.3,21.9\n", "lat=2,lon=3"),
    ],
)
def test_columns_maps_what_cannot_be_guessed(tmp_path, content, columns):
    found = fixes(saved(tmp_path, content), columns=columns)
    assert found == [("fleet", "2023-11-14T22:13:20Z", 43.3, 21.9)]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ("lat,lon", "must also name time"),
        ("lat=0", "from 1, not from 0"),
        ("colour=red", "but not 'colour'"),
        ("lat=north", "has no column 'north'"),
        ("speed=fast", "has no column 'fast'"),
        ("lat,lon=2", "not a mix"),
        ("lat,lat,lon,time", "names lat twice"),
    ],
)
def test_a_wrong_column_map_is_explained(tmp_path, columns, words):
    assert words in refusal(saved(tmp_path, CLEAN), columns=columns)


@pytest.mark.parametrize(
    ("heading", "cell", "options", "kmh"),
    [
        ("speed", "10", {}, 10),
        ("speed", "10", {"speed_unit": "m/s"}, 36),
        ("Speed (mph)", "10", {"speed_unit": "knots"}, 16.09344),
        ("speed", "10 kn", {}, 18.52),
        ("v", "10", {"columns": "speed_knots=v"}, 18.52),
    ],
)
def test_speeds_become_km_per_hour(tmp_path, heading, cell, options, kmh):
    path = saved(tmp_path, f"time,lat,lon,{heading}\n1700000000,1,2,{cell}\n")
    assert read(path, **options)[0][0].speed_kmh[0] == pytest.approx(kmh)


def test_traccar_gives_knots_and_the_time_of_the_fix(tmp_path):
    content = (
        "id;deviceId;serverTime;deviceTime;fixTime;valid;latitude;longitude;speed;ignition\n"
        "91;4;2026-12-21 09:00:00;2026-12-21 08:30:00;2026-12-21 08:15:00;false;1.5;2.5;10;true\n"
    )
    (track,), summary = read(saved(tmp_path, content))
    assert as_fixes([track]) == [("4", "2026-12-21T08:15:00Z", 1.5, 2.5)]
    assert (track.speed_kmh[0], track.valid[0], track.ignition[0]) == (18.52, False, 1)
    assert "speeds were read as knots (see --speed-unit)" in summary.notes


@pytest.mark.parametrize(
    "content",
    [
        "INDEX,TAG,DATE,TIME,LATITUDE N/S,LONGITUDE E/W\n1,T,260102,81530,33.5S,070.25W\n",
        "INDEX\tTAG\tDATE\tTIME\tLATITUDE N/S\tLONGITUDE E/W\n1\tT\t260102\t81530\t33.5S\t70.25W",
        "DATE,TIME,LATITUDE,N/S,LONGITUDE,E/W,\n2026/01/02,08:15:30.000,33.5,S,70.25,W,\n",
    ],
)
def test_loggers_that_spell_the_hemisphere_and_split_the_time_are_read(tmp_path, content):
    assert fixes(saved(tmp_path, content)) == [("fleet", "2026-01-02T08:15:30Z", -33.5, -70.25)]


@pytest.mark.parametrize(
    ("ids", "devices"), [("1234", {"fleet"}), ("1123", {"fleet"}), ("1212", {"1", "2"})]
)
def test_a_column_of_ids_names_devices_only_if_they_repeat(tmp_path, ids, devices):
    times = ids if ids == "1123" else "1234"  # there, one row is simply given twice
    rows = [f"{name},170000000{time},1,2\n" for name, time in zip(ids, times, strict=True)]
    found = fixes(saved(tmp_path, "id,time,lat,lon\n" + "".join(rows)))
    assert {fix[0] for fix in found} == devices


@pytest.mark.parametrize("columns", ["id,-,time,lat,lon", "device,id,time,lat,lon"])
def test_in_a_column_map_id_is_the_device_unless_another_is(tmp_path, columns):
    path = saved(tmp_path, "<script>,7,1700000000,1,2\n")
    assert fixes(path, columns=columns)[0][0] == "<script>"


def test_the_device_flag_renames_one_device_but_never_mixes_several(tmp_path):
    assert fixes(saved(tmp_path, HEADER + FIRST), device="x")[0][0] == "x"
    assert "names several devices" in refusal(saved(tmp_path, CLEAN), device="x")
    assert len(fixes(saved(tmp_path, CLEAN), device="x", columns="device=")) == 2


def test_tracks_of_several_files_are_joined_in_time_order(tmp_path):
    late = saved(tmp_path, HEADER + FIRST.replace("08:15", "09:15") + FIRST, "late.csv")
    first, _ = read_tracks([late, saved(tmp_path, CLEAN)])
    assert [fix[1][11:16] for fix in as_fixes([first])] == ["08:15", "09:15"]


@given(st.lists(st.tuples(st.integers(0, 200), st.binary(max_size=3), st.integers(0, 9))))
def test_damage_ends_in_rows_or_a_message_and_never_in_a_crash(tmp_path, edits):
    content = bytearray(CLEAN.encode())
    for place, new, length in edits:
        content[place : place + length] = new
    try:
        tracks, summary = read(saved(tmp_path, bytes(content)))
    except InputError:
        return
    assert sum(map(len, tracks)) == summary.rows - summary.refused
    assert all(abs(lat) <= 90 and abs(lon) <= 180 for _, _, lat, lon in as_fixes(tracks))


@pytest.mark.parametrize(("separator", "cause"), [("\t", "lat is empty"), (" ", "it has 4 cells")])
def test_a_missing_cell_never_shifts_the_others_into_its_place(tmp_path, separator, cause):
    lines = ["time,lat,lon,speed,hdop", "1700000000,,21.5,40,1"]
    lines += ["1700000010,43.5,21.5,40,1", "1700000020,43.5,21.5,40,1"]
    tracks, summary = read(saved(tmp_path, "\n".join(lines).replace(",", separator)))
    assert tracks[0].lat.tolist() == [43.5, 43.5]
    assert summary.problems[0].startswith(f"line 2: {cause}")


@pytest.mark.parametrize("header", ["lat\tlon\t\ttime", "GPS Lat\tGPS Long\tGPS Time"])
def test_headings_may_be_lined_up_with_tabs_or_have_other_words(tmp_path, header):
    path = saved(tmp_path, f"{header}\n43.5\t21.5\t1767225600\n")
    assert fixes(path) == [("fleet", "2026-01-01T00:00:00Z", 43.5, 21.5)]
