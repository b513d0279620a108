"""The twin's speeds in the gateway, on the gateway's own map."""

from datetime import datetime

from sqlalchemy import Connection

from relocator.distances import Metric
from relocator.simulation import Twin
from tracker_gateway.settings import Settings
from tracker_gateway.store.planning.twins import read_twin


def has_map(settings: Settings) -> bool:
    return bool(settings.roads or settings.osrm)


def runs_here(twin: Twin, settings: Settings) -> bool:
    return twin.travel.distance == "straight" or has_map(settings)


def by_road(twin: Twin, settings: Settings) -> Metric | None:
    """Never the map that the twin names: a user's file must not choose what the gateway reads."""
    return settings.open_metric("road") if twin.travel.distance == "road" else None


def twin_for_advice(connection: Connection, settings: Settings) -> Twin | None:
    """The stored twin, unless validation has found against it."""
    stored = read_twin(connection)
    is_fit = stored and stored.twin.verdict.trust != "not-trusted"
    return stored.twin if stored and is_fit and runs_here(stored.twin, settings) else None


def twin_for_arrivals(connection: Connection, settings: Settings) -> Twin | None:
    """The same, unless it knows only straight lines where the gateway knows the roads."""
    twin = twin_for_advice(connection, settings)
    return None if twin and twin.travel.distance == "straight" and has_map(settings) else twin


def hour_now(twin: Twin) -> int:
    return datetime.now(twin.zone).hour
