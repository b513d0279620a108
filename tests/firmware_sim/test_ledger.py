import pytest

from firmware_sim.ledger import verify
from relocator.base.errors import InputError

LEDGER = """device,time,lat,lon,acknowledged
a,2026-01-02T08:00:00Z,43.3,21.9,true
a,2026-01-02T08:00:00.5Z,43.4,21.9,true
a,2026-01-02T08:00:20Z,43.5,21.9,false
"""
HEADING = "device,time,lat,lon,speed_kmh"
FIRST = "a,2026-01-02T08:00:00Z,43.300001,21.9,"
SECOND = "a,2026-01-02T08:00:00.500Z,43.4,21.9,"


@pytest.fixture
def verdict_on(tmp_path):
    def verdict_on(*rows, ledger=LEDGER, encoding="utf-8", **options):
        (tmp_path / "ledger").write_text(ledger, encoding)
        (tmp_path / "export").write_text("\n".join([HEADING, *rows]), encoding)
        return verify(tmp_path / "ledger", tmp_path / "export", **options)

    return verdict_on


def test_acknowledged_fixes_suffice_in_any_order_and_among_others(verdict_on):
    verdict = verdict_on(SECOND, "a,2026-01-03T08:00:00Z,1,1,", FIRST, "b" + FIRST[1:])
    assert verdict.holds
    assert (verdict.acknowledged, verdict.unacknowledged_missing, verdict.not_in_ledger) == (
        2,
        1,
        1,
    )


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        ([FIRST], "missing"),
        ([FIRST, "b" + SECOND[1:]], "missing"),
        ([FIRST, SECOND, SECOND], "doubled"),
        ([FIRST, SECOND.replace("43.4", "43.40002")], "misplaced"),
    ],
)
def test_a_lost_doubled_or_moved_fix_is_found_and_named(verdict_on, rows, fault):
    verdict = verdict_on(*rows)
    assert not verdict.holds
    assert verdict.examples == [f"{fault}: a at 2026-01-02T08:00:00.5Z"]


def test_an_empty_export_misses_all_that_was_acknowledged(verdict_on):
    assert verdict_on().missing == 2


def test_every_fix_can_be_required(verdict_on):
    assert verdict_on(FIRST, SECOND, every_fix=True).missing == 1


@pytest.mark.parametrize(
    ("rows", "ledger", "cause"),
    [
        ([], HEADING, "ledger: has no column for acknowledged"),
        ([], LEDGER.splitlines()[0], "holds no fixes"),
        ([], LEDGER.replace("false", "maybe"), "ledger: line 4: acknowledged 'maybe'"),
        ([FIRST, SECOND.replace("43.4", "nan")], LEDGER, "export: line 3: lat 'nan'"),
        ([FIRST, SECOND[:26]], LEDGER, "export: line 3: it has 2 cells"),
    ],
)
def test_a_file_that_cannot_be_checked_is_refused_rather_than_passed(
    verdict_on, rows, ledger, cause
):
    with pytest.raises(InputError, match=cause):
        verdict_on(*rows, ledger=ledger)


def test_files_that_a_shell_or_a_spreadsheet_saved_are_checked_alike(verdict_on):
    ledger = LEDGER.upper().replace("A,", "a,").replace(",", ";").replace("43.", "43,")
    verdict = verdict_on(FIRST, SECOND, SECOND, ledger=ledger, encoding="utf-16")
    assert (verdict.acknowledged, verdict.missing, verdict.doubled, verdict.misplaced) == (
        2,
        0,
        1,
        0,
    )
