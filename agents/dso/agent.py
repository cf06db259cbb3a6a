"""A distribution system operator keeps the flow through its transformers within their limits.

It takes the other side of the energy that it has others move, or that it cuts. So it is a party
too: it trades that energy back intraday, or is settled for it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from agents.behaviour import explain as balance
from agents.choices import Choices, chosen_mw
from agents.dso.outlook import GridForecast
from agents.dso.strategy import DsoStrategy
from agents.strategic_party import StrategicParty
from agents.strategy import StrategyKeys
from simulator.agent import PartySettings
from simulator.clearing.bid_list import BidList
from simulator.clearing.orders import Order
from simulator.common.arrays import NEGLIGIBLE_MW, Array, mean
from simulator.common.settings import NonNegative
from simulator.inputs import Workspace
from simulator.markets.congestion.last_resorts import last_resort_eur_mwh
from simulator.markets.congestion.market import DSO
from simulator.markets.congestion.plans import Plan
from simulator.operator import Operator
from simulator.state import MarketState
from simulator.time.timetable import Gate

_TOLERANCE_MW = 1e-4  # what a solver may leave beyond a bound


class DsoSettings(StrategyKeys, PartySettings):
    """The operator of the transformers that name it. It is a party in their zone."""

    penalty_eur_mwh: NonNegative = 85
    """Paid for each MWh of infeed or flexible load that it cuts, on top of the energy's worth."""
    strategy: str = "two_stage"
    """That, or [your own](../how-to/own-strategy.md) with its `strategy_settings`."""


class Dso(StrategicParty, Operator):
    """An operator in the congestion market and at delivery, and a party intraday."""

    role, Settings, Strategy = DSO, DsoSettings, DsoStrategy
    strategies = {"two_stage": DsoStrategy}
    settings: DsoSettings
    strategy: DsoStrategy

    def open(self, state: MarketState, workspace: Workspace) -> None:
        super().open(state, workspace)
        self._forecasts: dict[int, GridForecast] = {}  # by the first transformer of their grid
        self._choices = Choices()

    def purchase_mw(
        self, gate: Gate, tree: Sequence[int], bids: BidList, plans: Mapping[str, Plan]
    ) -> Array:
        if tree[0] not in self._forecasts:
            self._forecasts[tree[0]] = GridForecast(self.state, tree)
        price = self.account.price_eur_mwh.mean(gate.periods)
        cutting = last_resort_eur_mwh(self.rulebook.balancing, self.settings.penalty_eur_mwh, price)
        outlook = self._forecasts[tree[0]].outlook(gate, bids, plans, price, cutting)
        bought_mw = chosen_mw(self.strategy.purchase_mw, outlook, bids.volume_mw.shape)
        if ((bought_mw < -_TOLERANCE_MW) | (bought_mw > bids.volume_mw + _TOLERANCE_MW)).any():
            raise ValueError("its strategy must buy from 0 to the volume of each offer")
        self._choices.note(gate, outlook, bought_mw)
        return bought_mw

    def decisions(self, gate: Gate) -> Iterable[str]:
        return self._choices.reasons(gate, self.strategy.explain)

    def bid_intraday(self, gate: Gate) -> Iterator[Order]:
        for product in gate.products:
            yield self.view.balancing_order(product, -mean(self.account.position_mw[product]))

    def explain(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        surplus_mw = -mean(self.account.position_mw[product])
        yield "It has no output, and trades back what it has had others move."
        yield balance.gap(surplus_mw)
        yield from (balance.price_limit(o) for o in orders if o.volume_mw >= NEGLIGIBLE_MW)

    def takes_part(self, kind: str) -> bool:
        """At delivery it steps as an operator."""
        return super().takes_part(kind) and not self.rulebook.stages[kind].is_delivery

    def _act(self, gate: Gate) -> None:
        (StrategicParty if gate.stage.bid_method == "bid_intraday" else Operator)._act(self, gate)
