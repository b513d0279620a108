"""Figures about the database itself, for the metrics and for `doctor`."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, text


class TableStatistics(NamedTuple):
    quarantined: int
    pending_devices: int
    segmenter_lag_s: float
    plan_age_s: float
    set_aside: int  # fixes in quarantine that the database refused
    webhook_lag_s: float


class Server(NamedTuple):
    version: str
    clock: datetime
    fsync: bool
    is_standby: bool
    is_read_only: bool


def read_statistics(connection: Connection) -> TableStatistics:
    query = text("""
        SELECT (SELECT count(*) FROM quarantine),
            (SELECT count(*) FROM pending_devices WHERE dismissed_at IS NULL),
            coalesce(date_part('epoch', now() - (SELECT min(created_at) FROM changes)), 0),
            coalesce(date_part('epoch', now() - (SELECT max(created_at) FROM plans)), 'NaN'),
            (SELECT count(*) FROM quarantine WHERE reason = 'refused'),
            coalesce(date_part('epoch', now() - (
                SELECT min(created_at) FROM webhook_queue JOIN events ON id = event_id)), 0)""")
    return TableStatistics(*connection.execute(query).one())


def describe_server(connection: Connection) -> Server:
    query = text("""
        SELECT split_part(current_setting('server_version'), ' ', 1), clock_timestamp(),
            current_setting('fsync')::boolean, pg_is_in_recovery(),
            current_setting('transaction_read_only')::boolean""")
    return Server(*connection.execute(query).one())
