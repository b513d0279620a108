import json

import pytest

from firmware_sim.captures import is_capture, read_capture, replay_capture
from firmware_sim.device.faults import Faults
from firmware_sim.outcome import Run
from relocator.base.errors import InputError, UserError
from tests.firmware_sim.servers import LineServer

HEADING = '{"format": "tracker-gateway-capture", "version": 1}\n'


def entry(event, data=b"", transport="tcp"):
    fields = {"time": 1e9, "connection": 1, "transport": transport, "event": event}
    return json.dumps(fields | {"hex": data.hex()}) + "\n"


@pytest.fixture
def capture(tmp_path):
    def write(*lines):
        (tmp_path / "traffic").write_text("".join(lines))
        return tmp_path / "traffic"

    return write


async def test_each_run_has_its_own_connections_and_may_end_in_a_torn_line(capture):
    torn = entry("in", b"lost")[:30]
    path = capture(HEADING, entry("in", b"one\n"), torn, HEADING, entry("in", b"two\n"), torn)
    assert is_capture(path)
    async with LineServer() as server:
        played = await replay_capture(path, server.targets, Faults(), Run())
    assert (played.connections, server.lines) == (2, [b"one", b"two"])


async def test_a_connection_that_no_longer_gets_its_replies_is_a_failure(capture, monkeypatch):
    monkeypatch.setattr("firmware_sim.captures._REPLY_WAIT_S", 0.01)
    path = capture(HEADING, entry("in", b"login"), entry("out", b"ok"), entry("close"))
    async with LineServer() as server:
        with pytest.raises(UserError, match="got no answer now"):
            await replay_capture(path, server.targets, Faults(), Run())


async def test_nothing_is_sent_if_some_traffic_has_nowhere_to_go(capture):
    path = capture(HEADING, entry("in", b"one"), entry("in", b"two", "mqtt"))
    async with LineServer() as server:
        with pytest.raises(InputError, match="add --to mqtt://"):
            await replay_capture(path, server.targets, Faults(), Run())
    assert server.connections == 0


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([HEADING.replace("1", "2")], "later release"),
        ([HEADING, "[]\n", entry("in")], "line 2"),
    ],
)
def test_a_capture_that_cannot_be_read_is_refused(capture, lines, cause):
    with pytest.raises(InputError, match=cause):
        list(read_capture(capture(*lines)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_capture_saved_again_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "traffic"
    path.write_text(HEADING + entry("in", b"one"), encoding, newline="\r\n")
    assert is_capture(path)
    assert [each.data for each in read_capture(path)] == [b"one"]
