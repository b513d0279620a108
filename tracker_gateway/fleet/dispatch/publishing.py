"""Puts a plan in force: each vehicle on duty gets a site, with the least driving in all."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection, RowMapping

from relocator.base.points import Points
from relocator.distances import Metric
from relocator.relocation import assign_least_driving
from tracker_gateway.errors import ConflictError
from tracker_gateway.fleet.dispatch.orders import Posting, issue_orders
from tracker_gateway.fleet.planning.drafting import layout_of
from tracker_gateway.settings import Settings
from tracker_gateway.store.access import audit
from tracker_gateway.store.dispatch import orders, plans
from tracker_gateway.store.dispatch.vehicles import State, Vehicle, mark_state, vehicles_on_duty
from tracker_gateway.store.server.locks import lock


def publish(
    connection: Connection, settings: Settings, actor: str, plan_id: int
) -> Sequence[RowMapping]:
    """The new orders. Publishing the plan in force again places the vehicles now on duty."""
    sites = plans.read_plan(connection, plan_id)["summary"]["sites"]
    vehicles = vehicles_on_duty(connection, settings)
    if not vehicles:
        raise ConflictError("no vehicle is on duty, so there is nobody to send")
    postings = []
    for vehicle, index in _assign(vehicles, layout_of(sites), settings.open_metric()):
        site = sites[index]
        postings.append(Posting(vehicle.device_id, site["lat"], site["lon"], site["place"]))

    lock(connection, "orders")
    posted = {posting.device_id for posting in postings}
    # A vehicle that is left over keeps its wait: its crew may well stay, and that is no call.
    orders.supersede(connection, orders.clock(connection), None)
    for vehicle in vehicles:
        if vehicle.state == State.ON_CALL and vehicle.device_id in posted:
            mark_state(connection, vehicle.device_id, State.ON_CALL)  # the order ends no call
    plans.mark_published(connection, plan_id, actor)
    audit.record(connection, actor, "plan.publish", plan_id, orders=len(postings))
    return issue_orders(connection, actor, postings, plan_id)


def _assign(
    vehicles: Sequence[Vehicle], sites: Points, metric: Metric
) -> list[tuple[Vehicle, int]]:
    """If there are more vehicles than places, the silent ones are the first to go without."""
    lat, lon = np.array([_origin(vehicle) for vehicle in vehicles], np.float64).T
    known = ~np.isnan(lat)
    drive = np.full((len(sites), len(vehicles)), np.inf)
    if known.any():
        drive[:, known] = metric.matrix(sites, Points(lat[known], lon[known]))
    silent = np.array([vehicle.state == State.SILENT for vehicle in vehicles])
    drive += silent * (drive[np.isfinite(drive)].max(initial=0) * len(vehicles) + 1)
    site_of = assign_least_driving(drive, sites.weight)
    return [(vehicle, site) for vehicle, site in zip(vehicles, site_of, strict=True) if site >= 0]


def _origin(vehicle: Vehicle) -> tuple[float | None, float | None]:
    """A vehicle on a call counts from the place that it would go back to."""
    if vehicle.state == State.ON_CALL and vehicle.order_id is not None:
        return vehicle.order_lat, vehicle.order_lon
    return vehicle.lat, vehicle.lon
