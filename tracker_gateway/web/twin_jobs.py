"""The twin's work in a worker process. The daemon only names these, so each loads what it needs."""

from typing import Any

from pydantic import BaseModel, Field
from sqlalchemy import Engine

from relocator.studies import Scenarios, TwinVerdict
from tracker_gateway.fleet.twin.questions import CalibrationRequest, Period
from tracker_gateway.settings import Settings
from tracker_gateway.store.planning.twins import StoredStudy, StoredTwin


class TextTable(BaseModel):
    title: str
    headings: list[str]
    rows: list[list[str]]


class Findings(BaseModel):
    verdict: TwinVerdict
    notes: list[str] = []
    tables: list[TextTable] = Field(description="As the command prints them.")
    figures: dict[str, Any] = Field(description="As the command prints them in JSON.")


def calibrate(
    engine: Engine, settings: Settings, actor: str, request: CalibrationRequest
) -> StoredTwin:
    from tracker_gateway.fleet.twin import studies

    return studies.calibrate_and_store(engine, settings, actor, request)


def validate(engine: Engine, settings: Settings, actor: str, period: Period) -> Findings:
    from relocator.report import GROUP_TITLES, scarcity, validation_table
    from tracker_gateway.fleet.twin import studies

    result = studies.validate(engine, settings, actor, period)
    tables = [
        TextTable(title=f"By {title.lower()}", **validation_table(result, group)._asdict())
        for group, title in GROUP_TITLES.items()
        if result.groups[group]
    ]
    verdict, notes = TwinVerdict.of(result.verdict), [scarcity(result)]
    return Findings(verdict=verdict, notes=notes, tables=tables, figures=result.as_json())


def tune(
    engine: Engine, settings: Settings, actor: str, period: Period, extra_driving: float
) -> Findings:
    from relocator.report import tuning_table
    from tracker_gateway.fleet.twin import studies
    from tracker_gateway.store.planning.twins import find_twin

    result = studies.tune(engine, settings, actor, period, extra_driving)
    with engine.connect() as connection:
        verdict = TwinVerdict.of(find_twin(connection).twin.verdict)
    table = TextTable(title="Simulated on fresh calls", **tuning_table(result)._asdict())
    notes = [f"Move-up advice now follows the best: {result.best.family}."]
    return Findings(verdict=verdict, notes=notes, tables=[table], figures=result.as_json())


def run_scenarios(
    engine: Engine, settings: Settings, actor: str, scenarios: Scenarios, period: Period
) -> StoredStudy:
    from tracker_gateway.fleet.twin import studies

    return studies.run_scenarios(engine, settings, actor, scenarios, period)


def study_page(engine: Engine, settings: Settings, study_id: int) -> str:
    from tracker_gateway.fleet.twin import studies

    return studies.study_page(engine, settings, study_id)
