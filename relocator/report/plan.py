"""One plan as one page: the map, the sites, the distances, the search and the saving."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import MaxNLocator, PercentFormatter

from relocator.base.points import Points
from relocator.distances.atlas.gazetteer import open_gazetteer
from relocator.distances.roads.lines import ATTRIBUTION
from relocator.models.registry import find_model
from relocator.planning.plan import Plan
from relocator.report import plots
from relocator.report.page import write_page
from relocator.report.plan_basis import basis_of
from relocator.report.plan_map import draw_map, site_colours
from relocator.report.plan_table import counted, describe_plan, format_distance, site_rows


def write_plan_report(
    path: Path | str,
    plan: Plan,
    *,
    roads: Path | str | None = None,
    calls: str = "",
    distances: str = "",
) -> None:
    """`roads` is an OpenStreetMap extract to draw under the plan. The texts describe its inputs."""
    if roads and np.isfinite(plan.sites.lat).all():
        plan = _named_by_street(plan, roads)
    colours = site_colours(plan)
    drawn, credit = None, ""
    if np.isfinite(plan.demand.lat).all() and np.isfinite(plan.sites.lat).all():
        drawn, outside = draw_map(plan, colours, roads)
        credit = f"Not shown: {counted(outside, 'point')} far away. " if outside else ""
        credit += f"Roads {ATTRIBUTION}." if roads else ""
    write_page(
        path,
        "plan.html",
        subtitle=(
            f"{counted(plan.vehicles, 'vehicle')} at {counted(len(plan.sites), 'site')}, "
            f"judged by {counted(plan.demand.weight.sum(), 'past call')}"
        ),
        warnings=plan.warnings,
        figures=_figures(plan),
        findings=_findings(plan),
        basis=basis_of(plan, calls, distances),
        sentences=[line for line in describe_plan(plan) if line not in plan.warnings],
        map=drawn,
        credit=credit,
        sites=site_rows(plan),
        colours=colours,
        distribution=_distribution(plan) if np.isfinite(plan.mean) else None,
        convergence=_convergence(plan),
        convergence_caption=(
            "How the best plan improved as the search went on."
            if len(plan.history) > 1
            else "The search ended with its first plan."
        ),
        saving=_saving(plan) if plan.garage_cost else None,
    )


def _named_by_street(plan: Plan, roads: Path | str) -> Plan:
    """A site that is known only by a number gets its street corner too."""
    sites = plan.sites
    corners = open_gazetteer(roads).describe(sites.lat, sites.lon)
    names = [
        f"{corner} ({name})" if corner and name.isdecimal() else name
        for name, corner in zip(sites.ids, corners, strict=True)
    ]
    return replace(plan, sites=Points(sites.lat, sites.lon, sites.weight, ids=names))


def _figures(plan: Plan) -> list[tuple[str, str]]:
    model = find_model(plan.model)
    figures = [
        ("Average drive to a call", format_distance(plan.mean, plan.unit)),
        ("Nine calls in ten within", format_distance(plan.p90, plan.unit)),
        ("Longest drive", format_distance(plan.max, plan.unit)),
    ]
    if model.counts_calls_that and np.isfinite(plan.objective):
        share = _share_of_calls(plan, plan.objective)
        figures.insert(0, (f"Calls that {model.counts_calls_that}", f"{share:.0%}"))
    if (ratio := plan.saving_ratio) is not None:
        label = f"{'Less' if ratio <= 100 else 'More'} driving than from the garage"
        label += f", counting {model.saving_counts}" if model.saving_counts else ""
        figures.append((label, f"{abs(100 - ratio):.0f}%"))
    return figures


def _findings(plan: Plan) -> list[str]:
    """What another vehicle is worth, and whether other sites could do better."""
    holds, lines = find_model(plan.model).counts_calls_that, []
    for change, other in (("fewer", plan.one_fewer), ("more", plan.one_more)):
        if other:
            effect = f"the average drive would be {format_distance(other.mean, plan.unit)}"
            if holds:
                effect = f"{_share_of_calls(plan, other.objective):.0%} of the calls {holds}"
            lines.append(f"With one vehicle {change}, {effect}.")
    if plan.optimal and not plan.overloaded:
        lines.append("No other choice among the allowed sites does better at this goal.")
    elif plan.gap is not None and not plan.overloaded:
        lines.append(
            f"Other sites could do at most {max(plan.gap, 0.001):.1%} better at this goal."
        )
    return lines


def _share_of_calls(plan: Plan, objective: float) -> float:
    is_a_share = find_model(plan.model).is_simulated
    return objective if is_a_share else objective / float(plan.demand.weight.sum())


def _distribution(plan: Plan) -> Markup:
    scale, unit = plots.plot_unit(plan.unit)
    served = plan.nearest >= 0
    distance, weight = plan.distance[served] / scale, plan.demand.weight[served]
    top = min(plan.max, 3 * plan.p90 or plan.max) / scale or 1.0  # strays join the last bar
    label = unit if distance.max() <= top else f"{unit} (the last bar holds all beyond it)"
    axes = plots.new_plot(label, "share of calls")
    axes.hist(
        distance.clip(max=top),
        bins=24,
        range=(0, top),
        weights=weight / weight.sum(),
        color=plots.ACCENT,
        rwidth=0.88,
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5]))
    axes.axvline(plan.mean / scale, color=plots.INK, linewidth=1, label="mean")
    axes.axvline(plan.p90 / scale, color=plots.INK, linewidth=1, ls=":", label="nine in ten")
    axes.legend(frameon=False, fontsize=9, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)
    return plots.as_svg(axes, "Histogram of the distances from the sites to the calls")


def _convergence(plan: Plan) -> Markup:
    generation, best = np.array(plan.history or [(0, plan.objective)], np.float64).T
    end = max(generation[-1] * 1.15, generation[-1] + 1)
    axes = plots.new_plot("generation", "objective")
    axes.step(np.r_[generation, end], np.r_[best, best[-1]], plots.ACCENT, where="post")
    axes.plot(generation, best, "o", color=plots.ACCENT, markersize=4, label="best plan")
    if plan.bound is not None:
        axes.axhline(
            plan.bound, color=plots.CONTRAST, linewidth=1, ls="dashed", label="proved bound"
        )
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_formatter("{x:,.0f}" if best.max() >= 1000 else "{x:.4g}")
    axes.legend(frameon=False, fontsize=9, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)
    return plots.as_svg(axes, "The best objective by generation of the search")


def _saving(plan: Plan) -> Markup:
    means = [plan.mean, (plan.garage_cost or 0) / plan.demand.weight.sum()]
    axes = plots.new_plot("", "", (plots.FULL_WIDTH, 1.1))
    bars = axes.barh(["This plan", "The garage"], means, 0.65, color=[plots.ACCENT, "#9aa5b1"])
    axes.bar_label(bars, [format_distance(mean, plan.unit) for mean in means], padding=6)
    axes.set(xticks=[], xlim=(0, max(means) * 1.12))
    axes.grid(False)
    axes.spines["bottom"].set_visible(False)
    return plots.as_svg(axes, "The mean drive from the garage and from the plan's sites")
