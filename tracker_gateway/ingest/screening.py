"""Decides which fixes can be trusted, and mends the clock faults that can be mended."""

import contextlib
from collections.abc import Iterable
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from relocator.base.fixes import FIELDS
from relocator.base.geo import Floats
from relocator.base.units import to_datetime
from tracker_gateway.store.tracking.rows import Rows

EARLIEST = 946_684_800  # 2000-01-01
MOST_AHEAD_S = 15 * 60
ROLLOVER_S = 1024 * 7 * 86_400  # GPS counts weeks in ten bits
ROLLOVER_MARGIN_S = 30 * 86_400

# With no time from a satellite or a server, trackers count up from 1 January of one of these
# years: 2000 (Meitrack and many others), 2004 (Teltonika) and 2007 (Teltonika's codec 7).
FACTORY_DATES = (EARLIEST, 1_072_915_200, 1_167_609_600)
UNSET_CLOCK_S = 60 * 86_400

REASONS = ("", "out-of-range", "no-fix", "past", "future", "unset-clock")

_PLAUSIBLE = {name: each.about.plausible for name, each in FIELDS.items() if each.about.plausible}


def from_local_time(times: Iterable[float], zone: tzinfo) -> Floats:
    """The true times of a device that sends its wall clock as if it were UTC."""
    true_times = np.array(times, np.float64)
    for index, time in enumerate(true_times):
        with contextlib.suppress(OverflowError, ValueError):  # screening catches these
            true_times[index] = to_datetime(time).replace(tzinfo=zone).timestamp()
    return true_times


def undo_rollover(times: Floats, received_at: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """Times that are 1,024 weeks behind moved forward, and which those were."""
    behind = np.abs(times + ROLLOVER_S - received_at) <= ROLLOVER_MARGIN_S
    return times + behind * ROLLOVER_S, behind


def is_plausible(time: float, received_at: float) -> bool:
    is_unset = any(0 <= time - date < UNSET_CLOCK_S for date in FACTORY_DATES)
    return EARLIEST <= time <= received_at + MOST_AHEAD_S and not is_unset


def screen(rows: Rows, received_at: Floats, *, from_trackers: bool = False) -> NDArray[np.uint8]:
    """Each row's index into `REASONS`, 0 if it is fine. Drops implausible values in place."""
    for name, (low, high) in _PLAUSIBLE.items():
        values = rows[name]
        values[(values < low) | (values > high)] = np.nan
    time, lat, lon = rows["time"], rows["lat"], rows["lon"]
    verdicts = np.zeros(len(rows), np.uint8)
    # Of several faults, the last one here is named.
    verdicts[time > received_at + MOST_AHEAD_S] = REASONS.index("future")
    if from_trackers and not time.min(initial=np.inf) > FACTORY_DATES[-1] + UNSET_CLOCK_S:
        for date in FACTORY_DATES:  # a day early too, for a device whose zone has been taken off
            verdicts[(date - 86_400 < time) & (time < date + UNSET_CLOCK_S)] = REASONS.index(
                "unset-clock"
            )
    verdicts[~(time >= EARLIEST)] = REASONS.index("past")
    verdicts[(lat == 0) & (lon == 0)] = REASONS.index("no-fix")
    verdicts[~((np.abs(lat) <= 90) & (np.abs(lon) <= 180))] = REASONS.index("out-of-range")
    return verdicts
