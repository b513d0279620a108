import asyncio
import csv
import io
import ssl
import subprocess
import time

import pytest

from firmware_sim.device.faults import Backlog, Coverage, Faults
from firmware_sim.ledger import Ledger
from firmware_sim.outcome import Run
from firmware_sim.replay import replay, retimed
from firmware_sim.targets import parse_target
from relocator.base.errors import InputError, UserError
from tests.firmware_sim.servers import LineServer, TeltonikaServer, closed_port, track_of

TIMES = [10.0 * number for number in range(200)]


def rows_of(ledger):
    out = io.StringIO()
    ledger.write(out)
    return list(csv.DictReader(io.StringIO(out.getvalue())))


async def test_each_fix_goes_once_and_in_order_on_a_good_line():
    progress = []
    async with TeltonikaServer() as server:
        run = await replay([track_of(200)], server.targets, run=Run(on_progress=progress.append))
    run.check()
    assert server.times == TIMES
    assert server.connections == 1
    assert progress == [39, 78, 117, 156, 195, 200]


@pytest.mark.parametrize("second_answer", [None, 38], ids=["silence", "another count"])
async def test_a_packet_that_is_not_acknowledged_in_full_is_sent_again(second_answer, monkeypatch):
    monkeypatch.setattr("firmware_sim.device.tracker._REPLY_TIMEOUT_S", 0.5)
    async with TeltonikaServer(lambda n, count: second_answer if n == 2 else count) as server:
        run = await replay([track_of(200)], server.targets)
    assert server.packets[1] == server.packets[2]
    assert sorted(set(server.times)) == TIMES
    assert run.totals()["acknowledged"] == 200


async def test_the_ledger_marks_only_what_was_acknowledged():
    run = Run(patience_s=1, ledger=Ledger())
    async with TeltonikaServer(lambda number, count: count if number == 1 else None) as server:
        await replay([track_of(100)], server.targets, run=run)
    assert [row["acknowledged"] for row in rows_of(run.ledger)] == ["true"] * 39 + ["false"] * 61
    with pytest.raises(UserError, match=r"(?s)61 of 100 fixes.*no acknowledgement"):
        run.check()


async def test_a_refused_tracker_keeps_its_fixes_and_says_what_to_do():
    async with TeltonikaServer(admits=False) as server:
        run = await replay([track_of(5)], server.targets, run=Run(patience_s=1))
    assert server.connections > 1
    with pytest.raises(UserError, match=r"login was refused.*--auto-register"):
        run.check()


@pytest.mark.parametrize("scheme", ["tcp", "udp", "http", "mqtt"])
async def test_a_tracker_gives_up_when_nothing_listens(scheme):
    target = parse_target(f"{scheme}://127.0.0.1:{closed_port()}")
    run = await replay([track_of(5)], [target], run=Run(patience_s=0.2))
    with pytest.raises(UserError, match=r"(?s)5 of 5 fixes.*is the server running"):
        run.check()


async def test_a_tracker_waits_for_a_server_that_starts_late():
    port = closed_port()
    target = parse_target(f"tcp://127.0.0.1:{port}", "teltonika")
    playing = asyncio.create_task(replay([track_of(200)], [target]))
    await asyncio.sleep(0.1)
    async with TeltonikaServer(port=port) as server:
        (await playing).check()
    assert server.times == TIMES


@pytest.fixture
def certificate(tmp_path):
    path = tmp_path / "tls.pem"
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost"
    subprocess.run([*make.split(), "-keyout", path, "-out", path], check=True, capture_output=True)
    return path


@pytest.mark.parametrize("kind", [TeltonikaServer, LineServer])
async def test_tls_delivers_only_to_a_server_that_is_trusted(kind, certificate):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate)
    async with kind(tls=context) as server:
        url = f"tls://localhost:{server.port}"
        trusting = parse_target(url, server.protocol, ca_file=certificate)
        delivered = await replay([track_of(50)], [trusting])
        refused = await replay([track_of(50)], [parse_target(url)], run=Run(patience_s=1))
    assert delivered.totals()["delivered"] == 50
    with pytest.raises(UserError, match="certificate is not trusted"):
        refused.check()


async def test_lost_acknowledgements_bring_repeats():
    async with TeltonikaServer() as server:
        run = await replay([track_of(200)], server.targets, Faults(lose_acks=0.5))
    assert len(server.times) == run.totals()["sent"] > 200
    assert sorted(set(server.times)) == TIMES


