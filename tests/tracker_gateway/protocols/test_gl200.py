from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import lyon
from tests.tracker_gateway.protocols.streams import (
    AT,
    Says,
    assert_says,
    decode,
    events,
    replies,
    table,
)
from tracker_gateway.protocols.base import DecoderOptions

MOTION = (50, 90, 170)
BLOCK = f.GL200_BLOCK
ROWS = {
    "a personal tracker": Says(f.gl200(), [lyon(*MOTION, battery_percent=64)]),
    "accuracy 0 is no fix": Says(
        f.gl200(fields=f"0,0,1,0{BLOCK[1:]},64"), [lyon(*MOTION, valid=False, battery_percent=64)]
    ),
    "buffered": Says(f.gl200(prefix="+BUFF"), [lyon(*MOTION, battery_percent=64, buffered=True)]),
    "a vehicle tracker, two blocks": Says(
        f.gl200(fields=f",10,2,{BLOCK},{BLOCK},12.5,,,,90,220100,,,"),
        [lyon(*MOTION), lyon(*MOTION, ignition=True, battery_percent=90)],
    ),
    "ignition off": Says(
        f.gl200("IGF", f"60,{BLOCK},,1.0"), [lyon(*MOTION, ignition=False)], ["ignition off"]
    ),
    "low battery": Says(
        f.gl200("BPL", f"3.5,{BLOCK}"), [lyon(*MOTION, battery_v=3.5)], ["alarm low-battery"]
    ),
    "an alarm without a position": Says(f.gl200("SOS", "0,0,1,,,,,,,,,,,,,64"), [], ["alarm sos"]),
    "sensor readings are no position": Says(f.gl200("ERI", "1,2,3,4,12.5,40.0")),
    "a heartbeat": Says(
        f"+ACK:GTHBD,300400,{f.IMEI},,20260314102700,00A1$".encode(),
        reply=b"+SACK:GTHBD,300400,00A1$",
    ),
    "an answer": Says(f.gl200("RTO", "RTL,0011", "+ACK"), [], ["answer RTO,RTL,0011"]),
    "no IMEI": Says(b"+RESP:GTFRI,1,2,3$", rejected=["malformed"]),
}


@table(ROWS)
def test_a_frame_says_what_it_should(row):
    assert_says("gl200", b"", row)


def test_every_report_is_acknowledged_if_the_setting_says_so():
    assert replies(decode("gl200", f.gl200(), options=DecoderOptions(gl200_sack=True))) == [
        b"+SACK:00A1$"
    ]


def test_an_alarm_with_no_fresh_fix_is_dated_by_its_sending_in_the_devices_zone():
    stale = f.gl200("SOS", f"0,0,1,0{BLOCK[1:].replace('20260314', '20260312')},64")
    assert [event.time for event in events(decode("gl200", stale))] == [AT + 3607]
    assert [event.time for event in events(decode("gl200", f.gl200() + stale))] == [AT + 7]
