"""The frames of Traccar's decoder tests."""

import pytest

from tests.tracker_gateway.protocols.corpus import (
    NAMES,
    differences,
    load_rows,
    position_differences,
    run_row,
)
from tests.tracker_gateway.protocols.streams import DEFAULTS, NOW, decode, fixes, reasons, replies
from tracker_gateway.protocols.registry import new_decoder


@pytest.fixture(params=NAMES)
def name(request):
    return request.param


@pytest.fixture
def core(public_data, name):
    return [row for row in load_rows(public_data, name) if row["core"]]


def test_the_corpus_has_its_510_core_frames(public_data):
    assert sum(row["core"] for name in NAMES for row in load_rows(public_data, name)) == 510


@pytest.mark.parametrize("size", [1, None])
@pytest.mark.parametrize("detect", [False, True])
def test_core_frames_give_their_values_and_replies(core, name, detect, size):
    for row in core:
        assert differences(row, run_row(row, None if detect else name, size)) == [], row["id"]


def test_detection_names_the_protocol(core, name):
    for row in core:
        if row["transport"] != "mqtt":
            decoder = new_decoder(None, DEFAULTS)
            decoder.feed(row["login"] + row["frame"], NOW)
            assert decoder.protocol == name, row["id"]


@pytest.mark.parametrize("size", [1, None])
@pytest.mark.parametrize("detect", [False, True])
def test_core_frames_glued_together_give_the_same(core, name, detect, size):
    rows = [row for row in core if row["transport"] != "mqtt"]
    wires = [row["login"] + row["frame"] for row in rows]
    out = decode(None if detect else name, b"".join(wires), size)
    assert position_differences([p for row in rows for p in row["positions"]], fixes(out)) == []
    assert replies(out) == [reply for wire in wires for reply in replies(decode(name, wire))]
    assert set(reasons(out)) <= {"ignored"}


def test_other_frames_crash_nothing_and_a_bad_checksum_gives_no_fix(public_data, name):
    for row in load_rows(public_data, name):
        for chosen, size in ((name, None), (name, 1), (None, None)):
            out = run_row(row, chosen, size)
            assert row["checksum_ok"] is not False or fixes(out) == [], row["id"]


def test_most_other_frames_with_a_good_checksum_match(public_data):
    matches = [
        not differences(row, run_row(row, name))
        for name in NAMES
        for row in load_rows(public_data, name)
        if not row["core"] and row["checksum_ok"] is not False
    ]
    assert sum(matches) >= 0.85 * len(matches)
