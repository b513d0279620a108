import pytest

from relocator.base.errors import InputError
from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import SAMPLES
from tests.tracker_gateway.protocols.streams import (
    decode,
    events,
    fixes,
    messages,
    reasons,
    replies,
)
from tracker_gateway.protocols.base import MAX_FRAME_BYTES, DecoderOptions, Rejected
from tracker_gateway.protocols.registry import PROTOCOLS, find_protocol

each_sample = pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES.keys())
# MQTT has no mark at which to resume, and its specification ends a connection at any fault.
RESUMING = {name: sample for name, sample in SAMPLES.items() if name != "mqtt"}
each_resuming = pytest.mark.parametrize("sample", RESUMING.values(), ids=RESUMING.keys())
CHECKED = {name: sample for name, sample in SAMPLES.items() if sample.checksum_at}
NOISE = [
    b"AT+CSQ\r\n+CSQ: 17,99\r\n\r\nOK\r\n",
    b"RING\r\nCONNECT 9600\r\nIMEI: 123456789012345\r\n0\r\n> ",
    b"\xff\xfe\x00\x80\x01",
    b"#$(*>+;)<",
    b"x" * 300,
]


def said(out):
    return fixes(out), events(out), replies(out)


def test_every_protocol_has_a_sample():
    assert {sample.protocol for sample in SAMPLES.values()} == set(PROTOCOLS)


def test_an_unknown_name_is_refused_with_the_choices():
    with pytest.raises(InputError, match="teltonika"):
        find_protocol("teltonica")


@each_sample
@pytest.mark.parametrize("size", [1, 13, None])
def test_the_protocol_is_detected_and_the_cutting_changes_nothing(sample, size):
    wire = sample.login + sample.report * 50
    named = decode(sample.protocol, wire)
    assert (len(fixes(named)), reasons(named)) == (50, [])
    assert decode(None, wire, size) == named


@each_resuming
@pytest.mark.parametrize("size", [1, None])
def test_noise_costs_nothing_of_the_frames_after_it(sample, size):
    clean = said(decode(sample.protocol, sample.login + sample.report))
    for noise in NOISE:
        for wire in (noise + sample.login + sample.report, sample.login + noise + sample.report):
            out = decode(None, wire, size, close=False)
            assert said(out) == clean, noise
            assert reasons(out), noise


@each_resuming
@pytest.mark.parametrize("size", [1, None])
def test_half_a_frame_costs_nothing_of_the_next(sample, size):
    clean = decode(sample.protocol, sample.login + sample.report)
    # HTTP has no mark by which to find a request inside a body, so only its head is cut.
    for length in range(1, len(sample.report.partition(b"\r\n\r\n")[0]) - 4):
        wire = sample.login + sample.report[:length] + sample.report
        out = decode(None, wire, size, close=False)
        assert said(out) == said(clean), length


def with_wrong_checksum(sample):
    report = bytearray(sample.report)
    report[sample.checksum_at] = ord("5" if report[sample.checksum_at] != ord("5") else "6")
    return bytes(report)


@pytest.mark.parametrize("sample", CHECKED.values(), ids=CHECKED.keys())
@pytest.mark.parametrize("size", [1, None])
def test_a_wrong_checksum_is_rejected_unless_the_device_is_excused(sample, size):
    clean = decode(sample.protocol, sample.login + sample.report)
    device = clean[-1].device
    bad = sample.login + with_wrong_checksum(sample)
    out = decode(None, bad + sample.report, size)
    assert messages(out) == clean
    [rejected] = [item for item in out if isinstance(item, Rejected)]
    assert (rejected.reason, rejected.device) == ("checksum", device)
    assert rejected.reply in (b"", b"#AB#\r\n")
    assert decode(None, bad, size, options=DecoderOptions(ignores_checksum=device.__eq__)) == clean


@pytest.mark.parametrize("name", [*(name for name in PROTOCOLS if name != "mqtt"), None])
@pytest.mark.parametrize("size", [1000, None])
def test_a_line_that_never_ends_is_fatal_at_the_limit(name, size):
    assert decode(name, b"A" * (MAX_FRAME_BYTES - 20), size, close=False) == []
    [rejected] = decode(name, b"A" * (MAX_FRAME_BYTES + 50), size, close=False)
    assert (rejected.reason, rejected.fatal) == ("too-long", True)


@pytest.mark.parametrize(
    "wire",
    [
        f.TELTONIKA_LOGIN + bytes.fromhex("00000000 7fffffff"),
        f.TELTONIKA_LOGIN + bytes.fromhex("00000000 0000ffff 08"),
        f.GT06_LOGIN + b"yy\xff\xff\x94",
        b"$$A2000000000,",
    ],
)
@pytest.mark.parametrize("size", [1, None])
def test_a_length_field_past_the_limit_is_fatal_at_once(wire, size):
    rejected = decode(None, wire, size, close=False)[-1]
    assert (rejected.reason, rejected.fatal) == ("too-long", True)


@each_sample
def test_a_frame_that_the_stream_ends_in_is_counted(sample):
    assert reasons(decode(sample.protocol, sample.login + sample.report[:20])) == ["noise"]
