"""What any release has stored opens whole in this one."""

import csv
import gzip
import json
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.fixtures.reading import EXPORTS, read_routes
from tests.support.gateways import Gateway, run
from tests.support.waiting import wait_until
from tracker_gateway.store.server.embedded import binaries

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
SAMPLES = sorted(path.parent for path in FIXTURES.glob("*/database.sql.gz"))
pytestmark = pytest.mark.parametrize("sample", SAMPLES, ids=lambda folder: folder.name)


def load_dump(sample, url):
    dump = gzip.decompress((sample / "database.sql.gz").read_bytes())
    psql = [binaries() / "psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1", url]
    subprocess.run(psql, input=dump, stdout=subprocess.DEVNULL, check=True)


def load_backup(sample, url):
    run("tracker-gateway", "restore", sample / "fleet.backup", "--database-url", url)


def as_far_as_in(old, new):
    """`new` without the fields that a later release has added."""
    if isinstance(old, dict):
        return {key: as_far_as_in(old[key], new[key]) for key in old}
    if isinstance(old, list):
        return [as_far_as_in(*pair) for pair in zip(old, new, strict=True)]
    return new


def assert_same_rows(exported, file):
    old, new = (list(csv.reader(text.splitlines())) for text in (file.read_text(), exported))
    assert len(old) > 1
    assert [row[: len(old[0])] for row in new] == old


@pytest.mark.parametrize(
    ("load", "database_kind"), [(load_dump, "timescale"), (load_backup, "postgres")]
)
def test_a_database_opens_whole(sample, load, database_server, tmp_path):
    url = database_server.new_database(migrated=False)
    load(sample, url)
    with Gateway(tmp_path, url, "--plan-at", "never") as gateway:
        old = json.loads((sample / "routes.json").read_text())
        assert as_far_as_in(old, read_routes(gateway, old)) == old
        for what in EXPORTS:
            if (saved := sample / f"{what}.csv").exists():  # if that release had such an export
                assert_same_rows(gateway.run("export", what).stdout, saved)


def test_a_spool_drains_whole(sample, database_url, tmp_path):
    gateway = Gateway(tmp_path, database_url)
    shutil.copytree(sample / "spool", gateway.data_dir / "spool")
    with gateway:
        wait_until(lambda: not gateway.metric("spool_bytes"))
        assert_same_rows(gateway.run("export", "positions").stdout, sample / "traffic.csv")


def test_a_capture_replays_whole(sample, start_gateway, broker):
    gateway = start_gateway("--auto-register", "--mqtt", broker.url)
    run("firmware-sim", "replay", sample / "capture.jsonl", "--to", gateway.url, "--to", broker.url)
    count = len((sample / "traffic.csv").read_text().splitlines()) - 1
    wait_until(lambda: gateway.metric("fixes_total", outcome="stored") == count)
    assert_same_rows(gateway.run("export", "positions").stdout, sample / "traffic.csv")
