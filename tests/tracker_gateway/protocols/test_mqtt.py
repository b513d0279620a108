import json

import pytest

from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import lyon
from tests.tracker_gateway.protocols.streams import AT, DEFAULTS, NOW, ORDER, events, fixes, reasons
from tracker_gateway.protocols.base import Message
from tracker_gateway.protocols.registry import decode_publish, publication

RECORD = {"time": "2026-03-14T09:26:53Z", "lat": f.LAT, "lon": f.LON}


def publish(payload, topic="trackers/amb7/json"):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return decode_publish(topic, payload, NOW, DEFAULTS)[1]


@pytest.mark.parametrize(
    "time", ["2026-03-14T10:26:53+01:00", "2026-03-14 09:26:53", AT, int(AT) * 1000, str(AT)]
)
def test_a_time_may_be_iso_or_epoch(time):
    assert publish(RECORD | {"time": time, "speed_kmh": 50}) == [Message("amb7", [lyon(50)])]


def test_a_bad_record_costs_no_other():
    out = publish([RECORD, 7, {"lat": 1}, RECORD | {"time": "never", "course": []}, RECORD])
    assert fixes(out) == [lyon(), lyon(time=0), lyon()]
    assert reasons(out) == ["malformed"]


@pytest.mark.parametrize("topic", ["amb7/json", "city/ems/amb7/json"])
def test_any_prefix_will_do(topic):
    assert publish(RECORD, topic) == [Message("amb7", [lyon()])]


def test_the_topic_names_the_device_whatever_the_payload_says():
    out = publish(f.NMEA_LOGIN + f.gga() + f.rmc("092654")[:-2], "trackers/amb7/nmea")
    assert ({message.device for message in out}, len(fixes(out))) == ({"amb7"}, 2)


def test_an_answer_is_an_event():
    assert events(publish(b"OK 17\n", "trackers/amb7/answer")) == [(None, "answer", "OK 17")]


@pytest.mark.parametrize(
    ("payload", "topic", "reason"),
    [
        (b"", "trackers/amb7/json", "ignored"),
        (b"{", "trackers/amb7/json", "malformed"),
        (b"7", "trackers/amb7/json", "malformed"),
        (b"{}", "trackers//json", "malformed"),
        (b"{}", "trackers/amb7/order", "ignored"),
    ],
)
def test_what_is_no_report_is_rejected(payload, topic, reason):
    assert reasons(publish(payload, topic)) == [reason]


def test_a_huge_message_is_refused_unread():
    assert reasons(publish(b"[" * 5_000_000)) == ["too-long"]


def test_an_order_is_retained_on_the_devices_topic():
    topic, payload, retain = publication("amb7", ORDER)
    assert (topic, retain) == ("trackers/amb7/order", True)
    assert json.loads(payload) == {
        "order": 17,
        "lat": 45.7,
        "lon": 4.8,
        "place": "Gerland",
        "time": "2026-03-14T09:26:53Z",
    }


def test_an_id_with_a_wildcard_gets_no_order():
    assert publication("amb#", ORDER) is None
