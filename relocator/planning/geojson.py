"""A plan as a map: its sites, their regions and the demand."""

from typing import Any

import numpy as np

from relocator.base.errors import InputError
from relocator.planning.plan import Plan


def plan_as_geojson(plan: Plan) -> dict[str, Any]:
    """Features whose `kind` is "region", "demand", "site" or "garage", in drawing order."""
    if np.isnan(plan.sites.lat).any() or np.isnan(plan.demand.lat).any():
        raise InputError("a map needs the latitude and longitude of the demand and of the sites")
    sites = plan.as_json()["sites"]
    features = [
        _feature("region", "Polygon", [ring], site=site["id"], share=site["share"])
        for index, site in enumerate(sites)
        if (ring := region_outline(plan, index))
    ]
    demand = plan.demand
    for row, site in enumerate(plan.nearest):
        features.append(
            _feature(
                "demand",
                "Point",
                [float(demand.lon[row]), float(demand.lat[row])],
                id=demand.ids[row],
                weight=float(demand.weight[row]),
                site=plan.sites.ids[site] if site >= 0 else None,
                distance=float(plan.distance[row]) if site >= 0 else None,
            )
        )
    features += [_feature("site", "Point", [site["lon"], site["lat"]], **site) for site in sites]
    if plan.garage:
        features.append(_feature("garage", "Point", [plan.garage.lon, plan.garage.lat]))
    return {"type": "FeatureCollection", "features": features}


def region_outline(plan: Plan, site: int) -> list[list[float]]:
    """The closed convex ring of [lon, lat] round a site and its points; empty if it has no area."""
    from scipy.spatial import ConvexHull, QhullError

    rows = plan.region(site)
    lat = np.append(plan.demand.lat[rows], plan.sites.lat[site])
    lon = np.append(plan.demand.lon[rows], plan.sites.lon[site])
    lon -= 360 * np.round((lon - lon[-1]) / 360)  # stay on the site's side of longitude 180
    corners = np.column_stack([lon, lat])
    try:
        ring = ConvexHull(corners).vertices
    except QhullError:
        return []
    return [corners[corner].tolist() for corner in (*ring, ring[0])]


def _feature(kind: str, shape: str, coordinates: list[Any], **properties: Any) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": shape, "coordinates": coordinates},
        "properties": {"kind": kind, **properties},
    }
