"""Feeding bytes to decoders, and looking at what comes out."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

import pytest

from tracker_gateway.protocols.base import DecoderOptions, Message, Rejected
from tracker_gateway.protocols.registry import new_decoder
from tracker_gateway.records import Order

AT = datetime(2026, 3, 14, 9, 26, 53, tzinfo=UTC).timestamp()  # the time in the test frames
NOW = AT + 5
DEFAULTS = DecoderOptions()
ORDER = Order(17, 45.7, 4.8, "Gerland", AT)
OWN_ROWS = ("satellites", "attributes")  # compared only by the rows that state them


def decode(name, wire, size=None, *, options=DEFAULTS, now=NOW, close=True):
    """Everything that one connection gives, when its bytes come `size` at a time."""
    decoder = new_decoder(name, options)
    size = size or len(wire) or 1
    out = []
    for at in range(0, len(wire), size):
        out += decoder.feed(wire[at : at + size], now)
    out += decoder.close(now) if close else decoder.flush(now)
    return one_fix_each(out) if decoder.protocol == "nmea" else out


def one_fix_each(out):
    """NMEA has no batches, so how its fixes are grouped is up to how the bytes came."""
    return [
        part
        for item in out
        for part in (
            [replace(item, fixes=[fix]) for fix in item.fixes] if item.fixes[1:] else [item]
        )
    ]


def messages(out):
    return [item for item in out if isinstance(item, Message)]


def fixes(out):
    return [fix for message in messages(out) for fix in message.fixes]


def events(out):
    return [event for message in messages(out) for event in message.events]


def replies(out):
    return [item.reply for item in out if item.reply]


def reasons(out):
    return [item.reason for item in out if isinstance(item, Rejected)]


class Says(NamedTuple):
    """One row of a protocol's table: some bytes, and all that they must give."""

    wire: bytes
    fixes: Sequence = ()
    events: Sequence = ()  # each as "kind detail"
    reply: bytes = b""
    rejected: Sequence = ()


def assert_says(name, login, row):
    for size in (1, 7, None):
        out = decode(name, login + row.wire, size)[len(decode(name, login)) :]
        assert len(fixes(out)) == len(row.fixes), out
        for fix, expected in zip(fixes(out), row.fixes, strict=True):
            fix = fix._replace(
                **{name: None for name in OWN_ROWS if getattr(expected, name) is None}
            )
            assert fix._asdict() == pytest.approx(expected._asdict(), abs=1e-6, nan_ok=True)
        assert [f"{event.kind} {event.detail}" for event in events(out)] == list(row.events)
        assert b"".join(replies(out)) == row.reply
        assert reasons(out) == list(row.rejected)


def table(rows):
    return pytest.mark.parametrize("row", rows.values(), ids=rows.keys())
