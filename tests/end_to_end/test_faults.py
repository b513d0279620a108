import pytest

from tests.support.fault_run import BROKER_RESTART, DATABASE_STOP, KILL, Size, fault_run
from tests.support.brokers import MOSQUITTO

SMALL = Size(devices=22, fixes=6000, kills=2, database_stops=1, broker_restarts=1)


@pytest.mark.both_databases
@pytest.mark.skipif(not MOSQUITTO, reason="Mosquitto is not installed")
def test_each_acknowledged_fix_is_stored_once_whatever_is_killed(
    tmp_path, database_server, database_url
):
    result = fault_run(tmp_path, database_server, database_url, SMALL)
    assert result["holds"], result["examples"]
    assert (result["not_in_ledger"], result["quarantined"]) == (0, 0)
    assert result["sent"] > result["fixes"] >= SMALL.fixes
    assert result["acknowledged"] > SMALL.fixes / 2
    assert (result[KILL], result[DATABASE_STOP], result[BROKER_RESTART]) == (2, 1, 1)
