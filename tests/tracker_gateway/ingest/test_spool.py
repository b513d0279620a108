import os
import resource
import stat

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relocator import InputError
from tracker_gateway.ingest.spool import Spool
from tracker_gateway.records import Event, Fix


def report(number):
    fixes = [
        Fix(
            1.7e9 + number,
            43.1234567,
            21.9,
            5.5,
            ignition=True,
            satellites=9,
            attributes='{"driver":"Ž"}',
        )
    ]
    return "vozilo č", "gt06", 1.8e9, fixes, [Event(None, "answer", "two\nlines")]


def spool_of(folder, count):
    spool = Spool(folder, 1e9)
    for number in range(count):
        spool.append([report(number)])
    spool.close()
    return next(folder.iterdir())


def drained(spool):
    reports = []
    while oldest := spool.read_oldest():
        reports += oldest.reports
        spool.remove(oldest)
    return reports


def test_reports_come_back_whole_after_a_restart_and_only_once(tmp_path):
    assert spool_of(tmp_path, 3).stat().st_mode & 0o777 == 0o600
    spool = Spool(tmp_path, 1e9)
    spool.append([report(3)])
    assert drained(spool) == [report(number) for number in range(4)]
    assert (spool.size, list(tmp_path.iterdir())) == (0, [])


@given(st.data())
def test_a_tail_torn_anywhere_costs_only_the_unfinished_commit(tmp_path_factory, data):
    path = spool_of(tmp_path_factory.mktemp("spool"), 3)
    kept = path.read_bytes()[: data.draw(st.integers(0, path.stat().st_size))]
    path.write_bytes(kept + bytes(data.draw(st.integers(0, 9))))
    whole = max(kept.count(b"\n") - 1, 0)
    assert drained(Spool(path.parent, 1e9)) == [report(number) for number in range(whole)]


def test_a_damaged_line_costs_only_itself_and_its_file_is_kept(tmp_path):
    path = spool_of(tmp_path, 3)
    path.write_bytes(path.read_bytes().replace(b"1700000001", b"1700000009"))
    assert drained(Spool(tmp_path, 1e9)) == [report(0), report(2)]
    assert list(tmp_path.iterdir()) == [path.with_suffix(".damaged")]


def test_a_full_spool_refuses_until_it_is_drained(tmp_path):
    spool = Spool(tmp_path, 10)
    spool.append([report(0)])
    with pytest.raises(OSError, match="spool is full"):
        spool.append([report(1)])
    assert drained(spool) == [report(0)]
    spool.append([report(1)])
    assert drained(spool) == [report(1)]


def test_a_write_that_the_disk_cuts_short_fails_and_spoils_nothing(tmp_path):
    spool = Spool(tmp_path, 1e9)
    spool.append([report(0)])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (spool.size + 20, limits[1]))
    try:
        with pytest.raises(OSError, match="No space"):
            spool.append([report(1)])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    spool.append([report(2)])
    assert drained(spool) == [report(0), report(2)]


def test_a_spool_from_a_newer_release_is_refused(tmp_path):
    (tmp_path / "000000000001.spool").write_text("tracker-gateway-spool 3\n")
    with pytest.raises(InputError, match="newer release"):
        Spool(tmp_path, 1e9)


def test_an_append_returns_only_once_its_bytes_and_its_file_s_name_are_synced(
    tmp_path, monkeypatch
):
    spool, synced = Spool(tmp_path, 1e9), []

    def note(descriptor):
        status = os.fstat(descriptor)
        synced.append("folder" if stat.S_ISDIR(status.st_mode) else status.st_size)

    monkeypatch.setattr(os, "fsync", note)
    spool.append([report(0)])
    first_size = spool.size
    spool.append([report(1)])
    assert synced == [first_size, "folder", spool.size]


STRAYS = ["000000000001.damaged.gz", "7.spool.bak", "1 (copy).spool", "2x.txt", "9" * 200 + ".gz"]


def test_other_files_in_the_folder_are_left_alone(tmp_path):
    for name in STRAYS:
        (tmp_path / name).write_bytes(b"\x1f\x8b\n")
    spool = Spool(tmp_path, 1e9)
    spool.append([report(0)])
    assert drained(spool) == [report(0)]
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(STRAYS)
