import time

from tests.support.dispatching import sql
from tests.support.gateways import run
from tests.support.trackers import stored
from tracker_gateway.ingest.storing import store_reports
from tracker_gateway.records import Fix
from tracker_gateway.store.tracking.devices import register

NOW = int(time.time())


def send(connection, fixes, arrival=NOW):
    return store_reports(connection, [("a", None, arrival, fixes, ())], register(connection, ["a"]))


def test_fixes_that_a_slow_gateway_clock_held_are_released_on_the_user_s_word(
    engine, database_url, tmp_path
):
    with engine.begin() as connection:
        send(connection, [Fix(NOW - 60, 1, 1), Fix(NOW + 86_400, 1, 1)], arrival=NOW - 7200)
    release = "quarantine", "release", "--database-url", database_url, "--data-dir", tmp_path
    assert "--trust-device-clock" in run("tracker-gateway", *release).stderr
    assert stored(engine, "a") == 0
    done = run("tracker-gateway", *release, "--trust-device-clock")
    assert "Stored 1, repeated 0, still held: 1 future" in done.stderr


def test_quarantine_takes_a_whole_batch_in_a_few_statements(engine):
    sql(
        engine,
        """CREATE SEQUENCE statements;
        CREATE FUNCTION tally() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            PERFORM nextval('statements'); RETURN NULL; END $$;
        CREATE TRIGGER tally AFTER INSERT ON quarantine EXECUTE FUNCTION tally()""",
    )
    with engine.begin() as connection:
        send(connection, [Fix(NOW - number, 0, 0) for number in range(5000)])
    assert sql(engine, "SELECT count(*), (SELECT last_value FROM statements) FROM quarantine") == [
        (5000, 1)
    ]
