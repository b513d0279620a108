"""The state of those who send datagrams, who have no connection to keep it in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from tracker_gateway.protocols.base import Decoded, Decoder, DecoderOptions, Protocol, Rejected
from tracker_gateway.protocols.base.framing import sample

Address = tuple[str | int, ...]  # the host comes first

_QUIET_S = 1.0  # after this much silence, a decoder gives up the fix that it holds
_FORGOTTEN_AFTER_S = 120  # by then, a network may have given the address to another


class Released(NamedTuple):
    address: Address
    protocol: str
    decoded: list[Decoded]


@dataclass(slots=True)
class _Sender:
    protocol: Protocol
    decoder: Decoder
    heard: float


class DatagramSenders:
    """A decoder for each of the `most` addresses last heard."""

    def __init__(
        self, detect: Callable[[bytes], Protocol | None], options: DecoderOptions, most: int
    ) -> None:
        self._detect, self._options, self._most = detect, options, most
        self._senders: dict[Address, _Sender] = {}
        self._holding: set[Address] = set()
        self._released: list[Released] = []
        self._next_sweep = 0.0

    def read(self, data: bytes, address: Address, now: float) -> tuple[str | None, list[Decoded]]:
        """The datagram's protocol, and what it completes."""
        protocol = self._detect(data)
        if protocol is None or protocol.datagram_decoder is None:
            return None, [Rejected("noise", f"no known UDP protocol: {sample(data)}")]
        sender = self._senders.get(address)
        if not sender or sender.protocol is not protocol or now - sender.heard > _FORGOTTEN_AFTER_S:
            if sender or len(self._senders) >= self._most:
                self._forget(address if sender else next(iter(self._senders)), now)
            decoder = protocol.datagram_decoder(self._options)
            sender = self._senders[address] = _Sender(protocol, decoder, now)
        sender.heard = now
        out = sender.decoder.feed(data, now)
        if sender.decoder.holding:
            self._holding.add(address)
        return protocol.name, out

    def flush(self, now: float) -> list[Released]:
        """What senders who have gone quiet still held. Call it about twice a second."""
        for address in list(self._holding):
            sender = self._senders[address]
            if now - sender.heard > _QUIET_S and (decoded := sender.decoder.flush(now)):
                self._released.append(Released(address, sender.protocol.name, decoded))
            if not sender.decoder.holding:
                self._holding.remove(address)
        if now >= self._next_sweep:
            self._next_sweep, since = now + _FORGOTTEN_AFTER_S, now - _FORGOTTEN_AFTER_S
            for address in [key for key, each in self._senders.items() if each.heard < since]:
                self._forget(address, now)
        released, self._released = self._released, []
        return released

    def close(self, now: float) -> list[Released]:
        for address in list(self._holding):
            self._forget(address, now)
        return self.flush(now)

    def _forget(self, address: Address, now: float) -> None:
        sender = self._senders.pop(address)
        self._holding.discard(address)
        if decoded := sender.decoder.close(now):
            self._released.append(Released(address, sender.protocol.name, decoded))
