import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from relocator import InputError, Track
from tracker_gateway.ingest.importing import store_track
from tracker_gateway.store.metadata import metadata
from tracker_gateway.store.server import timescale
from tracker_gateway.store.server.database import connect
from tracker_gateway.store.server.schema import all_tables, prepare_schema, upgrade


@pytest.mark.both_databases
def test_the_migrations_make_the_tables_that_the_code_describes(engine, database_kind):
    assert all_tables()
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        assert timescale.has_hypertable(connection) == (database_kind == "timescale")


def test_a_database_from_a_newer_release_is_refused(engine):
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="newer release"):
        prepare_schema(engine)


@pytest.mark.parametrize("database_kind", ["timescale"])
def test_a_plain_table_becomes_a_hypertable_with_its_rows(database_server):
    engine = connect(database_server.new_database(migrated=False))
    with engine.begin() as connection:
        upgrade(connection, "head")
        store_track(connection, Track("a", [1.6e9, 1.7e9], [1, 2], [3, 4]))
        assert not timescale.has_hypertable(connection)
    prepare_schema(engine)
    with engine.connect() as connection:
        assert timescale.has_hypertable(connection)
        assert connection.scalar(text("SELECT count(*) FROM positions")) == 2
    engine.dispose()
