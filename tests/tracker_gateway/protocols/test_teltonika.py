import struct

from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import lyon
from tests.tracker_gateway.protocols.streams import (
    AT,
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
from tracker_gateway.protocols.registry import decode_datagram, new_decoder

MOTION = (50, 90, -12)
PLAIN = lyon(*MOTION)
ONE = bytes([0, 0, 0, 1])
IO = [(21, 1, 4), (113, 1, 80), (239, 1, 1), (67, 2, 4100), (16, 4, 9), (78, 8, 1)]


def packet(codec=8, *io_and_cause, **fields):
    return f.teltonika(f.teltonika_record(codec, *io_and_cause, **fields), codec=codec)


ROWS = {
    **{
        f"codec {codec:X} with ignition and battery": Says(
            packet(codec, IO),
            [lyon(*MOTION, ignition=True, battery_percent=80, battery_v=4.1)],
            reply=ONE,
        )
        for codec in (8, 0x8E, 16)
    },
    "a value of any length": Says(
        packet(0x8E, [(256, None, f.TELTONIKA_LOGIN)]), [PLAIN], reply=ONE
    ),
    "attributes have our names and units": Says(
        packet(
            0x8E,
            [
                *IO,
                (1, 1, 1),
                (66, 2, 12_600),
                (72, 4, 2**32 - 55),
                (73, 4, 3000),
                (999, 2, 7),
                (256, None, b"WDB9"),
            ],
        ),
        [
            lyon(
                *MOTION,
                ignition=True,
                battery_percent=80,
                battery_v=4.1,
                satellites=9,
                attributes='{"signal":4,"input_1":true,"supply_v":12.6,"io_999":7,"odometer_m":9,'
                '"temperature_1_c":-5.5,"driver":"0000000000000001","vin":"WDB9"}',
            )
        ],
        reply=ONE,
    ),
    "a group of 16-byte values": Says(
        f.teltonika(f.teltonika_record() + b"\1\x63" + bytes(16)),
        [lyon(*MOTION, attributes=f'{{"io_99":"{"0" * 32}"}}')],
        reply=ONE,
    ),
    "codec 7": Says(
        f.teltonika(
            struct.pack(">IBBffBB", int(AT) - 1_167_609_600, 1, 0x19, 45.75, 4.75, 50, 9), codec=7
        ),
        [lyon(50, satellites=9)._replace(lon=4.75)],
        reply=ONE,
    ),
    "no satellites": Says(packet(satellites=0), [lyon(*MOTION, valid=False)], reply=ONE),
    "panic": Says(packet(priority=2), [PLAIN], ["alarm sos"], ONE),
    "towing": Says(packet(8, [(246, 1, 1)], 246), [PLAIN], ["alarm towing"], ONE),
    "towing ends": Says(packet(8, [(246, 1, 0)], 246), [PLAIN], [], ONE),
    "braking": Says(packet(8, [(253, 1, 2)], 253), [PLAIN], ["alarm harsh-braking"], ONE),
    "plugged in": Says(packet(8, [(252, 1, 0)], 252), [PLAIN], ["alarm power-restored"], ONE),
    "ignition off": Says(
        packet(8, [(239, 1, 0)], 239), [lyon(*MOTION, ignition=False)], ["ignition off"], ONE
    ),
    "layouts of one size take turns": Says(
        f.teltonika(*(f.teltonika_record(8, [(io_id, 1, 1)]) for io_id in (239, 113, 240, 239))),
        [
            lyon(*MOTION, ignition=True),
            lyon(*MOTION, battery_percent=1),
            PLAIN,
            lyon(*MOTION, ignition=True),
        ],
        reply=bytes([0, 0, 0, 4]),
    ),
    "an unusable record is passed on and counted": Says(
        f.teltonika(f.teltonika_record(ms=0, lat=200), f.teltonika_record()),
        [PLAIN._replace(time=0, lat=200), PLAIN],
        reply=bytes([0, 0, 0, 2]),
    ),
    "records that overrun the packet": Says(
        f.teltonika(f.teltonika_record()[:-1]), rejected=["malformed"]
    ),
    "a keep-alive": Says(b"\xff" + packet() + b"\xff", [PLAIN], reply=ONE),
    "an answer": Says(f.teltonika_frame(b"\x0c\x01\x06\0\0\0\x05OK 17\x01"), [], ["answer OK 17"]),
}


@table(ROWS)
def test_a_frame_says_what_it_should(row):
    assert_says("teltonika", f.TELTONIKA_LOGIN, row)


def test_a_login_can_be_accepted_or_refused():
    assert decode(None, f.TELTONIKA_LOGIN) == [Message(f.IMEI, reply=b"\x01", refusal=b"\x00")]


def test_records_without_a_login_are_not_acknowledged():
    out = decode(None, packet())
    assert (reasons(out), replies(out)) == (["anonymous"], [])


def test_an_imei_inside_a_damaged_packet_is_no_login():
    damaged = packet(0x8E, [(256, None, b"\x00\x0f" + b"7" * 15)])[:-2] + b"\x01\x01"
    out = decode("teltonika", f.TELTONIKA_LOGIN + damaged + packet())
    assert {item.device for item in out} == {f.IMEI}


def test_zeros_in_the_rest_of_a_packet_are_no_length_field():
    out = decode("teltonika", f.TELTONIKA_LOGIN + bytes(4) + b"\x2a" * 9 + packet())
    assert (reasons(out), replies(out)[-1]) == (["noise"], ONE)


def test_an_order_is_a_codec_12_command():
    expected = f.teltonika_frame(b"\x0c\x01\x05\0\0\0\x24Order 17: wait at 45.700000,4.800000\x01")
    assert new_decoder("teltonika", DEFAULTS).encode_order(ORDER) == expected


def test_a_datagram_is_answered_with_its_ids_and_count():
    datagram = f.teltonika_datagram(f.teltonika_record(), f.teltonika_record())
    expected = Message(
        f.IMEI, [PLAIN._replace(satellites=9)] * 2, [], bytes.fromhex("0005 1234 01 56 02")
    )
    assert decode_datagram(datagram, NOW, DEFAULTS) == ("teltonika", [expected])


def test_a_cut_datagram_is_not_answered():
    _, out = decode_datagram(f.teltonika_datagram(f.teltonika_record())[:-3], NOW, DEFAULTS)
    assert (reasons(out), replies(out)) == (["malformed"], [])


def test_a_device_is_told_nothing_while_it_may_be_waiting_for_a_count():
    decoder = new_decoder("teltonika", DEFAULTS)
    decoder.feed(f.TELTONIKA_LOGIN, NOW)
    assert not decoder.may_interrupt(60, 60)
    decoder.feed(f.teltonika(*[f.teltonika_record()] * 2), NOW)
    assert (decoder.may_interrupt(0.1, 60), decoder.may_interrupt(1, 0)) == (False, True)
    decoder.feed(packet()[:20], NOW)
    assert not decoder.may_interrupt(60, 60)
