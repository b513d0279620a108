"""A first twin and some scenarios, for a gateway that is to be shown."""

from sqlalchemy import Engine

from relocator.simulation import Shift
from relocator.studies import Scenario, Scenarios
from tracker_gateway.fleet.twin import studies
from tracker_gateway.fleet.twin.questions import CalibrationRequest, Period
from tracker_gateway.settings import Settings


def add_twin_and_scenarios(engine: Engine, settings: Settings, actor: str = "demo") -> None:
    """Needs posts, and at least 50 calls in the last 30 days."""
    twin = studies.calibrate_and_store(engine, settings, actor, CalibrationRequest()).twin
    largest = max(twin.shifts, key=lambda shift: shift.vehicles * shift.hours)
    by_day = Shift(name="Day crew", type=largest.type, start="08:00", hours=12)
    scenarios = [
        Scenario(name="One more crew by day", add_shifts=(by_day,)),
        Scenario(name="A fifth more calls", demand=1.2),
        Scenario(name="Slower handover", extra_handover_minutes=15),
    ]
    if len(twin.posts) > 1:
        post = largest.posts[0]
        scenarios.append(Scenario(name=f"Close {post}", close_posts=(post,)))
    scenarios.append(Scenario(name="Nine in ten on time", target=0.9))
    studies.run_scenarios(engine, settings, actor, Scenarios(scenarios=tuple(scenarios)), Period())
