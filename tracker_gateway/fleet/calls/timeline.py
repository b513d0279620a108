"""What one vehicle's statuses say of its responses. Pure, so their order of arrival is nothing."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from relocator.base.dispatch_log import RESPONSE_TIMES
from tracker_gateway.store.calls.statuses import ON_A_CALL, ReportedTimes, Status, StatusReport

_RANK = {status: rank for rank, status in enumerate(Status)}
_SETTING_OUT = (Status.DISPATCHED, Status.EN_ROUTE)


class Timeline(NamedTuple):
    responses: dict[int, ReportedTimes]  # by call
    newest: StatusReport | None  # with the call that the vehicle is then on, if any


def read_timeline(reports: Collection[StatusReport]) -> Timeline:
    """A status that names no call belongs to the call that the vehicle is on."""
    responses: dict[int, ReportedTimes] = {}
    current: int | None = None
    newest = None
    for report in _in_order(reports):
        time, status, call = report.time, report.status, report.call_id
        if status in ON_A_CALL:
            has_arrived = current is not None and _has_reached(responses[current], "on_scene")
            if call is None and not (status == Status.DISPATCHED and has_arrived):
                call = current
            if current is not None and call != current:
                responses[current] = _ended(responses[current], time, diverted=not has_arrived)
            if (current := call) is not None:
                responses[current] = _step(responses.get(current, ReportedTimes()), status, time)
        else:
            for ended in {current, call} if status != Status.AUTO else ():
                if ended is not None:
                    times = responses.get(ended, ReportedTimes())
                    gave_up = status != Status.AVAILABLE and not _has_reached(times, "on_scene")
                    responses[ended] = _ended(times, time, diverted=gave_up)
            current = None
        newest = StatusReport(time, status, current)
    return Timeline(responses, newest)


def _in_order(reports: Collection[StatusReport]) -> list[StatusReport]:
    """Of statuses with one time, those that end a call come before those that begin the next."""
    begun = {(each.time, each.call_id) for each in reports if each.status == Status.DISPATCHED}

    def place(report: StatusReport) -> tuple[datetime, bool, int, str]:
        may_begin = report.call_id is not None or report.status in _SETTING_OUT
        begins = may_begin and (report.time, report.call_id) in begun
        return report.time, begins, _RANK[report.status], report.call or ""

    return sorted(reports, key=place)


def _has_reached(times: ReportedTimes, step: str) -> bool:
    return any(times[RESPONSE_TIMES.index(step) : RESPONSE_TIMES.index("clear")])


def _step(times: ReportedTimes, status: Status, time: datetime) -> ReportedTimes:
    """The first report of a step counts, unless a later step came before it."""
    step = ON_A_CALL[status]
    values = times._asdict() | {"clear": None, "diverted": False}
    return ReportedTimes(**values if _has_reached(times, step) else values | {step: time})


def _ended(times: ReportedTimes, time: datetime, *, diverted: bool) -> ReportedTimes:
    return times if times.clear else times._replace(clear=time, diverted=diverted)
