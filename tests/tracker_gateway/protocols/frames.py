"""Frames composed for the tests. Unless told otherwise: IMEI, at AT, in Lyon."""

import json
import struct
import zlib
from functools import reduce
from typing import NamedTuple

from fastcrc import crc16

from tests.tracker_gateway.protocols.streams import AT
from tracker_gateway.records import Fix

IMEI = "490154203237518"
LAT, LON = 45.75, 4.85
LYON = "4545.0000,N,00451.0000,E"
LIMA = "1203.0000,S,07701.5000,W"


def lyon(*motion, time=AT, **fields):
    return Fix(time, LAT, LON, *motion, **fields)


def lima(*motion, **fields):
    return Fix(AT, -12.05, -77.025, *motion, **fields)


def xor(text):
    return reduce(int.__xor__, text.encode(), 0)


def nmea(body):
    return f"${body}*{xor(body):02X}\r\n".encode()


def rmc(time="092653", date="140326", place=LYON, status="A", talker="GP"):
    return nmea(f"{talker}RMC,{time},{status},{place},10.0,90.0,{date},,,A")


def gga(time="092653", place=LYON, quality=1):
    return nmea(f"GPGGA,{time},{place},{quality},07,1.1,170.0,M,48.0,M,,")


VTG = nmea("GPVTG,90.0,T,,M,27.0,N,50.0,K,A")


def teltonika_record(codec=8, io=(), cause=0, *, ms=AT * 1000, lat=LAT, satellites=9, priority=0):
    """`io` holds (id, width, value); a width of None is a value of bytes, in codec 8E."""
    id_size, count_size = {8: (1, 1), 0x8E: (2, 2), 16: (2, 1)}[codec]
    place = (round(LON * 1e7), round(lat * 1e7))
    record = struct.pack(">QBiihHBH", int(ms), priority, *place, -12, 90, satellites, 50)
    record += cause.to_bytes(id_size) + b"\x05" * (codec == 16) + len(io).to_bytes(count_size)
    for width in (1, 2, 4, 8, None)[: 5 if codec == 0x8E else 4]:
        group = [(io_id, value) for io_id, size, value in io if size == width]
        record += len(group).to_bytes(count_size)
        for io_id, value in group:
            record += io_id.to_bytes(id_size)
            record += value.to_bytes(width) if width else len(value).to_bytes(2) + value
    return record


def teltonika_data(*records, codec=8):
    return bytes([codec, len(records)]) + b"".join(records) + bytes([len(records)])


def teltonika_frame(data):
    return struct.pack(">II", 0, len(data)) + data + crc16.arc(data).to_bytes(4)


def teltonika(*records, codec=8):
    return teltonika_frame(teltonika_data(*records, codec=codec))


def teltonika_datagram(*records):
    payload = b"\x12\x34\x01\x56\x00\x0f" + IMEI.encode() + teltonika_data(*records)
    return len(payload).to_bytes(2) + payload


def gt06(kind, content=b"", serial=7, *, long=False):
    body = (len(content) + 5).to_bytes(1 + long) + bytes([kind]) + content + serial.to_bytes(2)
    return (b"yy" if long else b"xx") + body + crc16.ibm_sdlc(body).to_bytes(2) + b"\r\n"


def gt06_gps(flags=0x1400, lat=LAT, lon=LON, month=3):
    place = (round(lat * 1_800_000), round(lon * 1_800_000))
    return struct.pack(">7BIIBH", 26, month, 14, 9, 26, 53, 0xC9, *place, 50, flags | 90)


def h02(kind="V1", status="FFFFFBFF", place=LYON, validity="A"):
    return f"*HQ,4203237518,{kind},092653,{validity},{place},10.00,090,140326,{status}#".encode()


def h02_record(flags="e", status="fffffbff", size=32, start=b"$"):
    digits = f"4203237518 092653 140326 45450000 06 004510000{flags} 010090 {status}"
    return (start + bytes.fromhex(digits)).ljust(size, b"\x01")


def gps103(keyword="tracker", local="2603141026", place=LYON, extras=""):
    return f"imei:{IMEI},{keyword},{local},,F,092653.000,A,{place},10.00,90.0{extras};".encode()


def tk103(kind="BR00", status="00000000", place=LYON, validity="A"):
    place = place.replace(",", "")
    return f"(054203237518{kind}260314{validity}{place}050.0092653090.00{status}L00000ABC)".encode()


def meitrack(content, start=b"$$"):
    body = b"," + IMEI.encode() + b"," + content + b"*"
    frame = start + b"k%d" % (len(body) + 4) + body
    return frame + b"%02X\r\n" % (sum(frame) % 256)


def meitrack_text(event=35, time="260314092653", battery="0190"):
    motion = f"{LAT},{LON},{time},A,9,20,50,90,0.8,170"
    return meitrack(f"AAA,{event},{motion},1,2,208|1|A|B,0000,0|0|0|{battery}|0500,".encode())


def meitrack_record(event=35):
    seconds = int(AT) - 946_684_800
    body = struct.pack("<H", 8) + bytes([3, 1, event, 5, 1, 0xFE, 0x69, 80])
    body += struct.pack("<BBHBh", 2, 8, 50, 0x0B, -12)
    body += struct.pack("<BBiBiBI", 3, 2, round(LAT * 1e6), 3, round(LON * 1e6), 4, seconds) + b"\0"
    return struct.pack("<H", len(body)) + body


def meitrack_batch(*records):
    return meitrack(b"CCE," + struct.pack("<IH", 0, len(records)) + b"".join(records))


