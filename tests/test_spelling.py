"""An error names a parameter, and each front end spells it."""

import ast
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

import relocator
from relocator.base.spelling import as_flag, named, spelled
from relocator.cli import app
from tracker_gateway.wording import as_screen_words

ROOT = Path(__file__).parents[1]
FLAG = re.compile(r"(?<![-!\w])--[a-z{]")
# What these say is shown at a command line only: flags, and the daemon's start.
COMMAND_LINE_ONLY = (
    "relocator/cli/",
    "relocator/base/commands.py",
    "relocator/base/spelling.py",
    "tracker_gateway/cli/",
    "tracker_gateway/daemon.py",
    "tracker_gateway/demo/",
    "tracker_gateway/http_port.py",
    "tracker_gateway/operations/doctor",
    "tracker_gateway/settings/",
    "tracker_gateway/store/backup",
    "tracker_gateway/store/server/",
    "tracker_gateway/transports/",
    "tracker_gateway/protocols/explain.py",
    "tracker_gateway/web/api/console.py",
)


def texts_that_name_a_flag(source):
    if "--" not in source:
        return []
    tree = ast.parse(source)
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    return [
        node.lineno
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        if node not in docstrings and FLAG.search(node.value + "{")
    ]


def test_no_message_that_can_reach_python_or_the_console_holds_a_flag():
    modules = [*ROOT.glob("relocator/**/*.py"), *ROOT.glob("tracker_gateway/**/*.py")]
    found = [
        f"{name}:{line}"
        for name in (str(module.relative_to(ROOT)) for module in modules)
        if not name.startswith(COMMAND_LINE_ONLY)
        for line in texts_that_name_a_flag((ROOT / name).read_text())
    ]
    assert found == [], "write these with relocator.base.spelling.named"


def test_the_search_for_flags_sees_plain_and_built_ones():
    assert texts_that_name_a_flag('"""Like --a."""\nf("give --b")\nf(f"--{c} is wrong")') == [2, 3]


def test_each_front_end_has_its_spelling():
    def mentions():
        return named("time_limit", 2.0), named("roads", takes="FILE"), named("end", flag="to")

    assert mentions() == ("`time_limit=2`", "`roads`", "`end`")
    with spelled(as_flag):
        assert mentions() == ("--time-limit 2", "--roads FILE", "--to")
    with spelled(as_screen_words):
        assert mentions() == ("“time limit” 2", "the gateway's “roads” setting", "“To”")


def test_one_fault_reads_as_a_keyword_in_python_and_as_a_flag_in_a_command(tmp_path):
    with pytest.raises(relocator.InputError, match="lower `vehicles`, or give more sites with `c"):
        relocator.solve(relocator.Points([45, 45.1], [19, 19.1]), 5)
    (tmp_path / "calls.csv").write_text("lat,lon\n45,19\n45.1,19.1\n")
    result = CliRunner().invoke(app, ["solve", str(tmp_path / "calls.csv"), "--vehicles", "5"])
    assert "lower --vehicles, or give more sites with --candidates" in str(result.exception)
