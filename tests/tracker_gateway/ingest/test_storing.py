import math
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import select

from relocator import Track
from relocator.base.attributes import encode_attributes
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.ingest.release import release_quarantine
from tracker_gateway.ingest.storing import store_reports
from tracker_gateway.records import Event, Fix
from tracker_gateway.store.tracking.devices import change_device, register
from tracker_gateway.store.tracking.tables import changes, events, latest, positions, quarantine

NOW = datetime(2026, 7, 1, 12, tzinfo=UTC).timestamp()
HOUR, DAY = 3600, 86_400
WEEKS_1024 = 7168 * DAY
HERE = Fix(NOW, 43.3, 21.9)


@pytest.fixture
def connection(engine):
    with engine.connect() as connection:
        yield connection


def send(connection, *fixes, happened=(), device="a"):
    reports = [(device, "test", NOW, fixes, happened)]
    return store_reports(connection, reports, register(connection, [device]))


def rows(connection, table, *names):
    found = connection.execute(select(*(table.c[name] for name in names)).order_by(*names))
    return [
        tuple(value.timestamp() if isinstance(value, datetime) else value for value in row)
        for row in found
    ]


def test_every_field_is_stored_as_sent(connection):
    fix = Fix(
        NOW + 0.123, -33.1234567, -70.7654321, 54.3, 359.5, -12.5, False, True, False, 87, 3.9
    )
    send(connection, fix, HERE)
    assert rows(connection, positions, *Fix._fields) == [HERE, fix]


UNTRUSTED = {
    "16 minutes ahead": (HERE._replace(time=NOW + 16 * 60), "future"),
    "2080": (HERE._replace(time=3_471_292_800), "future"),
    "past the calendar's end": (HERE._replace(time=1e19), "future"),
    "1970": (HERE._replace(time=0), "past"),
    "1980": (HERE._replace(time=315_964_800), "past"),
    "no time": (HERE._replace(time=math.nan), "past"),
    "rolled over, and still ahead": (HERE._replace(time=NOW - WEEKS_1024 + DAY), "future"),
    "0,0": (Fix(NOW, 0, 0), "no-fix"),
    "latitude 100": (HERE._replace(lat=100), "out-of-range"),
    "NaN": (HERE._replace(lon=math.nan), "out-of-range"),
}


@pytest.mark.parametrize(("fix", "reason"), UNTRUSTED.values(), ids=UNTRUSTED)
def test_an_untrusted_fix_is_held_once_and_costs_the_others_nothing(connection, fix, reason):
    good = HERE._replace(time=NOW - 5)
    for _ in range(2):
        send(connection, good, fix)
    assert rows(connection, quarantine, "reason") == [(reason,)]
    assert rows(connection, positions, "time") == rows(connection, latest, "time") == [(NOW - 5,)]


def test_an_impossible_attribute_is_dropped_and_the_fix_stays(connection):
    send(connection, HERE._replace(speed_kmh=1e300, course=-1, altitude_m=math.inf, battery_v=4))
    names = "speed_kmh", "course", "altitude_m", "battery_v"
    assert rows(connection, positions, *names) == [(None, None, None, 4)]


def test_week_rollover_is_mended_and_marked_but_never_in_an_import(connection):
    behind = NOW - WEEKS_1024 - 29 * DAY
    send(connection, HERE._replace(time=behind), HERE._replace(time=behind - 2 * DAY))
    just_now = datetime.now(UTC).timestamp() // 1
    store_track(connection, Track("b", [just_now - WEEKS_1024], [1], [1]))
    assert set(rows(connection, positions, "time", "rolled_over")) == {
        (NOW - 29 * DAY, True),
        (behind - 2 * DAY, False),
        (just_now - WEEKS_1024, False),
    }


def test_release_stores_local_times_corrected_once_the_zone_is_set(engine):
    with engine.begin() as connection:
        send(connection, HERE._replace(time=NOW + 2 * HOUR, speed_kmh=9), Fix(NOW, 0, 0))
        send(connection, HERE._replace(time=NOW + 2 * HOUR), device="b")
    assert release_quarantine(engine).stored == 0
    with engine.begin() as connection:
        change_device(connection, "a", time_zone="Europe/Belgrade")  # two hours ahead in July
    outcome = release_quarantine(engine, "a")
    assert (outcome.stored, outcome.quarantined) == (1, {"no-fix": 1})
    with engine.connect() as connection:
        assert rows(connection, positions, "time", "speed_kmh") == [(NOW, 9)]
        assert rows(connection, quarantine, "reason") == [("future",), ("no-fix",)]


