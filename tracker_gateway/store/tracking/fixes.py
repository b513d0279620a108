"""The hot path: fixes go by binary COPY to a staging table, and from there into `positions`.

The same statement records which ranges changed, what is to be forwarded, and each device's newest
fix. Clashes with stored rows are looked for only when fewer rows went in than were sent.
"""

import json
from collections.abc import Sequence
from typing import Any

import psycopg
from sqlalchemy import Connection, text

from relocator.base.fixes import FIELDS, OPTIONAL_FIELDS
from relocator.base.units import to_datetime
from tracker_gateway.records import Fix
from tracker_gateway.store.server.time_limits import LimitedConnection, driver
from tracker_gateway.store.tracking import backlogs
from tracker_gateway.store.tracking.rows import STAGED_COLUMNS, Rows, copy_data

SAME_PLACE_DEGREES = 1e-5  # about a metre: protocols round one position differently

# How an optional field's value comes out of staging, by its kind.
_UNSTAGE = {float: "nullif({}, 'NaN')", int: "nullif({}, 'NaN')", bool: "nullif({}, 'NaN') > 0"}
UNSTAGED = {name: name for name in STAGED_COLUMNS} | {
    name: _UNSTAGE.get(FIELDS[name].kind, "{}").format(name) for name in OPTIONAL_FIELDS
}
_ADDS_A_NUMBER = " OR ".join(
    f"(kept.{name} IS NULL AND sent.{name} <> 'NaN')"
    for name in OPTIONAL_FIELDS
    if name != "attributes"
)

# Emptied in place at each commit; TRUNCATE would rewrite the catalogue every time.
CREATE_STAGING = f"""
CREATE TEMPORARY TABLE IF NOT EXISTS staging
    ({", ".join(f"{name} {kind}" for name, kind in STAGED_COLUMNS.items())})
    ON COMMIT DELETE ROWS"""
COPY_TO_STAGING = "COPY staging FROM STDIN (FORMAT binary)"
_INSERT = f"""
INSERT INTO positions ({", ".join(UNSTAGED)})
SELECT {", ".join(UNSTAGED.values())} FROM staging"""
INSERT_STAGED = f"{_INSERT} ON CONFLICT DO NOTHING"

_RETURNING = """
RETURNING device_id, time, lat, lon, speed_kmh, course, ignition, battery_percent, valid,
    accuracy_m"""
# Follows a statement that changes rows of `positions`. A fix dated ahead of the clock gives way in
# `latest` to a present one, or it would hold the vehicle still until its time came.
_BOOKKEEPING = """
), marked AS (
    INSERT INTO changes (device_id, earliest, latest)
    SELECT device_id, min(time), max(time) FROM stored
    GROUP BY device_id, date_bin('1 hour', time, 'epoch')
), forwarded AS (
    INSERT INTO forward_queue (target_id, size, device_ids, times)
    SELECT id, keys.* FROM forward_targets, (
        SELECT count(*), array_agg(device_id ORDER BY time), array_agg(time ORDER BY time)
        FROM stored WHERE EXISTS (SELECT FROM forward_targets) HAVING count(*) > 0
    ) AS keys
), newest AS (
    INSERT INTO latest AS old
        (device_id, time, lat, lon, speed_kmh, course, ignition, battery_percent)
    SELECT DISTINCT ON (device_id)
        device_id, time, lat, lon, speed_kmh, course, ignition, battery_percent
    FROM stored
    WHERE valid AND (accuracy_m IS NULL OR accuracy_m <= (SELECT max_accuracy_m FROM stop_rules))
    ORDER BY device_id, time > clock_timestamp() + interval '30 s', time DESC
    ON CONFLICT (device_id) DO UPDATE SET
        time = excluded.time, lat = excluded.lat, lon = excluded.lon,
        speed_kmh = excluded.speed_kmh, course = excluded.course, ignition = excluded.ignition,
        battery_percent = coalesce(excluded.battery_percent, old.battery_percent)
    WHERE old.time IS NULL OR old.time <= excluded.time
       OR (old.time > clock_timestamp() + interval '30 s'
           AND excluded.time BETWEEN clock_timestamp() - interval '10 min'
                                 AND clock_timestamp() + interval '30 s')
)
SELECT count(*) FROM stored"""
_STORE = f"WITH stored AS ({INSERT_STAGED} {_RETURNING} {_BOOKKEEPING}"
_NOTE_STAGED = f"""
WITH stored AS (
SELECT {", ".join(f"{sql} AS {name}" for name, sql in UNSTAGED.items())} FROM staging
{_BOOKKEEPING}"""
_REPLACE = f"""
WITH stored AS ({_INSERT} ON CONFLICT (device_id, time)
DO UPDATE SET {", ".join(f"{name} = excluded.{name}" for name in Fix._fields[1:])}
{_RETURNING} {_BOOKKEEPING}"""

