from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import lima, lyon
from tests.tracker_gateway.protocols.streams import (
    AT,
    DEFAULTS,
    ORDER,
    Says,
    assert_says,
    decode,
    table,
)
from tracker_gateway.protocols.base import Message
from tracker_gateway.protocols.registry import new_decoder

GPS, CELL = f.gt06_gps(), bytes(8)
ALARMED = lyon(50, 90, ignition=True, battery_percent=50)
ROWS = {
    "a position": Says(f.gt06(0x12, GPS + CELL), [lyon(50, 90)], reply=f.gt06(0x12)),
    "south and west": Says(
        f.gt06(0x10, f.gt06_gps(0x1800, 12.05, 77.025)), [lima(50, 90)], reply=f.gt06(0x10)
    ),
    "no fix": Says(
        f.gt06(0x10, f.gt06_gps(0x0400)), [lyon(50, 90, valid=False)], reply=f.gt06(0x10)
    ),
    "an impossible date": Says(
        f.gt06(0x10, f.gt06_gps(month=13)), [lyon(50, 90, time=0)], reply=f.gt06(0x10)
    ),
    "buffered, ignition on": Says(
        f.gt06(0x22, GPS + CELL + b"\1\0\1"),
        [lyon(50, 90, ignition=True, buffered=True)],
        reply=f.gt06(0x22),
    ),
    "4G with a long network code": Says(
        f.gt06(0xA0, GPS + b"\x80" + bytes(15) + b"\0\0\1"),
        [lyon(50, 90, ignition=False, buffered=True)],
        reply=f.gt06(0xA0),
    ),
    "an alarm": Says(
        f.gt06(0x26, GPS + b"\x09" + CELL + b"\2\3\4\1\2"), [ALARMED], ["alarm sos"], f.gt06(0x26)
    ),
    "an alarm without the cell's length": Says(
        f.gt06(0x16, GPS + CELL + b"\2\3\4\2\2"), [ALARMED], ["alarm power-cut"], f.gt06(0x16)
    ),
    "a fix inherits from the heartbeat": Says(
        f.gt06(0x13, b"\2\3\4\0\2") + f.gt06(0x10, GPS),
        [ALARMED],
        reply=f.gt06(0x13) + f.gt06(0x10),
    ),
    "ignition changes between heartbeats": Says(
        f.gt06(0x23, b"\2\1\x90\4\0\2") + f.gt06(0x23, b"\0\1\x90\4\0\2"),
        [],
        ["ignition off"],
        f.gt06(0x23) * 2,
    ),
    "a line end inside the frame": Says(
        f.gt06(0x10, GPS, 0x0D0A), [lyon(50, 90)], reply=f.gt06(0x10, serial=0x0D0A)
    ),
    "the time is asked for": Says(f.gt06(0x8A), reply=f.gt06(0x8A, bytes([26, 3, 14, 9, 26, 58]))),
    "an answer": Says(f.gt06(0x15, b"\x09\0\0\0\x11OK 17\0\2"), [], ["answer OK 17"]),
    "an answer in UTF-16": Says(
        f.gt06(0x21, b"\0\0\0\x11\2" + "OK 17".encode("utf-16-be"), long=True), [], ["answer OK 17"]
    ),
    "a vendor's position is read but not answered": Says(f.gt06(0x32, GPS + CELL), [lyon(50, 90)]),
    "an unknown type is not answered": Says(f.gt06(0x6B, bytes(30)), rejected=["unsupported"]),
    "modules": Says(
        f.gt06(
            0x70,
            b"\0\x28\0\1\x09\0\x33\0\x12" + int(AT).to_bytes(4) + b"\x0b\0\xaa" + GPS[7:],
            long=True,
        ),
        [lyon(50, 90, 170, satellites=11, attributes='{"hdop":0.9}')],
        reply=f.gt06(0x70),
    ),
    "an IMEI before the position": Says(
        f.gt06(0x12, bytes.fromhex("0" + f.IMEI) + GPS), [lyon(50, 90)], reply=f.gt06(0x12)
    ),
    "an SOS with cells alone": Says(
        f.gt06(0x19, CELL + b"\2\3\4\1\2"), [], ["alarm sos"], f.gt06(0x19)
    ),
    "a position that is too short": Says(f.gt06(0x12, GPS[:9]), rejected=["malformed"]),
}


@table(ROWS)
def test_a_frame_says_what_it_should(row):
    assert_says("gt06", f.GT06_LOGIN, row)


def test_a_login_is_answered_only_if_admitted():
    assert decode(None, f.GT06_LOGIN) == [Message(f.IMEI, reply=f.gt06(0x01))]


def test_an_order_carries_its_id_as_the_tag():
    expected = f.gt06(0x80, b"\x28\0\0\0\x11" + ORDER.text.encode(), serial=0)
    assert new_decoder("gt06", DEFAULTS).encode_order(ORDER) == expected
