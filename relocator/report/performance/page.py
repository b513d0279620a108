"""The response report as one self-contained page."""

import math
from collections.abc import Sequence
from datetime import datetime

from markupsafe import Markup
from matplotlib.ticker import PercentFormatter

from relocator.report import plots
from relocator.report.page import page_text
from relocator.report.performance import wording
from relocator.report.performance.area_map import area_map
from relocator.studies.performance.figures import GroupFigures
from relocator.studies.performance.measuring import Performance
from relocator.studies.performance.standards import Grouping

_MOST_DAYS = 62  # a longer period is drawn by month
_MOST_LABELS = 8


def performance_page(
    result: Performance,
    by: Grouping = "priority",
    split: datetime | None = None,
    shows_calls: bool = False,
) -> str:
    total = result.total
    changes = result.changes(split) if split else []
    days = result.by("day")
    trend: Grouping = "day" if len(days) <= _MOST_DAYS else "month"
    charted: list[Grouping] = ["hour", "weekday", trend]
    tabled: list[Grouping] = [by, "district", "vehicle"]
    return page_text(
        "performance.html",
        subtitle=f"{wording.dates(result)}, in {result.zone} time",
        scope=result.scope,
        figures=[
            ("On time", wording.share(total.on_time_fraction)),
            ("Median response", f"{wording.minutes(total.p50_response_s)} min"),
            ("Nine in ten within", f"{wording.minutes(total.p90_response_s)} min"),
            ("Calls", f"{total.calls:,}"),
        ],
        standard=wording.standard(result.standards),
        outcome=wording.outcome(total),
        warnings=result.warnings,
        priorities=_table(result, "priority"),
        split=split and f"{split.day} {split:%B %Y, %H:%M}".removesuffix(", 00:00"),
        verdict=changes[0].sentence if changes else "",
        changes=changes and wording.change_table(changes),
        area_map=area_map(*result.places(), result.districts, shows_calls),
        charts={grouping: _chart(result.by(grouping), grouping) for grouping in charted},
        stages=wording.stage_table(result),
        causes=wording.cause_table(result),
        tables={each: _table(result, each) for each in tabled if each != "priority"},
    )


def _table(result: Performance, grouping: Grouping) -> wording.Table | None:
    """None if the calls have no such column."""
    groups = result.by(grouping)
    return wording.group_table(groups, grouping) if any(group.key for group in groups) else None


def _chart(groups: Sequence[GroupFigures], grouping: Grouping) -> Markup:
    axes = plots.new_plot("", "calls on time", (plots.HALF_WIDTH, 2.4))
    keys = [group.key for group in groups]
    if grouping == "hour":
        places, labels = [int(key) for key in keys], {at: f"{at:02}:00" for at in range(0, 24, 6)}
        axes.set_xlim(-0.7, 23.7)
    else:
        places = list(range(len(keys)))
        short = {"weekday": slice(3), "day": slice(5, None), "month": slice(None)}[grouping]
        step = math.ceil(len(keys) / (5 if grouping == "month" else _MOST_LABELS)) or 1
        labels = {at: keys[at][short] for at in places[::step]}
    shares = [math.nan if g.on_time_fraction is None else g.on_time_fraction for g in groups]
    axes.bar(places, shares, 0.75, color=plots.ACCENT)
    axes.set_xticks(list(labels), list(labels.values()))
    axes.set_ylim(0, 1)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return plots.as_svg(axes, f"The share of calls on time, by {grouping}")
