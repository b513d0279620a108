"""The gateway's own JSON over HTTP."""

from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import lyon
from tests.tracker_gateway.protocols.streams import Says, assert_says, decode, fixes, replies, table
from tests.tracker_gateway.protocols.test_osmand import BAD, OK
from tracker_gateway.protocols.base import DecoderOptions

A, B = (f.POSITION | {"device": name} for name in "ab")
ROWS = {
    "several devices get one response": Says(f.post([A, B, A]), [lyon()] * 3, reply=OK),
    "a lone object": Says(f.post(A | {"speed_kmh": "50", "valid": None}), [lyon(50)], reply=OK),
    "other members are attributes": Says(
        f.post([A | {"vehicle": "M1", "attributes": {"rpm": 900}, "cab": {"door": True}}]),
        [lyon(attributes='{"rpm":900,"cab.door":true}')],
        reply=OK,
    ),
    "attributes as text": Says(
        f.post([A | {"attributes": '{"rpm": 900}'}]), [lyon(attributes='{"rpm":900}')], reply=OK
    ),
    "a record without a device": Says(
        f.post([A, f.POSITION]), [lyon()], reply=BAD, rejected=["malformed"]
    ),
    "an empty array": Says(f.post([]), reply=OK),
}


@table(ROWS)
def test_a_frame_says_what_it_should(row):
    assert_says("json", b"", row)


def test_only_an_admitted_devices_array_may_pass_the_frame_limit():
    wire = f.post([A] * 2000, "Content-Type: application/json\r\n")
    assert len(fixes(decode(None, wire, 1460))) == 2000
    [refused] = decode(None, wire, 1460, options=DecoderOptions(admits=lambda *_: False))
    assert (refused.device, refused.fixes, refused.refusal[:12]) == ("a", (), b"HTTP/1.1 503")
    assert replies(decode(None, f.post(b"x" * 70_000)))[0].startswith(b"HTTP/1.1 413")


def test_no_attribute_makes_a_forwarded_array_another_protocols():
    record = {"device": "a", **f.POSITION, "attributes": {"_type": 1, "uniqueId": 2}}
    assert replies(decode(None, f.post([record]))) == [OK]
