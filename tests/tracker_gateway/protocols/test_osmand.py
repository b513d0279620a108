from math import nan

from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import lyon
from tests.tracker_gateway.protocols.streams import (
    AT,
    NOW,
    Says,
    assert_says,
    decode,
    fixes,
    table,
)
from tracker_gateway.protocols.base import DecoderOptions

QUERY = f.OSMAND_QUERY
OK = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"
BAD = b"HTTP/1.1 400 Bad Request\r\nContent-Length: 0\r\n\r\n"
LOCATION = {
    "timestamp": "2026-03-14T09:26:53Z",
    "coords": {"latitude": f.LAT, "longitude": f.LON, "speed": 10, "heading": -1},
    "battery": {"level": 0.5},
}
ROWS = {
    "a query": Says(
        f.get(QUERY + "&speed=10&bearing=90&altitude=170&batt=80"),
        [lyon(18.52, 90, 170, battery_percent=80)],
        reply=OK,
    ),
    "a form": Says(f.post(QUERY.encode()), [lyon()], reply=OK),
    "milliseconds": Says(f.get(QUERY + "250"), [lyon(time=AT + 0.25)], reply=OK),
    "ISO with a zone": Says(
        f.get("deviceid=a&location=45.75,4.85&timestamp=2026-03-14T10:26:53%2B01:00"),
        [lyon()],
        reply=OK,
    ),
    "no time": Says(
        f.get("id=a&lat=45.75&lon=4.85&valid=false"), [lyon(time=NOW, valid=False)], reply=OK
    ),
    "an alarm and ignition": Says(
        f.get(QUERY + "&alarm=powerCut&ignition=true"),
        [lyon(ignition=True)],
        ["alarm power-cut"],
        OK,
    ),
    "words and numbers as phones spell them": Says(
        f.get(
            "ID=a&latitude=45,75&lng=4,85&time=2026-03-14T10:26:53+01:00&ignition=OFF&batt=80%25"
        ),
        [lyon(ignition=False, battery_percent=80)],
        reply=OK,
    ),
    "attributes, but never the secret": Says(
        f.get(QUERY + "&accuracy=12&sat=7&odometer=5&in1=1&driverUniqueId=007&secret=s3"),
        [
            lyon(
                accuracy_m=12,
                satellites=7,
                attributes='{"odometer_m":5,"input_1":true,"driver":"007"}',
            )
        ],
        reply=OK,
    ),
    "a position by unknown names": Says(
        f.get("id=a&y=45.7512&x=4.8512"), reply=BAD, rejected=["unsupported"]
    ),
    "an unknown body": Says(
        f.post(b"<gpx/>", target="/?id=a"), reply=BAD, rejected=["unsupported"]
    ),
    "unknown JSON": Says(
        f.post({"device_id": "a", "gps": [1, 2]}), reply=BAD, rejected=["unsupported"]
    ),
    "sensors only": Says(f.get("id=a&batt=5"), reply=OK),
    "an unusable point does not block the queue": Says(
        f.get("id=a&lat=NaN&lon=4.85&timestamp=soon&speed=inf"),
        [lyon(time=0)._replace(lat=nan)],
        reply=OK,
    ),
    "JSON is in m/s": Says(
        f.post({"device_id": "a", "location": LOCATION}), [lyon(36, battery_percent=50)], reply=OK
    ),
    "a JSON batch": Says(
        f.post({"device_id": 7, "location": [LOCATION] * 2}),
        [lyon(36, battery_percent=50)] * 2,
        reply=OK,
    ),
    "no id": Says(f.get("lat=1&lon=2"), reply=BAD, rejected=["ignored"]),
    "a NUL in the id": Says(f.get("id=a%00b"), reply=BAD, rejected=["malformed"]),
    "broken JSON": Says(f.post(b'{"a":' + b"[" * 5000), reply=BAD, rejected=["malformed"]),
}


@table(ROWS)
def test_a_frame_says_what_it_should(row):
    assert_says("osmand", b"", row)


def test_the_unit_of_speed_is_a_setting():
    out = decode(
        "osmand", f.get(QUERY + "&speed=10"), options=DecoderOptions(osmand_speed_unit="m/s")
    )
    assert fixes(out)[0].speed_kmh == 36


def test_an_unknown_device_is_refused_so_that_it_keeps_its_queue():
    assert decode("osmand", f.get(QUERY))[0].refusal == BAD
