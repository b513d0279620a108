"""The reports as plain data. The daemon's own process loads this, and not what fills it."""

from dataclasses import dataclass
from datetime import datetime

from relocator.studies import CallChoice, GroupFigures, Grouping, LateCall, Standards, Summary


@dataclass(frozen=True)
class VehicleUse:
    """What one vehicle did, cut at the period's ends."""

    vehicle: str
    distance_m: float
    driving_s: float
    busy_s: float
    responses: int  # that began in the period
    top_speed_kmh: float
    speeding_s: float
    staffed_s: float
    at_post_s: float  # standing where its order said


@dataclass(frozen=True)
class FleetReport:
    items: list[VehicleUse]
    speed_limit_kmh: float


@dataclass(frozen=True)
class ResponseQuestion:
    standards: Standards
    choice: CallChoice
    by: Grouping = "priority"
    split: datetime | None = None


@dataclass(frozen=True)
class ResponseReport(Summary):
    """The summary that the command prints, with all that the console draws."""

    standard: str
    outcome: str
    verdict: str | None
    breakdown: dict[Grouping, list[GroupFigures]]
    choices: dict[Grouping, list[str]]  # for the filters
    late_calls: list[LateCall]
