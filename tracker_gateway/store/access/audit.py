"""The log of changes. Each entry commits together with the change that it describes."""

from typing import Any

from sqlalchemy import Connection, insert, select

from tracker_gateway.store.access.tables import audit_log
from tracker_gateway.store.paging import Paging, Rows, read_page

COMMAND_LINE = "command line"
SCHEDULE = "the schedule"


def record(connection: Connection, actor: str, action: str, subject: object, **detail: Any) -> None:
    """`action` reads `noun.verb`; `detail` must be JSON, and never a secret."""
    entry = {"actor": actor, "action": action, "subject": str(subject), "detail": detail}
    connection.execute(insert(audit_log).values(entry))


def list_entries(connection: Connection, paging: Paging) -> Rows:
    return read_page(connection, select(audit_log), [audit_log.c.id], paging, descending=True)
