"""A tracker: it writes fixes to flash, sends them when it can, and erases only what arrived."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from firmware_sim.device.faults import Faults
from firmware_sim.device.flash import Flash
from firmware_sim.device.modem import LinkError, Modem, RefusedError, Replies, connect
from firmware_sim.encoders.base import Order, Packet, Record
from firmware_sim.outcome import Delivery, Run
from firmware_sim.targets import Target
from relocator.base.geo import Floats

_REPLY_TIMEOUT_S = 10.0
_DATAGRAM_TIMEOUT_S = 2.0
_LONGEST_BACK_OFF_S = 2.0
_UNKNOWN_DEVICE = "; is the device known there (`devices add`, or `serve --auto-register`)?"


class Tracker:
    """One packet is under way at a time, as on real devices: a reply seldom says which it means.

    Where nothing is acknowledged, records stay in flash until their connection has ended in good
    order, and are sent again if it breaks.
    """

    def __init__(
        self,
        name: str,
        target: Target,
        faults: Faults,
        run: Run,
        on_order: Callable[[Order], None] | None = None,
    ) -> None:
        self.encoder = target.new_encoder(name)
        self.delivery = Delivery(name, self.encoder.device, target.protocol, target.url)
        self.in_coverage = True
        run.deliveries.append(self.delivery)
        self._target = target
        self._faults = faults
        self._run = run
        self._on_order = on_order
        self._random = faults.random_for(name, "line")
        self._flash = Flash(faults.backlog)
        self._unconfirmed: deque[Order] = deque()
        self._position = Record(0, 0, 0)
        self._serial = 0
        self._modem: Modem | None = None
        self._replies = Replies(self.encoder)
        self._failures = 0  # since the last progress
        self._failing_since = math.inf
        timeout_s = _DATAGRAM_TIMEOUT_S if target.transport == "udp" else _REPLY_TIMEOUT_S
        self._timeout_s = min(timeout_s, run.patience_s)

    @property
    def connected(self) -> bool:
        return self._modem is not None and self._modem.failure is None

    def clock(self, true_time: ArrayLike) -> Floats:
        """What this tracker calls a moment: skewed, and only as fine as its protocol."""
        ticks = self.encoder.ticks_per_second
        milliseconds = np.round(np.add(true_time, self._faults.clock_skew_s) * 1000)
        return np.asarray(milliseconds // (1000 // ticks) / ticks, np.float64)

    def record(self, records: Sequence[Record]) -> None:
        self._flash.write(records)
        self._position = records[-1]
        self.delivery.fixes += len(records)

    def confirm(self, order: Order) -> None:
        self._unconfirmed.append(order)

    async def deliver(self, *, hang_up: bool = False) -> None:
        """Send all that waits, while there is coverage, trying again until patience runs out.

        A tracker that gives up says why in `delivery.failure`, and sends no more.
        """
        while self.delivery.failure is None:
            began = time.monotonic()
            try:
                await self._send_what_waits()
                # After a failure, only a good ending shows that the server is back.
                if hang_up or not self.in_coverage or (self._failures and self._flash.sent):
                    await self._hang_up()
                return
            except asyncio.CancelledError:
                self._drop_connection()  # it may be in the middle of a packet
                raise
            except LinkError as error:
                self._drop_connection()
                self._failing_since = min(self._failing_since, began)
                await self._back_off(error)

    def switch_off(self) -> None:
        """Enter what is still in flash in the ledger."""
        self._drop_connection()
        self._run.enter(self.delivery, self._flash.waiting, acknowledged=False)
        self._flash.waiting.clear()

    async def _send_what_waits(self) -> None:
        if not self.connected:
            self._drop_connection()
        while self.in_coverage and (self._flash.waiting or self._unconfirmed):
            if self._modem is None:
                await self._connect()
            elif self._unconfirmed:
                await self._send(self.encoder.confirm(self._unconfirmed[0], self._next_serial()))
                self._unconfirmed.popleft()
            else:
                await self._send_report()

    async def _connect(self) -> None:
        self._replies = Replies(self.encoder, self._on_order)
        modem = Modem(self._replies.feed)
        await connect(self._target, modem, self._timeout_s)
        self._modem = modem
        await self._send(self.encoder.login(self._position, self._next_serial()))
        if self._on_order:
            await self._send(self.encoder.subscription(self._next_serial()))

    async def _send_report(self) -> None:
        records = self._flash.take(self._target.batch(self.encoder))
        if self._happens(self._faults.corrupt):
            await self._send(self.encoder.damaged(records[0], self._next_serial()))
        packet = self.encoder.report(records, self._next_serial(len(records)))
        if self._target.transport == "udp" and not packet.replies:
            await self._run.turn_for_a_datagram()
        self.delivery.sent += len(records)
        await self._send(packet)
        if not packet.replies:
            if len(self._flash.sent) >= self._run.most_unsettled:
                await self._hang_up()
        elif self._happens(self._faults.lose_acks):
            self._drop_connection()  # as a device does once it has waited in vain
        else:
            self._erase(acknowledged=True)

    async def _send(self, packet: Packet | None) -> None:
        if packet and self._modem:
            cutter = self._random if self._happens(self._faults.split) else None
            await self._modem.exchange(packet, self._replies, self._timeout_s, cutter)

    async def _hang_up(self) -> None:
        if self._modem and self._flash.sent:
            # Its reply shows that the server knows the device, which a mere close does not.
            await self._send(self.encoder.heartbeat(self._position, self._next_serial()))
            await self._modem.finish(self._run.patience_s)
            self._erase(acknowledged=False)
        self._drop_connection()

    def _drop_connection(self) -> None:
        if self._modem:
            self._modem.close()
        self._modem = None
        self._flash.send_again()

    def _erase(self, *, acknowledged: bool) -> None:
        self._run.delivered(self.delivery, self._flash.erase_sent(), acknowledged=acknowledged)
        self._failures, self._failing_since = 0, math.inf

    async def _back_off(self, error: LinkError) -> None:
        # While other trackers get through, the server is busy rather than gone.
        stalled_s = time.monotonic() - max(self._failing_since, self._run.last_progress)
        if stalled_s >= self._run.patience_s:
            never_admitted = isinstance(error, RefusedError) and not self.delivery.delivered
            unknown = never_admitted and self._target.transport != "mqtt"
            self.delivery.failure = f"{error}{_UNKNOWN_DEVICE if unknown else ''}"
            return
        if self._failures:
            pause_s = min(0.05 * 2 ** min(self._failures, 10), _LONGEST_BACK_OFF_S)
            await asyncio.sleep(pause_s * self._random.uniform(0.5, 1))
        self._failures += 1

    def _happens(self, share: float) -> bool:
        return share > 0 and self._random.random() < share

    def _next_serial(self, count: int = 1) -> int:
        self._serial += count
        return self._serial - count + 1
