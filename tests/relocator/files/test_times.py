from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relocator.base.units import format_time
from tests.relocator.files.reading import fixes, read, refusal, saved

BELGRADE = ZoneInfo("Europe/Belgrade")


def with_times(folder, *cells, heading="time"):
    return saved(folder, f"{heading};lat;lon\n" + "".join(f"{cell};1;2\n" for cell in cells))


def times(folder, *cells, heading="time", **options):
    return [fix[1] for fix in fixes(with_times(folder, *cells, heading=heading), **options)]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-12-21T20:15:00Z",
        "2026-12-21t20:15:00z",
        "2026-12-21 21:15:00+01",
        "2026-12-22T01:45:00+0530",
        "2026-12-21 15:15:00 -05:00",
        "2026-12-21 20:15:00 UTC",
        "2026-12-21 21:15 CET",
        "20261221T201500Z",
        "Mon, 21 Dec 2026 20:15:00 GMT",
        "Mon Dec 21 2026 21:15:00 GMT+0100 (Central European Standard Time)",
        "Mon Dec 21 20:15:00 UTC 2026",
        "1797884100",
        "1797884100.0",
        "1797884100000",
        "1797884100000000",
        "1.7978841000E+09",
    ],
)
def test_a_time_that_names_its_zone_ignores_the_flag(tmp_path, cell):
    assert times(tmp_path, cell, time_zone=ZoneInfo("Asia/Tokyo")) == ["2026-12-21T20:15:00Z"]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-12-21T20:15:00",
        "2026/12/21 20:15",
        "21.12.2026 20:15",
        "21.12.2026. 20:15:00",
        "21. 12. 2026 20.15.00",
        "21/12/26 20:15",
        "12/21/2026 8:15 PM",
        "12/21/2026, 08:15:00\u202fp.m.",
        "21-Dec-26 20:15",
        "December 21st, 2026 at 8:15pm",
        "2026年12月21日 20:15",
        "20261221201500",
        "46377.84375",
    ],
)
def test_a_time_without_a_zone_is_in_the_given_one(tmp_path, cell):
    assert times(tmp_path, cell, time_zone=BELGRADE) == ["2026-12-21T19:15:00Z"]


@pytest.mark.parametrize(
    "cells",
    ["21.12.2026;20:15", "12/21/2026;8:15:00 PM", "20261221;201500", "46377;20:15:00",
     "2026-12-21 00:00:00;20:15", "2026-12-20;2026-12-21T20:15:00Z", "2026-12-20;1797884100"],
)  # fmt: skip
def test_a_column_of_dates_completes_the_times_that_need_it(tmp_path, cells):
    assert times(tmp_path, cells, heading="date;time") == ["2026-12-21T20:15:00Z"]


@pytest.mark.parametrize(("zone", "words"), [(None, "UTC"), (BELGRADE, "Europe/Belgrade")])
def test_the_summary_names_the_zone_that_was_used(tmp_path, zone, words):
    _, summary = read(with_times(tmp_path, "2026-12-21 08:15"), time_zone=zone)
    assert any(f"read as {words}" in note for note in summary.notes)


def test_a_heading_that_says_utc_wins_over_the_flag(tmp_path):
    found = times(tmp_path, "2026-12-21 08:15", heading="Time (UTC)", time_zone=BELGRADE)
    assert found == ["2026-12-21T08:15:00Z"]


def test_twelve_am_is_midnight_and_twelve_pm_noon(tmp_path):
    found = times(tmp_path, "2026-12-21 12:05 AM", "2026-12-21 12:05 PM")
    assert found == ["2026-12-21T00:05:00Z", "2026-12-21T12:05:00Z"]


def test_an_ambiguous_date_needs_a_flag(tmp_path):
    message = refusal(with_times(tmp_path, "03/04/2026 08:15"))
    assert "--day-first" in message
    assert "--month-first" in message
    assert times(tmp_path, "03/04/2026 08:15", day_first=True) == ["2026-04-03T08:15:00Z"]
    assert times(tmp_path, "03/04/2026 08:15", day_first=False) == ["2026-03-04T08:15:00Z"]


def test_dates_with_points_are_day_first(tmp_path):
    assert times(tmp_path, "03.04.2026 08:15") == ["2026-04-03T08:15:00Z"]


@pytest.mark.parametrize(("last", "first"), [("13/04", "2026-04-03"), ("04/13", "2026-03-04")])
def test_one_day_above_twelve_at_the_very_end_settles_the_order(tmp_path, last, first):
    assert times(tmp_path, *["03/04/2026 08:15"] * 5000, f"{last}/2026 08:15")[0][:10] == first


def test_dates_in_both_orders_are_refused(tmp_path):
    assert "both orders" in refusal(with_times(tmp_path, "13/04/2026 08:15", "04/14/2026 08:15"))


def test_dates_that_seem_to_start_with_a_short_year_are_refused(tmp_path):
    assert "start with the year" in refusal(with_times(tmp_path, "26/12/20 8:15", "26/12/21 8:15"))


def test_six_digits_are_a_date_only_once_their_order_is_given(tmp_path):
    cells = {"heading": "date;time"}
    assert "--day-first" in refusal(with_times(tmp_path, "250724;081500", **cells))
    assert times(tmp_path, "250724;081500", **cells, day_first=True)[0][:10] == "2024-07-25"
    year_first = times(tmp_path, "250724;081500", **cells, columns="date_yymmdd=date")
    assert year_first[0][:10] == "2025-07-24"


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("1.79788E+12", "spreadsheet rounded"),
        ("08:15:00", "has no date"),
        ("2026-12-21 25:00", "no such time of day"),
        ("2026-12-21 08:15 IST", "is not a time"),
        ("0001-01-01T00:00:00Z", "from 1900 to 2199"),
        ("9" * 30, "is not a time"),
    ],
)
def test_a_time_that_could_be_misread_is_refused(tmp_path, cell, words):
    assert words in refusal(with_times(tmp_path, cell))


@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
def test_a_track_goes_on_through_the_hour_that_the_clocks_repeat(tmp_path, step):
    start = datetime(2026, 10, 24, 23, 30, tzinfo=UTC)
    moments = [start + timedelta(minutes=10 * n) for n in range(20)][::step]
    cells = [f"{moment.astimezone(BELGRADE):%d.%m.%Y %H:%M}" for moment in moments]
    assert times(tmp_path, *cells, time_zone=BELGRADE) == list(map(format_time, moments))


@given(
    st.lists(st.integers(946_684_800, 2_500_000_000), min_size=1, max_size=5),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y", "%b %d, %Y", "%a %d %B %Y"]),
    st.sampled_from(["%H:%M:%S", "%I:%M:%S %p", "%H:%M:%S.%f", "%H:%M:%S%z"]),
)
def test_any_time_comes_back_from_any_spelling(tmp_path, seconds, day, clock):
    cells = [datetime.fromtimestamp(second, UTC).strftime(f"{day} {clock}") for second in seconds]
    found = times(tmp_path, *cells, day_first=not day.startswith("%m"))
    assert found == list(map(format_time, seconds))
