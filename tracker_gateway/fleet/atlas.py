"""Jobs on the loaded map, for a worker process. Without a map, each gives its empty answer.

The daemon imports this module only to name its functions, so each loads what it needs itself.
"""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

from sqlalchemy import Engine

from relocator.base.units import LatLon, parse_quantity
from relocator.distances import Match, NameIndex, read_coordinates
from tracker_gateway.settings import Settings
from tracker_gateway.store.history.places import list_places

if TYPE_CHECKING:
    from relocator.distances import Box, Polygon, Routed

MOST_MATCHES = 8


def drawing(_: Engine, settings: Settings, box: "Box | None") -> bytes:
    """As JSON: encoded here, since it runs to a megabyte."""
    from relocator.distances import (
        extent_of,
        landmarks_in,
        open_network,
        open_scenery,
        road_lines,
        shapes_in,
        street_labels_in,
    )

    if not (roads := settings.roads):
        blank = {"type": "FeatureCollection", "features": [], "complete": True, "attribution": ""}
        return json.dumps(blank | {"shapes": [], "street_labels": [], "landmarks": []}).encode()
    box = box or extent_of(open_network(roads))
    drawn = {
        **road_lines(roads, box),
        "attribution": open_scenery(roads).attribution,
        "shapes": [each._asdict() for each in shapes_in(roads, box)],
        "street_labels": [each._asdict() for each in street_labels_in(roads, box)],
        "landmarks": [each._asdict() for each in landmarks_in(roads, box)],
    }
    return json.dumps(drawn, separators=(",", ":")).encode()


def search(engine: Engine, settings: Settings, text: str, near: LatLon | None) -> list[Match]:
    """The fleet's own places come before those of the map."""
    if point := read_coordinates(text):
        street = street_names(engine, settings, [point])[0]
        return [Match(street or f"{point.lat:.5f}, {point.lon:.5f}", "coordinates", *point)]
    with engine.connect() as connection:
        places = list_places(connection)
    fitting = (places[row] for row, _ in NameIndex([each.name for each in places]).matching(text))
    found = [Match(place.name, place.kind, place.lat, place.lon) for place in fitting]
    if settings.roads:
        from relocator.distances import open_gazetteer

        names = {match.name for match in found}
        on_the_map = open_gazetteer(settings.roads).search(text, near, MOST_MATCHES)
        found += [match for match in on_the_map if match.name not in names]
    return found[:MOST_MATCHES]


def street_names(_: Engine, settings: Settings, points: Sequence[LatLon]) -> list[str]:
    if not (settings.roads and points):
        return [""] * len(points)
    from relocator.distances import open_gazetteer

    return open_gazetteer(settings.roads).describe(*zip(*points, strict=True))


def routes(
    _: Engine, settings: Settings, origins: Sequence[LatLon], goals: Sequence[LatLon]
) -> list[list[list[float]] | None]:
    metric = _on_the_roads(settings, "s")
    return [metric.route(*ends) if metric else None for ends in zip(origins, goals, strict=True)]


def covered_area(engine: Engine, settings: Settings) -> "list[Polygon]":
    """As in `coverage`, a vehicle that is moving up counts where it is going."""
    from relocator.base.points import Points
    from relocator.distances import reached_area
    from tracker_gateway.fleet.dispatch.advice import heading_for
    from tracker_gateway.fleet.dispatch.vehicles import vehicles_on_duty

    standard = parse_quantity(settings.response_standard)
    # A routing server's times are not the map's, so the area would contradict its figures.
    if settings.osrm or not (metric := _on_the_roads(settings, standard.unit)):
        return []
    with engine.connect() as connection:
        on_duty = vehicles_on_duty(connection, settings)
    spots = [heading_for(each) for each in on_duty if each.is_available and each.lat is not None]
    sites = Points([lat for lat, _ in spots], [lon for _, lon in spots])
    return reached_area(metric, sites, standard.value)


def _on_the_roads(settings: Settings, unit: str | None) -> "Routed | None":
    from relocator.distances import Routed
    from tracker_gateway.fleet.dispatch.nearest import travel_time_now

    if not settings.roads:
        return None
    local = settings.model_copy(update={"osrm": None})
    metric = local.open_metric("road") if unit == "m" else travel_time_now(local)
    return metric if isinstance(metric, Routed) else None
