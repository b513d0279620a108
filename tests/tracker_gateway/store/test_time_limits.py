import pytest
from sqlalchemy import exc, text

from tests.support.links import Relay
from tests.support.waiting import wait_until
from tracker_gateway.store.server import time_limits
from tracker_gateway.store.server.database import connect
from tracker_gateway.store.server.locks import lock, try_lock
from tracker_gateway.store.server.time_limits import TimeLimits, allow_long_waits


def test_a_hung_connection_fails_and_the_server_frees_its_locks(engine, database_url, monkeypatch):
    monkeypatch.setattr(time_limits, "_SERVERS_HEAD_START_S", 0.5)

    def is_free():
        with engine.begin() as other:
            return try_lock(other, "job")

    with Relay(database_url) as relay:
        relayed = connect(relay.url, TimeLimits(1, 1))
        with relayed.connect() as connection:
            lock(connection, "job")
            relay.hang()
            with pytest.raises(exc.OperationalError, match="no answer"):
                connection.execute(text("SELECT 1"))
        wait_until(is_free)
        with relayed.connect() as fresh:
            assert fresh.scalar(text("SELECT 1")) == 1
        relayed.dispose()


def test_a_longer_limit_lasts_for_one_transaction(database_url):
    engine, slow = connect(database_url, TimeLimits(0.3, 0)), text("SELECT pg_sleep(0.4)")
    with engine.connect() as connection:
        allow_long_waits(connection)
        connection.execute(slow)
        connection.commit()
        with pytest.raises(exc.OperationalError, match="statement timeout"):
            connection.execute(slow)
    engine.dispose()
