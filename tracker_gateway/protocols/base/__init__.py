"""What every protocol is built from: the shape of a decoder, ways of framing, common fields."""

from tracker_gateway.protocols.base.decoder import (
    MAX_FRAME_BYTES,
    Decoded,
    Decoder,
    DecoderOptions,
    Message,
    Protocol,
    Rejected,
)

__all__ = [
    "MAX_FRAME_BYTES",
    "Decoded",
    "Decoder",
    "DecoderOptions",
    "Message",
    "Protocol",
    "Rejected",
]
