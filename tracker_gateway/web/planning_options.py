"""What the console's planning form offers, from the tables of models and parameters."""

from pydantic import BaseModel, Field

from relocator.models import MODELS, PARAMETERS, Kind
from tracker_gateway.settings import Settings
from tracker_gateway.store.planning.questions import DemandChoice, MetricName


class ModelOption(BaseModel):
    label: str
    about: str
    needs: list[str]
    accepts: list[str]
    counts_calls_that: str = Field(description="What holds for the calls in its objective, if any.")
    saving_counts: str = Field(description="What its saving counts besides the nearest drive.")
    is_simulated: bool
    minimises_vehicles: bool


class ParameterOption(BaseModel):
    kind: Kind
    label: str
    about: str
    default: str = Field(description="In words.")
    example: str
    choices: list[str]


class Planning(BaseModel):
    models: list[str]
    model: str
    days: float
    response_standard: str
    times: list[str] = Field(description="Of the schedule, in the fleet's time zone.")
    auto_publish: bool
    model_options: dict[str, ModelOption]
    parameters: dict[str, ParameterOption]
    metrics: list[MetricName] = Field(description="Those that the gateway can measure.")
    metric: MetricName
    demand: DemandChoice
    time_basis: str = Field(description="Where drive times come from: roads, speeds or speed.")


def planning_options(settings: Settings) -> Planning:
    has_roads = bool(settings.roads or settings.osrm)
    return Planning(
        models=list(MODELS),
        model=settings.plan_model,
        days=settings.plan_days,
        response_standard=settings.response_standard,
        times=settings.plan_at,
        auto_publish=settings.auto_publish,
        model_options={name: ModelOption(**vars(model)) for name, model in MODELS.items()},
        parameters={name: ParameterOption(**each._asdict()) for name, each in PARAMETERS.items()},
        metrics=["straight", "road", "time"] if has_roads else ["straight", "time"],
        metric=settings.metric,
        demand=settings.plan_demand,
        time_basis="roads" if has_roads else "speeds" if settings.speeds else "speed",
    )
