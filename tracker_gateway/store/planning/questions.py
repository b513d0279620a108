"""What a plan is made from, in the form that the API takes and that a stored plan keeps."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from relocator.base.units import Quantity
from relocator.models import (
    LARGEST_VALUE,
    MODELS,
    MOST_SHARES,
    PARAMETERS,
    GivenValue,
    Kind,
    Parameter,
    parse_shares,
)

MOST_DAYS = 36_600

DemandChoice = Literal["auto", "calls", "stops"]
MetricName = Literal["straight", "road", "time"]

_Words = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
_Share = Annotated[float, Field(ge=0, le=1)]
_WithOrWithoutUnit = Annotated[float, Field(ge=0)] | _Words
_FIELD_TYPES: dict[Kind, Any] = {
    Kind.DISTANCE: _WithOrWithoutUnit,
    Kind.DURATION: _WithOrWithoutUnit,
    Kind.AMOUNT: Annotated[float, Field(gt=0, le=LARGEST_VALUE)],
    Kind.COUNT: Annotated[int, Field(ge=1, le=LARGEST_VALUE)],
    Kind.SHARE: _Share,
    Kind.SHARES: Annotated[list[_Share], Field(min_length=1, max_length=MOST_SHARES)],
}


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


def _field(parameter: Parameter) -> Any:
    value_type = _FIELD_TYPES.get(parameter.kind) or Literal[parameter.choices]
    return value_type | None, Field(None, title=parameter.label, description=parameter.about)


_EachParameter: Any = create_model(
    "EachParameter", __base__=_Strict, **{name: _field(each) for name, each in PARAMETERS.items()}
)


class Terms(_EachParameter):
    """The model's parameters. A limit is a number in the plan's unit, or a text like `8min`."""

    @classmethod
    def of(cls, values: dict[str, GivenValue]) -> "Terms":
        """Unchecked: `ModelParameters` does that, and names the parameter that is wrong."""
        plain: dict[str, Any] = {name: _plain(name, value) for name, value in values.items()}
        terms: Terms = cls.model_construct(**plain)
        return terms

    def given(self) -> dict[str, GivenValue]:
        return {name: value for name, value in self if value is not None}


def _plain(name: str, value: GivenValue) -> GivenValue:
    if isinstance(value, Quantity):
        return f"{value.value:.15g}{value.unit}" if value.unit else value.value
    if PARAMETERS[name].kind == Kind.SHARES:
        shares = parse_shares(str(value)) if isinstance(value, str | float | int) else value
        return [float(share) for share in shares]
    return value


class Question(_Strict):
    """The goal, the calls and the distances. What is left out is as in the gateway's settings."""

    model: _Words | None = Field(None, json_schema_extra={"enum": [*MODELS, None]})
    terms: Terms = Terms()
    days: float | None = Field(None, gt=0, le=MOST_DAYS, description="Of history.")
    until: datetime | None = Field(None, description="Where that history ends. Default: now.")
    demand: DemandChoice | None = Field(
        None, description="`auto`: reported calls if there are any."
    )
    hours: _Words | None = Field(None, description="Only calls in these local hours, like 7-19.")
    weekdays: _Words | None = Field(None, description="Only calls on these days, like mon-fri.")
    half_life: float | None = Field(None, description="Seconds in which a call's weight halves.")
    priority_weights: dict[_Words, float] | None = Field(
        None, max_length=100, description="What a call of each priority counts for. Default: 1."
    )
    metric: MetricName | None = None
    speed: float | None = Field(None, gt=0, le=300, description="Km/h along a straight line.")
    hour: int | None = Field(None, ge=0, le=23, description="Use this hour's learned speeds.")
