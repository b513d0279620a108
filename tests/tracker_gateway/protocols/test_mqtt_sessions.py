"""MQTT straight from a tracker."""

import json

import pytest

from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import lyon
from tests.tracker_gateway.protocols.streams import (
    NOW,
    ORDER,
    Says,
    assert_says,
    decode,
    fixes,
    reasons,
    replies,
    table,
)
from tracker_gateway.protocols.base import DecoderOptions
from tracker_gateway.protocols.registry import new_decoder

PUBACK = b"\x40\2\0\7"
FLEET = DecoderOptions(
    is_known={"amb7", "amb8"}.__contains__,
    has_secret="amb8".__eq__,
    admits=lambda device, secret: device == "amb7",
)


def subscribe(*filters):
    return f.mqtt(0x82, b"\0\7", *(part for each in filters for part in (each, b"\1")))


ROWS = {
    "QoS 0": Says(f.mqtt_publish(qos=0), [lyon()]),
    "QoS 1": Says(f.mqtt_publish(), [lyon()], reply=PUBACK),
    "QoS 2": Says(f.mqtt_publish(qos=2) + b"\x62\2\0\7", [lyon()], reply=b"\x50\2\0\7\x70\2\0\7"),
    "NMEA": Says(f.mqtt_publish(f.rmc(), "trackers/a/nmea"), [lyon(18.52, 90)], reply=PUBACK),
    "OwnTracks": Says(
        f.mqtt_publish(json.dumps(f.LOCATION).encode(), "owntracks/a/b"), [lyon()], reply=PUBACK
    ),
    "a keep-alive": Says(b"\xc0\0", reply=b"\xd0\0"),
    "a subscription to its own orders, and no other": Says(
        subscribe("trackers/a/order", "trackers/b/order", "sensors/#"),
        reply=b"\x90\5\0\7\1\x80\x80",
        rejected=["forbidden"],
    ),
    "unsubscribing": Says(f.mqtt(0xA2, b"\0\7", "trackers/a/order"), reply=b"\xb0\2\0\7"),
    "a topic of no interest": Says(
        f.mqtt_publish(b"on", "status"), reply=PUBACK, rejected=["ignored"]
    ),
    "a position on a wrong topic": Says(f.mqtt_publish(topic="gps/a"), rejected=["unsupported"]),
    "what can never be read blocks nothing": Says(
        f.mqtt_publish(b"{") + f.mqtt_publish(), [lyon()], reply=PUBACK * 2, rejected=["malformed"]
    ),
    "QoS 3": Says(f.mqtt_publish(qos=3) + f.mqtt_publish(), rejected=["malformed"]),
    "a wildcard in a topic": Says(f.mqtt_publish(topic="trackers/+/json"), rejected=["malformed"]),
    "a topic longer than its packet": Says(b"\x30\3\0\x09a", rejected=["malformed"]),
    "a length of five bytes": Says(b"\x30\xff\xff\xff\xff\1", rejected=["malformed"]),
    "a length past the limit": Says(b"\x30\xff\xff\xff\x7f", rejected=["too-long"]),
    "a second CONNECT": Says(f.mqtt_connect(), rejected=["malformed"]),
}


@table(ROWS)
def test_a_frame_says_what_it_should(row):
    assert_says("mqtt", f.mqtt_connect(), row)


def test_nothing_is_read_before_the_connect():
    assert reasons(decode("mqtt", f.mqtt_publish())) == ["malformed"]


def test_an_unknown_version_is_told_so():
    assert replies(decode(None, f.mqtt_connect(version=9))) == [b"\x20\2\0\1"]


def test_version_5_is_told_of_a_bad_payload():
    wire = f.mqtt_connect(version=5) + f.mqtt_publish(b"{", version=5) + f.mqtt_publish(version=5)
    assert replies(decode(None, wire))[1:] == [b"\x40\3\0\7\x99", PUBACK]


@pytest.mark.parametrize(
    "start",
    [
        f.mqtt_connect("amb8", "s3"),
        f.mqtt_connect(client="amb8"),
        f.mqtt_connect("crew", "s3") + f.mqtt_publish(b"OK 1", "trackers/amb8/answer"),
    ],
    ids=["user name", "client id", "a topic with a secret"],
)
def test_a_connection_that_is_one_devices_cannot_speak_for_another(start):
    out = decode(None, start + subscribe("trackers/amb7/order") + f.mqtt_publish(), options=FLEET)
    assert (reasons(out), fixes(out), out[-1].fatal) == (["forbidden"] * 2, [], True)


def test_only_an_admitted_device_may_send_a_large_backlog():
    backlog = json.dumps([f.POSITION] * 2000).encode()
    for device, count in ("amb7", 2000), ("amb9", 0):
        wire = f.mqtt_connect() + f.mqtt_publish(backlog, f"trackers/{device}/json")
        assert len(fixes(decode(None, wire, 1460, options=FLEET))) == count


@pytest.mark.parametrize("topic_filter", ["trackers/amb7/order", "trackers/+/order", "#"])
def test_a_subscriber_is_sent_its_own_orders(topic_filter):
    decoder = new_decoder("mqtt", FLEET)
    decoder.feed(f.mqtt_connect("amb7"), NOW)
    assert (decoder.listener, decoder.encode_order(ORDER), decoder.idle_limit_s) == (None, None, 90)
    decoder.feed(subscribe(topic_filter), NOW)
    assert decoder.listener == "amb7"
    assert b'\x13trackers/amb7/order\0\1{"order": 17' in decoder.encode_order(ORDER)