@pytest.mark.parametrize(
    ("order", "firsts"),
    [
        (Backlog.OLDEST_FIRST, [0, 390, 780]),
        (Backlog.NEWEST_FIRST, [990, 600, 210]),
        (Backlog.INTERLEAVED, [990, 0, 600]),
    ],
)
async def test_a_backlog_goes_in_the_order_asked_for(order, firsts):
    async with TeltonikaServer() as server:
        await replay([track_of(100)], server.targets, Faults(backlog=order))
    assert [times[0] for _, times in server.packets] == firsts
    assert sorted(server.times) == TIMES[:100]


async def test_a_gap_ends_the_connection_and_loses_nothing():
    async with TeltonikaServer() as server:
        await replay([track_of(200)], server.targets, Faults(gaps=0.5, gap_s=100))
    assert server.connections > 4
    assert server.times == TIMES


def test_gaps_have_the_share_and_length_asked_for():
    coverage = Coverage(Faults(gaps=0.2, gap_s=100), "7")
    states = "".join("-" if coverage.at(second) else "x" for second in range(0, 400_000, 4))
    assert states.count("x") / len(states) == pytest.approx(0.2, rel=0.1)
    assert 4 * states.count("x") / states.count("-x") == pytest.approx(100, rel=0.1)


async def test_without_acknowledgements_a_replay_ends_only_when_the_server_closes():
    run = Run(ledger=Ledger())
    async with LineServer() as server:
        await replay([track_of(200, "taxi")], server.targets, run=run)
        assert len(server.lines) == 201
    run.check()
    assert server.lines[0].startswith(b"$PGID,taxi*")
    assert {row["acknowledged"] for row in rows_of(run.ledger)} == {"false"}


async def test_without_acknowledgements_a_broken_connection_is_sent_again():
    async with LineServer(resets=2) as server:
        run = await replay([track_of(200)], server.targets)
    assert (len(server.lines), run.totals()["sent"]) == (201, 600)


async def test_a_server_that_always_breaks_the_connection_is_no_progress():
    async with LineServer(resets=10_000) as server:
        run = await replay([track_of(200)], server.targets, run=Run(patience_s=0.3))
    assert run.totals()["delivered"] == 0


async def test_split_packets_arrive_in_pieces_and_corrupt_ones_add_a_bad_line():
    async with LineServer() as plain, LineServer() as faulty:
        await replay([track_of(20)], plain.targets)
        await replay([track_of(20)], faulty.targets, Faults(split=1, corrupt=1))
    assert faulty.reads > plain.reads
    damaged = faulty.lines.pop(1)
    assert faulty.lines == plain.lines
    assert sum(a != b for a, b in zip(damaged, plain.lines[1], strict=True)) == 1


async def test_the_ledger_shows_the_id_and_time_that_were_on_the_wire():
    run = Run(ledger=Ledger())
    async with TeltonikaServer() as server:
        await replay([track_of(1, "taxi")], server.targets, Faults(clock_skew_s=-90), run)
    assert server.packets == [(run.deliveries[0].device, [-90])]
    [row] = rows_of(run.ledger)
    assert (row["device"], row["time"]) == (server.packets[0][0], "2026-09-21T14:11:50Z")


async def test_fixes_that_a_protocol_cannot_tell_apart_are_counted_and_left_out():
    async with LineServer() as server:
        target = parse_target(server.targets[0].url, "meitrack")
        run = await replay([track_of(20, step_s=0.25)], [target])
    assert (len(server.lines), run.totals()["left_out"]) == (5, 15)


async def test_a_speed_holds_each_fix_back_until_its_time():
    began = time.monotonic()
    async with TeltonikaServer() as server:
        await replay([track_of(4)], server.targets, speed=100)
    assert time.monotonic() - began >= 0.29
    assert server.times == TIMES[:4]


async def test_times_that_no_protocol_can_carry_are_refused():
    with pytest.raises(InputError, match="before 1970"):
        await replay([track_of(3)], [parse_target("tcp://127.0.0.1")], Faults(clock_skew_s=-2e9))


def test_retiming_moves_all_tracks_alike_so_that_the_last_fix_is_now():
    before = time.time()
    short, long = retimed([track_of(2), track_of(5)])
    assert before - 1 <= long.time[-1] <= time.time()
    assert long.time[-1] - short.time[-1] == 30
