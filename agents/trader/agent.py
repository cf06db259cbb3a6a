"""A trader has no assets. Whatever it buys or sells intraday is settled as its imbalance."""

from pydantic import Field

from agents.strategic_party import DelegatingParty
from agents.strategy import StrategyKeys
from agents.trader.strategy import TraderStrategy
from simulator.agent import PartySettings
from simulator.common.settings import NonNegative, Share


class TraderSettings(StrategyKeys, PartySettings):
    """A party with no assets, which trades intraday against the imbalance price that it expects."""

    strategy: str = "expected_price"
    """That, or [your own](../how-to/own-strategy.md) with its `strategy_settings`."""
    limit_mw: NonNegative = 20
    """The largest position in one product, either way. Assumed."""
    risk_limit_eur: NonNegative = 1000
    """The most that it may lose on an hour's position, as a mean over the worst cases. Assumed."""
    tail_share: float = Field(default=0.05, gt=0, le=1)
    """The share of cases that count as the worst."""
    margin_share: Share = 0.03
    """The least that it must expect to gain on a new position, as a share of the price. Assumed."""


class Trader(DelegatingParty):
    """A party whose meter reads nothing."""

    Settings, Strategy = TraderSettings, TraderStrategy
    strategies = {"expected_price": TraderStrategy}
    settings: TraderSettings
    leaves_orders_resting = False  # the next news would leave them open to being picked off

    def runs_to_contracts(self) -> bool:
        return True