GL200_BLOCK = f"1,50.0,90,170.0,{LON:.6f},{LAT:.6f},20260314092653,0208,0001,0A0B,0C0D,00"


def gl200(kind="FRI", fields=f"0,0,1,{GL200_BLOCK},64", prefix="+RESP"):
    return f"{prefix}:GT{kind},300400,{IMEI},van,{fields},20260314102700,00A1$".encode()


def taip(data="RPV34013+4575000+0048500001009012", extras=";ID=AMB7"):
    body = f">{data}{extras};*"
    return f"{body}{xor(body):02X}<".encode()


def wialon_record(date="140326", place=LYON, satellites="9", parameters=None):
    record = f"{date};092653;{place.replace(',', ';')};50;90;170;{satellites}"
    return record if parameters is None else f"{record};1.0;0;0;;NA;{parameters}"


def wialon(kind, body, *, crc=False):
    if crc:
        body += "|" if kind == "B" else ";"
        body += f"{crc16.arc(body.encode()):04X}"
    return f"#{kind}#{body}\r\n".encode()


def wialon_packed(packet):
    packed = zlib.compress(packet)
    return b"\xff" + len(packed).to_bytes(2, "little") + packed


def get(query, headers=""):
    return f"GET /?{query} HTTP/1.1\r\nHost: gateway\r\n{headers}\r\n".encode()


def post(body, headers="", target="/"):
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    head = (
        f"POST {target} HTTP/1.1\r\nHost: gateway\r\n{headers}Content-Length: {len(body)}\r\n\r\n"
    )
    return head.encode() + body


OSMAND_QUERY = f"id=amb7&lat={LAT}&lon={LON}&timestamp={AT:.0f}"
LOCATION = {"_type": "location", "lat": LAT, "lon": LON, "tst": int(AT), "tid": "A7"}


def forwarded(**changes):
    """As a Traccar server posts a position."""
    position = {
        "protocol": "ruptela",
        "deviceTime": "2026-03-14T09:26:53.000+00:00",
        "fixTime": "2026-03-14T09:26:53.000+00:00",
        "valid": True,
        "latitude": LAT,
        "longitude": LON,
        "altitude": 170.0,
        "speed": 10.0,
        "course": 90.0,
        "accuracy": 0.0,
        "attributes": {},
    }
    return {"position": position | changes, "device": {"id": 3, "uniqueId": IMEI, "name": "Van"}}


def mqtt(kind, *parts):
    """Texts are given their length; bytes stand as they are."""
    body = b"".join(p if isinstance(p, bytes) else len(p).to_bytes(2) + p.encode() for p in parts)
    size = [len(body) >> shift & 127 for shift in range(0, len(body).bit_length() or 1, 7)]
    return bytes([kind, *(digit | 128 for digit in size[:-1]), size[-1]]) + body


def mqtt_connect(*login, version=4, client="c1"):
    flags = (0x02, 0x82, 0xC2)[len(login)]
    return mqtt(
        0x10, "MQTT", bytes([version, flags, 0, 60]) + b"\0" * (version == 5), client, *login
    )


def mqtt_publish(payload=None, topic="trackers/amb7/json", qos=1, version=4):
    payload = json.dumps(POSITION).encode() if payload is None else payload
    return mqtt(0x30 | qos << 1, topic, b"\0\7" * bool(qos) + b"\0" * (version == 5), payload)


POSITION = {"time": "2026-03-14T09:26:53Z", "lat": LAT, "lon": LON}


class Sample(NamedTuple):
    protocol: str
    login: bytes
    report: bytes  # of one fix
    checksum_at: int | None = None  # a byte of the report's checksum


TELTONIKA_LOGIN = b"\x00\x0f" + IMEI.encode()
GT06_LOGIN = gt06(0x01, bytes.fromhex("0" + IMEI))
NMEA_LOGIN = nmea(f"PGID,{IMEI}")
WIALON_LOGIN = wialon("L", f"{IMEI};NA")
WIALON_2_LOGIN = wialon("L", f"2.0;{IMEI};NA", crc=True)
SAMPLES = {
    "nmea": Sample("nmea", NMEA_LOGIN, rmc(), -3),
    "teltonika": Sample("teltonika", TELTONIKA_LOGIN, teltonika(teltonika_record()), -1),
    "gt06": Sample("gt06", GT06_LOGIN, gt06(0x12, gt06_gps() + bytes(8)), -3),
    "h02 text": Sample("h02", b"", h02()),
    "h02 binary": Sample("h02", b"", h02_record()),
    "gps103": Sample("gps103", f"##,imei:{IMEI},A;".encode(), gps103()),
    "tk103": Sample("tk103", b"", tk103()),
    "meitrack text": Sample("meitrack", b"", meitrack_text(), -3),
    "meitrack batch": Sample("meitrack", b"", meitrack_batch(meitrack_record()), -3),
    "gl200": Sample("gl200", b"", gl200()),
    "taip": Sample("taip", b"", taip(), -2),
    "wialon 1.1": Sample("wialon", WIALON_LOGIN, wialon("SD", wialon_record())),
    "wialon 2.0": Sample("wialon", WIALON_2_LOGIN, wialon("B", wialon_record(), crc=True), -3),
    "osmand": Sample("osmand", b"", get(OSMAND_QUERY)),
    "owntracks": Sample("owntracks", b"", post(LOCATION)),
    "traccar": Sample("traccar", b"", post(forwarded())),
    "json": Sample("json", b"", post([POSITION | {"device": "amb7"}])),
    "mqtt": Sample("mqtt", mqtt_connect(), mqtt_publish()),
}
