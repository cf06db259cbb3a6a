"""A producer has one plant, and offers it in every market."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import model_validator

from agents.passive_balancing import PassiveBalancingSettings
from agents.plants.plant import Plant, ThermalPlant
from agents.plants.settings import ThermalSettings
from agents.producer.markup import MarkupSettings
from agents.producer.offers import running_cost_eur
from agents.producer.strategy import MarginalCost, OpportunityCost, ProducerStrategy
from agents.strategic_party import DelegatingParty
from agents.strategy import StrategyKeys
from simulator.agent import PartySettings
from simulator.common.arrays import Array
from simulator.inputs import Inputs
from simulator.physics.assets import Asset


class ProducerSettings(
    StrategyKeys, PassiveBalancingSettings, MarkupSettings, ThermalSettings, PartySettings
):
    """A plant with a marginal cost, or a reservoir with a water value. Give one of the two."""

    strategy: str = "opportunity_cost"
    """That, `marginal_cost`, or [your own](../how-to/own-strategy.md)."""

    @model_validator(mode="after")
    def _has_something_left_to_lean_with(self) -> Self:
        if self.lean_mw and self.mfrr_limit_mw is None:
            raise ValueError(
                "it bids all that it has into mFRR, which leaves nothing for lean_mw. "
                "Give mfrr_limit_mw too, such as 0"
            )
        return self


class Producer(DelegatingParty):
    """The owner of one plant."""

    Settings, Strategy = ProducerSettings, ProducerStrategy
    strategies = {"opportunity_cost": OpportunityCost, "marginal_cost": MarginalCost}
    settings: ProducerSettings
    strategy: ProducerStrategy

    def set_up(self, inputs: Inputs) -> list[Asset]:
        kind = ThermalPlant if self.settings.min_load_share else Plant
        self._plant = kind(0, "plant", self.settings, inputs, self.rulebook)
        self._is_built_in = self.settings.strategy in self.strategies
        return [self._plant.asset]

    def runs_to_contracts(self) -> bool:
        settings = self.settings
        # A part of a start that is sold leaves the rest of the minimum load to run unsold.
        may_run_unsold = settings.unit_limits or (
            settings.min_load_share and settings.intraday_orders == "ioc"
        )
        has_choice = settings.lean_mw or (settings.conduct and settings.conduct.inc_dec)
        return self._is_built_in and not (has_choice or settings.outages or may_run_unsold)

    def reads_statements(self) -> bool:
        """A plant that just bids its cost has no use for experience."""
        return not self.runs_to_contracts() or self.settings.learns_markup or self._is_paid_as_bid

    def running_cost_eur(self, periods: range) -> Array:
        return running_cost_eur(self.view, self._plant, periods)

    def day_ahead_markup(self, periods: range) -> Array:
        return self.strategy._markup_asked(periods)

    def _shown(self) -> dict[str, Mapping[Any, Any]]:
        return {"plants": {0: self._plant}}
