"""Tracks as other programs and damaged loggers write them, and points that should be doubted."""

import json

import numpy as np
import pytest

from relocator.base.errors import InputError
from relocator.base.tracks import Track
from relocator.files import ReadOptions, ReadSummary, read_points, read_tracks
from tests.relocator.files.reading import CASES, fixes, read, refusal, saved

TWO_FIXES = ["2026-07-01T10:00:00Z", "2026-07-01T10:01:00Z"]


def summary_of_points(path, **keywords):
    read_points(path, None, summary := ReadSummary(), **keywords)
    return summary.report("")


@pytest.mark.parametrize("name", ["google_records.json", "google_timeline.json"])
def test_googles_timeline_gives_its_fixes(name):
    found = fixes(CASES / name)
    assert [fix[1] for fix in found] == TWO_FIXES
    assert found[0][2:] == (43.32, 21.89)


def test_an_iphones_timeline_counts_minutes_from_each_start(tmp_path):
    path = [{"point": "geo:43.32,-21.89", "durationMinutesOffsetFromStartTime": m} for m in "01"]
    text = json.dumps([{"startTime": "2026-07-01T12:00:00.000+02:00", "timelinePath": path}])
    assert fixes(saved(tmp_path, text)) == [("fleet", time, 43.32, -21.89) for time in TWO_FIXES]


@pytest.mark.parametrize("text", ['{"a": [{"b": 1}]}', '{"a": {"b": 1}}', '{"a": 1}\n{"a": 2}\n'])
def test_unknown_json_is_called_so(tmp_path, text):
    assert "is JSON of a kind that is not read" in refusal(saved(tmp_path, text))


def test_gpsds_error_estimates_are_no_fixes_and_its_port_is_no_device():
    tracks, summary = read(CASES / "gpsd_error_estimates.jsonl")
    assert tracks[0].lat.tolist() == [45.25] * 3
    assert "passed over: 3 GST" in summary.report("")
    both = read_tracks([CASES / "gpsd_medic7.jsonl", CASES / "gpsd_medic8.jsonl"])
    assert [track.device for track in both] == ["gpsd_medic7", "gpsd_medic8"]


def test_a_phones_pings_are_fixes_when_they_were_sent():
    (track,) = read_tracks(CASES / "owntracks_pings_at_scene.jsonl")
    assert (track.time[-4:] - track.time[-4]).tolist() == [0, 900, 1800, 2700]


def test_a_damaged_line_of_json_costs_only_itself(tmp_path):
    lines = [json.dumps({"time": time, "lat": 1, "lon": 2}) for time in TWO_FIXES]
    tracks, summary = read(saved(tmp_path, "\n".join([lines[0], lines[0][:20], lines[1]])))
    assert (len(tracks[0]), summary.refused) == (2, 1)


def test_traccars_csv_needs_its_zone_and_may_have_commas_in_its_addresses():
    assert "--time-zone" in refusal(CASES / "traccar_local_time.csv")
    (track,), summary = read(CASES / "traccar_address_commas.csv", time_zone="Europe/Belgrade")
    assert (len(track), summary.refused, track.time[0]) == (4, 0, 1782900000)
    assert track.battery_percent.tolist() == [80] * 4


def test_an_export_that_traccar_cut_is_pointed_out(tmp_path):
    rows = "".join(f"7,gt06,,{1782900000 + second},43.3,21.9\n" for second in range(50_000))
    path = saved(tmp_path, "deviceId,protocol,serverTime,fixTime,latitude,longitude\n" + rows)
    assert "Traccar cuts an export at 50,000 rows" in read(path)[1].notes[-1]


def test_the_positions_show_the_unit_of_speeds():
    path = CASES / "gpsbabel_unicsv_speed.csv"
    assert read(path)[0][0].speed_kmh.tolist() == [36] * 4
    (track,), summary = read(path, speed_unit="kmh")
    assert track.speed_kmh.tolist() == [10] * 4
    assert "the positions show speeds in m/s" in summary.notes[-1]
    assert "warning" not in read(path, speed_unit="m/s")[1].report("")


