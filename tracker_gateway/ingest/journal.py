"""Keeps each device's last frames and counts its refusals, for the device's page.

It is written every second, apart from the fixes, and nothing waits for it. Every refusal is
counted. Of the frames a bounded number is explained: all of a small fleet's, and of a large
fleet's a sample that goes round its devices in turn.
"""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import Engine

from relocator.base.units import to_datetime
from tracker_gateway.ingest.device_cache import DeviceCache
from tracker_gateway.progress import Progress
from tracker_gateway.protocols.base import Decoded, Message
from tracker_gateway.protocols.explain import item_lines
from tracker_gateway.records import Fix
from tracker_gateway.store.trackers.journal import Frame, Refusal, write_journal
from tracker_gateway.store.tracking.devices import look_up_devices

_PERIOD_S = 1.0
_READS_PER_PERIOD = 50  # and as many again of those with a refusal
_READS_PER_DEVICE = 5  # in one period
_SHOWN_BYTES, _SHOWN_ITEMS, _SHOWN_FIXES = 512, 8, 3
_MOST_COUNTS = 20_000


class _Read(NamedTuple):
    device: str
    time: float
    protocol: str
    address: str
    data: bytes
    decoded: Sequence[Decoded]


class Journal:
    def __init__(self, known: DeviceCache) -> None:
        self._known = known
        self._reads: dict[str, list[_Read]] = {}
        self._count = 0
        self._next_turn: dict[str, float] = {}
        self._refusals: dict[tuple[str | None, str, str], Refusal] = {}
        self.has_room = True  # for a read with no refusal in it

    def note_read(
        self,
        device: str,
        now: float,
        protocol: str,
        address: str,
        data: bytes,
        decoded: Sequence[Decoded],
        *,
        is_refused: bool,
    ) -> None:
        if is_refused:
            if self._count >= 2 * _READS_PER_PERIOD or device not in self._known.devices:
                return
        elif now < self._next_turn.get(device, 0):
            return
        reads = self._reads.setdefault(device, [])
        if len(reads) == _READS_PER_DEVICE:
            del reads[0]
        else:
            self._count += 1
        reads.append(_Read(device, now, protocol, address, data, decoded))
        self.has_room = self._count < _READS_PER_PERIOD
        fleet = len(self._next_turn)
        round_s = fleet / _READS_PER_PERIOD * _PERIOD_S if fleet > _READS_PER_PERIOD else 0
        self._next_turn[device] = now + round_s

    def note_refusal(
        self, device: str | None, now: float, protocol: str, address: str, reason: str, detail: str
    ) -> None:
        is_listed = device in self._known.devices and len(self._refusals) < _MOST_COUNTS
        key = device if is_listed else None, protocol, reason
        if device and not is_listed:
            detail = f"{device[:128]!r}: {detail}" if detail else f"its id is {device[:128]!r}"
        count = self._refusals[key].frames if key in self._refusals else 0
        time = to_datetime(now)
        self._refusals[key] = Refusal(
            None, protocol, reason, count + 1, time, address, detail[:300]
        )

    async def run(self, engine: Engine, progress: Progress) -> None:
        while True:
            reads, refusals = self._reads, self._refusals
            self._reads, self._refusals, self._count, self.has_room = {}, {}, 0, True
            try:
                if reads or refusals:
                    await asyncio.to_thread(_write, engine, reads, refusals)
            except Exception:
                for key, old in refusals.items():  # the counts outlast an outage
                    new = self._refusals.get(key, old._replace(frames=0))
                    self._refusals[key] = new._replace(frames=new.frames + old.frames)
                raise
            await progress.rest(_PERIOD_S)


def clock_ahead_s(fixes: Sequence[Fix], now: float) -> float | None:
    """How far the newest valid fix is ahead of its arrival, if it is within a day of it."""
    ahead = max((fix.time - now for fix in fixes if fix.valid), default=math.inf)
    return ahead if abs(ahead) < 86_400 else None


def _write(
    engine: Engine,
    reads: dict[str, list[_Read]],
    refusals: dict[tuple[str | None, str, str], Refusal],
) -> None:
    with engine.begin() as connection:
        names = {*reads, *(device for device, _, _ in refusals if device)}
        ids = {name: each.id for name, each in look_up_devices(connection, names).items()}
        frames = [_frame(ids[name], read) for name in reads.keys() & ids for read in reads[name]]
        counted = [
            each._replace(device_id=ids.get(device or ""), detail=_storable(each.detail))
            for (device, _, _), each in refusals.items()
            if device is None or device in ids
        ]
        write_journal(connection, frames, counted)


def _frame(device_id: int, read: _Read) -> Frame:
    own = [item for item in read.decoded if item.device in (None, read.device)]
    fixes = [fix for item in own if isinstance(item, Message) for fix in item.fixes]
    shown = [
        replace(item, fixes=item.fixes[-_SHOWN_FIXES:]) if isinstance(item, Message) else item
        for item in own[-_SHOWN_ITEMS:]
    ]
    lines = list(item_lines(shown, read.device, in_full=True))[-4 * _SHOWN_ITEMS :]
    if left_out := len(fixes) - sum(len(item.fixes) for item in shown if isinstance(item, Message)):
        lines.insert(0, f"fix       and {left_out:,} more before these")
    return Frame(
        device_id,
        to_datetime(read.time),
        read.protocol,
        read.address,
        read.data[:_SHOWN_BYTES],
        list(map(_storable, lines)),
        clock_ahead_s(fixes, read.time),
    )


def _storable(text: str) -> str:
    return text[:1000].replace("\0", "").encode(errors="replace").decode()
