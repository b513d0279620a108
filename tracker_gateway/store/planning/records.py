"""A plan as it is stored, printed and served."""

from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from relocator.simulation import SimulatedShare
from tracker_gateway.store.planning.questions import Question, Terms

Status = Literal["draft", "published", "replaced"]


class Spot(BaseModel):
    lat: float
    lon: float


class Post(Spot):
    """A place to wait, and the vehicles that wait there."""

    place: str = Field("", description="The post's name, which its orders carry.")
    vehicles: int = 1


class Site(Post):
    """A post in a plan, with the calls that it serves."""

    id: str
    share: float = Field(0, description="Of all calls.")
    points: int = 0
    mean: float | None = None
    max: float | None = None


class Region(BaseModel):
    site: str
    outline: list[tuple[float, float]] = Field(description="Rows of lat, lon; empty if no area.")


class Figures(BaseModel):
    objective: float | None = None
    mean: float | None = None
    p90: float | None = None
    max: float | None = None
    saving_ratio: float | None = Field(
        None, description="Driving, as a percentage of the garage's."
    )


class Change(Figures):
    """Against the plan that was in force. The figures are that plan's, on the same demand."""

    plan: int
    vehicles: int
    sites_kept: int
    sites_new: int
    sites_closed: int


class Proposal(Figures):
    """All that `plan` prints as JSON. A model may add fields of its own."""

    model_config = ConfigDict(extra="allow", validate_by_name=True, serialize_by_alias=True)

    model: str
    solver: str = Field(description="`given` for posts that were not searched for.")
    metric: str
    unit: Literal["m", "s"]
    vehicles: int
    start: datetime = Field(alias="from")
    end: datetime = Field(alias="to")
    demand: Literal["calls", "stops"] | None = Field(
        "stops", description="Reported calls, or calls inferred from stops; null if there are none."
    )
    calls: int | None = Field(None, description="In the period, before any weighting.")
    demand_points: int = 0
    total_weight: float = 0
    terms: dict[str, float | str | list[float]] = Field(
        {}, description="The model's parameters as they were used, in the plan's unit and seconds."
    )
    sites: list[Site]
    regions: list[Region] = Field([], description="Empty in the list of plans.")
    garage: Spot | None = None
    bound: float | None = None
    gap: float | None = None
    optimal: bool = False
    overloaded: bool = Field(False, description="The fleet can't keep up, wherever it waits.")
    seconds: float = 0
    description: list[str] = Field(description="The plan in sentences.")
    warnings: list[str] = Field([], description="What may be wrong with the demand or the fleet.")
    change: Change | None = None
    simulated: SimulatedShare | None = Field(None, description="Null if there was no twin.")
    shift: str | None = Field(None, description="The name of the shift that it was made for.")
    question: Question = Field(
        Question(), description="Send it with a `layout` to judge other sites in the same way."
    )

    @model_validator(mode="after")
    def _with_a_question(self) -> Self:
        """A plan of document version 1 kept only its answer."""
        if "question" not in self.model_fields_set:
            asked: dict[str, Any] = {"model": self.model, "metric": self.metric, "until": self.end}
            days = (self.end - self.start).total_seconds() / 86_400
            self.question = Question.model_construct(
                **asked, terms=Terms.of(dict(self.terms)), days=days or None, demand="stops"
            )
        return self


class Plan(Proposal):
    id: int
    status: Status = Field(description="`published` is the one plan in force.")
    slot: datetime | None = Field(description="Of the schedule; null if made on request.")
    created_at: datetime
    created_by: str
    published_at: datetime | None
    published_by: str | None
