import random
import time

from tests.support.gateways import Gateway
from tests.support.trackers import START, send_queries
from tests.support.waiting import wait_until


def test_a_second_gateway_ends_with_the_same_positions_whichever_is_killed(
    tmp_path, database_server, database_url
):
    chance = random.Random(0)
    with (
        Gateway(tmp_path, database_server.new_database(), "--auto-register") as second,
        Gateway(
            tmp_path,
            database_url,
            "--auto-register",
            "--forward",
            f"http://127.0.0.1:{second.port}",
        ) as first,
    ):
        seconds = chance.sample(range(50_000), 6000)  # so that most are a late backlog
        for number, victim in enumerate([first, second, first]):
            for device in "a", "b č":
                queries = [
                    {"timestamp": START + each + 0.25, "lat": chance.random(), "lon": 1 / 3}
                    | {"speed": each % 70, "accuracy": 4.5, "fuel": each}
                    for each in (seconds.pop() for _ in range(1000))
                ]
                assert send_queries(first, device, queries) == 1000
            time.sleep(chance.uniform(0, 0.3) if number else 0)
            victim.kill()
            victim.start()
        sent = first.export("positions")
        assert len(sent) == 6000
        wait_until(lambda: second.export("positions") == sent)
        wait_until(lambda: first.metric("forward_backlog_fixes") == 0)
