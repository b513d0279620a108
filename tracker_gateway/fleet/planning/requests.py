"""What is asked of the planner, and what the gateway's settings add to it."""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from relocator.base.errors import InputError
from relocator.history import CallFilter, parse_hours, parse_weekdays
from relocator.models import GivenValue, find_model
from tracker_gateway.settings import Settings
from tracker_gateway.store.planning.questions import MOST_DAYS, Question, Terms
from tracker_gateway.store.planning.records import Post

USUAL_LAG_S = 120  # the daemon gets to these fixes by itself, at a pace that spares ingest
_EARLIEST = datetime(1970, 1, 1, tzinfo=UTC)
_LATEST = datetime(2200, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class PlanRequest:
    """`vehicles` defaults to those on duty. A `layout` is evaluated as it is, with no search.

    With `min_gain`, the present sites stay unless new ones gain that share: those of the `shift`
    if there is one, else those in force. The stops are first brought up to date, unless they lag
    by less than `lag_s`.
    """

    vehicles: int | None = None
    question: Question = field(default_factory=Question)
    layout: list[Post] | None = None
    candidates: list[Post] | None = None
    keep: list[Post] | None = None
    solver: str = "hybrid"
    min_gain: float | None = None
    shift: str | None = None
    lag_s: float = 0


def with_usual_terms(settings: Settings, question: Question) -> Question:
    """Adds the parameters of the scheduled plans, if it asks for their model."""
    if question.model not in (None, settings.plan_model):
        return question
    terms = Terms.of(settings.plan_terms | question.terms.given())
    return question.model_copy(update={"terms": terms})


def completed(settings: Settings, question: Question) -> Question:
    """With nothing left to the settings or the clock, so that it can be asked again."""
    name = question.model or settings.plan_model
    standard: dict[str, GivenValue] = {"within": settings.response_standard}
    usual = standard if find_model(name).takes("within") else {}
    days = settings.plan_days if question.days is None else question.days
    _, end = period(days, question.until)
    weights = question.priority_weights
    filled = {
        "model": name,
        "terms": Terms.of(usual | question.terms.given()),
        "days": min(days, MOST_DAYS),
        "until": end,
        "demand": question.demand or settings.plan_demand,
        "priority_weights": dict(settings.priority_weights) if weights is None else weights,
        "metric": question.metric or settings.metric,
        "speed": question.speed or settings.speed,
    }
    return question.model_copy(update=filled)


def call_filter(question: Question) -> CallFilter:
    return CallFilter(
        parse_hours(question.hours or "0-24"),
        parse_weekdays(question.weekdays or "mon-sun"),
        question.half_life,
        tuple((question.priority_weights or {}).items()),
    )


def period_of(question: Question) -> tuple[datetime, datetime]:
    """Of a completed question."""
    assert question.days is not None
    return period(question.days, question.until)


def period(days: float, until: datetime | None) -> tuple[datetime, datetime]:
    if not 0 < days < math.inf:
        raise InputError(f"the number of days must be more than 0, not {days:g}")
    end = until or datetime.now(UTC).replace(microsecond=0)
    end = end if end.tzinfo else end.replace(tzinfo=UTC)
    if end > _LATEST:
        raise InputError(f"the history must end before the year {_LATEST.year}")
    end = max(end, _EARLIEST).astimezone(UTC)
    days = min(days, (end - _EARLIEST) / timedelta(days=1), MOST_DAYS)
    return end - timedelta(days=days), end
