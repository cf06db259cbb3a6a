"""Several learners, as a PettingZoo environment."""

from collections.abc import Callable
from typing import Any

from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from agents.policies.observations import Figures, Observation
from gateclosure.environments import spaces
from scenarios.learning.episodes import Episodes

ByAgent = dict[str, Any]


class ParallelMarketEnv(ParallelEnv):
    """One step decides one product at one gate. A learner with no say there sees `decides` = 0.

    Attributes:
        observation_names: In the order of an observation's numbers.
        gates: By learner, the kinds of gate at which it decides.
    """

    metadata = {"name": "gateclosure_v0", "render_modes": []}
    render_mode = None
    observation_names = Figures._fields

    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self.possible_agents, self.agents = list(episodes.learners), list[str]()
        self.gates = {name: learner.gates for name, learner in episodes.learners.items()}
        self.observation_spaces = {name: spaces.observation_space() for name in self.gates}
        self.action_spaces = {name: spaces.action_space() for name in self.gates}

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        self._episodes.reset(seed)
        self.agents = list(self.possible_agents)
        return self._observations(), {name: self._episodes.info() for name in self.agents}

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        episodes, names = self._episodes, self.possible_agents
        earned = episodes.act(actions)
        rewards = {name: earned[name].pop("reward") for name in names}
        self.agents = [] if episodes.is_over else self.agents
        ended, cut_short = dict.fromkeys(names, episodes.is_over), dict.fromkeys(names, False)
        infos = {name: episodes.info() | earned[name] for name in names}
        return self._observations(), rewards, ended, cut_short, infos

    def strategy(self, agent: str, policy: Callable[[Observation], Any]) -> type:
        """A strategy for `run` and `compare`, which asks `policy` wherever this asks `agent`."""
        return self._episodes.learners[agent].strategy(policy)

    def _observations(self) -> ByAgent:
        return {name: self._episodes.observe(name) for name in self.possible_agents}
