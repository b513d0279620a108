"""Reading the public corpus of frames, and comparing a decoder's output with its values."""

import json
import re
from datetime import datetime

from tests.tracker_gateway.protocols.streams import DEFAULTS, NOW, fixes, messages, replies
from tracker_gateway.protocols.base import Rejected
from tracker_gateway.protocols.registry import decode_publish, find_protocol, new_decoder

NAMES = (
    "nmea", "teltonika", "gt06", "h02", "gps103", "tk103", "meitrack", "gl200", "taip", "wialon",
    "osmand", "owntracks",
)  # fmt: skip
TOLERANCES = {"lat": 1e-6, "lon": 1e-6, "speed_kmh": 0.05, "course": 0.1, "valid": 0, "buffered": 0}


def load_rows(public_data, name, *, unmeasured_is_invalid=True):
    protocol = find_protocol(name)
    path = public_data / "protocols" / "corpus" / f"{(*protocol.aliases, name)[0]}.jsonl"
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    for row in rows:
        row["login"] = bytes.fromhex(row["login_hex"] or "")
        row["frame"] = bytes.fromhex(row["frame_hex"])
        if name == "gl200" and unmeasured_is_invalid:
            _mark_unmeasured(row)
    return rows


def _mark_unmeasured(row):
    """Traccar calls a Queclink position valid even where its accuracy of 0 says that it is old."""
    accuracies = re.findall(
        rb"(?=,([^,]*)(?:,[^,]*){3}(?:,-?\d+\.\d{3,}){2},\d{14},)", row["frame"]
    )
    for position, accuracy in zip(row["positions"], accuracies, strict=False):
        position["valid"] &= accuracy != b"0"


def run_row(row, name, size=None):
    """What the row's frame gives on a fresh connection, after its login."""
    if row["transport"] == "mqtt":
        return decode_publish(row["topic"], row["frame"], NOW, DEFAULTS)[1]
    decoder = new_decoder(name, DEFAULTS)

    def feed(data):
        step = size or len(data) or 1
        pieces = [data[at : at + step] for at in range(0, len(data), step)]
        return [item for piece in pieces for item in decoder.feed(piece, NOW)]

    feed(row["login"])
    return feed(row["frame"]) + decoder.close(NOW)


def differences(row, out):
    found = [
        f"{item.reason}: {item.detail}"
        for item in out
        if isinstance(item, Rejected) and item.reason != "ignored"
    ]
    if devices := {message.device for message in messages(out)} - {row["device"], None}:
        found += [f"device {devices}"] if row["device"] else []
    if row["reply_required"] and b"".join(replies(out)) != bytes.fromhex(row["reply_hex"]):
        found.append(f"replies {replies(out)}")
    statuses = [int(reply.split()[1]) for reply in replies(out) if row["transport"] == "http"]
    if row["transport"] == "http" and statuses != [row["http_status"]]:
        found.append(f"statuses {statuses}")
    return found + position_differences(row["positions"], fixes(out))


def position_differences(positions, decoded):
    if len(positions) != len(decoded):
        return [f"{len(decoded)} fixes for {len(positions)}"]
    found = []
    for position, fix in zip(positions, decoded, strict=True):
        time = position["time"]
        if time and not abs(datetime.fromisoformat(time).timestamp() - fix.time) <= 1:
            found.append(f"time {fix.time} for {time}")
        for field, tolerance in TOLERANCES.items():
            if not abs((getattr(fix, field) or 0) - position[field]) <= tolerance:
                found.append(f"{field} {getattr(fix, field)} for {position[field]}")
    return found
