"""Group commit: gathers what all connections decoded, and lets replies go once it is durable."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

import structlog

from tracker_gateway import metrics
from tracker_gateway.ingest.admission import Admission
from tracker_gateway.ingest.device_cache import DeviceCache
from tracker_gateway.ingest.journal import Journal, clock_ahead_s
from tracker_gateway.ingest.spooling_writer import SpoolingWriter
from tracker_gateway.ingest.storing import Report
from tracker_gateway.ingest.wiring import Wiring
from tracker_gateway.logs import Throttle
from tracker_gateway.protocols.base import Decoded, Message, Rejected
from tracker_gateway.store.tracking.devices import MOST_PENDING, PendingDevice

BATCH_LIMIT = 10_000  # fixes and frames; while a batch is this full, connections wait their turn
_SHARED_RESERVE = 2_000  # on top, so that a flood of connections cannot shut out UDP and MQTT
_LEAST_INTERVAL_S = 0.01  # between commits, so that a busy gateway shares each among many
_EVENT_SPACING_S = 1e-5  # two alarms that are dated by their arrival are two, even in one read

T = TypeVar("T")
log = structlog.get_logger()


class Intake:
    def __init__(self, writer: SpoolingWriter, known: DeviceCache, auto_register: bool) -> None:
        self._writer, self._known = writer, known
        self.admission, self.journal = Admission(known, auto_register), Journal(known)
        self._wiring = Wiring()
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
        self,
        decoded: list[Decoded],
        protocol: str,
        peer: str,
        now: float,
        data: bytes = b"",
        *,
        live: bool = True,
    ) -> tuple[bytes, str | None, bool]:
        """Queue what one read decoded to. `data` is the read itself, if it may be shown.

        Returns the bytes to answer with, which must go through `when_durable`; the device, if one
        was admitted; and whether to hang up afterwards.
        """
        answer, admitted, faulty, refusal, hang_up = b"", None, None, None, False
        for place, item in enumerate(decoded):
            if type(item) is not Message:
                if isinstance(item, Rejected):
                    self._note_refusal(item, protocol, peer, now)
                    faulty, hang_up = item.device or faulty, hang_up or item.fatal
                answer += item.reply
                continue
            identifier = item.device
            device = self._known.devices.get(identifier)
            is_open = device and not (device.retired or device.secret_hash)
            if not is_open and (refused := self._refused(item, protocol, peer, now)):
                # No later reply may go: it could be taken for the answer to this frame.
                refusal = answer + refused.reply if refusal is None else refusal
                decoded[place], faulty = refused, identifier
                continue
            if device and (device.speed_unit or device.inputs):
                self._wiring.apply(device, item)
            fixes, events = item.fixes, item.events
            self._reports.append((identifier, protocol if live else None, now, fixes, events))
            self._room -= 1 + len(fixes)
            if events:
                self._room -= len(events)
                now += _EVENT_SPACING_S
            metrics.frames[protocol] += 1
            answer += item.reply
            admitted = identifier
        if faulty:
            self.journal.note_read(faulty, now, protocol, peer, data, decoded, is_refused=True)
        elif admitted and self.journal.has_room:
            self.journal.note_read(admitted, now, protocol, peer, data, decoded, is_refused=False)
        self._wanted.set()
        return (answer, admitted, hang_up) if refusal is None else (refusal, admitted, True)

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

    def _refused(self, message: Message, protocol: str, peer: str, now: float) -> Rejected | None:
        identifier, credential = message.device, message.credential
        reason = self.admission.why_not(identifier, credential.secret if credential else None)
        if reason is None:
            return None
        reply = message.refusal
        if reason in ("no-secret", "wrong-secret"):
            reply = credential.denial if credential else reply
        elif reason != "bad-id" and len(self._pending) < MOST_PENDING:
            ahead = clock_ahead_s(message.fixes, now)
            self._pending[identifier] = PendingDevice(identifier, protocol, peer, now, ahead)
        refused = Rejected(reason, "", identifier, reply, fatal=True)
        self._note_refusal(refused, protocol, peer, now)
        return refused

    def _note_refusal(self, item: Rejected, protocol: str, peer: str, now: float) -> None:
        reason, device = item.reason, item.device
        metrics.errors.labels(protocol, reason).inc()
        self.journal.note_refusal(device, now, protocol, peer, reason, item.detail)
        if reason != "ignored" and self._throttle.allows(reason, device or peer):
            log.warning(
                "frame refused",
                reason=reason,
                protocol=protocol,
                device=device and device[:128],
                peer=peer,
                detail=item.detail[:200],
            )
