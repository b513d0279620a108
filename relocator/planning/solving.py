"""`solve` finds a layout, and `evaluate` says what a given one is worth."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from numpy.typing import ArrayLike

from relocator import files
from relocator.base.cores import available_cores
from relocator.base.errors import InputError
from relocator.base.frames import Frame
from relocator.base.points import Points
from relocator.base.spelling import named
from relocator.distances.metric import Metric
from relocator.distances.straight import Straight
from relocator.models.parameters import GivenValue, ModelParameters
from relocator.models.registry import DEFAULT_MODEL
from relocator.planning.plan import Plan
from relocator.planning.planner import Planner
from relocator.search.control import Search, StopSignal

SLOWEST_KMH = 0.001


def solve(
    demand: Points | Frame,
    vehicles: int | None = None,
    *,
    model: str = DEFAULT_MODEL,
    solver: str = "hybrid",
    metric: Metric | None = None,
    speed: float | None = None,
    matrix: ArrayLike | None = None,
    candidates: Points | Frame | None = None,
    keep: Points | Frame | None = None,
    garage: tuple[float, float] | None = None,
    merge: float | None = None,
    load: ArrayLike | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    stop: StopSignal | None = None,
    on_progress: Callable[[float], None] | None = None,
    twin: Path | str | None = None,
    **model_keywords: GivenValue | None,
) -> Plan:
    """Place `vehicles` so that they serve `demand` best. The keywords are the flags of `solve`.

    Distances come from `metric` (default: great circle), or from `matrix`, with a row for each
    demand point and a column for each site. `model_keywords` are its parameters, such as
    `max_distance="5km"` or `theta=(0.7, 0.3)`; `speed` in km/h converts between their lengths
    and times. `load` is what each point takes of a `capacity`, if not its weight. Setting the
    event `stop` ends the search with the best plan so far; `on_progress` is called now and then
    with the seconds spent. Points may be given as a data frame, with the headings of a file.
    The file of a `twin` gives the simulated models their rules, and any plan its share on time.

    Raises InputError for a wrong argument, and InfeasibleError if no layout meets the limits.
    """
    as_points = partial(files.as_points, is_placed=matrix is None)
    workers = available_cores() if workers is None else workers
    search = Search(seed, time_limit, workers, scheduler, stop, on_progress)
    metric = _choose_metric(metric, matrix, garage, merge)
    planner = new_planner(model, metric, speed, garage, model_keywords)
    return (planner if twin is None else _with_twin(planner, twin)).solve(
        as_points(demand),
        vehicles,
        search,
        solver=solver,
        matrix=matrix,
        candidates=None if candidates is None else as_points(candidates),
        keep=None if keep is None else as_points(keep),
        merge=merge,
        load=load,
    )


def evaluate(
    demand: Points,
    layout: Points,
    *,
    model: str = DEFAULT_MODEL,
    metric: Metric | None = None,
    speed: float | None = None,
    garage: tuple[float, float] | None = None,
    **model_keywords: GivenValue | None,
) -> Plan:
    """The plan that puts `layout.weight` vehicles at each site, as `Plan.sites` does."""
    planner = new_planner(model, metric or Straight(), speed, garage, model_keywords)
    return planner.evaluate(demand, layout)


def new_planner(
    model: str,
    metric: Metric | None,
    speed: float | None,
    garage: tuple[float, float] | None,
    model_keywords: Mapping[str, GivenValue | None],
) -> Planner:
    if speed is not None and not SLOWEST_KMH <= speed < math.inf:
        raise InputError(f"{named('speed')} must be {SLOWEST_KMH} km/h or more, not {speed:g}")
    converting_at = speed or getattr(metric, "speed_kmh", None)
    parameters = ModelParameters.read(model_keywords, metric.unit if metric else "", converting_at)
    return Planner(metric, model, parameters, speed, garage)


def _with_twin(planner: Planner, path: Path | str) -> Planner:
    from relocator.simulation.twin.file import read_twin
    from relocator.simulation.twin.judging import Judge

    if planner.metric is None:
        raise InputError(f"a twin has its own travel times; leave out {named('matrix')}")
    by_road = planner.metric if planner.metric.name == "road" else None
    return replace(planner, judge=Judge(read_twin(path), by_road))


def _choose_metric(
    metric: Metric | None, matrix: object, garage: object, merge: object
) -> Metric | None:
    if matrix is None:
        return metric or Straight()
    for name, value in {"metric": metric, "garage": garage, "merge": merge}.items():
        if value is not None:
            raise InputError(f"{named(name)} has no use when the distances are given as a matrix")
    return None
