from math import nan

import pytest

from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import lima, lyon
from tests.tracker_gateway.protocols.streams import (
    DEFAULTS,
    NOW,
    ORDER,
    Says,
    assert_says,
    decode,
    reasons,
    replies,
    table,
)
from tracker_gateway.protocols.base import Message
from tracker_gateway.protocols.registry import (
    new_decoder,
)

RECORD = f.wialon_record()
MOVING = lyon(50, 90, 170)
STORED = MOVING._replace(buffered=True)
ROWS = {
    "short data": Says(f.wialon("SD", RECORD), [MOVING], reply=b"#ASD#1\r\n"),
    "data with parameters": Says(
        f.wialon("D", f.wialon_record(parameters="SOS:1:1,ign:1:1,battery:2:80")),
        [MOVING._replace(ignition=True, battery_percent=80)],
        ["alarm sos"],
        b"#AD#1\r\n",
    ),
    "attributes": Says(
        f.wialon("D", f"{RECORD};0.9;5;NA;1.5,2;00A1;fuel:2:40.5,code:3:007"),
        [
            MOVING._replace(
                satellites=9,
                attributes='{"hdop":0.9,"inputs":5,"analog_1":1.5,"analog_2":2,"fuel":40.5,'
                '"code":"007","driver":"00A1"}',
            )
        ],
        reply=b"#AD#1\r\n",
    ),
    "two satellites": Says(
        f.wialon("SD", f.wialon_record(place=f.LIMA, satellites=2)),
        [lima(50, 90, 170, valid=False)],
        reply=b"#ASD#1\r\n",
    ),
    "no time and no satellites": Says(
        f.wialon("SD", "NA;NA;4545.0;N;00451.0;E;NA;NA;NA;NA"),
        [lyon(time=NOW)],
        reply=b"#ASD#1\r\n",
    ),
    "no position": Says(f.wialon("SD", f.wialon_record(place="NA,NA,NA,NA")), reply=b"#ASD#1\r\n"),
    "too few fields": Says(f.wialon("D", "1;2"), reply=b"#AD#-1\r\n", rejected=["malformed"]),
    "unusable records are counted": Says(
        f.wialon(
            "B",
            "|".join([f.wialon_record("310226"), f.wialon_record(place="x,N,y,E"), "?", RECORD]),
        ),
        [STORED._replace(time=0), STORED._replace(lat=nan, lon=nan), STORED],
        [],
        b"#AB#4\r\n",
        ["malformed"],
    ),
    "a ping": Says(b"#P#\r\n", reply=b"#AP#\r\n"),
    "a message": Says(f.wialon("M", "OK 17"), [], ["answer OK 17"], b"#AM#1\r\n"),
    "compressed": Says(
        f.wialon_packed(f.wialon("B", RECORD)) * 2 + b"#P#\r\n",
        [STORED] * 2,
        reply=b"#AB#1\r\n" * 2 + b"#AP#\r\n",
    ),
    "the CRC of 2.0 is no record": Says(
        f.WIALON_2_LOGIN + f.wialon("B", RECORD, crc=True), [STORED], reply=b"#AL#1\r\n#AB#1\r\n"
    ),
    "2.0 tells a wrong CRC": Says(
        f.WIALON_2_LOGIN + f.wialon("SD", RECORD + ";0001"),
        reply=b"#AL#1\r\n#ASD#13\r\n",
        rejected=["checksum"],
    ),
}


@table(ROWS)
def test_a_frame_says_what_it_should(row):
    assert_says("wialon", f.WIALON_LOGIN, row)


def test_a_login_can_be_accepted_or_refused():
    assert decode(None, f.WIALON_2_LOGIN) == [
        Message(f.IMEI, reply=b"#AL#1\r\n", refusal=b"#AL#0\r\n")
    ]


def test_an_id_may_precede_each_packet():
    assert [m.device for m in decode(None, b"4711" + f.wialon("SD", RECORD))] == ["4711"]


@pytest.mark.parametrize("size", [1460, None])
def test_a_full_black_box_may_pass_the_frame_limit_after_a_login(size):
    box = f.wialon("B", "|".join([RECORD] * 5000))
    assert replies(decode("wialon", f.WIALON_LOGIN + box, size))[-1] == b"#AB#5000\r\n"
    assert reasons(decode("wialon", box, size)) == ["too-long"]


@pytest.mark.parametrize(
    "packet",
    [
        b"#B#" + b"1" * 70_000,
        b"#B#" + b"1|" * 1_100_000,
        f.wialon_packed(b"#B#" + bytes(10_000_000)),
        f.wialon_packed(f.wialon("B", "|".join([RECORD] * 200))),
    ],
    ids=["an endless record", "endless records", "a bomb of bytes", "a bomb of records"],
)
def test_a_black_box_is_bounded_too(packet):
    assert reasons(decode("wialon", f.WIALON_LOGIN + packet, 16_384, close=False)) == ["too-long"]


@pytest.mark.parametrize(("login", "crc"), [(f.WIALON_LOGIN, False), (f.WIALON_2_LOGIN, True)])
def test_an_order_is_a_message_in_the_version_of_the_login(login, crc):
    decoder = new_decoder("wialon", DEFAULTS)
    decoder.feed(login, NOW)
    assert decoder.encode_order(ORDER) == f.wialon("M", ORDER.text, crc=crc)


def test_the_password_goes_with_each_packet_and_into_no_error():
    login, report = decode(None, f.wialon("L", "4711;pass;word") + f.wialon("SD", RECORD))
    assert login.credential == ("pass;word", b"#AL#01\r\n")
    assert report.credential.secret == "pass;word"
    assert "word" not in str(decode(None, f.wialon("L", "2.0;4711;password;0000")))
