"""The response report as sentences and tables of text, the same in a terminal and on a page."""

from collections.abc import Sequence
from typing import NamedTuple

from relocator.studies.performance.change import Change
from relocator.studies.performance.figures import Figures, GroupFigures
from relocator.studies.performance.measuring import Performance
from relocator.studies.performance.standards import Grouping, Standards

NONE = "–"
_CLOCKS = {"received": "from the call's receipt", "dispatched": "from the first dispatch"}


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]


def minutes(seconds: float | None) -> str:
    """`7:27`, as response times are written in the trade."""
    return NONE if seconds is None else "{}:{:02}".format(*divmod(round(seconds), 60))


def share(fraction: float | None) -> str:
    return NONE if fraction is None else f"{fraction:.1%}"


def group_name(key: str, grouping: Grouping) -> str:
    if grouping == "hour":
        return f"{key:0>2}:00"
    return key or f"No {grouping}"


def dates(result: Performance) -> str:
    if result.period is None:
        return "No calls"
    first, last = (f"{moment.day} {moment:%B %Y}" for moment in result.period)
    return f"Calls of {first}" if first == last else f"Calls from {first} to {last}"


def standard(standards: Standards) -> str:
    def limit(seconds: float) -> str:
        whole, rest = divmod(seconds, 60)
        return f"{whole:g} min {rest:g} s".removesuffix(" 0 s").removeprefix("0 min ")

    parts = [f"{limit(s)} for priority {name}" for name, s in standards.by_priority.items()]
    parts.append(limit(standards.within_s) + (" for any other" if parts else ""))
    return f"On time means on scene within {', '.join(parts)}, {_CLOCKS[standards.clock]}."


def outcome(total: Figures) -> str:
    if not total.reached:
        return f"None of the {total.calls:,} calls has a recorded arrival."
    text = (
        f"Of the {total.reached:,} calls that were reached, {total.on_time:,} were on time "
        f"({share(total.on_time_fraction)}) and {total.late:,} late."
    )
    if total.not_reached:
        text += f" Nobody reached the other {total.not_reached:,}, which are in no share or time."
    return text


def group_table(groups: Sequence[GroupFigures], grouping: Grouping) -> Table:
    headings = ["Share on time", "Calls", "Reached", "On time", "Mean", "Median", "90th percentile"]
    rows = [[group_name(group.key, grouping), *figure_cells(group)] for group in groups]
    return Table([grouping.capitalize(), *headings], rows)


def figure_cells(figures: Figures) -> list[str]:
    counts = figures.calls, figures.reached, figures.on_time
    times = figures.mean_response_s, figures.p50_response_s, figures.p90_response_s
    return [share(figures.on_time_fraction), *map("{:,}".format, counts), *map(minutes, times)]


def stage_table(result: Performance) -> Table:
    rows = [
        [stage.label, f"{stage.calls:,}", *map(minutes, (stage.mean_s, stage.p50_s, stage.p90_s))]
        for stage in result.stages
        if stage.calls
    ]
    return Table(["Where the time goes", "Calls", "Mean", "Median", "90th percentile"], rows)


def cause_table(result: Performance) -> Table:
    late = result.total.late
    rows = [[each.label, f"{each.calls:,}", share(each.calls / late)] for each in result.causes]
    return Table(["Likely cause", "Late calls", "Share"], rows)


def change_table(changes: Sequence[Change]) -> Table:
    """The first change is that of all calls."""

    def row(name: str, change: Change) -> list[str]:
        sides = [
            f"{share(side.on_time_fraction)} of {side.reached:,}"
            for side in (change.before, change.after)
        ]
        points = NONE
        if change.difference is not None and change.ci95:
            low, high = change.ci95
            points = f"{100 * change.difference:+.1f} ({100 * low:+.1f} to {100 * high:+.1f})"
        return [name, *sides, points, change.verdict.capitalize()]

    whole, *priorities = changes
    rows = [row("All", whole), *(row(group_name(c.key, "priority"), c) for c in priorities)]
    return Table(["Priority", "Before", "After", "Points (95% interval)", "Verdict"], rows)
