from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import lima, lyon
from tests.tracker_gateway.protocols.streams import DEFAULTS, NOW, Says, assert_says, replies, table
from tracker_gateway.protocols.registry import new_decoder

MOVING = lyon(18.52, 90)
ROWS = {
    "a login": Says(f"##,imei:{f.IMEI},A;".encode(), reply=b"LOAD"),
    "a heartbeat": Says(f"{f.IMEI};".encode(), reply=b"ON"),
    "a heartbeat with no end": Says(f.gps103() + f.IMEI.encode(), [MOVING], reply=b"ON"),
    "a report": Says(f.gps103(), [MOVING]),
    "south and west": Says(f.gps103(place=f.LIMA), [lima(18.52, 90)]),
    "the local date is yesterday": Says(f.gps103(local="26/03/13 23:26"), [MOVING]),
    "an unset clock takes the server's date": Says(f.gps103(local="000000000"), [MOVING]),
    "an impossible date": Says(f.gps103(local="2602311026"), [MOVING._replace(time=0)]),
    "altitude and ignition": Says(
        f.gps103(extras=",170,1,0,,,"), [lyon(18.52, 90, 170, ignition=True)]
    ),
    "ignition off": Says(f.gps103("acc off"), [lyon(18.52, 90, ignition=False)], ["ignition off"]),
    "a call for help is stopped": Says(
        f.gps103("help me"), [MOVING], ["alarm sos"], f"**,imei:{f.IMEI},E;".encode()
    ),
    "an alarm without GPS": Says(
        f"imei:{f.IMEI},ac alarm,2603141026,,L,,,1a,,2b,,,;".encode(), [], ["alarm power-cut"]
    ),
    "a heartbeat after half a report": Says(
        f.gps103() + f.gps103()[:-3] + f"{f.IMEI};".encode(), [MOVING], [], b"ON", ["noise"]
    ),
}


@table(ROWS)
def test_a_frame_says_what_it_should(row):
    assert_says("gps103", b"", row)


def test_a_heartbeat_with_no_end_is_answered_at_once():
    decoder = new_decoder(None, DEFAULTS)
    assert replies(decoder.feed(f"##,imei:{f.IMEI},A;{f.IMEI}".encode(), NOW)) == [b"LOAD", b"ON"]
    assert decoder.feed(b";", NOW) == []
