"""`import` and `export`, on a real database."""

import csv
import io
import json
import subprocess
import time

import pyogrio
import pytest
from typer.testing import CliRunner

from relocator.base.errors import InputError
from relocator.base.units import format_time, parse_time
from relocator.files import ReadOptions, read_points
from tests.relocator.files.reading import saved
from tests.support.gateways import command_line, environment
from tracker_gateway.cli import app
from tracker_gateway.fleet.history.demand import stored_demand
from tracker_gateway.fleet.transfer import exports
from tracker_gateway.fleet.transfer.exports import ExportRequest, export_file
from tracker_gateway.fleet.transfer.imports import import_file
from tracker_gateway.ingest.screening import ROLLOVER_S
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.store.tracking.devices import all_devices, find_device
from tracker_gateway.store.tracking.events import add_events

SETTINGS = HistorySettings()
POSITIONS = """\
device,time,lat,lon,speed_kmh,course,altitude_m,valid,buffered,ignition,battery_percent,battery_v,\
accuracy_m,satellites,attributes
007,2026-01-02T08:15:00Z,-33.123456789,-70.25,12.3,359.9,-4.5,true,false,true,80.0,12.6,7.5,9,
007,2026-01-02T08:15:00.25Z,-33.2,-70.3,,,,false,true,false,,,,,
<script>,2026-01-02T08:16:00Z,1.5,2.5,,,,true,false,,,,,,
'=SUM(A1),2026-01-02T08:14:00Z,1.5,2.5,0.0,,,true,false,,,,,,
"""
START = 1_767_000_000


@pytest.fixture
def store(engine, tmp_path):
    return lambda content: import_file(engine, saved(tmp_path, content), ReadOptions())


@pytest.fixture
def command(database_url):
    return lambda *words: CliRunner().invoke(
        app, [*map(str, words), "--database-url", database_url]
    )


def export(engine, what, *arguments, **keywords):
    request = ExportRequest(what, *arguments, **keywords)
    return b"".join(export_file(engine, SETTINGS, request)).decode()


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def shift(*devices):
    """Each vehicle leaves a garage, stands ten minutes at each of three places, and returns."""
    lines = ["device,time,lat,lon"]
    for number, device in enumerate(devices, 1):
        places = [0] * 60 + [step for step in (1, 2, 3) for _ in range(10)] + [0] * 60
        for minute, place in enumerate(places):
            lines.append(f"{device},{START + 60 * minute},{43 + place * number / 300},21.5")
    return "\n".join(lines)


@pytest.mark.both_databases
@pytest.mark.parametrize("format", ["csv", "geojson", "gpx", "kml"])
def test_an_export_imports_again_without_loss(engine, store, format):
    store(POSITIONS)
    text = export(engine, "positions", format)
    with engine.begin() as connection:
        assert [d.identifier for d in all_devices(connection)] == ["007", "<script>", "=SUM(A1)"]
        connection.exec_driver_sql("TRUNCATE positions")
    assert store(text).outcome.stored == 4
    without_vehicles = [
        line.rpartition(",")[0] for line in export(engine, "positions").splitlines()
    ]
    assert without_vehicles == POSITIONS.splitlines()


def test_the_same_file_twice_adds_nothing(store):
    store(POSITIONS)
    assert "4 rows read, 0 stored, 4 repeated, 0 refused" in store(POSITIONS).report()


def test_every_row_is_accounted_for(engine, store):
    good = f"{START},1,2\n"
    result = store(f"time,lat,lon\n{good}{good}{START},3,4\n{START + 1},0,0\n{START + 2},x,2\n")
    assert "5 rows read, 1 stored, 1 repeated, 1 refused, 2 quarantined" in result.report()
    assert "line 6: lat 'x' is not a number" in result.report()
    assert [row["reason"] for row in rows(export(engine, "quarantine"))] == ["conflict", "no-fix"]


def test_an_old_file_is_never_taken_for_week_rollover(engine, store):
    then = round(time.time()) - ROLLOVER_S
    store(f"time,lat,lon\n{then},1,2\n")
    assert rows(export(engine, "positions"))[0]["time"] == format_time(then)


def test_ambiguous_dates_store_nothing_however_long_the_file(engine, store):
    result = store("time,lat,lon\n" + "03/04/2026 08:15,1,2\n" * 30_000)
    assert "`day_first`" in result.error
    assert rows(export(engine, "positions")) == []


def test_a_period_includes_its_start_and_not_its_end(engine, store):
    store(POSITIONS)
    period = {"start": parse_time("2026-01-02T08:15"), "end": parse_time("2026-01-02T08:16")}
    assert [row["device"] for row in rows(export(engine, "positions", **period))] == ["007", "007"]
    assert len(rows(export(engine, "positions", devices=["=SUM(A1)", "<script>"]))) == 2


