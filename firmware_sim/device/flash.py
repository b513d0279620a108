"""A tracker's memory of the fixes that it has yet to deliver."""

from collections import deque
from collections.abc import Iterable

from firmware_sim.device.faults import Backlog
from firmware_sim.encoders.base import Record


class Flash:
    """A record is waiting, then sent, then erased. Until it is erased it can wait again."""

    def __init__(self, order: Backlog) -> None:
        self.waiting: deque[Record] = deque()  # oldest first
        self.sent: list[Record] = []
        self._order = order
        self._from_newest = order == Backlog.NEWEST_FIRST

    def write(self, records: Iterable[Record]) -> None:
        self.waiting.extend(records)

    def take(self, most: int) -> list[Record]:
        """The records of the next packet."""
        if self._order == Backlog.INTERLEAVED:
            self._from_newest = not self._from_newest
        pop = self.waiting.pop if self._from_newest else self.waiting.popleft
        records = [pop() for _ in range(min(most, len(self.waiting)))]
        self.sent += records
        return records

    def erase_sent(self) -> list[Record]:
        erased, self.sent = self.sent, []
        return erased

    def send_again(self) -> None:
        if self.sent:
            self.waiting = deque(sorted([*self.erase_sent(), *self.waiting], key=lambda r: r.time))
