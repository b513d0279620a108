"""The straight COPY of a backlog must leave just what the staged way leaves."""

import math
import time
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import text

from tracker_gateway.ingest.storing import store_reports
from tracker_gateway.records import Fix
from tracker_gateway.store.tracking import backlogs
from tracker_gateway.store.tracking.devices import register

NOW = int(time.time())
FIXES = st.builds(
    Fix,
    st.integers(NOW - 7200, NOW - 700) | st.integers(NOW + 700, NOW + 800),
    st.floats(1, 2, width=32),
    st.just(21.5),
    speed_kmh=st.none() | st.floats(0, 99),
    course=st.none(),
    altitude_m=st.just(200),
    buffered=st.just(False),
    battery_v=st.none(),
    valid=st.booleans(),
    ignition=st.none() | st.booleans(),
    battery_percent=st.none() | st.just(80),
    accuracy_m=st.sampled_from([None, None, None, 5, 900]),
    satellites=st.none() | st.integers(0, 30),
    attributes=st.sampled_from([None, '{"ž":1}']),
)
BATCHES = st.lists(
    st.tuples(st.sampled_from("ab"), st.lists(FIXES, min_size=1, max_size=8)),
    min_size=1,
    max_size=3,
)
TABLES = (
    "SELECT * FROM positions",
    "SELECT * FROM latest",
    "SELECT device_id, earliest, latest FROM changes",
    "SELECT device_id, time, reason, lat FROM quarantine",
)


@pytest.mark.both_databases
@settings(max_examples=15)
@given(BATCHES, BATCHES, st.booleans())
def test_both_ways_store_the_same(engine, monkeypatch, first, second, repeating):
    with engine.begin() as connection:
        devices = register(connection, ["a", "b"])
    monkeypatch.setattr(backlogs, "_MOST_MARKERS", 1)

    def contents(fewest_rows):
        monkeypatch.setattr(backlogs, "_FEWEST_ROWS", fewest_rows)
        with engine.connect() as connection:
            connection.info.clear()
            outcomes = [
                store_reports(
                    connection, [(id, None, NOW, fixes, ()) for id, fixes in each], devices
                )
                for each in (first, second + first[:repeating])
            ]
            return outcomes, [Counter(connection.execute(text(each)).all()) for each in TABLES]

    assert contents(1) == contents(math.inf)


def test_the_short_cut_is_taken_until_a_batch_repeats_and_again_after_one_that_does_not(
    engine, monkeypatch
):
    real, copies = backlogs.final_copy_data, []
    monkeypatch.setattr(backlogs, "final_copy_data", lambda rows: copies.append(1) or real(rows))
    seen = []
    with engine.begin() as connection:
        devices = register(connection, ["a"])
        for day in 1, 1, 1, 2, 3:
            fixes = [Fix(NOW - day * 86_400 + second, 1, 1) for second in range(600)]
            outcome = store_reports(connection, [("a", None, NOW, fixes, ())], devices)
            seen.append((len(copies), outcome.stored))
    assert seen == [(1, 600), (2, 0), (2, 0), (2, 600), (3, 600)]
