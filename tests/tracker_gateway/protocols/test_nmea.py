import pytest

from tests.tracker_gateway.protocols import frames as f
from tests.tracker_gateway.protocols.frames import lima, lyon
from tests.tracker_gateway.protocols.streams import (
    AT,
    DEFAULTS,
    NOW,
    Says,
    assert_says,
    decode,
    fixes,
    messages,
    reasons,
    replies,
    table,
)
from tracker_gateway.protocols.registry import decode_datagram, new_decoder

JOINED = [
    ("MEDIC-A", ","), ("Medic 7", " "), ("M1", ""), ("7", ";"), ("Hitna Niš", ": "), ("A.L.S", "|"),
    ("1102345678", "_"), ("00:1E:42:10:20:30", ","),
]  # fmt: skip
MOVING = lyon(18.52, 90)
GLL = f.nmea(f"GPGLL,{f.LYON},092653,A")
ROWS = {
    "RMC gives km/h": Says(f.rmc(), [MOVING]),
    "south and west are negative": Says(f.rmc(place=f.LIMA), [lima(18.52, 90)]),
    "any talker": Says(f.rmc(talker="BD"), [MOVING]),
    "GGA then RMC is one fix": Says(f.gga() + f.rmc(), [lyon(18.52, 90, 170)]),
    "RMC, GGA and GLL are one fix": Says(f.rmc() + f.gga() + GLL, [lyon(18.52, 90, 170)]),
    "GLL takes the server's date": Says(GLL, [lyon()]),
    "void keeps its last place": Says(f.rmc(status="V"), [lyon(18.52, 90, valid=False)]),
    "no fix and no place": Says(f.nmea("GPRMC,,V,,,,,,,,,,N") + f.nmea("GPGSV,1,1,00")),
    "VTG gives GGA its speed": Says(
        f.gga() + f.VTG, [lyon(50, 90, 170, satellites=7, attributes='{"hdop":1.1}')]
    ),
    "GNS": Says(f.nmea(f"GNGNS,092653,{f.LYON},NA,16,0.7,170,,,") + f.VTG, [lyon(50, 90, 170)]),
    "GNS without a fix": Says(f.nmea(f"GNGNS,092653,{f.LYON},NN,00,,,,,"), [lyon(valid=False)]),
    "dead reckoning is no measurement": Says(
        f.gga(quality=6), [lyon(None, None, 170, valid=False)]
    ),
    "a guessed date is never ahead": Says(
        f.gga("093153"), [lyon(None, None, 170, time=AT + 300 - 86_400)]
    ),
    "75 minutes": Says(f.rmc(place="4575.0,N,00451.0,E"), rejected=["malformed"]),
    "a vendor's line": Says(
        f.nmea("TRCCR,20260314092653.000,A,45.75,4.85,10.0,90.0,170.0,50,"), [lyon(18.52, 90, 170)]
    ),
    "no checksum": Says(f.rmc()[:-5] + b"\n", [MOVING]),
    "a last line without its end": Says(f.rmc()[:-2], [MOVING]),
    "two sentences on a line": Says(f.gga()[:-2] + f.rmc(), [lyon(18.52, 90, 170)]),
    "no leading zeros": Says(f.rmc(place="4545,N,451.0,E"), [MOVING]),
    "the year 99": Says(f.rmc(date="140399"), [lyon(18.52, 90, time=921_403_613)]),
    "an impossible date": Says(f.rmc(date="310226"), [lyon(18.52, 90, time=34_013)]),
    "half a date": Says(f.rmc(date="1403"), [lyon(18.52, 90, time=34_013)]),
    "no hemisphere": Says(f.rmc(place="4545.0,,00451.0,E"), rejected=["malformed"]),
    "a garbled latitude": Says(f.rmc(place="45x5.0,N,00451.0,E"), rejected=["malformed"]),
    "a line that broke off": Says(f.rmc()[:30] + b"\r\n", rejected=["malformed"]),
    "stray digits are no login": Says(b"4711\r\n77$" + f.rmc()[1:], [MOVING], rejected=["noise"]),
}


