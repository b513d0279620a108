"""Reads a file of scenarios, and sets each on the stage: which crews move, and where to."""

from pathlib import Path

import numpy as np

from relocator.base.errors import InputError
from relocator.base.geo import Ints
from relocator.simulation.twin import checked_toml
from relocator.simulation.twin.description import MisfitError, Twin
from relocator.simulation.twin.rostering import CrewWorth, with_posts
from relocator.simulation.twin.stage import Stage
from relocator.studies.scenarios.scenario import Scenario, Scenarios


def read_scenarios(path: Path | str, twin: Twin) -> Scenarios:
    text = checked_toml.read_text(path)
    scenarios = checked_toml.check(Scenarios, checked_toml.load(text, str(path)), text, str(path))
    try:
        scenarios.check_against(twin)
    except MisfitError as misfit:
        raise InputError(checked_toml.located(text, str(path), misfit.path, str(misfit))) from None
    return scenarios


def apply_scenario(scenario: Scenario, base: Stage) -> Stage:
    stage = base.with_twin(scenario.changed_twin(base.twin), scenario.demand)
    twin, closed = stage.twin, set(scenario.close_posts)
    names = [post.name for post in twin.posts]
    post = np.array([names.index(name) for name in stage.crew_posts(closed)])
    worth = CrewWorth(twin, *stage.cells(stage.post_rows))
    for new in scenario.open_posts:
        row = names.index(new.name)
        for _ in range(new.vehicles - np.count_nonzero(post == row)):
            post[_best_to_move(worth, post, row, len(base.twin.posts))] = row
    twin = with_posts(twin, [names[row] for row in post])
    ranking = tuple(name for name in twin.policy.ranking if name not in closed)
    ranking += tuple(new.name for new in scenario.open_posts if twin.policy.ranking)
    twin = twin.changed(
        posts=[each for each in twin.posts if each.name not in closed],
        policy=twin.policy.model_copy(update={"ranking": ranking}) if ranking else twin.policy,
        tuned_policy=None,
    )
    return base.with_twin(twin, scenario.demand)


def _best_to_move(worth: CrewWorth, post: Ints, to: int, old_posts: int) -> int:
    """Of the crews longest on duty, the one that gains most by going. None leaves a new post."""
    may_go = post < old_posts
    may_go &= worth.hours >= worth.hours[may_go].max(initial=0)
    gains = [
        at[to] - at[post[crew]] if may_go[crew] else -np.inf
        for crew in range(len(post))
        for at in [worth.at_posts(crew, post)]
    ]
    return int(np.argmax(gains))
