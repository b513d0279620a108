import pytest

from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.streams import AT, DEFAULTS, NOW, decode, events
from tracker_gateway.protocols.registry import new_decoder


def gt06_sos(flags):
    return f.gt06(0x26, f.gt06_gps(flags) + b"\x09" + bytes(8) + b"\2\3\4\1\2")


# An SOS with a position that is marked valid, and with one that is not.
SOS = {
    "gt06": (gt06_sos(0x1400), gt06_sos(0x0400)),
    "h02 text": (f.h02(status="FFFFFBFD"), f.h02(status="FFFFFBFD", validity="V")),
    "gps103": (f.gps103("help me"), f.gps103("help me").replace(b",A,", b",V,")),
    "tk103": (f.tk103("BO012"), f.tk103("BO012", validity="V")),
    "meitrack text": (
        f.meitrack_text(1),
        f.meitrack(f.meitrack_text(1)[23:-5].replace(b",A,", b",V,")),
    ),
}
COMMANDS = {
    "teltonika": ("getinfo", f.teltonika_frame(b"\x0c\1\5\0\0\0\7getinfo\1")),
    "gt06": ("WHERE#", f.gt06(0x80, b"\x0a\0\0\0\0WHERE#", serial=0)),
    "h02 text": ("S71,092653,22,30", b"*HQ,4203237518,S71,092653,22,30#"),
    "gps103": ("C,30s", f"**,imei:{f.IMEI},C,30s".encode()),
    "tk103": ("AP00", b"(054203237518AP00)"),
    "meitrack text": ("A10", b"@@A25,490154203237518,A10*52\r\n"),
    "gl200": ("AT+GTRTO=gl300,1,,,,,,FFFF$", b"AT+GTRTO=gl300,1,,,,,,FFFF$"),
    "taip": ("QPV", b">QPV<"),
    "wialon 1.1": ("Vrati se u Niš", "#M#Vrati se u Niš\r\n".encode()),
}


@pytest.mark.parametrize("name", SOS)
def test_an_alarm_is_not_dated_by_a_position_that_is_not_fresh(name):
    sample, (valid, void) = f.SAMPLES[name], SOS[name]
    for wire, times in (valid * 2, [AT, None]), (void * 2, [None, None]):
        assert [event.time for event in events(decode(None, sample.login + wire))] == times


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_is_framed_and_cannot_break_out_of_its_frame(name):
    sample, (text, frame) = f.SAMPLES[name], COMMANDS[name]
    decoder = new_decoder(sample.protocol, DEFAULTS)
    decoder.feed(sample.login + sample.report, NOW)
    assert decoder.encode_command(text) == frame
    with pytest.raises(ValueError, match="protocol"):
        decoder.encode_command("a\r\n#;)<$*b")
