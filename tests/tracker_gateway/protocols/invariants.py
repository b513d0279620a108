"""What must hold for any bytes at all. Shared by the property tests and the fuzzer."""

import json
import math

from relocator.base.attributes import clean_attributes
from tests.tracker_gateway.protocols import (
    frames,
    test_gl200,
    test_gps103,
    test_gt06,
    test_h02,
    test_meitrack,
    test_mqtt_sessions,
    test_nmea,
    test_osmand,
    test_owntracks,
    test_positions,
    test_taip,
    test_teltonika,
    test_tk103,
    test_traccar,
    test_wialon,
)
from tests.tracker_gateway.protocols.streams import NOW, decode
from tracker_gateway.protocols.base import DecoderOptions, Message, Rejected
from tracker_gateway.protocols.explain import Explanation, as_json, as_lines
from tracker_gateway.protocols.registry import decode_datagram, decode_publish

_TABLES = {
    "nmea": test_nmea,
    "teltonika": test_teltonika,
    "gt06": test_gt06,
    "h02": test_h02,
    "gps103": test_gps103,
    "tk103": test_tk103,
    "meitrack": test_meitrack,
    "gl200": test_gl200,
    "taip": test_taip,
    "wialon": test_wialon,
    "osmand": test_osmand,
    "owntracks": test_owntracks,
    "traccar": test_traccar,
    "json": test_positions,
    "mqtt": test_mqtt_sessions,
}
_LOGINS = {sample.protocol: sample.login for sample in reversed(frames.SAMPLES.values())}
STREAMS = {
    name: [_LOGINS[name] + row.wire for row in module.ROWS.values()]
    for name, module in _TABLES.items()
}
MESSAGES = [
    frames.teltonika_datagram(frames.teltonika_record(8, test_teltonika.IO, 239)),
    frames.NMEA_LOGIN + frames.gga() + frames.rmc(),
    b"5" + frames.nmea("DEVID,7") + frames.gga() + frames.VTG,
    b"MEDIC A," + frames.rmc(),
    b"5" + frames.taip(),
    frames.h02() + frames.h02_record(),
    frames.gl200(),
    b"2.0;4711" + frames.wialon("SD", frames.wialon_record(), crc=True),
    b'[{"time": "2026-03-14T09:26:53Z", "lat": 45.75, "lon": 4.85, "course": 9}, {"lat": 1e9}]',
    json.dumps([frames.LOCATION, test_owntracks.TRANSITION]).encode(),
]
TOPICS = ("trackers/a/nmea", "trackers/a/json", "trackers/a/answer", "owntracks/a/b")

# With checksums ignored, damage reaches the parsers behind them.
LENIENT = DecoderOptions(ignores_checksum=lambda device: True, gl200_sack=True)


def check_stream(name, wire, size):
    check_results(decode(name, wire, size, options=LENIENT))


def check_message(data):
    check_results(decode_datagram(data, NOW, LENIENT)[1])
    for topic in TOPICS:
        check_results(decode_publish(topic, data, NOW, LENIENT)[1])


def check_results(out):
    for item in out:
        assert isinstance(item.reply, bytes)
        if item.device is not None:
            assert 0 < len(item.device) <= 128
            assert item.device.isprintable()
        for fix in item.fixes:
            assert all(isinstance(value, float) for value in fix[:3])
            assert math.isfinite(fix.time)
            assert all(value is None or math.isfinite(value) for value in fix[3:-1])
            assert clean_attributes(fix.attributes) == fix.attributes
        if isinstance(item, Message):
            assert all(b"\0" not in event.detail.encode() for event in item.events)
        elif isinstance(item, Rejected):
            assert len(item.detail.encode()) < 1000
            assert not item.fatal or item is out[-1]
    json.dumps(as_json(Explanation(None, out)), allow_nan=False)
    "".join(as_lines(Explanation(None, out), in_full=True)).encode()
