"""The shape that every protocol has: bytes in; fixes, events and replies out.

A decoder knows no socket, clock or database. It never raises on what a device sends: whatever it
cannot use comes back as `Rejected`, and decoding resumes at the next frame.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from tracker_gateway.records import Event, Fix, Order

MAX_FRAME_BYTES = 64 * 1024

# `anonymous` names no device. `ignored` is well formed, but nothing that the gateway keeps.
Reason = Literal["noise", "checksum", "malformed", "anonymous", "too-long", "ignored"]


@dataclass(slots=True)
class Message:
    """One good frame. With neither fixes nor events it is a login or a heartbeat."""

    device: str
    fixes: Sequence[Fix] = ()
    events: Sequence[Event] = ()
    reply: bytes = b""  # to send once the contents are durable
    refusal: bytes = b""  # to send instead, if the device is not admitted


@dataclass(slots=True)
class Rejected:
    """Bytes that gave no message."""

    reason: Reason
    detail: str = ""
    device: str | None = None
    reply: bytes = b""  # the protocol's negative answer, if it has one
    fatal: bool = False  # the stream cannot be read further: close the connection
    fixes: Sequence[Fix] = ()  # what an anonymous frame said: to show, never to store


Decoded = Message | Rejected


@dataclass(frozen=True)
class DecoderOptions:
    ignores_checksum: Callable[[str], bool] = lambda device: False
    osmand_speed_unit: Literal["knots", "m/s", "km/h", "mph"] = "knots"
    gl200_sack: bool = False
    # Orders that wait for a device's next HTTP request, which may come on another connection.
    waiting_orders: dict[str, Order] = field(default_factory=dict, compare=False)


class Decoder(ABC):
    """The state of one connection."""

    protocol: str | None = None  # None while it is still being detected
    holding = False  # true while `flush` would give a fix
    finished = False  # true once the device has asked to be disconnected after its replies

    @abstractmethod
    def feed(self, data: bytes, now: float) -> list[Decoded]:
        """Return what these bytes complete, and keep the unfinished tail. `now` is Unix seconds."""

    def flush(self, now: float) -> list[Decoded]:
        """Give up any fix held back to merge with the next frame; the device has gone quiet."""
        return []

    def close(self, now: float) -> list[Decoded]:
        """The stream has ended: flush, and account for the unfinished tail."""
        return self.flush(now)

    def encode_order(self, order: Order) -> bytes | None:
        """The bytes that show this order to the driver; None if the protocol has no way to.

        Empty if nothing can be pushed, but the order will ride on the next reply.
        """
        return None


@dataclass(frozen=True)
class Protocol:
    """What the registry knows of a protocol."""

    name: str
    decoder: Callable[[DecoderOptions], Decoder]
    # A regular expression for bytes near the start of a connection that give the protocol away.
    # It is searched for, so noise must not match it; a match is at most 64 bytes long.
    signature: bytes
    aliases: tuple[str, ...] = ()
    decode_datagram: Callable[[bytes, float, DecoderOptions], list[Decoded]] | None = None
    datagram_signature: bytes | None = None  # where it differs from `signature`
