import csv
import io
import json

import pytest
from typer.testing import CliRunner

from relocator import InputError
from tests.support.dispatching import sql
from tracker_gateway.cli import app

LOG = """Call Number,Unit,Unit Type,Received,Dispatched,On Scene,Clear,Priority,Address,Lat,Lon
7,M1,ALS,2026-03-01 10:00,2026-03-01 10:01,2026-03-01 10:08,{clear},1,1 Main St,43.32,21.89
7,M2,BLS,2026-03-01 10:00,2026-03-01 10:02,2026-03-01 09:00,,1,1 Main St,43.32,21.89
8,M1,ALS,2026-03-01 12:00,2026-03-01 12:01,,,2,2 High St,43.35,21.92
"""


@pytest.fixture
def run(database_url):
    def run(*arguments):
        words = [*map(str, arguments), "--database-url", database_url]
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


def table(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_a_log_imports_once_and_a_later_export_updates_it(run, engine, tmp_path):
    def import_log(clear=""):
        (path := tmp_path / "log.csv").write_text(LOG.format(clear=clear))
        [file] = json.loads(run("calls", "import", path, "--json"))["files"]
        return [file[name] for name in ("new_calls", "new_responses", "updated_responses")], file

    counts, file = import_log()
    assert (counts, file["backward_times"]) == ([2, 3, 0], {"on_scene": 1})
    assert import_log()[0] == [0, 0, 0]
    assert import_log("2026-03-01 10:50")[0] == [0, 0, 1]
    assert import_log()[0] == [0, 0, 0]  # the older export again
    assert [
        (r["vehicle"], r["on_scene"], r["clear"]) for r in table(run("export", "responses"))
    ] == [
        ("M1", "2026-03-01T10:08:00Z", "2026-03-01T10:50:00Z"),
        ("M2", "", ""),
        ("M1", "", ""),
    ]
    assert [row["call"] for row in table(run("export", "calls", "--vehicle", "M2"))] == ["7"]
    fleet = json.loads(run("vehicles", "list", "--json"))
    assert [(each["id"], each["type"], each["on_duty"]) for each in fleet] == [
        ("M1", "ALS", False),
        ("M2", "BLS", False),
    ]
    assert "Main" not in str(sql(engine, "SELECT * FROM calls"))

    with pytest.raises(InputError, match="no call '9'"):
        run("calls", "erase", "7", "9", "--yes")
    run("calls", "erase", "--to", "2026-03-01T11:00", "--yes")
    assert [row["call"] for row in table(run("export", "responses"))] == ["8"]


def test_vehicles_are_added_fitted_renamed_and_retired(run):
    run("vehicles", "add", "M1", "--type", "ALS", "--device", "old ")
    run("vehicles", "fit", "M1", "--device", "new", "--since", "2026-03-01")
    run("vehicles", "set", "M1", "--rename", "M7", "--name", "Centre")
    run("vehicles", "retire", "M7")
    expected = {"id": "M7", "name": "Centre", "type": "ALS", "device": "new", "on_duty": True}
    assert json.loads(run("vehicles", "list", "--json")) == [expected | {"retired": True}]
    trackers = json.loads(run("devices", "list", "--json"))
    assert [(each["id"], each["vehicle"]) for each in trackers] == [("new", "M7"), ("old", None)]


def test_san_franciscos_logs_import_as_they_are_and_a_plan_from_them_is_published(
    run, engine, public_data
):
    for year, expected in [(2017, [2861, 3145]), (2018, [3922, 4220])]:
        path = public_data / f"data/calls/san_francisco_{year}_units.csv.gz"
        flags = "--where", "unit_type=MEDIC,PRIVATE", "--time-zone", "America/Los_Angeles", "--json"
        [file] = json.loads(run("calls", "import", path, *flags))["files"]
        assert [file["new_calls"], file["new_responses"]] == expected
    run("vehicles", "set", "50", "52", "53", "--on-duty")
    run("plan", "--until", "2018-01-15", "--days", 2, "--time-limit", "2s", "--publish")
    ordered = sql(engine, "SELECT call_sign FROM orders JOIN vehicles ON vehicles.id = vehicle_id")
    assert sorted(ordered) == [("50",), ("52",), ("53",)]
