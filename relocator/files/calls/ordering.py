"""A response's times in the order in which they happen. One that breaks it costs only itself.

`times` has a row for each response, and a column for each of `RESPONSE_TIMES`.
"""

from itertools import product

import numpy as np

from relocator.base.dispatch_log import RESPONSE_TIMES
from relocator.base.geo import Bools, Floats, Ints

# Crews forget the buttons in between more often, and press them late.
_TRUST = {"on_scene": 100, "dispatched": 14, "clear": 13, "left_scene": 12, "at_hospital": 11}
_WEIGHTS = np.array([_TRUST.get(name, 10) for name in RESPONSE_TIMES])
_CHOICES = np.array(list(product([True, False], repeat=len(RESPONSE_TIMES))))


def find_backward(received: Floats, times: Floats) -> Bools:
    """The times before the call, and the least trusted others without which the rest run forward.

    An arrival after the call always stays, since it is what a service is measured by.
    """
    is_backward: Bools = times < received[:, None]
    times = np.where(is_backward, np.nan, times)
    rows = np.flatnonzero(_runs_backward(times))
    tangled, best = times[rows], np.full(len(rows), -1)
    dropped = np.zeros(tangled.shape, bool)
    for is_kept in _CHOICES if len(rows) else ():
        worth = ~np.isnan(tangled[:, is_kept]) @ _WEIGHTS[is_kept]
        is_better = (worth > best) & ~_runs_backward(tangled[:, is_kept])
        best[is_better], dropped[is_better] = worth[is_better], ~is_kept
    is_backward[rows] |= dropped & ~np.isnan(tangled)
    return is_backward


def _runs_backward(times: Floats) -> Bools:
    latest, is_backward = np.full(len(times), -np.inf), np.zeros(len(times), bool)
    for column in times.T:
        is_backward |= column < latest
        latest = np.fmax(latest, column)
    return is_backward


def settle_repeated_hour(call: Ints, times: Floats, folds: Floats) -> None:
    """Where the clocks went back, take the readings that keep each call in order, and shortest.

    Here the first column is the time received. `folds` is what a time's second reading adds.
    """
    doubtful = np.flatnonzero(np.isin(call, call[folds.any(axis=1)]))
    doubtful = doubtful[np.argsort(call[doubtful], kind="stable")]
    for rows in np.split(doubtful, np.flatnonzero(np.diff(call[doubtful])) + 1):
        # The clocks go back once, so a row's second readings are those from some column on.
        is_second = np.triu(np.ones((times.shape[1] + 1, times.shape[1])))
        readings = times[rows, None, :] + folds[rows, None, :] * is_second
        steps = np.diff(_carried_forward(readings), axis=2)
        cost = np.nansum(np.where(steps < 0, -1000 * steps, steps), axis=2)
        received_first = cost[:, 1:].min(axis=1).sum() <= cost[:, 0].sum()
        chosen = len(is_second) - 1 - cost[:, :0:-1].argmin(axis=1) if received_first else 0
        times[rows] = readings[np.arange(len(rows)), chosen]


def _carried_forward(readings: Floats) -> Floats:
    filled = readings.copy()
    for column in range(1, filled.shape[2]):
        is_missing = np.isnan(filled[:, :, column])
        filled[:, :, column][is_missing] = filled[:, :, column - 1][is_missing]
    return filled