# LIMIT keeps this one index look-up a row, whatever the planner believes about the tables.
_CLASHES = f"""
SELECT sent.number, {", ".join(f"kept.{name}" for name in Fix._fields[1:])}
FROM (SELECT row_number() OVER (ORDER BY ctid) - 1 AS number, * FROM staging) sent,
LATERAL (
    SELECT * FROM positions
    WHERE device_id = sent.device_id AND time = sent.time AND time BETWEEN %s AND %s LIMIT 1
) kept
WHERE abs(sent.lat - kept.lat) > {SAME_PLACE_DEGREES}
   OR abs(sent.lon - kept.lon) > {SAME_PLACE_DEGREES}
   OR sent.valid > kept.valid
   OR sent.attributes <> coalesce(kept.attributes, '')
   OR {_ADDS_A_NUMBER}
ORDER BY sent.number"""


def make_staging(connection: Connection) -> None:
    """Outside a transaction. Spares each commit of a lasting connection one exchange."""
    with connection.begin():
        connection.exec_driver_sql(CREATE_STAGING)
    driver(connection).has_staging = True


def insert_nothing(connection: Connection) -> None:
    """Fails, or waits, just when storing fixes would: on a read-only server, or for a lock."""
    driver(connection).execute(f"{CREATE_STAGING}; {_STORE}")


def insert_new(connection: Connection, rows: Rows) -> tuple[int, list[tuple[int, Fix]]]:
    """Store the rows whose device and time are new.

    Returns how many those were, and for each row that says more than a repeat would, its index
    and the stored fix that it clashes with.
    """
    with driver(connection).cursor() as cursor:
        if (markers := backlogs.copy_straight(connection, rows)) is not None:
            stage(cursor, markers)
            cursor.execute(_NOTE_STAGED)
            return len(rows), []
        stage(cursor, rows)
        ((stored,),) = cursor.execute(_STORE)
        backlogs.note_repeats(connection, len(rows), len(rows) - stored)
        if stored == len(rows):
            return stored, []
        times = rows["time"]
        span = to_datetime(times.min() - 1), to_datetime(times.max() + 1)
        found = cursor.execute(_CLASHES, span, prepare=False)
        return stored, [(row, Fix(float(times[row]), *kept)) for row, *kept in found]


def replace(connection: Connection, rows: Rows) -> None:
    """Overwrite the stored fixes that have these rows' devices and times."""
    with driver(connection).cursor() as cursor:
        stage(cursor, rows)
        cursor.execute(_REPLACE)


def stage(cursor: psycopg.Cursor[Any], rows: Rows) -> None:
    """Make these rows, in their order, all that the table `staging` holds."""
    link = cursor.connection
    is_first_step = link.info.transaction_status == psycopg.pq.TransactionStatus.IDLE
    if not (is_first_step and isinstance(link, LimitedConnection) and link.has_staging):
        cursor.execute(f"{CREATE_STAGING}; SELECT FROM staging LIMIT 1").nextset()
        if cursor.rowcount:  # used before in this transaction
            cursor.execute("TRUNCATE staging")
    with cursor.copy(COPY_TO_STAGING) as copy:
        copy.write(copy_data(rows))


def note_contact(connection: Connection, contacts: Sequence[tuple[int, float, str]]) -> None:
    """Record (device id, Unix time, protocol) as each device's last contact.

    The transaction's commit does not wait for the disk: that of the fixes, which follows, does.
    """
    connection.exec_driver_sql("SET LOCAL synchronous_commit = off")
    statement = text("""
        INSERT INTO latest AS old (device_id, last_contact, protocol)
        SELECT (entry ->> 0)::integer, to_timestamp((entry ->> 1)::float8), entry ->> 2
        FROM json_array_elements(CAST(:contacts AS json)) entry
        ON CONFLICT (device_id) DO UPDATE
        SET last_contact = excluded.last_contact, protocol = excluded.protocol
        WHERE old.last_contact IS NULL OR old.last_contact < excluded.last_contact""")
    connection.execute(statement, {"contacts": json.dumps(sorted(contacts))})
