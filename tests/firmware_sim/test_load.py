import time
from collections import Counter

import pytest
import uvloop

from firmware_sim.load import run_load
from firmware_sim.load_traffic import Load, encode_traffic
from firmware_sim.targets import parse_target
from relocator.base.errors import InputError, UserError
from tests.firmware_sim.servers import START, LineServer, TeltonikaServer, closed_port


async def test_a_flat_out_load_counts_what_the_server_got_and_repeats_no_fix():
    async with TeltonikaServer() as server:
        result = await run_load(server.targets[0], Load(devices=30, seconds=0.2, records=25))
    result.check()
    fixes = {(device, time) for device, times in server.packets for time in times}
    assert len(fixes) == result.fixes_acknowledged == 25 * result.packets > 0
    assert len({device for device, _ in fixes}) == 30
    assert max(server.times) + START <= time.time()
    assert 0 < result.ack_delay_ms["p50"] <= result.ack_delay_ms["max"]


async def test_a_paced_load_sends_its_backlog_and_then_at_its_interval():
    load = Load(devices=3, seconds=1, interval_s=0.25, backlog_s=10)
    async with TeltonikaServer() as server:
        result = await run_load(server.targets[0], load)
    assert result.fixes_acknowledged + result.fixes_overdue == 3 * (40 + 4)
    assert Counter(len(times) for _, times in server.packets)[39] == 3
    assert result.seconds >= 1


async def test_a_load_without_acknowledgements_counts_once_the_server_has_closed():
    async with LineServer() as server:
        result = await run_load(server.targets[0], Load(devices=2, seconds=0.05))
    assert result.fixes_delivered == len(server.lines) - 2 > 0
    assert (result.fixes_acknowledged, result.ack_delay_ms) == (0, None)


async def test_a_server_that_stops_answering_fails_the_load():
    async with TeltonikaServer(lambda number, count: count if number == 1 else None) as server:
        result = await run_load(server.targets[0], Load(devices=1, seconds=0.1, patience_s=1))
    assert result.fixes_acknowledged == 1
    with pytest.raises(UserError, match="1 of 1 devices failed"):
        result.check()


async def test_a_load_that_cannot_log_in_says_why():
    with pytest.raises(UserError, match="is the server running"):
        await run_load(parse_target(f"tcp://127.0.0.1:{closed_port()}"), Load(100, 0.01))
    async with TeltonikaServer(admits=False) as server:
        with pytest.raises(UserError, match="login was refused"):
            await run_load(server.targets[0], Load(100, 0.01))


def test_a_server_that_hangs_up_at_once_fails_the_load_in_words():
    class Closing(TeltonikaServer):
        async def serve(self, reader, writer):
            writer.transport.abort()

    async def attempt():
        async with Closing() as server:
            await run_load(server.targets[0], Load(100, 0.01))

    with pytest.raises(UserError, match="cannot log in"):
        uvloop.run(attempt())  # whose closed transports raise on a write


@pytest.mark.parametrize(
    ("protocol", "settings", "cause"),
    [
        ("teltonika", {"records": 40}, "from 1 to 39"),
        ("gt06", {"interval_s": 0.5}, "cannot tell fixes 0.5 s apart"),
        ("taip", {}, "use `fleet`"),
        ("nmea", {"interval_s": 1, "backlog_s": 1e7}, "over 500,000 fixes"),
        ("nmea", {"backlog_s": 60}, "needs an --interval"),
    ],
)
def test_a_load_that_cannot_be_made_is_refused(protocol, settings, cause):
    with pytest.raises(InputError, match=cause):
        encode_traffic(parse_target("tcp://127.0.0.1", protocol), Load(1, 10, **settings))
