"""Checks what the caller asked for, and turns it into the sites of a problem."""

import numpy as np
from numpy.typing import ArrayLike

from relocator.base.errors import InputError
from relocator.base.geo import Floats, Ints, great_circle
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.models.parameters import ModelParameters, flag
from relocator.models.problem import Model
from relocator.models.registry import MODELS, find_model

# A kept site this close to a candidate is that candidate, with its coordinates rounded.
SAME_PLACE_M = 1.0


def check_parameters(name: str, model: Model, parameters: ModelParameters) -> None:
    given = parameters.given()
    for term in given:
        if term not in model.needs + model.accepts:
            takers = [other for other in MODELS if _takes(find_model(other), term)]
            raise InputError(
                f"the {name} model has no use for {flag(term)}; leave it out, or choose "
                f"{named('model', takers[0])}{''.join(f' or {other}' for other in takers[1:])}"
            )
    if missing := [flag(term) for term in model.needs if term not in given]:
        raise InputError(f"the {name} model needs {' and '.join(missing)}")


def _takes(model: Model, term: str) -> bool:
    return term in model.needs + model.accepts


def check_vehicles(name: str, model: Model, vehicles: int | None, sites: int, kept: int) -> int:
    if vehicles is None:
        if model.chooses_vehicles:
            return 0
        raise InputError(f"the {name} model needs the number of vehicles; give {named('vehicles')}")
    if not (vehicles >= 1 and vehicles % 1 == 0):
        raise InputError(f"{named('vehicles')} must be a whole number of 1 or more, not {vehicles}")
    if vehicles > sites and not (model.shares_sites or model.chooses_vehicles):
        raise InputError(
            f"there are more vehicles ({vehicles:,}) than candidate sites ({sites:,}); lower "
            f"{named('vehicles')}, or give more sites with {named('candidates')}"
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


def check_load(
    load: ArrayLike | None, demand: Points, parameters: ModelParameters
) -> Floats | None:
    if load is None:
        return None
    if parameters.capacity is None:
        raise InputError("a load has no use without a capacity")
    loads = np.array(load, np.float64)
    if loads.shape != (len(demand),) or not (np.isfinite(loads) & (loads >= 0)).all():
        raise InputError("the load must be a number of 0 or more for each demand point")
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
