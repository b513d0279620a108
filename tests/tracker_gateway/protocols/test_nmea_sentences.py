"""The fast path against pynmeagps."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tracker_gateway.protocols.text.nmea_sentences import read_fast, read_with_pynmeagps


def digits(low, high, width):
    return st.integers(low, high).map(lambda value: f"{value:0{width}}")


def joined(*parts, by=""):
    parts = [st.just(part) if isinstance(part, str) else part for part in parts]
    return st.tuples(*parts).map(by.join)


def fraction(most):
    return st.text("0123456789", min_size=1, max_size=most).map(".".__add__)


def coordinate(width, hemispheres):
    degrees = digits(0, 10**width - 1, width)
    return joined(degrees, digits(0, 59, 2), fraction(12), ",", st.sampled_from(hemispheres))


EMPTY = st.just("")
TIME = joined(digits(0, 23, 2), digits(0, 59, 2), digits(0, 59, 2), EMPTY | fraction(6))
DATE = joined(digits(1, 28, 2), digits(1, 12, 2), digits(0, 99, 2))
DECIMAL = EMPTY | joined(st.integers(-999, 9999).map(str), EMPTY | fraction(4))
PLACE = joined(coordinate(2, "NS"), coordinate(3, "EW"), by=",")
PLAIN = joined(
    "GNRMC", TIME, st.sampled_from("AV"), PLACE, DECIMAL, DECIMAL, DATE, ",,A", by=","
) | joined("GPGGA", TIME, PLACE, digits(0, 8, 1), "08,0.9", DECIMAL, "M,,M,,", by=",")


@settings(max_examples=400)
@given(PLAIN)
def test_plain_sentences_take_the_fast_path_and_equal_the_reference(body):
    assert read_fast(body) == read_with_pynmeagps(body)


@settings(max_examples=600)
@given(PLAIN, st.integers(6, 70), st.integers(0, 2), st.text("0169.,-NSAe ", max_size=2))
def test_a_damaged_sentence_is_left_to_the_reference_or_equals_it(body, at, dropped, added):
    body = body[:at] + added + body[at + dropped :]
    if (fast := read_fast(body)) is not None:
        assert fast == read_with_pynmeagps(body)


@pytest.mark.parametrize("date", ["310226", "000000", "141326"])
def test_an_impossible_date_is_left_to_the_reference(date):
    assert read_fast(f"GPRMC,092653,A,4545.0,N,00451.0,E,,,{date},,") is None
