"""The ways in which senders join their id to NMEA sentences, for which the standard has none."""

import re

LONGEST_ID = 128

# The body of a sentence that names the sender.
ID_SENTENCE = re.compile(r"(?:PGID,|PCPTI,|DEVID,|GPFID,|GPSTN,|PSIWMDID,|IMEI=)([^,]*)")
IMEI_LINE = re.compile(rb"IMEI:? +([!-#%-~]+) *\Z")
HEX_LINE = re.compile(rb"(?=[A-F]*\d)[0-9A-F]{3,32}")

_NAME = re.compile(r"[^\W_][\w .#'()/:+&@-]{0,63}")
_JOINERS = " \t,;:|/=_-"
_LABEL = re.compile(r"(?:imei|id|unit|device)[=:] ?|\w+/(?=\w+/\Z)", re.IGNORECASE)
_FORM_FIELD = re.compile(r"&\w*rmc=\Z", re.IGNORECASE)
# What modems and loggers print beside sentences: result codes, levels, dates and times.
_NO_NAME = re.compile(
    r"(?:OK|RING|ERROR|BUSY|NO CARRIER|NMEA|AT|CONNECT(?: \w+)?)\Z|AT[+#&]"
    r"|.*(?:\d{4}[-/]\d\d[-/]\d\d|(?<![\w:])\d\d?:\d\d:\d\d(?![:\w]))|\d+\.\d{3,}\Z"
)


def id_in(text: bytes) -> str | None:
    """The id, if that is what this text before, after or between sentences is."""
    if len(text) > LONGEST_ID:
        return None
    name = _FORM_FIELD.sub("", text.decode(errors="replace").lstrip(_JOINERS))
    if label := _LABEL.match(name):
        name = name[label.end() :]
    name = name.rstrip(_JOINERS)
    if name[:1] + name[-1:] in ('""', "[]", "<>"):
        name = name[1:-1]
    return name if _NAME.fullmatch(name) and not _NO_NAME.match(name) else None


def checked_id(text: str) -> str:
    text = text.strip()
    if not 0 < len(text) <= LONGEST_ID or not text.isprintable():
        raise ValueError(f"{text[:40]!r} is not a device id")
    return text
