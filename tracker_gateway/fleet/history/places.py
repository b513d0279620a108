"""Places that the stored history suggests."""

from collections.abc import Sequence

from sqlalchemy import Connection

from relocator.history.demand import NoDemandError
from relocator.history.kinds import Surroundings
from relocator.history.records import Stop
from relocator.history.suggestions import Suggestion, suggest_places
from tracker_gateway.fleet.history.demand import surroundings
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.store.history.stops import newest_stops

_STOPS_CONSIDERED = 100_000


def suggested_places(connection: Connection, settings: HistorySettings) -> list[Suggestion]:
    stops = newest_stops(connection, _STOPS_CONSIDERED)
    if not stops:
        raise NoDemandError("no stops are stored yet; connect trackers, or `import` tracks")
    return suggest_places(stops, surroundings(connection, settings, stops))


def hospital_warnings(stops: Sequence[Stop], around: Surroundings) -> list[str]:
    """A sentence for each likely hospital that has no name, and so draws a plan towards it."""
    return [
        f"The {spot.stops:,} stops at {spot.lat},{spot.lon} count as calls, but look like visits to"
        " a hospital. If it is one, add it as a place and plan again."
        for spot in suggest_places(stops, around)
        if spot.kind == "hospital"
    ]
