"""From the user's flags or settings to a metric. Each kind loads only when it is chosen."""

import math
from collections.abc import Callable
from pathlib import Path

from relocator.base.errors import InputError
from relocator.base.spelling import named
from relocator.distances.metric import Metric
from relocator.distances.straight import Straight


def open_metric(
    name: str = "straight",
    *,
    roads: Path | str | None = None,
    speeds: Path | str | None = None,
    osrm: str | None = None,
    speed_kmh: float | None = None,
    hour: int | None = None,
    warn: Callable[[str], None] | None = None,
) -> Metric:
    """The metric called `name`: "straight" and "road" give metres, "time" gives seconds.

    Routes come from the `osrm` server, else from the extract `roads`. Time without either comes
    from the straight distance, by the fit in `speeds`, else at `speed_kmh`. `hour` picks the
    period of `speeds`. `warn` is told of points that are far from any road.
    """
    if name not in ("straight", "road", "time"):
        raise InputError(f"there is no metric {name!r}; choose from straight, road, time")
    if speed_kmh is not None and not 0 < speed_kmh < math.inf:
        raise InputError(f"the speed must be above 0 km/h, not {speed_kmh:g}")
    if hour is not None and not (speeds and 0 <= hour < 24):
        raise InputError(
            f"{named('hour')} takes 0 to 23, and picks among learned speeds: give "
            f"{named('speeds')} too"
        )
    if name == "straight":
        return Straight()
    if osrm:
        from relocator.distances.osrm import Osrm

        if speeds and name == "time":
            raise InputError(
                f"an OSRM server has its own speeds; leave out {named('speeds')} or {named('osrm')}"
            )
        return Osrm(osrm, name, warn)
    if roads:
        return _routed(name, roads, speeds, hour, warn)
    if name == "road":
        raise InputError(
            f"distances by road need a map; give {named('roads', takes='FILE')} or "
            f"{named('osrm', takes='URL')}"
        )
    if speeds:
        return _fitted(speeds, hour)
    if speed_kmh:
        return Straight(speed_kmh)
    raise InputError(
        f"travel times need {named('roads', takes='FILE')}, {named('osrm', takes='URL')}, "
        f"{named('speeds', takes='FILE')} or {named('speed_kmh', flag='speed', takes='KMH')}"
    )


def _routed(
    name: str,
    roads: Path | str,
    speeds: Path | str | None,
    hour: int | None,
    warn: Callable[[str], None] | None,
) -> Metric:
    from relocator.distances.roads.network_cache import open_network
    from relocator.distances.roads.routed import Routed
    from relocator.distances.speeds import read_speeds

    learned = read_speeds(speeds) if speeds and name == "time" else None
    if learned and not learned.classes:
        raise InputError(
            f"{speeds} was learned without a map; leave out {named('roads')}, or learn with it"
        )
    network = open_network(roads)
    if name == "road":
        return Routed(network, warn=warn)
    return Routed(network, learned.on(network, hour) if learned else network.speed_kmh, warn)


def _fitted(speeds: Path | str, hour: int | None) -> Metric:
    from relocator.distances.speeds import FittedTime, read_speeds

    fit = read_speeds(speeds).straight
    if fit is None:
        raise InputError(
            f"{speeds} holds only the speeds of roads; give their map with {named('roads')}"
        )
    return FittedTime(fit, hour)
