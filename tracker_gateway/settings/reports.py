"""What the reports hold the service to."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from relocator.base.units import parse_duration
from relocator.studies import WITHIN_S, Standards, parse_standards
from tracker_gateway.settings.base import Group


def _standards(text: str) -> Standards:
    parts = [part for part in text.split(",") if part.strip()]
    others = [parse_duration(part) for part in parts if "=" not in part]
    by_priority = parse_standards(part for part in parts if "=" in part)
    return Standards(others[-1] if others else WITHIN_S, by_priority)


def _readable(text: str) -> str:
    _standards(text)
    return text


class ResponseReportSettings(Group):
    report_standards: Annotated[str, AfterValidator(_readable)] = Field(
        "8min",
        description="The response times that reports count as on time: by priority, and for any "
        "other, like A=8min,B=15min,20min.",
    )
    district_polygons: Path | None = Field(
        None, description="A file of named polygons, which give each call its district in reports."
    )

    @property
    def standards(self) -> Standards:
        return _standards(self.report_standards)


class FleetReportSettings(Group):
    speed_limit_kmh: float = Field(
        120, gt=0, allow_inf_nan=False, description="Time above this counts as speeding."
    )
