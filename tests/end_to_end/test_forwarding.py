import random
import time

from tests.support.dispatching import sql
from tests.support.gateways import Gateway
from tests.support.trackers import START, send_queries
from tests.support.waiting import wait_until


def test_a_second_gateway_ends_with_the_same_positions_whichever_is_killed(
    tmp_path, database_server, database_url, engine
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
        for number, victim in enumerate([second, first]):
            for device in "a", "b č":
                queries = [
                    {"timestamp": START + each + 0.25, "lat": chance.random(), "lon": 1 / 3}
                    | {"speed": each % 70, "accuracy": 4.5, "fuel": each}
                    for each in (seconds.pop() for _ in range(1500))
                ]
                assert send_queries(first, device, queries) == 1500
            time.sleep(chance.uniform(0, 0.3) if number else 0)
            victim.kill()
            victim.start()
        wait_until(lambda: sql(engine, "SELECT count(*) FROM forward_queue") == [(0,)])
        sent = first.export("positions")
        assert len(sent) == 6000
        assert second.export("positions") == sent
