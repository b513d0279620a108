"""Group commit: gathers what all connections decoded, and lets replies go once it is durable."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

import structlog

from tracker_gateway import metrics
from tracker_gateway.ingest.device_cache import DeviceCache
from tracker_gateway.ingest.spooling_writer import SpoolingWriter
from tracker_gateway.ingest.storing import Report
from tracker_gateway.logs import Throttle
from tracker_gateway.protocols.base import Decoded, Message
from tracker_gateway.store.tracking.devices import MOST_PENDING, PendingDevice, is_identifier

BATCH_LIMIT = 10_000  # fixes and frames; while a batch is this full, connections wait their turn
_SHARED_RESERVE = 2_000  # on top, so that a flood of connections cannot shut out UDP and MQTT
_LEAST_INTERVAL_S = 0.01  # between commits, so that a busy gateway shares each among many

T = TypeVar("T")
log = structlog.get_logger()


class Intake:
    def __init__(self, writer: SpoolingWriter, known: DeviceCache, auto_register: bool) -> None:
        self._writer, self._known, self._auto_register = writer, known, auto_register
        self._reports: list[Report] = []
        self._pending: dict[str, PendingDevice] = {}
        self._waiting: list[tuple[Callable[[Any], None], Any]] = []
        self._paused: deque[Callable[[], None]] = deque()
        self._wanted = asyncio.Event()
        self._throttle = Throttle()
        self._room = BATCH_LIMIT
        metrics.queue_depth.set_function(lambda: BATCH_LIMIT - self._room)

    @property
    def is_blocked(self) -> bool:
        """Whether nothing can be stored at all, rather than merely not yet."""
        return self._writer.blockage is not None

    @property
    def has_room(self) -> bool:
        """Whether a tracker's own connection may be read now, without overtaking one that waits."""
        return self._room > 0 and not self._paused

    @property
    def has_shared_room(self) -> bool:
        """Whether a socket that many trackers share may be read now."""
        return self._room > -_SHARED_RESERVE

    def take(
        self, decoded: list[Decoded], protocol: str, peer: str, now: float, *, live: bool = True
    ) -> tuple[bytes, str | None, bool]:
        """Queue what one read decoded to.

        Returns the bytes to answer with, which must go through `when_durable`; the device, if one
        was admitted; and whether to hang up afterwards.
        """
        answer, admitted, hang_up = b"", None, False
        for item in decoded:
            if not isinstance(item, Message):
                self._note_refusal(item.reason, protocol, peer, item.device, item.detail)
                answer += item.reply
                hang_up |= item.fatal
                continue
            identifier = item.device
            device = self._known.devices.get(identifier)
            if (device and not device.retired) or self._admits(identifier, protocol, peer, now):
                contact = protocol if live else None
                self._reports.append((identifier, contact, now, item.fixes, item.events))
                self._room -= 1 + len(item.fixes) + len(item.events)
                metrics.frames[protocol] += 1
                answer += item.reply
                admitted = identifier
            else:
                answer += item.refusal
                hang_up = True
        self._wanted.set()
        return answer, admitted, hang_up

    def when_durable(self, callback: Callable[[T], None], argument: T) -> None:
        """Call back once all that was taken so far is durable. Callbacks keep their order."""
        self._waiting.append((callback, argument))
        self._room -= 1
        self._wanted.set()

    def when_room(self, resume: Callable[[], None], *, shared: bool = False) -> None:
        """Call back once there is room: shared sockets first, then those who waited longest."""
        self._paused.insert(0 if shared else len(self._paused), resume)

    async def flush(self) -> None:
        """Wait until all that was read so far is durable and answered."""
        while True:
            nobody_waited = not self._paused
            done = asyncio.Event()
            self.when_durable(asyncio.Event.set, done)
            await done.wait()
            if nobody_waited:
                return

    async def run(self) -> None:
        while True:
            await self._wanted.wait()
            self._wanted.clear()
            started = time.monotonic()
            await self._commit_batch()
            if self._room > BATCH_LIMIT // 2:
                await asyncio.sleep(started + _LEAST_INTERVAL_S - time.monotonic())

    async def _commit_batch(self) -> None:
        reports, pending, waiting = self._reports, self._pending, self._waiting
        self._reports, self._pending, self._waiting = [], {}, []
        self._room = BATCH_LIMIT
        if self._paused:
            asyncio.get_running_loop().call_soon(self._resume)  # once this batch is on its way
        if reports or pending:
            await self._writer.write(reports, pending.values())
        for callback, argument in waiting:
            callback(argument)
        if reports:
            metrics.acknowledgement_delay.observe(time.time() - reports[0][2])

    def _resume(self) -> None:
        while self._paused and self._room > 0:
            self._paused.popleft()()

    def _admits(self, identifier: str, protocol: str, peer: str, now: float) -> bool:
        """Whether to take a device that is not known, or is retired."""
        if not is_identifier(identifier):
            reason = "bad-id"
        elif identifier in self._known.devices:
            reason = "retired"
        elif self._auto_register:
            return True
        else:
            reason = "unknown-device"
        if reason != "bad-id" and len(self._pending) < MOST_PENDING:
            self._pending[identifier] = PendingDevice(identifier, protocol, peer, now)
        self._note_refusal(reason, protocol, peer, identifier, "")
        return False

    def _note_refusal(
        self, reason: str, protocol: str, peer: str, device: str | None, detail: str
    ) -> None:
        metrics.errors.labels(protocol, reason).inc()
        if reason != "ignored" and self._throttle.allows(reason, device or peer):
            log.warning(
                "frame refused",
                reason=reason,
                protocol=protocol,
                device=device and device[:128],
                peer=peer,
                detail=detail[:200],
            )
