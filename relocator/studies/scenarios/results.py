"""What a study of scenarios found, as the terminal, the page and the gateway's API all tell it."""

from datetime import datetime

from pydantic import BaseModel, Field

from relocator.simulation.twin.description import Trust, Verdict
from relocator.simulation.twin.parts import Shift
from relocator.studies.areas import Area

Interval = tuple[float, float]


class TwinVerdict(BaseModel):
    trust: Trust
    summary: str

    @classmethod
    def of(cls, verdict: Verdict) -> "TwinVerdict":
        return cls(trust=verdict.trust, summary=verdict.summary)


class PriorityOutcome(BaseModel):
    priority: str
    within_s: float
    on_time_fraction: float
    p90_response_s: float | None


class PostOutcome(BaseModel):
    name: str
    lat: float
    lon: float
    vehicles: float = Field(description="On duty there, on average")


class Outcome(BaseModel):
    """Simulated figures. A change is this scenario less the twin as it is, on the same calls."""

    name: str
    changes: list[str]
    finding: str
    on_time_fraction: float
    on_time_fraction_ci95: Interval
    on_time_change: float
    on_time_change_ci95: Interval | None
    mean_response_s: float | None
    mean_response_change_s: float
    mean_response_change_s_ci95: Interval | None
    p90_response_s: float | None
    busy_fraction: float
    empty_drive_s_per_call: float
    vehicle_hours_per_week: float
    vehicles_by_hour: list[float] = Field(description="From local midnight, on average")
    priorities: list[PriorityOutcome]
    posts: list[PostOutcome]
    on_time_by_area: list[float | None] = Field(description="For each of the study's areas")
    target_met: bool | None = None
    shifts: list[Shift] = Field([], description="With a target: the roster that was found")


class ScenarioStudy(BaseModel):
    verdict: TwinVerdict
    start: datetime
    end: datetime
    calls: int
    runs: int
    areas: list[Area]
    base: Outcome
    scenarios: list[Outcome]
