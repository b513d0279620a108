"""Checks what the caller asked for, and turns it into the sites of a problem."""

import numpy as np
from numpy.typing import ArrayLike

from relocator.base.errors import InputError
from relocator.base.geo import Floats, Ints, great_circle
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.models.parameters import LARGEST_VALUE, ModelParameters
from relocator.models.registry import find_model, models_that_take
from relocator.search.control import Search

# A kept site this close to a candidate is that candidate, with its coordinates rounded.
SAME_PLACE_M = 1.0
MAX_VEHICLES = 10_000
# Within these, no sum of weighted costs overflows or vanishes.
LIGHTEST_DEMAND, HEAVIEST_POINT, LARGEST_COST = 1e-100, LARGEST_VALUE, 1e100


def check_parameters(name: str, parameters: ModelParameters) -> None:
    model, given = find_model(name), parameters.given()
    for parameter in given:
        if not model.takes(parameter):
            first, *others = models_that_take(parameter)
            raise InputError(
                f"the {name} model has no use for {named(parameter)}; "
                f"leave it out, or choose {' or '.join([named('model', first), *others])}"
            )
    if missing := [named(parameter) for parameter in model.needs if parameter not in given]:
        raise InputError(f"the {name} model needs {' and '.join(missing)}")


def check_search(name: str, solver: str, search: Search) -> None:
    model = find_model(name)
    if solver not in model.solvers:
        raise InputError(
            f"the {name} model has no solver {solver!r}; choose from {', '.join(model.solvers)}"
        )
    if search.scheduler and not model.uses_scheduler:
        raise InputError(f"the {name} model has no use for {named('scheduler')}; leave it out")


def check_vehicles(name: str, vehicles: int | None, sites: int, kept: int) -> int:
    model = find_model(name)
    if vehicles is None:
        if model.may_choose_vehicles:
            return 0
        raise InputError(f"the {name} model needs the number of vehicles; give {named('vehicles')}")
    if not (vehicles >= 1 and vehicles % 1 == 0):
        raise InputError(f"{named('vehicles')} must be a whole number of 1 or more, not {vehicles}")
    if vehicles > sites and not (model.shares_sites or model.may_choose_vehicles):
        raise InputError(
            f"there are more vehicles ({vehicles:,}) than candidate sites ({sites:,}); lower "
            f"{named('vehicles')}, or give more sites with {named('candidates')}"
        )
    if vehicles > MAX_VEHICLES and model.shares_sites:
        raise InputError(
            f"the {name} model places at most {MAX_VEHICLES:,} vehicles; lower {named('vehicles')}"
        )
    if kept > vehicles:
        raise InputError(
            f"{named('keep')} holds {kept} sites, which is more than {named('vehicles', vehicles)}"
        )
    return int(vehicles)


def check_demand(demand: Points) -> None:
    if not len(demand):
        raise InputError("there is no demand to plan for")
    if not demand.weight.any():
        raise InputError("every demand point has weight 0, so there is nothing to plan for")
    if not LIGHTEST_DEMAND <= demand.weight.max() <= HEAVIEST_POINT:
        raise InputError(
            f"the largest weight is {demand.weight.max():g}, but it must be from "
            f"{LIGHTEST_DEMAND:g} to {HEAVIEST_POINT:g}; a weight is a number of calls"
        )


def check_layout(layout: Points) -> None:
    require_coordinates(layout, "sites of the layout")
    if not layout.weight.any() or (layout.weight % 1).any():
        raise InputError("a layout needs a whole number of vehicles at each site, and one at least")
    if layout.weight.max() > MAX_VEHICLES or layout.weight.sum() > max(MAX_VEHICLES, len(layout)):
        raise InputError(f"a layout may hold at most {MAX_VEHICLES:,} vehicles")


