"""A simulation's figures as a table."""

from relocator.base.commands import print_table
from relocator.report.plan_table import counted, format_distance
from relocator.simulation.measures import Simulation
from relocator.simulation.rules import ServiceRules

_LABELS = {
    "on_time_fraction": "On time",
    "late_fraction": "Late",
    "lost_fraction": "Lost",
    "queued_fraction": "Waited for a vehicle",
    "mean_response_s": "Mean response",
    "p50_response_s": "Half within",
    "p90_response_s": "Nine in ten within",
    "busy_fraction": "Vehicles busy",
}
OVERLOADED = 0.95


def print_simulation(result: Simulation, rules: ServiceRules) -> None:
    workload = result.busy_fraction_by_vehicle
    print(
        f"{counted(len(workload), 'vehicle')} on {counted(result.calls, 'call')}; "
        f"on time is within {format_distance(rules.within_s, 's')}\n"
    )
    figures, rows = result.as_json(), []
    for name, label in _LABELS.items():
        interval = " to ".join(_format(name, end) for end in figures[f"{name}_ci95"] or ())
        rows.append([label, _format(name, figures[name]), interval])
    print_table(["Figure", "Estimate", "95% interval"], rows)
    print(f"\nWorkload of a vehicle: from {min(workload):.0%} to {max(workload):.0%}.")
    print(f"Driving to sites: {format_distance(result.empty_drive_s_per_call, 's')} a call.")
    if rules.when_busy == "queue" and result.busy_fraction > OVERLOADED:
        print("The fleet can't keep up: the queue, and so the times, grow for as long as it runs.")


def _format(name: str, value: float) -> str:
    return f"{value:.2%}" if name.endswith("fraction") else format_distance(value, "s")
