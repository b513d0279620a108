"""The flags that choose which calls make the demand."""

from dataclasses import dataclass
from typing import Annotated

import typer

from relocator.base.commands import parsed
from relocator.base.units import parse_duration
from relocator.history.periods import (
    CallFilter,
    parse_hours,
    parse_priority_weights,
    parse_weekdays,
)


@dataclass(frozen=True)
class DemandFlags:
    hours: Annotated[
        str | None,
        typer.Option(metavar="RANGE", help="Only calls in these local hours, like 7-19 or 22-6."),
    ] = None
    weekdays: Annotated[
        str | None,
        typer.Option(metavar="DAYS", help="Only calls on these days, like mon-fri or sat,sun."),
    ] = None
    half_life: Annotated[
        float | None,
        parsed(parse_duration, "TIME", "A call this much older than the newest weighs half."),
    ] = None
    priority_weight: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PRIORITY=N", help="A call of this priority counts N times. Repeatable."
        ),
    ] = None

    def filter(self) -> CallFilter:
        return CallFilter(
            parse_hours("0-24" if self.hours is None else self.hours),
            parse_weekdays("mon-sun" if self.weekdays is None else self.weekdays),
            self.half_life,
            parse_priority_weights(self.priority_weight or ()),
        )
