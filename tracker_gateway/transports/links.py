"""The ways back to the vehicles, for orders and commands."""

from collections.abc import Awaitable, Callable
from typing import Protocol

from tracker_gateway.records import Command, Order


class Link(Protocol):
    def is_ready(self) -> bool:
        """Whether the device can be told something now. If not, `Links.note_ready` says when."""

    async def send_order(self, order: Order) -> bool | None:
        """False if the link cannot carry an order; None if it cannot just now."""

    def send_command(self, command: Command) -> bool:
        """Raises ValueError if the protocol cannot carry this command."""

    def supersede(self) -> None:
        """The device has connected again."""


class Links:
    def __init__(self) -> None:
        self._links: dict[str, Link] = {}
        # Called with a device's identifier when it connects, and when a link that was not ready
        # has become so. They must not block.
        self.on_connect: list[Callable[[str], None]] = []
        self.on_ready: list[Callable[[str], None]] = []
        # What waits for a device's next request, where only a reply can carry it.
        self.on_reply: dict[str, Order] = {}
        self.commands_on_reply: dict[str, Command] = {}
        self.carried_commands: set[int] = set()  # those of them that have left
        # Hands something to the broker, if there is one.
        self.publish: Callable[[str, Order | Command], Awaitable[bool]] | None = None

    def connected(self) -> list[str]:
        """The devices whose sockets this gateway holds."""
        return list(self._links)

    def is_connected(self, device: str) -> bool:
        return device in self._links

    def is_ready(self, device: str) -> bool:
        return device in self._links and self._links[device].is_ready()

    async def send_order(self, device: str, order: Order) -> bool | None:
        """Write the order to the device's socket. False if it has none here that can carry one."""
        link = self._links.get(device)
        return link is not None and await link.send_order(order)

    def send_command(self, device: str, command: Command) -> bool:
        return self.is_ready(device) and self._links[device].send_command(command)

    async def publish_to(self, device: str, outgoing: Order | Command) -> bool:
        """False if there is no MQTT broker, or it is away."""
        return self.publish is not None and await self.publish(device, outgoing)

    def reply_for(
        self, device: str, carry: Callable[[Order | Command], bytes | None]
    ) -> bytes | None:
        """The reply that takes what waits for this device, if anything does and `carry` can."""
        if (command := self.commands_on_reply.get(device)) and (reply := carry(command)):
            del self.commands_on_reply[device]
            self.carried_commands.add(command.id)
            self.note_ready(device)
            return reply
        if (order := self.on_reply.get(device)) and (reply := carry(order)):
            del self.on_reply[device]
            self.note_ready(device)
            return reply
        return None

    def attach(self, device: str, link: Link) -> None:
        if (old := self._links.get(device)) is not None and old is not link:
            old.supersede()
        self._links[device] = link
        for callback in self.on_connect:
            callback(device)

    def note_ready(self, device: str) -> None:
        for callback in self.on_ready:
            callback(device)

    def detach(self, device: str, link: Link) -> None:
        if self._links.get(device) is link:
            del self._links[device]
