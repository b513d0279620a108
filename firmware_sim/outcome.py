"""What the trackers of one run share, and how far each of them got."""

import asyncio
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from firmware_sim.encoders.base import Record
from firmware_sim.ledger import Ledger
from relocator.base.errors import UserError

PATIENCE_S = 30.0
_UNSETTLED_IN_ALL = 50_000  # fixes that a server may have to work off before it can close
_DATAGRAMS_PER_SECOND = 250


@dataclass
class Delivery:
    """One tracker's account, in fixes."""

    name: str
    device: str  # the id on the wire, which differs if the protocol cannot carry the name
    protocol: str
    url: str
    fixes: int = 0
    sent: int = 0  # repeats included
    delivered: int = 0  # acknowledged, or sent on a connection that ended in good order
    acknowledged: int = 0
    left_out: int = 0  # too close in time to another for the protocol to tell them apart
    failure: str | None = None  # why it gave up


@dataclass
class Run:
    """Give one to `replay` or `LiveFleet` to follow them, or to keep a ledger."""

    patience_s: float = PATIENCE_S  # trackers give up after so long without progress
    ledger: Ledger | None = None
    on_progress: Callable[[float], None] | None = None  # takes the fixes delivered so far
    deliveries: list[Delivery] = field(default_factory=list, init=False)
    fixes_delivered: int = field(default=0, init=False)
    last_progress: float = field(default=0.0, init=False)
    _next_datagram: float = field(default=0.0, init=False)

    @property
    def most_unsettled(self) -> int:
        """How many fixes a tracker sends without acknowledgement before it ends the connection."""
        return max(200, min(_UNSETTLED_IN_ALL // len(self.deliveries), 5000))

    def delivered(
        self, delivery: Delivery, records: Collection[Record], *, acknowledged: bool
    ) -> None:
        self.enter(delivery, records, acknowledged=acknowledged)
        delivery.delivered += len(records)
        delivery.acknowledged += len(records) * acknowledged
        self.fixes_delivered += len(records)
        self.last_progress = time.monotonic()
        if self.on_progress:
            self.on_progress(self.fixes_delivered)

    def enter(self, delivery: Delivery, records: Collection[Record], *, acknowledged: bool) -> None:
        if self.ledger:
            self.ledger.add(delivery.device, records, acknowledged=acknowledged)

    async def turn_for_a_datagram(self) -> None:
        """Nothing else holds back datagrams that get no reply, and a flood of them is dropped."""
        now = time.monotonic()
        self._next_datagram = max(now, self._next_datagram) + 1 / _DATAGRAMS_PER_SECOND
        await asyncio.sleep(self._next_datagram - now)

    def totals(self) -> dict[str, int]:
        counts = "fixes", "sent", "delivered", "acknowledged", "left_out"
        return {name: sum(getattr(each, name) for each in self.deliveries) for name in counts}

    def check(self) -> None:
        """Raise UserError, with the cause, unless every fix was delivered."""
        totals = self.totals()
        missing = f"{totals['fixes'] - totals['delivered']:,} of {totals['fixes']:,} fixes"
        if failed := [delivery for delivery in self.deliveries if delivery.failure]:
            raise UserError(
                f"{missing} were not delivered; gave up after {self.patience_s:g} s without "
                f"progress.\n{failed[0].device} to {failed[0].url}: {failed[0].failure}"
            )
        if totals["delivered"] < totals["fixes"]:
            raise UserError(f"{missing} were not delivered before the run ended")
