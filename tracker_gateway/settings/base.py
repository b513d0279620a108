"""The types that settings share. A field's description is also the help of its flag."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field
from pydantic_settings import NoDecode

from relocator.base import units


class Group(BaseModel):
    """Settings that belong together. A command takes the flags of the groups that it uses."""


def _from_text(parse: Callable[[str], Any]) -> BeforeValidator:
    return BeforeValidator(lambda value: parse(value) if isinstance(value, str) else value)


def _known_zone(name: str) -> str:
    units.parse_time_zone(name)
    return name


Duration = Annotated[float, Field(ge=0, allow_inf_nan=False), _from_text(units.parse_duration)]
Length = Annotated[float, Field(ge=0, allow_inf_nan=False), _from_text(units.parse_length)]
Location = Annotated[units.LatLon, NoDecode, _from_text(units.parse_lat_lon)]
TimeZone = Annotated[str, AfterValidator(_known_zone)]
Port = Annotated[int, Field(ge=1, le=65535)]
# A repeatable flag; in the environment, values separated by commas.
Several = Annotated[list[str], NoDecode, _from_text(lambda text: text.replace(",", " ").split())]
