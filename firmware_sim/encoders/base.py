"""The device's side of a protocol: records to bytes, and what the server's replies mean.

Encoders know no socket, clock or flash memory, and keep no state but the device's id.
"""

import hashlib
import math
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

KMH_PER_KNOT = 1.852
_ORDER_TEXT = re.compile(rb"Order (\d+): wait at (-?\d+\.?\d*),(-?\d+\.?\d*)")


class Record(NamedTuple):
    """A fix in a tracker's flash memory. NaN stands for a value that is not known."""

    time: float  # Unix seconds
    lat: float
    lon: float
    speed_kmh: float = math.nan
    course: float = math.nan
    altitude_m: float = math.nan
    valid: bool = True
    buffered: bool = False
    ignition: float = math.nan  # 1 for on, 0 for off


class Packet(NamedTuple):
    """Bytes to send, and how each of the replies that acknowledge them must begin."""

    data: bytes
    replies: tuple[bytes, ...] = ()


class Order(NamedTuple):
    id: int
    lat: float
    lon: float


class Encoder(ABC):
    """`serial` numbers a packet; its records take that number and those after it."""

    batch: ClassVar[int] = 50  # records in a packet, at most
    ticks_per_second: ClassVar[int] = 1  # how finely the protocol tells the time
    takes_orders: ClassVar[bool] = False
    has_checksum: ClassVar[bool] = False
    ids: ClassVar[str] = r"[0-9]{15}"  # a pattern for the ids that it can carry
    id_digits: ClassVar[int] = 15  # of the number that stands for any other id
    reply_pattern: ClassVar[re.Pattern[bytes]] = re.compile(rb"[^\n]*\n")

    secret: str | None = None  # sent where the protocol can carry one

    def __init__(self, name: str) -> None:
        carried = name.isprintable() and re.fullmatch(self.ids, name)
        self.device = name if carried else numeric_id(name, self.id_digits)

    @abstractmethod
    def report(self, records: Sequence[Record], serial: int) -> Packet: ...

    def login(self, position: Record, serial: int) -> Packet | None:
        return None

    def subscription(self, serial: int) -> Packet | None:
        """What a device sends after its login to be given orders, if it must ask for them."""
        return None

    def heartbeat(self, position: Record, serial: int) -> Packet | None:
        return None

    def confirm(self, order: Order, serial: int) -> Packet | None:
        return None

    def reply_length(self, received: bytes, awaited: bytes) -> int:
        """The length of the first whole message from the server, or 0 until there is one."""
        match = self.reply_pattern.search(received)
        return match.end() if match else 0

    def order_in(self, reply: bytes) -> Order | None:
        match = _ORDER_TEXT.search(reply) if self.takes_orders else None
        return Order(int(match[1]), float(match[2]), float(match[3])) if match else None

    def refusal_in(self, reply: bytes) -> str | None:
        """Why the server turns this device away, if that is what the reply says."""
        return None

    def damaged(self, record: Record, serial: int) -> Packet:
        """What a bad line makes of a report: something that no server should store.

        With a checksum, one byte of the latitude is wrong. Without one, no server could notice
        that, so the line adds a modem's chatter instead.
        """
        if not self.has_checksum:
            return Packet(b"\r\n+CSQ: 17,0\r\nNO CARRIER\r\n")
        right = self.report([record], serial).data
        wrong = self.report([record._replace(lat=_one_digit_off(record.lat))], serial).data
        at = next(i for i, (a, b) in enumerate(zip(right, wrong, strict=False)) if a != b)
        return Packet(right[:at] + wrong[at : at + 1] + right[at + 1 :])


def _one_digit_off(degrees: float) -> float:
    """A degree away, with the same sign and the same number of digits."""
    size = abs(degrees)
    return math.copysign(size + 1 if size % 10 < 5 else size - 1, degrees)


def numeric_id(name: str, digits: int) -> str:
    """The same digits for the same name, on every run and machine."""
    number = int.from_bytes(hashlib.sha256(name.encode()).digest())
    return f"9{number % 10 ** (digits - 1):0{digits - 1}}"


def joined(packets: Sequence[Packet]) -> Packet:
    replies = tuple(reply for packet in packets for reply in packet.replies)
    return Packet(b"".join(packet.data for packet in packets), replies)


def utc(record: Record, layout: str) -> str:
    return time.strftime(layout, time.gmtime(record.time))


def whole(value: float, highest: int, lowest: int = 0) -> int:
    """The nearest integer that a field can hold; 0 for a value that is not known."""
    return 0 if math.isnan(value) else round(max(lowest, min(value, highest)))


def heading(record: Record) -> int:
    return whole(record.course % 360, 360) % 360


def decimal(value: float, places: int, unknown: str = "") -> str:
    return f"{value:.{places}f}" if math.isfinite(value) else unknown


def coordinates(record: Record, places: int = 4, between: str = ",") -> str:
    """`ddmm.mmmm,N,dddmm.mmmm,E`, with so many places after the point."""
    return between.join(
        (
            _degrees_and_minutes(record.lat, 2, places),
            "S" if record.lat < 0 else "N",
            _degrees_and_minutes(record.lon, 3, places),
            "W" if record.lon < 0 else "E",
        )
    )


def _degrees_and_minutes(angle: float, width: int, places: int) -> str:
    # Rounding comes first, or 59.99999 minutes would be written as 60.
    degrees, minutes = divmod(round(abs(angle) * 60, places), 60)
    return f"{degrees:0{width}.0f}{minutes:0{places + 3}.{places}f}"
