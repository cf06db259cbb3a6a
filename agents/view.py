"""What a strategy may see. Nothing here leads to the model, to the future or to a rival's books."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from agents.behaviour.experience import Experience, Prices, closing_order
from agents.plants.plant import Plant
from simulator.accounting.account import Account
from simulator.accounting.publications import History, Publications
from simulator.clearing.orders import Order
from simulator.common.arrays import Array
from simulator.forecasts.forecast import Forecast
from simulator.forecasts.imbalance_price import ImbalanceOutlook
from simulator.forecasts.system_forecast import SystemForecast
from simulator.inputs import Workspace
from simulator.order_books import BookView, OrderBooks
from simulator.physics.assets import Asset
from simulator.rulebook import Rulebook
from simulator.time.clock import Clock
from simulator.time.rolling import PeriodArray
from simulator.time.timetable import Gate


@dataclass(frozen=True, repr=False, eq=False)
class View:
    """What any agent knows. It is live: each value is as of the gate that is closing.

    Attributes:
        name: The agent's.
        clock: The run's days and periods.
        rulebook: The scenario's rules. A market that does not run is None in `rulebook.markets`.
    """

    name: str
    clock: Clock
    rulebook: Rulebook
    _publications: Publications
    _workspace: Workspace

    @property
    def gate(self) -> Gate:
        """The gate that is closing."""
        return self._publications.gate

    def chance(self, purpose: str) -> np.random.Generator:
        """A further random stream, which starts anew at each call."""
        return self._workspace.chance(purpose)

    def period_array(self, *shape: int) -> PeriodArray:
        """Zeros by period, for the strategy's own notes. A day's notes go when it is settled."""
        return self._workspace.period_array(*shape)


@dataclass(frozen=True, repr=False, eq=False)
class TsoView(View):
    """What the TSO knows.

    Attributes:
        zones: Their names, in the order of every array by zone.
    """

    zones: Sequence[str]

    def history(self, hours: float = 24) -> History:
        """The newest published periods, up to 14 days of them, with a row for each zone."""
        return self._publications.history(hours, slice(None))


@dataclass(frozen=True, repr=False, eq=False)
class PartyView(View):
    """What a party knows.

    Attributes:
        settings: The keys of the party's table.
        assets: What it owns. An order's `asset` is a place in this list.
        account: Its positions, promises, meters and states of charge, and the day-ahead price.
        forecasts: By the place of their asset. A load's forecast is positive.
        plants: By the place of their asset, each with its `cost_curve(product)`.
        known: Further series that it knows ahead, by their key.
        intended_imbalance_mw: By asset, for it to note: the surplus that it leaves on purpose.
    """

    settings: Any
    assets: Sequence[Asset]
    account: Account
    intended_imbalance_mw: PeriodArray
    _books: OrderBooks
    _zone: int
    forecasts: Mapping[int, Forecast] = field(default_factory=dict)
    plants: Mapping[int, Plant] = field(default_factory=dict)
    known: Mapping[str, Array] = field(default_factory=dict)

    @cached_property
    def experience(self) -> Experience:
        usual = partial(self._publications.imbalance_prices.usual_outlook, self._zone)
        return Experience(self.rulebook, self.reward_share, usual)

    @cached_property
    def _produces(self) -> bool:
        return any(asset.produces for asset in self.assets)

    @property
    def reward_share(self) -> float:
        """What the pricing rule pays it of the spread, for an imbalance that helps the system."""
        return self._publications.reward_shares[self._zone][self._produces]

    @property
    def pricing(self) -> str:
        """The name of its zone's rule for imbalance prices."""
        return self._publications.pricing_names[self._zone]

    @property
    def days_settled(self) -> int:
        """How many days' imbalance prices it has learned from."""
        return self._publications.imbalance_prices.days_learned

    def farm_mw(self, periods: range, asset: int = 0) -> Array:
        """A farm's forecast, less what the TSO has curtailed by redispatch."""
        expected_mw = self.forecasts[asset].expected_mw[periods]
        if not self.rulebook.markets.redispatch:
            return expected_mw
        return np.maximum(expected_mw + self.account.redispatch_mw[periods][asset], 0)

    def history(self, hours: float = 24) -> History:
        """The newest published periods of its zone, up to 14 days of them."""
        return self._publications.history(hours, self._zone)

    def system_forecast(self, periods: range) -> SystemForecast:
        """What the TSO had published of its zone by the last gate for these periods."""
        return SystemForecast(
            *self._publications.system_forecasts.newest_mw[periods][:, self._zone].copy()
        )

    def book(self, product: range) -> BookView:
        """The best quotes and the trades in the order book for this product's first period."""
        return self._books.seen_by(self.name, self._zone, product.start)

    def imbalance_outlook(self, product: range) -> ImbalanceOutlook:
        """Its zone's imbalance price, given the news at the last gate for this product."""
        price = self.account.price_eur_mwh.mean(product)
        return self._publications.imbalance_prices.outlook(self._zone, product, price)

    def usual_outlook(self, product: range) -> ImbalanceOutlook:
        """The same, with no news."""
        price = self.account.price_eur_mwh.mean(product)
        return self._publications.imbalance_prices.usual_outlook(self._zone, price)

    def prices(self, product: range, open_mw: float = 0.0) -> Prices:
        """What it expects a MWh to cost or to bring, if it is out of balance by `open_mw`."""
        outlook = self.imbalance_outlook(product)
        return self.experience.prices(outlook, self._is_cleared(product), open_mw)

    def balancing_order(self, product: range, surplus_mw: float, asset: int = 0) -> Order:
        """Trade a surplus or a deficit away, at any price that beats settling it."""
        outlook, is_cleared = self.imbalance_outlook(product), self._is_cleared(product)
        surplus, _, deficit = self.experience.settling_eur_mwh(outlook, is_cleared, surplus_mw)
        return closing_order(product, surplus_mw, surplus, deficit, asset)

    def _is_cleared(self, product: range) -> bool:
        return not self._publications.awaits_price(product)
