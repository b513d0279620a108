"""The twin in use, and the studies of scenarios that were made on it."""

import functools
from dataclasses import dataclass
from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import Connection, delete, insert, select

from relocator.simulation import Twin
from relocator.studies import Scenario, ScenarioStudy
from tracker_gateway.errors import ConflictError, NotFoundError
from tracker_gateway.store.access import audit
from tracker_gateway.store.planning.tables import move_up_turns, scenario_studies, twins
from tracker_gateway.store.server.locks import lock

ANY_TWIN = 0  # for `replaces`: no twin has this id
KEPT_STUDIES = 200


@dataclass(frozen=True)
class StoredTwin:
    """`text` is its file. Each change gives a new id."""

    id: int
    text: str
    created_at: datetime
    created_by: str

    @property
    def twin(self) -> Twin:
        return _parsed(self.text)


class StudyEntry(BaseModel):
    id: int
    created_at: datetime
    created_by: str
    names: list[str] = Field(description="Of its scenarios.")


class StoredStudy(StudyEntry, ScenarioStudy):
    question: list[Scenario] = Field(description="Send it again, to try it on other days.")


@functools.lru_cache(maxsize=4)
def _parsed(text: str) -> Twin:
    from relocator.simulation import parse_twin

    return parse_twin(text)


def read_twin(connection: Connection) -> StoredTwin | None:
    row = connection.execute(select(twins)).mappings().first()
    return StoredTwin(**row) if row else None


def find_twin(connection: Connection) -> StoredTwin:
    if stored := read_twin(connection):
        return stored
    raise NotFoundError("there is no twin yet; calibrate one first")


def store_twin(
    connection: Connection, actor: str, action: str, text: str, replaces: int | None = ANY_TWIN
) -> StoredTwin:
    """`replaces` is the twin that this one was made from, or None if there was none."""
    verdict = _parsed(text).verdict
    lock(connection, "twin")
    present = read_twin(connection)
    if replaces not in (ANY_TWIN, present and present.id):
        who = present.created_by if present else "somebody"
        raise ConflictError(f"{who} has changed the twin meanwhile; look at it, and try again")
    connection.execute(delete(twins))
    new = insert(twins).values(text=text, created_by=actor).returning(twins)
    stored = StoredTwin(**connection.execute(new).mappings().one())
    audit.record(connection, actor, f"twin.{action}", stored.id, trust=verdict.trust)
    return stored


def remove_twin(connection: Connection, actor: str) -> None:
    lock(connection, "twin")
    audit.record(connection, actor, "twin.remove", find_twin(connection).id)
    connection.execute(delete(twins))


def store_study(
    connection: Connection, actor: str, question: list[Scenario], study: ScenarioStudy
) -> StoredStudy:
    """Only the newest `KEPT_STUDIES` stay."""
    values = {
        "created_by": actor,
        "question": [each.model_dump(mode="json", exclude_defaults=True) for each in question],
        "result": study.model_dump(mode="json"),
    }
    column = scenario_studies.c.id
    study_id = connection.execute(
        insert(scenario_studies).values(values).returning(column)
    ).scalar_one()
    older = select(column).order_by(column.desc()).offset(KEPT_STUDIES)
    connection.execute(delete(scenario_studies).where(column.in_(older)))
    audit.record(connection, actor, "scenarios.run", study_id, scenarios=len(question))
    return find_study(connection, study_id)


def list_studies(connection: Connection) -> list[StudyEntry]:
    """Newest first."""
    table = scenario_studies.c
    query = select(table.id, table.created_at, table.created_by, table.question)
    rows = connection.execute(query.order_by(table.id.desc())).mappings()
    return [StudyEntry(**row, names=[each["name"] for each in row["question"]]) for row in rows]


def find_study(connection: Connection, study_id: int) -> StoredStudy:
    query = select(scenario_studies).where(scenario_studies.c.id == study_id)
    if not (row := connection.execute(query).mappings().first()):
        raise NotFoundError(f"there is no study {study_id}")
    return StoredStudy(**row, **row["result"], names=[each["name"] for each in row["question"]])


def remove_study(connection: Connection, actor: str, study_id: int) -> None:
    find_study(connection, study_id)
    connection.execute(delete(scenario_studies).where(scenario_studies.c.id == study_id))
    audit.record(connection, actor, "scenarios.remove", study_id)


def note_free_vehicles(connection: Connection, ids: list[int]) -> bool:
    """Whether they differ from those that automatic move-up last decided for."""
    if connection.scalar(select(move_up_turns.c.free_vehicles)) == sorted(ids):
        return False
    connection.execute(delete(move_up_turns))
    connection.execute(insert(move_up_turns).values(free_vehicles=sorted(ids)))
    return True
