"""The shape that every protocol has: bytes in; fixes, events and replies out.

A decoder knows no socket, clock or database. It never raises on what a device sends: whatever it
cannot use comes back as `Rejected`, and decoding resumes at the next frame.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

from tracker_gateway.records import Command, Event, Fix, Order, SpeedUnit

MAX_FRAME_BYTES = 64 * 1024
# Of an MQTT message or an HTTP request, in which a sender may put its whole backlog.
MAX_BATCH_BYTES = 4 * 1024 * 1024

Reason = Literal[
    "noise",
    "checksum",
    "malformed",
    "anonymous",  # it names no device
    "too-long",
    "unsupported",  # well formed, and it may hold a position, but the gateway cannot read it
    "forbidden",  # it is about another device than the one that is connected
    "ignored",  # well formed, and known to hold nothing that the gateway keeps
    # No decoder gives these: they are why a good frame's device is not admitted.
    "bad-id",
    "unknown-device",
    "retired",
    "no-secret",
    "wrong-secret",
]


class Credential(NamedTuple):
    """What a sender gave as its secret, in a protocol that can carry one."""

    secret: str | None
    denial: bytes  # to send in place of the reply, if the secret is not the device's


@dataclass(slots=True)
class Message:
    """One good frame. With neither fixes nor events it is a login or a heartbeat."""

    device: str
    fixes: Sequence[Fix] = ()
    events: Sequence[Event] = ()
    reply: bytes = b""  # to send once the contents are durable
    refusal: bytes = b""  # to send instead, if the device is not admitted
    # The unit from which the speeds were converted, so that a device's own can replace it.
    speed_unit: SpeedUnit = field(default="km/h", compare=False)
    credential: Credential | None = field(default=None, compare=False, repr=False)
    note: str = field(default="", compare=False)  # what a frame without a position was


@dataclass(slots=True)
class Rejected:
    """Bytes that gave no message."""

    reason: Reason
    detail: str = ""
    device: str | None = None
    reply: bytes = b""  # the protocol's negative answer, if it has one
    fatal: bool = False  # the stream cannot be read further: close the connection
    fixes: Sequence[Fix] = ()  # what an anonymous frame said: to show, never to store


@dataclass(slots=True)
class Handshake:
    """A frame of the carrier's own, which is answered and is about no device."""

    reply: bytes
    device: ClassVar[None] = None
    fixes: ClassVar[Sequence[Fix]] = ()


Decoded = Message | Rejected | Handshake


@dataclass(frozen=True)
class DecoderOptions:
    """The settings, and the questions that a decoder may ask about a device."""

    ignores_checksum: Callable[[str], bool] = lambda device: False
    is_known: Callable[[str], bool] = lambda device: False
    has_secret: Callable[[str], bool] = lambda device: False
    admits: Callable[[str, str | None], bool] = lambda device, secret: True
    osmand_speed_unit: SpeedUnit = "knots"
    gl200_sack: bool = False


class Decoder(ABC):
    """The state of one connection."""

    protocol: str | None = None  # None while it is still being detected
    holding = False  # true while `flush` would give a fix
    finished = False  # true once the device has asked to be disconnected after its replies
    idle_limit_s: float | None = None  # where the device has promised to speak this often
    secret: str | None = None  # as given at the login
    CARRIES_SECRETS: ClassVar[bool] = False  # if so, its bytes are never shown

    @abstractmethod
    def feed(self, data: bytes, now: float) -> list[Decoded]:
        """Return what these bytes complete, and keep the unfinished tail. `now` is Unix seconds."""

    def flush(self, now: float) -> list[Decoded]:
        """Give up any fix held back to merge with the next frame; the device has gone quiet."""
        return []

    def close(self, now: float) -> list[Decoded]:
        """The stream has ended: flush, and account for the unfinished tail."""
        return self.flush(now)

    @property
    def settled(self) -> "Decoder":
        """The decoder that does the work: this one, unless it has detected another."""
        return self

    @property
    def listener(self) -> str | None:
        """The device that can be called over this connection."""
        return None

    def may_interrupt(self, silence_s: float, waited_s: float) -> bool:
        """Whether the device, after this silence, can take something that it did not ask for.

        The silence is negative while the device is owed a reply.
        """
        return True

    def encode_order(self, order: Order) -> bytes | None:
        """The bytes that show this order to the driver; None if the protocol has no way to."""
        return None

    def encode_command(self, text: str) -> bytes | None:
        """None if the protocol has no commands. Raises ValueError if it cannot carry this text."""
        return None

    def reply_carrying(self, outgoing: Order | Command) -> bytes | None:
        """The reply to the last message with this in it, for a device that cannot be called."""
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
    # For one sender's datagrams, each of which is given whole to `feed`.
    datagram_decoder: Callable[[DecoderOptions], Decoder] | None = None
    datagram_signature: bytes | None = None  # where it differs from `signature`
    takes_commands: bool = False
    text_orders: bool = False  # orders go as a line of text, which only some models can show
