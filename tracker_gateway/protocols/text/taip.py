"""TAIP (Trimble; Syrus and routers): `>R`, a type, fixed-width data, named extras, and `<`."""

import re
from collections.abc import Sequence

from relocator.base.attributes import encode_attributes
from relocator.base.nmea.cycles import DAY_S, latest_day
from tracker_gateway.protocols.base import (
    Decoded,
    Decoder,
    DecoderOptions,
    Message,
    Protocol,
    Rejected,
)
from tracker_gateway.protocols.base.datagrams import acknowledging, split_sequence
from tracker_gateway.protocols.base.fields import (
    KMH_PER,
    NO_TIME,
    answer,
    command_text,
    count,
    day_first_time,
    degrees_minutes,
    device_id,
    number,
    typed,
    utc,
    xor_checksum,
)
from tracker_gateway.protocols.base.framing import DelimitedDecoder, sample
from tracker_gateway.records import Fix

_FIX = r"(?P<lat>[+-]\d{7})(?P<lon>[+-]\d{8})(?P<speed>\d{3})(?P<course>\d{3})"
_QUALITY = r"(?P<source>\d)(?P<age>\d)"
_LAYOUTS = {
    kind: re.compile(f">R{kind}{layout}", re.ASCII)
    for kind, layout in {
        "PV": r"(?P<seconds>\d{5})" + _FIX + _QUALITY,
        "CP": r"(?P<seconds>\d{5})(?P<lat>[+-]\d{6})(?P<lon>[+-]\d{7})" + _QUALITY,
        "EV": r"(?P<event>\d\d)(?P<week>\d{4})(?P<day>\d)(?P<seconds>\d{5})" + _FIX + _QUALITY,
        # Milliseconds, hundredths of a foot, and tenths of a mile an hour and of a degree.
        "LN": r"(?P<seconds>\d{5})(?P<ms>\d{3})(?P<lat>[+-]\d{9})(?P<lon>[+-]\d{10})"
        r"(?P<altitude>[+-]\d{8})(?P<speed>\d{4})[+-]\d{4}(?P<course>\d{4})"
        r"(?P<satellites>\d\d)\w*" + _QUALITY + r"\Z",
    }.items()
}
_VENDOR_LAYOUT = re.compile(
    r"(?P<date>\d{6})(?P<time>\d{6})(?P<lat>[+-](?:\d{7}|\d{4}\.\d{4}))"
    r"(?P<lon>[+-](?:\d{8}|\d{5}\.\d{4}))(?P<speed>\d{3})(?P<course>\d{3})(?P<mode>\d)?",
    re.ASCII,
)
# After the course these give a mode of fix, in which these digits mean that there is none.
_NO_FIX_MODES = {"GP": "0", "UV": "0189"}
_UNMEASURED_SOURCES = ("6", "8", "9")  # dead reckoning, degraded dead reckoning, unknown
_ANY_COORDINATES = re.compile(r"[+-][\d.]{6,}[+-][\d.]{7}")
_CHECKSUM = re.compile(rb";?\*([0-9A-Fa-f]{2})\Z")
_GPS_EPOCH = utc(1980, 1, 6)
_FOOT_M = 0.3048
_READ_EXTRAS = ("ID", "AL", "BL", "SV", "IO", "VO")


class TaipDecoder(DelimitedDecoder):
    protocol = "taip"
    START = re.compile(rb">R[A-Z]{2}")
    END = re.compile(rb"<")
    SPEED_UNIT = "mph"

    _was_asked = False

    def __init__(self, options: DecoderOptions, device: str | None = None) -> None:
        """With a `device`, the transport vouches for the sender, and `ID=` changes nothing."""
        super().__init__(options)
        self.device = self._pinned = device

    def encode_command(self, text: str) -> bytes:
        data = command_text(text.removeprefix(">").removesuffix("<"), "<>")
        self._was_asked = True
        return b">%s<" % data

    def _decode(self, frame: bytes, now: float) -> Sequence[Decoded]:
        checksum = _CHECKSUM.search(frame)
        content = frame[: checksum.start()] if checksum else frame
        data, *extras = content.decode(errors="replace").split(";")
        named = {key: value for key, _, value in (extra.partition("=") for extra in extras)}
        device = self._pinned or (device_id(named["ID"]) if "ID" in named else self.device)
        if checksum and not _fits(frame, checksum[1]) and not self._excuses_checksum(device):
            return [Rejected("checksum", sample(frame), device)]
        self.device, kind = device, data[2:4]
        layout = _LAYOUTS.get(kind)
        position = layout.match(data) if layout else _VENDOR_LAYOUT.search(data)
        reply = _acknowledgement(extras)
        if position:
            message = self._message([_fix(kind, position.groupdict(), named, now)], reply=reply)
            if kind == "UV" and isinstance(message, Message):
                message.speed_unit = "km/h"
            return [message]
        # An acknowledgement would make the device erase a position that we could not read.
        if layout or (reply and _ANY_COORDINATES.search(data[:200])):
            raise ValueError("the position is unreadable")
        if _ANY_COORDINATES.search(data[:200]):
            return [Rejected("unsupported", f"TAIP's {kind} report is not read", device)]
        events, self._was_asked = answer(data[1:]) if self._was_asked else [], False
        return [self._message((), events, reply, f"the report {kind} has no position")]


