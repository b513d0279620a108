"""The parser against pynmeagps."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pynmeagps import VALNONE, NMEAReader

from relocator.base.nmea.sentences import NO_DATE, read_sentence


def digits(low, high, width):
    return st.integers(low, high).map(lambda value: f"{value:0{width}}")


def joined(*parts, by=""):
    parts = [st.just(part) if isinstance(part, str) else part for part in parts]
    return st.tuples(*parts).map(by.join)


def fraction(most):
    return st.text("0123456789", min_size=1, max_size=most).map(".".__add__)


def coordinate(width, hemispheres):
    degrees = digits(0, 89 if width == 2 else 179, width)
    return joined(degrees, digits(0, 59, 2), fraction(12), ",", st.sampled_from(hemispheres))


EMPTY = st.just("")
TIME = joined(digits(0, 23, 2), digits(0, 59, 2), digits(0, 59, 2), EMPTY | fraction(6))
DATE = joined(digits(1, 28, 2), digits(1, 12, 2), digits(0, 99, 2))
DECIMAL = EMPTY | joined(st.integers(-999, 9999).map(str), EMPTY | fraction(4))
PLACE = joined(coordinate(2, "NS"), coordinate(3, "EW"), by=",")
PLAIN = joined(
    "GNRMC", TIME, st.sampled_from("AV"), PLACE, DECIMAL, DECIMAL, DATE, ",,A", by=","
) | joined("GPGGA", TIME, PLACE, digits(0, 8, 1), "08,0.9", DECIMAL, "M,,M,,", by=",")


@settings(max_examples=300)
@given(PLAIN)
def test_a_sentence_says_what_pynmeagps_reads_in_it(body):
    ours = read_sentence(body)
    theirs = NMEAReader.parse(f"${body}*00".encode(), validate=VALNONE)
    assert ours.position == pytest.approx((theirs.lat, theirs.lon), abs=2e-10)
    clock = theirs.time
    seconds = clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6
    assert ours.seconds == pytest.approx(seconds)
    if ours.kind == "GGA":
        assert (ours.altitude_m, ours.satellites) == (given_or_none(theirs.alt), theirs.numSV)
    else:
        assert ours.course == given_or_none(theirs.cog)


def given_or_none(value):
    return None if value == "" else value


@pytest.mark.parametrize("date", ["310226", "000000", "141326"])
def test_an_impossible_date_is_marked(date):
    assert read_sentence(f"GPRMC,092653,A,4545.0,N,00451.0,E,,,{date},,").midnight == NO_DATE
