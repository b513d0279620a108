from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import lima, lyon
from tests.tracker_gateway.protocols.streams import AT, Says, assert_says, table

MOVING = lyon(16.09344, 90)
ROWS = {
    "RPV takes the server's date": Says(f.taip(), [MOVING]),
    "REV counts GPS weeks": Says(
        f.taip("REV002409634013-1205000-0770250001009032"), [lima(16.09344, 90)]
    ),
    "a vendor's date": Says(f.taip("RGP140326092653+4575000+004850000100903"), [MOVING]),
    "RLN": Says(
        f.taip(
            "RLN34013500+457500000+0048500000+000656170310+000009000405000A000C001100000000000000012"
        ),
        [lyon(49.889664, 90, 200.000616, time=AT + 0.5, satellites=4)],
    ),
    "RCP": Says(f.taip("RCP34013+457500+004850012"), [lyon()]),
    "RUV is in km/h": Says(
        f.taip("RUV01100,NT003,140326092653+4575000+004850000500903FFDE"), [lyon(50, 90)]
    ),
    "a guessed date is never ahead": Says(
        f.taip("RPV34313+4575000+0048500001009012"), [MOVING._replace(time=AT + 300 - 86_400)]
    ),
    "dead reckoning": Says(
        f.taip("RPV34013+4575000+0048500001009062"), [MOVING._replace(valid=False)]
    ),
    "attributes": Says(
        f.taip(extras=";IO=012;VO=8055;SV=8;AD=14145;ID=AMB7"),
        [
            MOVING._replace(
                ignition=False,
                satellites=8,
                attributes='{"outputs":1,"inputs":2,"odometer_m":8055,"ad":14145}',
            )
        ],
    ),
    "a position of an unknown type is counted": Says(
        f.taip("RXY+45.750000+004.85000"), rejected=["unsupported"]
    ),
    "no source": Says(f.taip("RPV34013+4575000+0048500001009092"), [MOVING._replace(valid=False)]),
    "ignition and battery": Says(
        f.taip(extras=";IO=310;BL=4100;ID=AMB7"), [MOVING._replace(ignition=True, battery_v=4.1)]
    ),
    "a stored record is answered": Says(
        f.taip(extras=";#LOG:00A1;ID=AMB7"),
        [MOVING._replace(buffered=True)],
        reply=f.taip("ACK", ";#LOG:00A1;ID=AMB7"),
    ),
    "a number by IP": Says(
        f.taip(extras=";ID=AMB7;#IP0:00A1"), [MOVING], reply=b">SAK;ID=AMB7;#IP0:00A1<"
    ),
    "an unread position is not answered": Says(
        f.taip("RXY+45.750000+004.85000", ";ID=AMB7;#00A1"), rejected=["malformed"]
    ),
    "the id lasts for the connection": Says(f.taip() + b"\r\n" + f.taip(extras=""), [MOVING] * 2),
    "no id": Says(f.taip(extras=""), rejected=["anonymous"]),
}


@table(ROWS)
def test_a_frame_says_what_it_should(row):
    assert_says("taip", b"", row)
