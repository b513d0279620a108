from pathlib import Path

import pytest

from relocator import InputError
from relocator.simulation.twin.description import Verdict
from relocator.simulation.twin.file import parse_twin, read_twin, twin_as_toml, with_table
from relocator.simulation.twin.outcome import simulate_twin
from relocator.simulation.twin.stage import Stage
from tests.relocator.simulation.twins import logged_calls, small_twin

TEXT = twin_as_toml(small_twin())
SAMPLES = sorted(Path(__file__).parents[2].glob("fixtures/*/twin.toml"))

# What is replaced, by what, and the cause that is then named on that line.
FAULTS = {
    "a wrong key": ("siren_factor =", "siren_facter =", "did you mean 'siren_factor'"),
    "a wrong key at the top": ("time_zone =", "timezone =", "did you mean 'time_zone'"),
    "a wrong key in a shift": ('"07:30", hours', '"07:30", length', "no such key; choose from"),
    "a wrong table": ("[travel]", "[travels]", "did you mean 'travel'"),
    "a shift with no vehicle": ("vehicles = 2", "vehicles = 0", "the shift is empty"),
    "a shift of no time": ('"07:30", hours = 12', '"07:30", hours = 0', "the shift is empty"),
    "a shift on no day": ('"mon-sat"', '""', "the shift is empty"),
    "a shift with no name": ('name = "Day", ', "", r"shifts\[2\].name: is missing"),
    "a post that is not there": ("vehicles = 2", 'vehicles = 2, posts = ["X"]', "no post 'X'"),
    "a priority for nobody": ('["ALS"]', '["ICU"]', "no vehicle may take priority 'red'"),
    "a priority for no type": ('["ALS"]', "[]", "no vehicle may take priority 'red'"),
    "one name twice": ('name = "green"', 'name = "Red"', "two priorities have this name"),
    "a time of day": ('"07:30"', '"25:00"', "not a time of day"),
    "a share above one": ("share = 0.6", "share = 60", "less than or equal to 1"),
    "not a number": ("s_per_km = 70", "s_per_km = nan", "finite"),
    "a zone": ('"UTC"', '"Mars/Olympus"', "not a time zone"),
    "a later version": ("version = 1", "version = 2", "reads version 1"),
    "broken TOML": ("s_per_km = 70", "s_per_km = 7 0", "this is not TOML"),
}


@pytest.mark.parametrize(("old", "new", "cause"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_named_with_its_line(old, new, cause):
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=f"^t.toml, line {line}[:,].*{cause}"):
        parse_twin(TEXT.replace(old, new, 1), "t.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1250"])
def test_a_twin_comes_back_from_its_file_however_that_was_saved(tmp_path, encoding):
    twin = small_twin(posts=[{"name": 'Niš "centar"', "lat": 43.3, "lon": 21.9}])
    (tmp_path / "t.toml").write_text(twin_as_toml(twin), encoding, newline="\r\n")
    assert read_twin(tmp_path / "t.toml") == twin


def test_a_verdict_keeps_the_comments_around_it_and_lapses_with_an_edit():
    text = TEXT.replace("[travel]", "# Checked by the chief\n[travel]")
    for trust in ("not-trusted", "trusted"):
        verdict = Verdict(trust=trust, summary="So.", fingerprint=small_twin().fingerprint)
        text = with_table(text, "validation", verdict)
        assert parse_twin(text).verdict.trust == trust
    assert "# Checked by the chief" in text
    assert parse_twin(text).with_fleet(9).verdict.trust == "trusted"
    assert parse_twin(text.replace("s_per_km = 70", "s_per_km = 7")).verdict.trust == "unchecked"


def test_the_twin_of_each_release_opens_with_its_verdict_and_plays():
    assert SAMPLES
    for path in SAMPLES:
        twin = read_twin(path)
        assert twin.verdict == twin.validation
        assert (
            0.3
            < simulate_twin(Stage.of(twin, logged_calls(3, 60)), 1, 0).whole.on_time_fraction
            < 1
        )
