"""Text protocols over UDP, and the acknowledgements that AirLink routers wait for there."""

import re
from collections.abc import Callable

from tracker_gateway.protocols.base.decoder import (
    Decoded,
    Decoder,
    DecoderOptions,
    Message,
    Rejected,
)

# In its UDP Sequence mode an AirLink puts a number from 30 to 7F (hex) before each datagram.
_SEQUENCE = re.compile(rb"([\x30-\x7f]|[3-7][0-9A-Fa-f])(?=>R[A-Z]{2}|\$[A-Z])")


class WholeFrames(Decoder):
    """Each datagram is a connection of its own, so each must name its device."""

    def __init__(
        self, decoder: Callable[[DecoderOptions], Decoder], end: bytes, options: DecoderOptions
    ) -> None:
        """`end` closes a last frame, since a datagram's own end makes the mark needless."""
        self._decoder, self._end, self._options = decoder, end, options

    def feed(self, data: bytes, now: float) -> list[Decoded]:
        decoder = self._decoder(self._options)
        return decoder.feed(data + self._end, now) + decoder.close(now)


def split_sequence(datagram: bytes) -> tuple[bytes, bytes]:
    """The reply that an AirLink's store-and-forward waits for, and the datagram's reports."""
    if sequence := _SEQUENCE.match(datagram):
        return b"SEQACK" + sequence[1], datagram[sequence.end() :]
    return b"UDPACK", datagram


def acknowledging(out: list[Decoded], reply: bytes) -> list[Decoded]:
    """Add the reply to a datagram's last message, unless a part of the datagram was lost."""
    messages = [item for item in out if isinstance(item, Message)]
    is_whole = not any(isinstance(item, Rejected) and item.reason != "ignored" for item in out)
    if messages and is_whole and not any(message.reply for message in messages):
        messages[-1].reply = reply
    return out