def test_stops_and_trips_are_up_to_date_and_whole_across_pages(engine, store, monkeypatch):
    monkeypatch.setattr(exports, "_PAGE", 3)
    store(shift("a", "b"))
    stops = rows(export(engine, "stops"))
    assert [stop["kind"] for stop in stops] == ["garage", "call", "call", "call", "garage"] * 2
    assert [trip["device"] for trip in rows(export(engine, "trips", devices=["b"]))] == ["b"] * 4


def test_the_demand_export_is_exactly_the_demand_of_a_plan(engine, store, tmp_path):
    store(shift("a", "b"))
    exported = read_points(saved(tmp_path, export(engine, "demand")))
    with engine.connect() as connection:
        planned = stored_demand(connection, SETTINGS).points
    assert exported.weight.sum() == 6
    for column in ("ids", "lat", "lon", "weight"):
        assert list(getattr(exported, column)) == list(getattr(planned, column))


def test_events_stay_text_and_include_the_gateways_own(engine, store):
    store(POSITIONS)
    with engine.begin() as connection:
        device = find_device(connection, "007").id
        add_events(connection, [(None, START, "alert", "disk"), (device, START, "answer", "=1+1")])
    found = [(row["device"], row["detail"]) for row in rows(export(engine, "events"))]
    assert found == [("007", "'=1+1"), ("", "disk")]


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"what": "fixes"}, "choose from positions"),
        ({"what": "stops", "format": "xls"}, "choose from csv"),
        ({"what": "events", "format": "gpx"}, "choose csv or geojson"),
        (
            {"what": "stops", "start": parse_time("2026-02-01"), "end": parse_time("2026-01-01")},
            "swap",
        ),
    ],
)
def test_a_bad_request_is_refused(request_, words):
    with pytest.raises(InputError, match=words):
        ExportRequest(**request_)


def test_an_unknown_device_is_refused_before_any_output(engine):
    with pytest.raises(InputError, match="no device 'x'"):
        export_file(engine, SETTINGS, ExportRequest("positions", devices=["x"]))


def test_one_refused_file_stops_no_other_but_fails_the_command(command, tmp_path):
    local = saved(tmp_path, "time;lat;lon\n03/04/2026 10:15;1,5;2,5\n")
    flags = "--day-first", "--time-zone", "Europe/Belgrade", "--device", "car", "--json"
    done = command("import", tmp_path / "missing.csv", local, *flags)
    assert done.exit_code == 2
    assert [file["stored"] for file in json.loads(done.stdout)["files"]] == [0, 1]
    assert "missing.csv: No such file" in done.stderr
    assert "read as Europe/Belgrade" in done.stderr
    exported = command("export", "positions", "--device", "car", "--from", "2026-04-03")
    assert "\ncar,2026-04-03T08:15:00Z,1.5,2.5," in exported.stdout


def test_no_demand_is_a_header_and_the_reason(command):
    done = command("export", "demand")
    assert (done.exit_code, done.stdout) == (0, "id,lat,lon,weight\n")
    assert "no stops" in done.stderr


def test_a_closed_pipe_ends_the_export_quietly(store, database_url):
    store("time,lat,lon\n" + "".join(f"{START + n},1,2\n" for n in range(20_000)))
    words = command_line("tracker-gateway", "export", "positions", "--database-url", database_url)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, env=environment(), **pipes) as process:
        assert process.stdout.readline().startswith(b"device,time,")
        process.stdout.close()
        assert process.stderr.read() == b""


def test_all_is_a_geopackage_with_a_layer_for_each_kind_of_thing(store, command, tmp_path):
    store(shift("a", "b"))
    result = command("export", "all", "--format", "gpkg", "--device", "a")
    path = saved(tmp_path, result.stdout_bytes, "all.gpkg")
    layers = pyogrio.list_layers(path)[:, 0].tolist()
    assert set(layers) == exports.COLUMNS.keys() - {"quarantine"}
    counts = {name: pyogrio.read_info(path, name)["features"] for name in layers}
    assert (counts["positions"], counts["stops"], counts["places"]) == (150, 5, 0)
    assert "150 repeated" in command("import", path, "--sheet", "positions").stderr
    assert "choose gpkg or kml" in str(command("export", "all").exception)


def test_places_come_from_a_file(command, tmp_path):
    path = saved(tmp_path, "name,lat,lon\nGeneral,43.3,21.9\n")
    assert "1 new" in command("places", "import", path, "--kind", "hospital").stderr
    (place,) = json.loads(command("places", "list", "--json").stdout)
    assert (place["name"], place["kind"], place["lat"]) == ("General", "hospital", 43.3)
