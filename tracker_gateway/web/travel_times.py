"""Travel times for a dispatcher who is waiting: by road if that is quick, and estimated if not."""

import asyncio
import time
from collections.abc import Awaitable, Callable

import structlog

from relocator.base.errors import UserError
from relocator.base.geo import Floats
from relocator.base.points import Points
from relocator.base.units import LatLon
from relocator.simulation import Twin
from tracker_gateway.fleet.dispatch.nearest import straight_seconds, travel_seconds, twin_seconds
from tracker_gateway.logs import Throttle
from tracker_gateway.settings import Settings

PATIENCE_S = 3.0
_STARTING_S = 30.0  # the first answer starts a process, and may read a map
_RETRY_S = 5.0

log = structlog.get_logger()


class TravelTimes:
    def __init__(self, settings: Settings, run: Callable[..., Awaitable[Floats]]) -> None:
        self._settings, self._run = settings, run
        # A routing server has no map to read, and may be the very thing that hangs.
        self._patience_s = 2 * PATIENCE_S if settings.osrm else _STARTING_S
        self._overdue: set[asyncio.Future[Floats]] = set()
        self._retry_at = 0.0
        self._complaints = Throttle(period_s=60)

    async def to_point(
        self, origins: Points, to: LatLon, twin: Twin | None = None
    ) -> tuple[Floats, bool]:
        """The seconds from each origin, and whether they are estimates that replace road times."""
        settings = self._settings
        if twin and twin.travel.distance == "straight":
            return twin_seconds(twin, settings, origins, to), False
        is_routed = bool(settings.roads or settings.osrm or settings.speeds)
        if is_routed and not self._overdue and time.monotonic() >= self._retry_at:
            asking = asyncio.ensure_future(self._run(travel_seconds, origins, to))
            try:
                seconds = await asyncio.wait_for(asyncio.shield(asking), self._patience_s)
            except TimeoutError:  # it goes on, and nobody else waits behind it
                self._overdue.add(asking)
                asking.add_done_callback(self._forget)
                self._complain("no answer in time")
            except UserError as error:
                self._retry_at = time.monotonic() + _RETRY_S
                self._complain(str(error))
            else:
                self._patience_s = PATIENCE_S
                return seconds, False
        return straight_seconds(settings, origins, to), is_routed

    def _forget(self, asking: asyncio.Future[Floats]) -> None:
        self._overdue.discard(asking)
        if not asking.cancelled() and asking.exception():
            self._retry_at = time.monotonic() + _RETRY_S

    def _complain(self, cause: str) -> None:
        if self._complaints.allows():
            log.warning("travel times are estimated along straight lines", cause=cause)
