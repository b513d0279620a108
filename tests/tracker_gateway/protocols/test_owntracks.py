import json

import pytest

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
    table,
)
from tracker_gateway.protocols.registry import decode_publish, new_decoder, publication
from tracker_gateway.records import Command

OK = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Type: application/json\r\n\r\n[]"
TRANSITION = f.LOCATION | {"_type": "transition", "event": "enter", "desc": "Depot"}
PHONE = "owntracks/crew/phone"
ROWS = {
    "a location": Says(
        f.post(f.LOCATION | {"vel": 50, "cog": 90, "alt": 170, "batt": 80, "ign": True}),
        [lyon(50, 90, 170, ignition=True, battery_percent=80)],
        reply=OK,
    ),
    "accuracy and attributes": Says(
        f.post(f.LOCATION | {"acc": 2500, "conn": "m", "t": "u"}),
        [lyon(accuracy_m=2500, attributes='{"conn":"m","trigger":"u"}')],
        reply=OK,
    ),
    "a ping says that the phone is still there": Says(
        f.post(f.LOCATION | {"t": "p", "created_at": AT + 900}),
        [lyon(), lyon(time=AT + 900)],
        reply=OK,
    ),
    "a ping of a fix at speed does not": Says(
        f.post(f.LOCATION | {"t": "p", "created_at": AT + 900, "vel": 50}), [lyon(50)], reply=OK
    ),
    "encrypted": Says(
        f.post({"_type": "encrypted", "data": "QUFB"}),
        reply=b"HTTP/1.1 503 Service Unavailable\r\nContent-Length: 0\r\n\r\n",
        rejected=["unsupported"],
    ),
    "a transition": Says(f.post(TRANSITION), [], ["region enter Depot"], OK),
    "another type": Says(f.post({"_type": "card"}), reply=OK, rejected=["ignored"]),
    "an empty body": Says(f.post(b""), reply=OK, rejected=["ignored"]),
}


@table(ROWS)
def test_a_frame_says_what_it_should(row):
    assert_says("owntracks", b"", row)


@pytest.mark.parametrize(
    ("wire", "device"),
    [
        (f.post(f.LOCATION | {"topic": PHONE}), PHONE),
        (f.post(TRANSITION | {"topic": PHONE + "/event"}), PHONE),
        (f.post(f.LOCATION, "X-Limit-U: crew\r\nX-Limit-D: phone\r\n"), PHONE),
        (f.post(f.LOCATION, target="/pub?u=crew&d=phone"), PHONE),
        (f.post(f.LOCATION, "Authorization: Basic Y3Jldzp4\r\n"), "crew"),
        (f.post(f.LOCATION), "A7"),
    ],
)
def test_a_phone_is_named_by_its_topic_where_it_can_be(wire, device):
    assert [message.device for message in decode(None, wire)] == [device]


@pytest.mark.parametrize(
    "topic", [PHONE, "owntracks/crew/json", "city/owntracks/crew/phone", "fleet/crew/phone"]
)
def test_over_mqtt_the_topic_names_the_phone(topic):
    for level, report in (("", f.LOCATION), ("/event", TRANSITION)):
        protocol, [message] = decode_publish(
            topic + level, json.dumps(report).encode(), NOW, DEFAULTS
        )
        assert (protocol, message.device, len(message.fixes + message.events)) == (
            "owntracks",
            topic,
            1,
        )


def test_a_last_will_is_no_contact():
    assert reasons(decode_publish(PHONE, b'{"_type": "lwt"}', NOW, DEFAULTS)[1]) == ["ignored"]


def test_an_order_or_a_command_can_ride_on_a_reply():
    decoder = new_decoder("owntracks", DEFAULTS)
    assert decoder.encode_order(ORDER) is None
    [command] = json.loads(decoder.reply_carrying(ORDER).partition(b"\r\n\r\n")[2])
    assert command["waypoints"]["waypoints"][0]["lat"] == ORDER.lat
    reply = decoder.reply_carrying(Command(1, "reportLocation"))
    assert reply.endswith(b'[{"_type": "cmd", "action": "reportLocation"}]')


def test_a_phone_that_awaits_approval_keeps_its_backlog():
    assert decode(None, f.post(f.LOCATION))[0].refusal.startswith(b"HTTP/1.1 503")


def test_over_mqtt_an_order_is_a_waypoint():
    topic, payload, retain = publication(PHONE, ORDER)
    assert (topic, json.loads(payload)["action"], retain) == (PHONE + "/cmd", "setWaypoints", False)
