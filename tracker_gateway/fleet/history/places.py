"""Places that the stored history suggests."""

from sqlalchemy import Connection

from relocator.history import NoDemandError, Suggestion, suggest_places
from tracker_gateway.fleet.history.demand import surroundings
from tracker_gateway.settings.history import HistorySettings
from tracker_gateway.store.history.stops import newest_stops

_STOPS_CONSIDERED = 100_000


def suggested_places(connection: Connection, settings: HistorySettings) -> list[Suggestion]:
    stops = newest_stops(connection, _STOPS_CONSIDERED)
    if not stops:
        raise NoDemandError("no stops are stored yet; connect trackers, or import tracks")
    return suggest_places(stops, surroundings(connection, settings, stops))
