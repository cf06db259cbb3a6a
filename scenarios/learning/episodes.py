"""Episodes: each forks a market that has been running, and stops at each learner's decision."""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any
from warnings import catch_warnings

import numpy as np

from agents.policies.base import Action
from agents.policies.observations import Observation
from scenarios.building import build
from scenarios.config.loading import load
from scenarios.config.schema import Scenario
from scenarios.experiments.definition import whole
from scenarios.learning.learners import Gates, learners_of
from scenarios.learning.play import Play, Tally
from simulator.common.arrays import Array
from simulator.common.errors import InputError, InputWarning, SimulationError
from simulator.time.timetable import Gate


class Episodes:
    """One run of the scenario gives the starts, in which the built-in strategies decide all.

    Each episode takes the next days of that run. When it is used up, the next seed starts another.
    """

    def __init__(
        self,
        scenario: Scenario,
        gates: Mapping[str, Gates],
        warm_up_days: int,
        episode_days: int,
        relative: bool,
        price_range_eur_mwh: float,
    ) -> None:
        model = build(scenario)
        model.abandon("it was built only to be looked at")
        self.learners = learners_of(scenario, model, gates, price_range_eur_mwh)
        days, first = len(model.clock.days), whole("warm_up_days", warm_up_days, least=0)
        self._length, self._is_relative = whole("episode_days", episode_days, least=1), relative
        self._first_days = range(first, days - self._length + 1, self._length)
        if not self._first_days:
            raise InputError(
                f"warm_up_days and episode_days add up to {first + self._length}, and the scenario "
                f"has only {days}. Shorten them, or set a later end."
            )
        strategies = {
            f"agents.{n}.strategy": own.strategy(None) for n, own in self.learners.items()
        }
        self._scenario, self._seed = load(scenario, strategies), scenario.seed - 1
        self._waiting: deque[tuple[int, Play]] = deque()
        self._to_fork: deque[int] = deque()
        self._decisions: Iterator[tuple[Gate, range]] = iter(())
        self._decision: tuple[Gate, range] | None = None

    def reset(self, seed: int | None) -> None:
        """With a seed, it starts over with that seed's weather."""
        if seed is not None or not (self._waiting or self._to_fork):
            self._start_run(self._seed + 1 if seed is None else seed)
        while not self._waiting:
            self._advance_run()
        first, self._play = self._waiting.popleft()
        self._days = range(first, first + self._length)
        self._rewarded, self._decided = first, list[range]()
        self._run.tally.forget(before=first)
        self._decisions = self._to_decide()
        self._decision = next(self._decisions, None)
        if self._decision is None:
            raise SimulationError("the learners have no gate in these days. Give them other gates")

    @property
    def is_over(self) -> bool:
        return self._decision is None

    def observe(self, name: str) -> Observation:
        return self._observations[name]

    def info(self) -> dict[str, Any]:
        if self._decision is None:
            return {}
        gate, product = self._decision
        delivery = self._play.model.clock.label(product.start)
        return {"gate": str(gate.kind), "delivery": delivery, "seed": self._seed}

    def act(self, actions: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """By learner: the `reward`, and the `profit_eur` of the days that have been settled."""
        if self._decision is None:
            raise SimulationError("no episode is under way. Call reset() first")
        gate, product = self._decision
        chosen = {n: Action.of(actions[n]) for n in self.learners if self._decides(n, gate)}
        for name, action in chosen.items():
            self._play.strategy(name).act(product, action)
        self._decided.append(product)
        self._decision = next(self._decisions, None)
        settled = range(self._rewarded, min(self._play.model.days_closed, self._days.stop))
        self._rewarded += len(settled)
        while self._is_relative and self._run.model.days_closed < self._rewarded:
            self._advance_run()
        return {name: self._earned(name, settled) for name in self.learners}

    def _decides(self, name: str, gate: Gate) -> bool:
        return gate.kind in self.learners[name].gates

    def _earned(self, name: str, settled: range) -> dict[str, Any]:
        profit_eur = self._profit_eur(self._play, name, settled)
        usual_eur = self._profit_eur(self._run, name, settled) if self._is_relative else 0.0
        earned = {"reward": profit_eur - usual_eur, "profit_eur": profit_eur}
        return earned | {"product_rewards": self._by_step_eur(name)} if self.is_over else earned

    def _by_step_eur(self, name: str) -> Array:
        """For each step of the episode: the part of the rewards that its product brought."""

        def by_period_eur(play: Play) -> Array:
            return np.concatenate([play.tally.days[day][name].profit_eur for day in self._days])

        eur = by_period_eur(self._play) - (by_period_eur(self._run) if self._is_relative else 0)
        first = self._play.tally.days[self._days.start][name].periods.start
        return np.array([eur[p.start - first : p.stop - first].sum() for p in self._decided])

    def _profit_eur(self, play: Play, name: str, settled: range) -> float:
        """At the end, it pays for the stored energy that it has used up, at the mean price."""
        profit_eur = sum(play.tally.days[day][name].profit_eur.sum() for day in settled)
        if self.is_over:
            days = [play.tally.days[day][name] for day in self._days]
            price = sum(day.price_eur_mwh for day in days) / len(days)
            profit_eur -= price * sum(day.drawn_mwh for day in days)
        return float(profit_eur)

    def _to_decide(self) -> Iterator[tuple[Gate, range]]:
        play = self._play
        while play.model.days_closed < self._days.stop:
            gate = play.gate
            if play.day_number in self._days and any(self._decides(n, gate) for n in self.learners):
                for product in gate.products:
                    self._observations = {
                        name: play.strategy(name).observe(gate, product) for name in self.learners
                    }
                    yield gate, product
            play.step()

    def _start_run(self, seed: int) -> None:
        with catch_warnings(action="ignore", category=InputWarning):  # they have been given
            model = build(self._scenario, seed)
        model._tally_in_place_of_results(Tally(list(self.learners)))
        self._run, self._seed = Play(model), seed
        self._waiting.clear()
        self._to_fork = deque(self._first_days)

    def _advance_run(self) -> None:
        """An episode starts at the first gate of its first day."""
        if self._to_fork and self._run.day_number >= self._to_fork[0]:
            self._waiting.append((self._to_fork.popleft(), self._run.fork()))
        else:
            self._run.step()