@pytest.mark.parametrize("kmh_per_unit", [1, 1.609344, 1.852, 3.6])
def test_a_long_drive_proves_any_unit(tmp_path, kmh_per_unit):
    kmh = 50 + 20 * np.sin(np.arange(100) / 9)
    lat = 43 + np.cumsum(kmh / 3.6 * 5) / 111_195
    rows = [
        f"{1782900000 + 5 * i},{lat[i]:.6f},21,{kmh[i] / kmh_per_unit:.2f}\n" for i in range(100)
    ]
    (track,), _ = read(saved(tmp_path, "time,lat,lon,speed\n" + "".join(rows)))
    assert track.speed_kmh == pytest.approx(kmh, abs=0.1)


def test_one_odd_value_costs_a_logger_nothing_else():
    assert read(CASES / "gpx_comma_ele.gpx")[0][0].altitude_m.tolist() == [68.5] * 3
    assert len(fixes(CASES / "mtk_valid_unknown.csv")) == 2


@pytest.mark.parametrize(
    ("damage", "count", "problems"),
    [
        (lambda text: text.replace("<trk>", "<trk><name>A & B</name>"), 3, 0),
        (lambda text: text.replace("</trkpt>", "</trkpt>\0\0\0", 1), 3, 0),
        (lambda text: text.replace('lat="43.321"', 'lat="43.3<'), 2, 1),
        (lambda text: text + '<?xml version="1.0"?>' + text.replace("T10", "T11"), 6, 0),
        (lambda text: text[:-60] + '<?xml version="1.0"?>' + text.replace("T10", "T11"), 5, 1),
    ],
    ids=["ampersand", "zeros", "garbled", "joined", "restarted"],
)
def test_damage_in_a_gpx_costs_only_its_point(tmp_path, damage, count, problems):
    tracks, summary = read(saved(tmp_path, damage((CASES / "gpx_comma_ele.gpx").read_text())))
    assert (len(Track.join(tracks)), summary.refused) == (count, problems)


def test_tracks_that_overlap_in_time_are_two_vehicles(tmp_path):
    path = CASES / "gpx_two_vehicles_at_once.gpx"
    assert [(t.device, len(t)) for t in read_tracks(path)] == [("Medic 7", 14), ("Medic 8", 14)]
    assert "--device would mix" in refusal(path, device="one")
    unnamed = saved(tmp_path, path.read_text().replace("name>", "cmt>"))
    assert [track.device for track in read_tracks(unnamed)] == ["fleet-1", "fleet-2"]


def test_one_device_in_two_places_at_once_is_pointed_out(tmp_path):
    path = saved(tmp_path, "time,lat,lon,rig\n1782900000,43.3,21.9,a\n1782900000,43.4,21.9,b\n")
    assert "--columns device=HEADING" in read(path)[1].notes[-1]


def test_a_dispatch_log_is_no_track_but_a_track_may_name_its_call(tmp_path):
    assert "calls import" in refusal(CASES / "cad_unit_rows.csv")
    rows = "".join(f"M1,17,{1782900000 + second},43.3,21.9\n" for second in range(5))
    assert len(fixes(saved(tmp_path, "unit,incident number,time,lat,lon\n" + rows))) == 5


def test_a_layout_counts_its_units_and_unused_columns_are_named(tmp_path):
    assert read_points(CASES / "layout_units.csv", is_layout=True).weight.tolist() == [3, 2]
    path = saved(tmp_path, "lat,lon,Rigs,Note\n43.3,21.9,2,x\n")
    assert "columns left unused: 'Rigs', 'Note'" in summary_of_points(path, is_layout=True)


def test_a_call_at_zero_zero_is_a_bad_row():
    with pytest.raises(InputError, match="line 6: 0,0 stands for an unknown place"):
        read_points(CASES / "null_island.csv")
    assert len(read_points(CASES / "null_island.csv", ReadOptions(skip_bad_rows=True))) == 4


def test_a_geocoders_default_point_is_pointed_out():
    report = summary_of_points(CASES / "calls_geocoder_default_point.csv")
    assert "20 of 60 calls are at exactly 45.29, 19.9" in report
