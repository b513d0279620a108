"""The response report in a terminal, and its tables as CSV."""

from collections.abc import Iterator
from dataclasses import fields
from datetime import datetime
from operator import attrgetter

from relocator.base.commands import print_table
from relocator.files.writing import table_text
from relocator.report.performance import wording
from relocator.studies.performance.figures import Figures
from relocator.studies.performance.measuring import LateCall, Performance
from relocator.studies.performance.standards import Grouping


def print_performance(result: Performance, by: Grouping, split: datetime | None) -> None:
    print(f"{wording.dates(result)} ({result.zone}). {result.scope}".rstrip())
    print(wording.standard(result.standards))
    print(wording.outcome(result.total))
    groups = wording.group_table(result.by(by), by)
    if len(groups.rows) > 1:
        groups.rows.append(["All", *wording.figure_cells(result.total)])
    for table in (groups, wording.stage_table(result), wording.cause_table(result)):
        if table.rows:
            print()
            print_table(*table)
    print("\nTimes are minutes and seconds.")
    if split:
        changes = result.changes(split)
        print(f"\nBefore {split:%Y-%m-%d %H:%M} against after. {changes[0].sentence}\n")
        print_table(*wording.change_table(changes))


def groups_csv(result: Performance, by: Grouping) -> Iterator[str]:
    columns = [field.name for field in fields(Figures)]
    rows = ([group.key, *(getattr(group, name) for name in columns)] for group in result.by(by))
    return table_text([by, *columns], rows, "csv")


def late_calls_csv(result: Performance) -> Iterator[str]:
    columns = [field.name for field in fields(LateCall)]
    return table_text(columns, map(attrgetter(*columns), result.late_calls()), "csv")
