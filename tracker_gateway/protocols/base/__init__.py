"""What every protocol is built from: the shape of a decoder, ways of framing, common fields."""

from tracker_gateway.protocols.base.decoder import (
    MAX_BATCH_BYTES,
    MAX_FRAME_BYTES,
    Credential,
    Decoded,
    Decoder,
    DecoderOptions,
    Handshake,
    Message,
    Protocol,
    Reason,
    Rejected,
)
from tracker_gateway.protocols.base.fields import KMH_PER

__all__ = [
    "KMH_PER",
    "MAX_BATCH_BYTES",
    "MAX_FRAME_BYTES",
    "Credential",
    "Decoded",
    "Decoder",
    "DecoderOptions",
    "Handshake",
    "Message",
    "Protocol",
    "Reason",
    "Rejected",
]
