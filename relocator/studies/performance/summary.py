"""The response report as plain data, for JSON."""

from dataclasses import dataclass

from relocator.studies.performance.causes import Cause
from relocator.studies.performance.change import Change
from relocator.studies.performance.figures import Figures, GroupFigures, Stage
from relocator.studies.performance.standards import Clock, Grouping


@dataclass(frozen=True)
class Summary(Figures):
    groups: list[GroupFigures]
    by: Grouping
    first_call: str | None
    last_call: str | None
    time_zone: str
    clock: Clock
    within_s: float
    standards_s: dict[str, float]
    stages: list[Stage]
    causes: list[Cause]
    split: Change | None  # before against after, of all calls
    split_by_priority: list[Change]
    warnings: list[str]