def check_load(
    load: ArrayLike | None, demand: Points, parameters: ModelParameters
) -> Floats | None:
    if load is None:
        return None
    if parameters.capacity is None:
        raise InputError("a load has no use without a capacity")
    loads = np.array(load, np.float64)
    if loads.shape != (len(demand),) or not ((loads >= 0) & (loads <= LARGEST_VALUE)).all():
        raise InputError("the load must be a number from 0 to 1e15 for each demand point")
    return loads


def require_coordinates(points: Points, what: str) -> None:
    if np.isnan(points.lat).any() or np.isnan(points.lon).any():
        raise InputError(
            f"the {what} need a latitude and a longitude, unless {named('matrix')} is given"
        )


def check_matrix(matrix: ArrayLike, demand: Points) -> Floats:
    cost = np.asarray(matrix, np.float64)
    if cost.ndim != 2 or len(cost) != len(demand) or not cost.size:
        raise InputError(
            f"the matrix is {' by '.join(map(str, cost.shape))}, but it needs a row for each of "
            f"the {len(demand):,} demand points and a column for each site"
        )
    if not cost.min() >= 0:
        row, column = np.argwhere(~(cost >= 0))[0]
        raise InputError(
            f"the matrix holds {cost[row, column]} in row {row}, column {column} (counted from 0); "
            "a cost is 0 or more, or inf where there is no way"
        )
    if (largest := cost.max(where=np.isfinite(cost), initial=0)) > LARGEST_COST:
        raise InputError(
            f"the matrix holds {largest:g}, but a cost is at most {LARGEST_COST:g}; "
            "write inf where there is no way"
        )
    return cost


def matrix_sites(columns: int, candidates: Points | None) -> Points:
    """The sites behind a matrix's columns: the candidates if given, else column numbers."""
    if candidates is None:
        return Points(np.full(columns, np.nan), np.full(columns, np.nan))
    if len(candidates) != columns:
        raise InputError(
            f"the matrix has {columns:,} columns, but there are {len(candidates):,} candidate sites"
        )
    return candidates


def find_columns(sites: Points, wanted: Points) -> Ints:
    """Each wanted site's column of a matrix: by place where both have one, else by id."""
    numbered_by_row = wanted.ids == [str(row) for row in range(len(wanted))]
    if np.isnan(sites.lat).any() and numbered_by_row and np.isfinite(wanted.lat).any():
        raise InputError(
            f"the matrix's columns have no coordinates to match {named('keep')} with; list only "
            f"their ids there, or name the columns with {named('candidates')}"
        )
    columns = []
    for row, name in enumerate(wanted.ids):
        if np.isnan(wanted.lat[row]) or np.isnan(sites.lat).any():
            column = sites.ids.index(name) if name in sites.ids else None
        else:
            column = _site_at(sites, wanted.lat[row], wanted.lon[row])
        if column is None:
            raise InputError(f"site {name!r} is not among the columns of the matrix")
        columns.append(column)
    return np.array(columns, np.int64)


def metric_sites(
    demand: Points, candidates: Points | None, keep: Points | None
) -> tuple[Points, Ints]:
    """The candidates, joined by the kept sites that they lack, and the index of each kept one."""
    sites = demand if candidates is None else candidates
    keep = keep or sites[:0]
    require_coordinates(demand, "demand points")
    require_coordinates(sites, "candidate sites")
    require_coordinates(keep, "sites to keep")
    if not len(sites) + len(keep):
        raise InputError("there are no candidate sites")
    columns = set()
    for lat, lon, name in zip(keep.lat, keep.lon, keep.ids, strict=True):
        column = _site_at(sites, lat, lon)
        if column is None:
            column = len(sites)
            ids = [*sites.ids, f"kept-{name}" if name in sites.ids else name]
            sites = Points(np.append(sites.lat, lat), np.append(sites.lon, lon), ids=ids)
        columns.add(column)
    return sites, np.array(sorted(columns), np.int64)


def _site_at(sites: Points, lat: float, lon: float) -> int | None:
    metres = great_circle(sites.lat, sites.lon, lat, lon)
    return int(metres.argmin()) if metres.min(initial=np.inf) <= SAME_PLACE_M else None
