"""Gives every wait for the database an end, on both sides of the connection.

The server ends a statement or an idle transaction that overruns, which frees its locks. The client
gives up a little later by its own clock, since a frozen server or a dead link ends nothing.
"""

import threading
import time
from collections.abc import Generator
from typing import Any, NamedTuple, TypeVar

import psycopg
from psycopg import errors
from psycopg.rows import TupleRow
from sqlalchemy import Connection

Result = TypeVar("Result")
Steps = Generator[Any, Any, Result]


class TimeLimits(NamedTuple):
    statement_s: float
    idle_s: float  # between the statements of a transaction; 0 for no limit


IN_THE_DAEMON = TimeLimits(20, 20)
IN_A_WORKER = TimeLimits(600, 3600)
IN_A_COMMAND = TimeLimits(600, 0)  # whoever reads an export may take their time
FOR_BULK_WORK = TimeLimits(12 * 3600, 12 * 3600)

_SERVERS_HEAD_START_S = 2
_PING_LIMIT_S = 3
_SET_LIMITS = """
SELECT set_config('statement_timeout', %(statement)s, %(local)s),
       set_config('idle_in_transaction_session_timeout', %(idle)s, %(local)s)"""
# Set by a statement, since PgBouncer refuses options in the startup packet.
_SET_SESSION = """
SELECT set_config(name, wanted, false) FROM pg_settings JOIN (VALUES
    ('TimeZone', 'UTC'), ('jit', 'off'),
    ('timescaledb.max_tuples_decompressed_per_dml_transaction', '0')
) AS wish (name, wanted) USING (name)
UNION ALL  -- commits are durable whatever the server's default
SELECT set_config('synchronous_commit', 'on', false)
WHERE current_setting('synchronous_commit') = 'off'"""
# The driver files these under faults of the program, but they pass as an outage does.
_PASSING = (errors.ReadOnlySqlTransaction, errors.IdleInTransactionSessionTimeout)

_stopping = threading.Event()


class LimitedConnection(psycopg.Connection[TupleRow]):
    usual_limit_s = limit_s = IN_THE_DAEMON.statement_s
    is_new = True
    has_staging = False  # whether that temporary table has been made, and committed

    def prepare_session(self, limits: TimeLimits) -> None:
        self.limit_s = _PING_LIMIT_S
        self.execute(_SET_SESSION)
        self.execute(_SET_LIMITS, _parameters(limits, local=False))
        self.commit()
        self.usual_limit_s = self.limit_s = limits.statement_s

    def ping(self) -> None:
        """Quick to fail, so that a connection that has hung in the pool costs little."""
        self.limit_s, self.autocommit = _PING_LIMIT_S - _SERVERS_HEAD_START_S, True
        self.execute("SELECT 1")
        self.limit_s, self.autocommit = self.usual_limit_s, False

    def give_up(self) -> None:
        """From any thread: fail the present wait, and all that follow."""
        self.usual_limit_s = self.limit_s = -_SERVERS_HEAD_START_S

    def wait(self, gen: Steps[Result], *arguments: Any, **options: Any) -> Result:
        try:
            return super().wait(_limited(gen, self), *arguments, **options)
        except _PASSING as error:
            raise psycopg.OperationalError(str(error)) from None

    def commit(self) -> None:
        super().commit()
        self.limit_s = self.usual_limit_s

    def rollback(self) -> None:
        super().rollback()
        self.limit_s = self.usual_limit_s


class LimitedAsyncConnection(psycopg.AsyncConnection[TupleRow]):
    limit_s = 5.0

    async def wait(self, gen: Steps[Result], *arguments: Any, **options: Any) -> Result:
        return await super().wait(_limited(gen, self), *arguments, **options)


def driver(connection: Connection) -> LimitedConnection:
    """The psycopg connection underneath, in the same transaction."""
    raw = connection.connection.driver_connection
    assert isinstance(raw, LimitedConnection)
    return raw


def limit_waits(connection: Connection, limits: TimeLimits) -> None:
    """Other limits, until this transaction ends."""
    connection.exec_driver_sql(_SET_LIMITS, _parameters(limits, local=True))
    driver(connection).limit_s = limits.statement_s


def allow_long_waits(connection: Connection) -> None:
    """For a transaction whose work grows with the data, such as a migration."""
    limit_waits(connection, FOR_BULK_WORK)


def abandon_all_waits() -> None:
    """The process is about to exit, so no thread may go on waiting for the database."""
    _stopping.set()


def _parameters(limits: TimeLimits, *, local: bool) -> dict[str, str | bool]:
    statement, idle = (f"{round(seconds * 1000)}ms" for seconds in limits)
    return {"statement": statement, "idle": idle, "local": local}


def _limited(
    steps: Steps[Result], connection: LimitedConnection | LimitedAsyncConnection
) -> Steps[Result]:
    """The driver resumes its steps several times a second, whether or not the socket is ready."""
    started = time.monotonic()
    try:
        wanted = next(steps)
        while True:
            ready = yield wanted
            waited_s = time.monotonic() - started
            is_late = waited_s > connection.limit_s + _SERVERS_HEAD_START_S
            if not ready and (is_late or _stopping.is_set()):
                connection.pgconn.finish()
                raise psycopg.OperationalError(f"no answer in {waited_s:.0f} s")
            wanted = steps.send(ready)
    except StopIteration as end:
        result: Result = end.value
        return result