@table(ROWS)
def test_a_frame_says_what_it_should(row):
    assert_says("nmea", f.NMEA_LOGIN, row)


@pytest.mark.parametrize("name", ["t55", None])
@pytest.mark.parametrize(
    ("wire", "device"),
    [
        (f.nmea("PCPTI,Van 7,1,2") + f.rmc(), "Van 7"),
        (f.nmea("DEVID,x7") + f.rmc(), "x7"),
        (b"IMEI 0123\r\n" + f.rmc(), "0123"),
        (b"$IMEI=0123\r\n" + f.rmc(), "0123"),
        (b"01AB\n" + f.rmc(), "01AB"),
        (b"0123," + f.rmc(), "0123"),
        (f.rmc() + f.gga() + b"$GPFID,van7\r\n", "van7"),
        (f.gga() + f.rmc() + f.VTG + f.nmea("PCPTI,IBR900-a01,1,1"), "IBR900-a01"),
        *((f"{name}{joiner}".encode() + f.rmc(), name) for name, joiner in JOINED),
        (b"imei=0123&rmc=" + f.rmc(), "0123"),
        (b"OK\r\nMedic A\r\n" + f.rmc(), "Medic A"),
        (f.rmc()[:-2] + b";ID=Medic A\r\n", "Medic A"),
    ],
)
def test_each_form_of_login_names_the_device(name, wire, device):
    assert [m.device for m in messages(decode(name, wire)) if m.fixes] == [device]


def test_sentences_without_a_login_are_anonymous():
    out = decode("nmea", f.rmc())
    assert (messages(out), reasons(out)) == ([], ["anonymous"])


def test_a_held_fix_stays_with_its_device():
    out = decode("nmea", b"IMEI 111\r\n" + f.rmc() + b"IMEI 222\r\n")
    assert [m.device for m in messages(out) if m.fixes] == ["111"]


def test_a_lone_rmc_is_held_until_the_flush():
    decoder = new_decoder(None, DEFAULTS)
    assert fixes(decoder.feed(f.NMEA_LOGIN + f.rmc(), NOW)) == []
    assert decoder.holding
    assert len(fixes(decoder.flush(NOW))) == 1
    assert not decoder.holding


def times(wire, now=NOW):
    return [fix.time for fix in fixes(decode("nmea", f.NMEA_LOGIN + wire, now=now))]


MIDNIGHT = AT - 34_013


@pytest.mark.parametrize("now", [MIDNIGHT - 2, MIDNIGHT + 2, MIDNIGHT + 43_100])
def test_gga_alone_rolls_over_at_midnight(now):
    assert times(f.gga("235959") + f.gga("000001"), now) == [MIDNIGHT - 1, MIDNIGHT + 1]


def test_gga_before_the_first_date_of_an_old_log_takes_that_date():
    wire = f.gga("235958") + f.gga("235959") + f.nmea("GPZDA,000000,01,01,2010,,")
    assert times(wire) == [1_262_303_998, 1_262_303_999]


def test_the_wild_date_of_a_void_rmc_dates_nothing_else():
    assert times(f.rmc("092652", "010180", status="V") + f.gga())[-1] == AT


def test_a_date_stays_good_through_a_long_silence():
    decoder = new_decoder("nmea", DEFAULTS)
    decoder.feed(f.NMEA_LOGIN + f.rmc() + f.gga(), NOW)
    later = NOW + 20 * 3600
    out = decoder.feed(f.gga("052653"), later) + decoder.flush(later)
    assert [fix.time for fix in fixes(out)] == [AT + 20 * 3600]


def test_one_time_of_day_on_two_dates_is_two_fixes():
    assert times(f.rmc() + f.rmc(date="150326")) == [AT, AT + 86_400]


def test_a_datagram_carries_its_login():
    protocol, out = decode_datagram(f.NMEA_LOGIN + f.rmc()[:-2], NOW, DEFAULTS)
    assert (protocol, len(fixes(out)), replies(out)) == ("nmea", 1, [])
