from dataclasses import replace

import pytest

from tests.support.brokers import MOSQUITTO
from tests.support.fault_run import (
    BROKER_RESTART,
    DATABASE_STOP,
    FREEZE,
    HANG,
    KILL,
    Size,
    fault_run,
)

SMALL = Size(
    devices=33, fixes=6000, kills=2, database_stops=1, broker_restarts=1, freezes=0, hangs=0
)
SLOW = replace(SMALL, freezes=1, hangs=1, freeze_s=11)  # mostly waiting, so on one database only


@pytest.mark.both_databases
@pytest.mark.skipif(not MOSQUITTO, reason="Mosquitto is not installed")
def test_each_acknowledged_fix_is_stored_once_whatever_is_killed(
    tmp_path, database_server, database_url, database_kind
):
    size = SLOW if database_kind == "timescale" else SMALL
    result = fault_run(tmp_path, database_server, database_url, size)
    assert result["holds"], result
    assert (result["not_in_ledger"], result["quarantined"]) == (0, 0)
    assert result["sent"] > result["fixes"] >= SMALL.fixes
    assert result["acknowledged"] > SMALL.fixes / 2
    assert (result[KILL], result[DATABASE_STOP], result[BROKER_RESTART]) == (2, 1, 1)
    assert (result.get(FREEZE, 0), result.get(HANG, 0)) == (size.freezes, size.hangs)
    assert result["sos"] == len(size.disasters())
    assert min(result["doctor"], result["misbehaviour"]) >= 1
