"""The tutorial's commands and the manual's Python examples work as they are printed."""

import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.gateways import environment

DOCS = Path(__file__).resolve().parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The reader's folder at the tutorial's end, and all that its commands printed."""
    folder = tmp_path_factory.mktemp("tutorial")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = ["bash", "-euo", "pipefail", "-c", "\n".join(blocks(DOCS / "tutorial.md", "sh"))]
    done = subprocess.run(
        script, cwd=folder, env=environment(PATH=path), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return folder, done.stdout


@pytest.mark.timeout(600)
def test_the_tutorial_leads_from_files_to_an_order_for_each_vehicle(tutorial):
    folder, printed = tutorial
    assert "Response times" in (folder / "report.html").read_text()
    assert "Free vehicles move up" in printed
    lines = printed.splitlines()
    orders = list(csv.DictReader(lines[-7:]))
    assert len({order["vehicle"] for order in orders}) == 6


@pytest.mark.timeout(600)
@pytest.mark.parametrize(
    "page",
    [page for page in sorted(DOCS.glob("*.md")) if blocks(page, "python")],
    ids=lambda p: p.name,
)
def test_a_pages_python_runs_on_the_tutorials_files(page, tutorial, monkeypatch, capsys):
    monkeypatch.chdir(tutorial[0])
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {})
    assert capsys.readouterr().out
