"""A back-test as one page: the verdict, the strategies side by side, and day by day."""

from datetime import timedelta
from pathlib import Path

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import PercentFormatter

from relocator.report import plots
from relocator.report.page import write_page
from relocator.studies.backtest.scores import GIVEN, LABELS, Backtest

MOST_DATES = 8  # that fit under a plot


def write_backtest_report(path: Path | str, result: Backtest) -> None:
    shown = result.scores[result.baseline], result.recommended
    headings, rows = result.table()
    write_page(
        path,
        "backtest.html",
        subtitle=result.heading,
        figures=[(f"Late or lost: {LABELS[score.name]}", f"{score.missed:.1%}") for score in shown],
        verdict=result.verdict(),
        headings=headings,
        rows=rows,
        side_by_side=_side_by_side(result),
        day_by_day=_day_by_day(result),
    )


def _side_by_side(result: Backtest) -> Markup:
    scores = list(result.scores.values())
    missed = np.array([score.missed for score in scores])
    low, high = np.array([score.missed_ci95 for score in scores]).T
    axes = plots.new_plot("calls late or lost", "", (plots.FULL_WIDTH, 0.7 + 0.4 * len(scores)))
    bars = axes.barh(
        [LABELS[score.name] for score in scores],
        missed,
        0.6,
        xerr=np.abs([missed - low, high - missed]),
        color=["#9aa5b1" if score.name in GIVEN else plots.ACCENT for score in scores],
        error_kw={"ecolor": plots.INK, "linewidth": 1, "capsize": 3},
    )
    axes.bar_label(bars, [f"{value:.1%}" for value in missed], padding=6, fontsize=9)
    axes.invert_yaxis()
    axes.set_xlim(0, high.max() * 1.12)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(False)
    return plots.as_svg(axes, "The share of calls that each strategy leaves late or lost")


def _day_by_day(result: Backtest) -> Markup:
    axes = plots.new_plot("", "calls late or lost", (plots.FULL_WIDTH, 3.0))
    colours = plots.MUTED, plots.ACCENT, plots.CONTRAST
    names = dict.fromkeys([result.baseline, result.move_up.against, "move-up"])
    first = result.days[0]
    days = [(day - first).days for day in result.days]
    for name, colour in zip(names, colours, strict=False):
        missed = result.scores[name].missed_by_day
        axes.plot(days, missed, ".-", color=colour, linewidth=1.2, label=LABELS[name])
    ticks = range(0, days[-1] + 1, days[-1] // MOST_DATES + 1)
    axes.set_xticks(ticks, [(first + timedelta(tick)).isoformat() for tick in ticks])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlim=(days[0] - 1, days[-1] + 1), ylim=(0, None))
    axes.legend(frameon=False, fontsize=9, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3)
    return plots.as_svg(axes, "The share of late or lost calls on each day")
