"""A twin's results in a terminal. Each ends with the twin's verdict."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from relocator.base.commands import note, print_json, print_table
from relocator.base.dispatch_log import Calls
from relocator.base.units import to_datetime
from relocator.report.twin import wording
from relocator.simulation.twin.description import Twin
from relocator.simulation.twin.outcome import Jobs, TwinSimulation
from relocator.simulation.twin.rostering import crews_of
from relocator.studies.scenarios.results import ScenarioStudy
from relocator.studies.scenarios.scenario import describe_shift
from relocator.studies.twin.tuning import Tuning
from relocator.studies.twin.validation import Validation

CALL_COLUMNS = ["run", "call", "priority", "vehicle", "received", "dispatched", "on_scene", "clear"]
_WIDTH = 100


def note_account(twin: Twin) -> None:
    for title, sentences in wording.account(twin).items():
        note(f"{title}:")
        for sentence in sentences:
            note(textwrap.fill(sentence, _WIDTH, initial_indent="  - ", subsequent_indent="    "))
    note(textwrap.fill(twin.verdict.summary, _WIDTH))


def print_simulation(result: TwinSimulation) -> None:
    days = (to_datetime(t).astimezone(result.twin.zone) for t in (result.start, result.end - 1))
    print(f"Simulated: the calls {wording.dates(*days)}, {result.runs} times.\n")
    print_table(*wording.simulation_table(result))
    _say(*wording.simulation_notes(result), result.twin.verdict.summary)


def show_validation(result: Validation, as_json: bool, report: Path | None) -> None:
    if as_json:
        print_json(result.as_json())
    else:
        _print_validation(result)
    if report:
        from relocator.report.twin.pages import validation_page

        report.write_text(validation_page(result), encoding="utf-8")


def _print_validation(result: Validation) -> None:
    print(
        f"The calls {wording.dates(result.start, result.end)}: real, and simulated {result.runs} "
        f"times. On time is within {result.twin.standard}."
    )
    for group, rows in result.groups.items():
        if rows:
            print()
            print_table(*wording.validation_table(result, group))
    _say(wording.scarcity(result), result.verdict.summary)


def show_scenarios(study: ScenarioStudy, as_json: bool, report: Path | None) -> None:
    if as_json:
        print_json(study.model_dump(mode="json"))
    else:
        _print_scenarios(study)
    if report:
        from relocator.report.twin.pages import scenarios_page

        report.write_text(scenarios_page(study), encoding="utf-8")


def _print_scenarios(study: ScenarioStudy) -> None:
    days = wording.dates(study.start, study.end)
    print(f"Simulated: {study.calls:,} calls {days}, {study.runs} times.\n")
    print_table(*wording.scenario_table(study))
    for outcome in study.scenarios:
        _say(f"{outcome.name}: {' '.join(outcome.changes)} {outcome.finding}")
        if outcome.target_met:
            print_table(*wording.roster_table(study, outcome))
            print(*(f"  {describe_shift(shift)}" for shift in outcome.shifts), sep="\n")
    _say(study.verdict.summary)


def show_tuning(tuning: Tuning, twin: Twin, as_json: bool) -> None:
    if as_json:
        print_json(tuning.as_json() | {"verdict": twin.verdict.as_json()})
        return
    print(
        f"Simulated on fresh calls. The best may drive {tuning.extra_driving:.0%} more to posts.\n"
    )
    print_table(*wording.tuning_table(tuning))
    _say(twin.verdict.summary)


def call_rows(run: int, jobs: Jobs, calls: Calls, twin: Twin) -> Iterator[tuple[Any, ...]]:
    """By `CALL_COLUMNS`, in the order received. A call that was cancelled has no `on_scene`."""
    crews = [crew.name for crew in crews_of(twin)] + [""]
    rows = np.flatnonzero(jobs.is_first)
    for row in rows[jobs.call[rows].argsort()].tolist():
        call = jobs.call[row]
        priority = calls.priority[call] or twin.priorities[jobs.priority[row]].name
        times = calls.received[call], jobs.dispatched[row], jobs.on_scene[row], jobs.clear[row]
        moments = (to_datetime(round(time, 3)) if np.isfinite(time) else None for time in times)
        yield run, calls.id[call], priority, crews[jobs.crew[row]], *moments


def _say(*sentences: str) -> None:
    print("", *(textwrap.fill(sentence, _WIDTH) for sentence in sentences), sep="\n")
