"""What the round trip cannot show: checksums against their definitions, and the ids."""

import pytest

from firmware_sim.device.modem import RefusedError, Replies
from firmware_sim.encoders import checksums
from firmware_sim.encoders.base import Record, coordinates
from firmware_sim.targets import ENCODERS, parse_target, parse_targets
from relocator.base.errors import InputError


@pytest.mark.parametrize(
    ("checksum", "expected"),
    [
        (checksums.crc16_arc, 0xBB3D),
        (checksums.crc16_x25, 0x906E),
        (checksums.xor_of, 0x31),
        (checksums.sum_of, 0xDD),
    ],
)
def test_a_checksum_gives_its_published_check_value(checksum, expected):
    assert checksum(b"123456789") == expected


def test_minutes_that_round_to_sixty_carry_into_the_degrees():
    assert coordinates(Record(0, 42.9999999, -7.5)) == "4300.0000,N,00730.0000,W"


@pytest.mark.parametrize(
    ("transport", "protocol", "name"),
    [
        ("tcp", "nmea", "Unit 7"),
        ("tcp", "teltonika", "012345678901234"),
        ("tcp", "wialon", "taxi-7"),
        ("http", "osmand", "Niš & 7"),
        ("mqtt", "json", "Niš 7"),
        ("mqtt", "owntracks", "owntracks/crew/phone"),
    ],
)
def test_an_id_that_a_protocol_can_carry_stays_as_it_is(transport, protocol, name):
    assert ENCODERS[transport][protocol](name).device == name


def test_other_ids_become_numbers_that_never_change():
    assert ENCODERS["tcp"]["teltonika"]("7").device == "978319507514449"
    assert ENCODERS["tcp"]["gt06"]("7").device == "978319507514449"
    assert ENCODERS["tcp"]["tk103"]("7").device == "919507514449"
    assert ENCODERS["tcp"]["nmea"]("a,b").device.isdigit()
    assert ENCODERS["mqtt"]["json"]("a/#").device.isdigit()


@pytest.mark.parametrize(
    "response",
    [
        b"HTTP/1.1 204 No Content\r\n\r\n",
        b"HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\n[]",
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\n[]\r\n0\r\n\r\n",
    ],
)
def test_an_http_success_acknowledges_once_it_is_whole(response):
    replies = Replies(encoder := ENCODERS["http"]["osmand"]("7"))
    replies.awaited.extend(encoder.report([Record(1e9, 1, 1)], 1).replies)
    replies.feed(response[:-1])
    assert replies.awaited
    replies.feed(response[-1:])
    assert not replies.awaited


@pytest.mark.parametrize(
    ("url", "reply", "cause"),
    [
        ("http://127.0.0.1", b"HTTP/1.1 400 Bad Request\r\n\r\n", "400 Bad Request"),
        ("mqtt://127.0.0.1", b"\x20\x02\x00\x05", "user and password"),
    ],
)
def test_a_refusal_names_its_cause(url, reply, cause):
    with pytest.raises(RefusedError, match=cause):
        Replies(parse_target(url).new_encoder("7")).feed(reply)


def test_one_url_or_one_protocol_goes_with_all_of_the_other():
    by_protocol = parse_targets(["tcp://127.0.0.1:1"], ["t55", "gt06"])
    by_url = parse_targets(["tcp://127.0.0.1", "mqtt://crew:p%40ss@[::1]", "http://localhost"])
    assert [(t.port, t.protocol) for t in by_protocol] == [(1, "nmea"), (1, "gt06")]
    assert [t.protocol for t in by_url] == ["nmea", "nmea", "osmand"]
    assert (by_url[1].url, by_url[1].password) == ("mqtt://[::1]:1883", "p@ss")


@pytest.mark.parametrize(
    ("urls", "protocols", "cause"),
    [
        (["localhost:5000"], [], "not a URL"),
        (["tcp://localhost:99999"], [], "not a URL"),
        (["ftp://crew:secret@localhost"], [], "^'localhost' is not a URL"),
        (["udp://localhost"], ["gt06"], "choose one of nmea, teltonika, h02"),
        (["tcp://localhost"] * 2, ["nmea"] * 3, "the same number"),
    ],
)
def test_a_wrong_target_is_refused(urls, protocols, cause):
    with pytest.raises(InputError, match=cause):
        parse_targets(urls, protocols)
