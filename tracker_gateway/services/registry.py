"""The daemon's background services. Each runs for ever; if one ends, so does the daemon."""

from collections.abc import Callable, Coroutine

from tracker_gateway.context import Context
from tracker_gateway.services.alerts import keep_watching
from tracker_gateway.services.delivery import keep_delivering
from tracker_gateway.services.matching import keep_matching
from tracker_gateway.services.schedule import keep_planning
from tracker_gateway.services.segmenter import keep_segmenting
from tracker_gateway.services.upkeep import keep_measuring, keep_tidy
from tracker_gateway.services.webhook import keep_posting

Service = Callable[[Context], Coroutine[None, None, None]]

SERVICES: list[Service] = [
    keep_segmenting,
    keep_planning,
    keep_delivering,
    keep_watching,
    keep_posting,
    keep_tidy,
    keep_measuring,
    keep_matching,
]
