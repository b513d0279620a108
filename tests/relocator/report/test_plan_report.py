import re
from html.parser import HTMLParser

import numpy as np
import pytest
from typer.testing import CliRunner

from relocator import Points, solve
from relocator.cli import app
from relocator.planning import evaluate
from relocator.report.plan import write_plan_report
from tests.relocator.distances.maps import at, degrees, grid

NAME = "<script>alert('$x^$')</script> {{ 7 * 7 }}"


class Page(HTMLParser):
    def __init__(self, folder, plan, **options):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        write_plan_report(folder / "plan.html", plan, **options)
        self.source = (folder / "plan.html").read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    calls = at(*np.random.default_rng(0).uniform(0, 1000, (4000, 2)), (9e5, 0))
    sites = Points(*degrees([250, 750], [500, 500]), ids=[NAME, "Niš"])
    plan = evaluate(calls, sites, garage=degrees(0, 0))
    return plan, Page(folder, plan, roads=grid().save(folder))


def test_the_page_shows_the_map_three_plots_and_the_saving(page):
    plan, page = page
    assert page.tags.count("svg") == 4
    assert f"Saving ratio {plan.saving_ratio:.1f}" in page.text
    assert "Not shown: 1 point far away" in page.text
    assert "OpenStreetMap contributors" in page.text


def test_a_site_at_a_stray_point_does_not_stretch_the_map(tmp_path):
    calls = Points([43 + row / 1000 for row in range(60)] + [30], [21] * 61)
    page = Page(tmp_path, evaluate(calls, calls[[30, 60]]))
    assert "Not shown: 1 point far away" in page.text


def test_the_page_needs_nothing_from_outside(page):
    _, page = page
    assert not re.search("https?:", page.source)
    targets = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    assert {target[1:] for target in targets if not target.startswith("data:")} <= set(ids)
    assert len(page.source) < 1_000_000


def test_a_sites_name_stays_text(page):
    _, page = page
    assert "script" not in page.tags
    assert NAME in page.text
    assert "Niš" in page.text


def test_a_plan_from_a_matrix_has_plots_but_no_map(tmp_path):
    unplaced = Points([np.nan] * 3, [np.nan] * 3)
    plan = solve(unplaced, 1, matrix=[[0, 5], [4, 0], [2, 9]], solver="greedy")
    assert Page(tmp_path, plan).tags.count("svg") == 2


def test_a_single_point_can_be_drawn(tmp_path):
    assert Page(tmp_path, evaluate(at((0, 0)), at((0, 0)))).tags.count("svg") == 3


def test_the_page_states_its_standard_speed_and_dates(tmp_path):
    rows = [f"2026-03-0{day}T12:00:00Z,43.3{day},21.9" for day in range(1, 8)]
    (tmp_path / "calls.csv").write_text("\n".join(["time,lat,lon", *rows]))
    flags = "--vehicles 1 --model max-cover --within 3min --metric time --speed 50 --solver greedy"
    arguments = ["solve", str(tmp_path / "calls.csv"), "--report", str(tmp_path / "plan.html")]
    CliRunner().invoke(app, arguments + flags.split(), catch_exceptions=False)
    page = (tmp_path / "plan.html").read_text()
    for words in (
        "7 calls in calls.csv, from 1 March 2026 to 7 March 2026",
        "A drive of at most 3.0 min",
        "at a steady 50 km/h",
        "Calls that are in reach</dt><dd>71%",
        "not measured response times",
    ):
        assert words in page