class TaipDatagrams(Decoder):
    """Nothing in a report shows whether an AirLink waits for its acknowledgement: all get it."""

    def __init__(self, options: DecoderOptions) -> None:
        self._options = options

    def feed(self, data: bytes, now: float) -> list[Decoded]:
        reply, reports = split_sequence(data)
        return acknowledging(decode_text(reports, now, self._options), reply)


def decode_text(
    data: bytes, now: float, options: DecoderOptions, device: str | None = None
) -> list[Decoded]:
    decoder = TaipDecoder(options, device)
    return decoder.feed(data, now) + decoder.close(now)


def _fits(frame: bytes, checksum: bytes) -> bool:
    """Vendors differ on whether the asterisk counts."""
    return int(checksum, 16) in (xor_checksum(frame[:-2]), xor_checksum(frame[:-3]))


def _time(fields: dict[str, str], now: float) -> float:
    if "date" in fields:
        return day_first_time(fields["date"], fields["time"])
    seconds = int(fields["seconds"]) + int(fields.get("ms", 0)) / 1000
    if "week" in fields:
        return _GPS_EPOCH + (int(fields["week"]) * 7 + int(fields["day"])) * DAY_S + seconds
    return latest_day(seconds, now) if seconds <= DAY_S else NO_TIME


def _degrees(text: str, digits: int) -> float:
    """A sign, so many digits of degrees, and their decimals; or degrees and minutes."""
    if "." in text:
        return degrees_minutes(text[1:], "S" if text[0] == "-" else "N")
    return int(text) / 10.0 ** (len(text) - 1 - digits)


def _fix(kind: str, fields: dict[str, str], named: dict[str, str], now: float) -> Fix:
    scale = 0.1 if kind == "LN" else 1.0
    feet = number(fields.get("altitude"), 0.01)
    switches = named.get("IO", "")[:3]
    valid = fields.get("source") not in _UNMEASURED_SOURCES and fields.get("age") != "0"
    return Fix(
        _time(fields, now),
        _degrees(fields["lat"], 2),
        _degrees(fields["lon"], 3),
        number(fields.get("speed"), scale * KMH_PER["km/h" if kind == "UV" else "mph"]),
        number(fields.get("course"), scale),
        number(named.get("AL")) if feet is None else feet * _FOOT_M,
        valid=valid and (fields.get("mode") or "?") not in _NO_FIX_MODES.get(kind, ""),
        buffered=any(key.startswith("#LOG:") for key in named),
        ignition=switches[0] in "13579" if switches[:1].isdigit() else None,
        battery_v=number(named.get("BL"), 0.001),
        satellites=count(fields.get("satellites") or named.get("SV")),
        attributes=_attributes(fields.get("event"), switches, named),
    )


def _attributes(event: str | None, switches: str, named: dict[str, str]) -> str | None:
    """Syrus gives three hex digits in `IO=`: ignition and power, the outputs, the inputs."""
    values: dict[str, object] = {"event": int(event)} if event and int(event) else {}
    if re.fullmatch("[0-9A-F]{3}", switches):
        values |= {"outputs": int(switches[1], 16), "inputs": int(switches[2], 16)}
    if "VO" in named:
        values["odometer_m"] = typed(named["VO"])
    for key, value in named.items():
        if value and key not in _READ_EXTRAS:
            values[key.lower()] = typed(value)
    return encode_attributes(values)


def _acknowledgement(extras: list[str]) -> bytes:
    """Only a frame with a message number expects one."""
    echoed = [extra for extra in extras if extra.startswith(("ID=", "#"))]
    message_number = next((extra for extra in echoed if extra.startswith("#")), None)
    if message_number is None:
        return b""
    if message_number.startswith("#IP"):
        return ";".join([">SAK", *echoed]).encode() + b"<"
    body = ";".join([">ACK", *echoed, "*"]).encode()
    return body + b"%02X<" % xor_checksum(body)


PROTOCOL = Protocol(
    "taip",
    TaipDecoder,
    signature=rb">R[A-Z]{2}\d\d|>R(?:ID|VR)[ -;=?-~]{1,56}[;<]",
    datagram_decoder=TaipDatagrams,
    takes_commands=True,
)