ELSEWHERE = HERE._replace(lat=44.0)
VOID = ELSEWHERE._replace(valid=False)
CLASHES = {
    "a repeat": ([HERE, HERE], HERE, []),
    "rounded differently": ([HERE, HERE._replace(lat=43.3000004)], HERE, []),
    "another place": ([HERE, ELSEWHERE], HERE, [44.0]),
    "valid replaces invalid": ([VOID, HERE], HERE, [44.0]),
    "invalid never replaces valid": ([HERE, VOID], HERE, [44.0]),
    "the first valid one stays": ([VOID, HERE, HERE._replace(lat=45.0)], HERE, [44.0, 45.0]),
    "attributes are joined, and the first value stays": (
        [HERE._replace(attributes='{"a":1}'), HERE._replace(attributes='{"a":2,"ž":"č"}')],
        HERE._replace(attributes='{"a":1,"ž":"č"}'),
        [],
    ),
    "GGA joins RMC": (
        [HERE._replace(speed_kmh=5), HERE._replace(altitude_m=200)],
        HERE._replace(speed_kmh=5, altitude_m=200),
        [],
    ),
}


@pytest.mark.both_databases
@pytest.mark.parametrize("together", [True, False], ids=["one batch", "apart"])
def test_fixes_for_one_device_and_time_become_one_row(connection, together):
    for name, (sent, kept, held) in CLASHES.items():
        for batch in 2 * ([sent] if together else [[fix] for fix in sent]):
            send(connection, *batch)
        assert rows(connection, positions, *Fix._fields) == [kept], name
        assert rows(connection, latest, "lat") == [(kept.lat,)], name
        assert rows(connection, quarantine, "lat", "reason") == [(x, "conflict") for x in held], (
            name
        )
        connection.rollback()


def test_events_of_one_moment_are_all_kept_but_an_exact_repeat(connection):
    alarm, answer = Event(NOW, "alarm", "sos"), Event(None, "answer", "O\0K \ud800")
    send(connection, HERE)
    send(connection, HERE, happened=[alarm, alarm])
    send(connection, HERE, happened=[answer, alarm])
    assert len(rows(connection, positions, "time")) == 1
    assert rows(connection, events, "time", "kind", "detail") == [alarm, (NOW, "answer", "OK ?")]


def test_the_last_position_is_the_newest_valid_one_in_any_order(connection):
    send(connection, HERE)
    send(connection, ELSEWHERE._replace(time=NOW - HOUR), VOID._replace(time=NOW + 5))
    assert rows(connection, latest, "time", "lat") == [(NOW, HERE.lat)]


def test_a_vague_fix_is_stored_but_is_never_the_last_position(connection):
    send(
        connection, HERE._replace(accuracy_m=250), ELSEWHERE._replace(time=NOW + 5, accuracy_m=251)
    )
    assert len(rows(connection, positions, "time")) == 2
    assert rows(connection, latest, "time", "lat") == [(NOW, HERE.lat)]


def test_a_late_fix_marks_only_its_own_time_and_a_repeat_marks_none(connection):
    for _ in range(2):
        send(connection, *(HERE._replace(time=NOW + t) for t in (-90 * DAY, 1, 2)))
    late = NOW - 90 * DAY
    assert rows(connection, changes, "earliest", "latest") == [(late, late), (NOW + 1, NOW + 2)]


def near(value):
    return st.floats() | st.floats(value - 2, value + 2) | st.just(value)


MAYBE = st.none() | st.floats()
ANY_TEXT = st.text(st.characters(), max_size=5)
ATTRIBUTES = st.dictionaries(ANY_TEXT, ANY_TEXT | MAYBE, max_size=2).map(encode_attributes)
FIXES = st.builds(
    Fix,
    near(NOW),
    near(43.0),
    near(21.0),
    MAYBE,
    MAYBE,
    MAYBE,
    st.booleans(),
    attributes=ATTRIBUTES,
)
EVENTS = st.builds(Event, MAYBE, st.just("answer"), st.text(st.characters()))


@given(st.lists(FIXES, max_size=8), st.lists(EVENTS, max_size=2), st.sampled_from(["", "+08:00"]))
def test_no_value_fails_a_batch_and_every_fix_is_accounted_for(connection, fixes, happened, zone):
    register(connection, ["a"])
    change_device(connection, "a", time_zone=zone)
    outcome = send(connection, *fixes, happened=happened)
    assert outcome.stored == len(rows(connection, positions, "time"))
    assert outcome.repeated >= 0
    assert bool(outcome.quarantined) == bool(rows(connection, quarantine, "id"))
    connection.rollback()
