from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import lyon
from tests.tracker_gateway.protocols.streams import AT, Says, assert_says, decode, events, table
from tests.tracker_gateway.protocols.test_osmand import BAD, OK

MOVING = lyon(18.52, 90, 170)
SAID = {"sat": 9, "ignition": True, "battery": 4.1, "batteryLevel": 80, "archive": True}
OTHERS = {"odometer": 1200, "hours": 5000, "in1": True, "temp1": 4.5, "io9": 3, "door": False}
ROWS = {
    "speeds are in knots": Says(f.post(f.forwarded()), [MOVING], reply=OK),
    "attributes get our names and units": Says(
        f.post(f.forwarded(accuracy=12.0, attributes=SAID | OTHERS)),
        [
            MOVING._replace(
                buffered=True,
                ignition=True,
                battery_percent=80,
                battery_v=4.1,
                accuracy_m=12,
                satellites=9,
                attributes='{"odometer_m":1200,"engine_s":5.0,"input_1":true,'
                '"temperature_1_c":4.5,"io_9":3,"door":false}',
            )
        ],
        reply=OK,
    ),
    "no fix": Says(f.post(f.forwarded(valid=False)), [MOVING._replace(valid=False)], reply=OK),
    "alarms and an answer": Says(
        f.post(f.forwarded(attributes={"alarm": "sos,hardBraking,fallDown", "result": "OK 17"})),
        [MOVING],
        ["alarm sos", "alarm harsh-braking", "alarm fallDown", "answer OK 17"],
        OK,
    ),
    "an event": Says(
        f.post({"event": {"type": "ignitionOn"}, "device": {"uniqueId": "a"}}),
        [],
        ["ignition on"],
        OK,
    ),
    "a device alone": Says(
        f.post({"device": {"uniqueId": "a"}}), reply=BAD, rejected=["malformed"]
    ),
}


@table(ROWS)
def test_a_frame_says_what_it_should(row):
    assert_says("traccar", b"", row)


def test_an_alarm_with_an_old_position_has_the_time_of_its_report():
    report = f.forwarded(fixTime="2026-03-12T09:00:00.000+00:00", attributes={"alarm": "sos"})
    assert events(decode(None, f.post(report))) == [(AT, "alarm", "sos")]
