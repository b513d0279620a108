"""Datagrams, and sentences posted over HTTP."""

from itertools import permutations
from urllib.parse import urlencode

import pytest

from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.streams import (
    AT,
    DEFAULTS,
    NOW,
    decode,
    fixes,
    messages,
    reasons,
    replies,
)
from tests.tracker_gateway.protocols.test_osmand import BAD, OK
from tracker_gateway.protocols.registry import decode_datagram, new_datagram_senders

CYCLE = f.gga() + f.rmc() + f.VTG
NAMING = {
    "taip": f.taip(),
    "h02": f.h02(),
    "gps103": f.gps103()[:-1],
    "tk103": f.tk103(),
    "meitrack": f.meitrack_text(),
    "gl200": f.gl200(),
    "wialon": b"2.0;4711" + f.wialon("SD", f.wialon_record(), crc=True)[:-2],
}


def signed(name):
    return f.nmea(f"PCPTI,{name},092653,092653")


def send(*datagrams, most=10):
    """All that these give, each from the first address unless it comes with another."""
    senders, out = new_datagram_senders(None, DEFAULTS, most), []
    for each in datagrams:
        data, port = each if isinstance(each, tuple) else (each, 1)
        out += senders.read(data, ("10.0.0.1", port), NOW)[1]
    return out + [item for held in senders.flush(NOW + 5) for item in held.decoded]


def located(out):
    return [message.device for message in messages(out) for _ in message.fixes]


@pytest.mark.parametrize("name", NAMING)
def test_a_frame_that_names_its_device_may_be_a_datagram(name):
    protocol, out = decode_datagram(NAMING[name], NOW, DEFAULTS)
    assert (protocol, [fix.time for fix in fixes(out)], reasons(out)) == (name, [AT], [])


@pytest.mark.parametrize(
    "datagrams",
    [
        [CYCLE + signed("a")],
        [CYCLE, signed("a")],
        [*CYCLE.splitlines(), signed("a")],
        [signed("a"), CYCLE],
        [b"a," + f.rmc()],
    ],
)
def test_an_id_may_come_in_any_of_a_fixs_datagrams(datagrams):
    out = send(*datagrams)
    assert (located(out), reasons(out)) == (["a"], [])


def test_routers_that_share_an_address_are_not_mixed_up():
    out = send(
        CYCLE, signed("a"), CYCLE, signed("b"), signed("c") + CYCLE, CYCLE + signed("d"), CYCLE
    )
    assert (located(out), reasons(out)) == (list("abcd"), ["anonymous"])
    assert located(send((CYCLE, 1), (CYCLE, 2), (signed("b"), 2), (signed("a"), 1))) == ["b", "a"]


def test_vtg_in_its_own_datagram_still_gives_the_speed():
    assert fixes(send(b"a_" + f.gga(), b"a_" + f.VTG))[-1].speed_kmh == 50


def test_a_sender_that_is_crowded_out_is_accounted_for():
    assert reasons(send((CYCLE, 1), (CYCLE, 2), (signed("b"), 2), most=1)) == ["anonymous"]


@pytest.mark.parametrize("report", [f.taip(), f.nmea("DEVID,0042") + f.gga() + f.VTG])
@pytest.mark.parametrize(
    ("sequence", "reply"), [(b"", b"UDPACK"), (b"A", b"SEQACKA"), (b">", b"SEQACK>")]
)
def test_an_airlink_is_acknowledged_unless_something_was_lost(report, sequence, reply):
    senders = new_datagram_senders(None, DEFAULTS, 1)
    out = senders.read(sequence + report, ("",), NOW)[1]
    assert (len(fixes(out)), replies(out), reasons(out)) == (1, [reply], [])
    assert replies(send(sequence + report.replace(b"45", b"46", 1))) == []


@pytest.mark.parametrize(
    "wire",
    [
        f.post(CYCLE, target="/?id=rut01"),
        f.post(CYCLE, target="/gps?serial_num=77&imei=rut01"),
        f.post(signed("rut01") + CYCLE),
        f.post(urlencode({"imei": "rut01", "rmc": f.rmc()}).encode()),
        f.get(urlencode({"dev": "rut01", "gprmc": f.rmc().strip()})),
        f.post(f.taip(extras=";ID=rut01")),
    ],
)
def test_sentences_may_be_posted(wire):
    out = decode(None, wire)
    assert (located(out), replies(out)) == (["rut01"], [OK])


@pytest.mark.parametrize(
    "wire", [f.post(CYCLE), f.post(f.rmc().replace(b"45", b"46"), target="/?id=a")]
)
def test_posted_sentences_that_are_not_kept_are_not_acknowledged(wire):
    out = decode(None, wire)
    assert (located(out), replies(out)) == ([], [BAD])


def test_no_way_of_giving_an_id_passes_it_on_to_another_router():
    ways = {
        "a": [CYCLE + signed("a")],
        "b": [b"b," + f.rmc()],
        "c": [signed("c"), CYCLE],
        "d": [b"IMEI d\r\n" + CYCLE],
    }
    for first, second in permutations(ways, 2):
        out = send(*ways[first], *ways[second])
        assert (located(out), reasons(out)) == ([first, second], [])
