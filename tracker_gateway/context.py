from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from sqlalchemy import Engine

from tracker_gateway.settings import Settings
from tracker_gateway.transports.links import Links


@dataclass(frozen=True)
class Context:
    """What the background services and the web app may use of the daemon."""

    settings: Settings
    engine: Engine
    links: Links = field(default_factory=Links)
    # Returns why the gateway cannot take fixes now; None if it can.
    readiness: Callable[[], str | None] = lambda: None
    # The services that make no progress, each with what is known of why.
    stuck_services: Callable[[], Mapping[str, str]] = dict
