"""The back-test's strategies on a twin, whose fleet changes by the hour."""

from dataclasses import dataclass

import numpy as np

from relocator.base.geo import Ints
from relocator.relocation.policy import MoveUpPolicy
from relocator.search.site_limits import SiteLimits
from relocator.simulation.policy import Policy, PolicyMaker
from relocator.simulation.trial import Design, Trial, open_scorer
from relocator.simulation.twin.stage import Stage
from relocator.studies.backtest import strategies
from relocator.studies.backtest.strategies import History, Planner

_NEIGHBOURS = 6
_ROUNDS = 3


@dataclass(kw_only=True)
class TwinPlanner(Planner):
    """Layouts are planned for the most vehicles on duty, and the crews then fill them."""

    stage: Stage

    def homes(self, layout: Ints, history: History) -> Ints:
        return self._past(history).homes_on(layout)

    def as_it_is(self, history: History) -> strategies.Strategy:
        past = self._past(history)
        return strategies.Strategy(past.homes(), past.policies().make(past.twin.policy))

    def _past(self, history: History) -> Stage:
        return self.stage.during(history.start, history.end)

    def _policies(self, history: History) -> PolicyMaker:
        return self._past(history).policies(np.arange(len(self.choices)))

    def _move_up(self, history: History, policies: PolicyMaker) -> Policy:
        return policies.make(MoveUpPolicy(kind="move-up", move_gain=self.rules.move_gain))

    def _design(self, history: History, policies: PolicyMaker) -> Design:
        seed = self.search.seed, 0, 1
        return self._past(history).design(strategies.CALLS, strategies.RUNS, seed)

    def _simulated(self, design: Design, limits: SiteLimits, starts: list[Ints]) -> Ints:
        """From the best start, one crew at a time moves to a post near its own while that helps."""
        starts += [self._last["simulated"]] if self._last else []
        between = self.geography.between[: len(self.choices)]
        with open_scorer(design, self.search) as score:
            homes = starts[int(np.argmin(score(starts)))]
            for _ in range(_ROUNDS if self._thorough else 1):
                before = homes
                for crew in range(len(homes)):
                    if self.search.should_stop():
                        break
                    tries = np.tile(homes, (min(_NEIGHBOURS + 1, len(between)) + 1, 1))
                    tries[1:, crew] = between[:, homes[crew]].argsort()[: _NEIGHBOURS + 1]
                    homes = tries[int(np.argmin(score(list(tries))))]
                if (homes == before).all():
                    break
        return self._brake("simulated", homes, Trial(design).missed)
