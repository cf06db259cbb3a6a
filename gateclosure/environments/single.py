"""One learner, as a Gymnasium environment."""

from collections.abc import Callable
from typing import Any

import gymnasium

from agents.policies.observations import Figures, Observation
from gateclosure.environments import spaces
from scenarios.learning.episodes import Episodes


class MarketEnv(gymnasium.Env[Observation, Any]):
    """One step decides one product at one gate.

    Attributes:
        observation_names: In the order of an observation's numbers.
        gates: The kinds of gate at which the learner decides.
    """

    observation_names = Figures._fields

    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        ((self._name, self._learner),) = episodes.learners.items()
        self.gates = self._learner.gates
        self.observation_space = spaces.observation_space()
        self.action_space = spaces.action_space()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._episodes.reset(seed)
        return self._episodes.observe(self._name), self._episodes.info()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        episodes = self._episodes
        earned = episodes.act({self._name: action})[self._name]
        reward = earned.pop("reward")
        return (
            episodes.observe(self._name),
            reward,
            episodes.is_over,
            False,
            episodes.info() | earned,
        )

    def strategy(self, policy: Callable[[Observation], Any]) -> type:
        """A strategy for `run` and `compare`, which asks `policy` in place of the learner."""
        return self._learner.strategy(policy)
