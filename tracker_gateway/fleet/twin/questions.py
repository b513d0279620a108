"""What the commands and the API ask of the twin."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from relocator.base.errors import InputError
from relocator.studies import Standards

DAYS = 30


class Period(NamedTuple):
    """By default the `DAYS` days before its end, which is by default now."""

    start: datetime | None = None
    end: datetime | None = None

    def bounds(self) -> tuple[datetime, datetime]:
        end = self.end or datetime.now(UTC)
        start = self.start or max(end, datetime(1971, 1, 1, tzinfo=UTC)) - timedelta(DAYS)
        if start >= end:
            raise InputError("the period must start before it ends")
        return start, end


class CalibrationRequest(NamedTuple):
    """Without `standards`, those of the reports hold."""

    period: Period = Period()
    standards: Standards | None = None
    priorities: tuple[str, ...] = ()
    vehicles: int | None = None
