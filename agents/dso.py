"""A distribution system operator keeps the infeed through its transformers within their limits.

It sells the energy that it has others take up or hold back, so it is a party too: it buys that
energy intraday, or is settled for it.
"""

from collections.abc import Iterator

import numpy as np

from agents.dso_problem import PurchaseProblem
from agents.outcomes import ERRORS
from agents.trader import Trader, mean
from simulator.arrays import NEGLIGIBLE_MW, Array
from simulator.clock import as_slice
from simulator.floor import Floor
from simulator.ledger import Market
from simulator.markets.orders import Order
from simulator.party import Operator, Party, PartySettings
from simulator.quantiles import PROBABILITIES
from simulator.settings import NonNegative
from simulator.timetable import Gate, GateKind
from simulator.world import Transformer

# Keeps a purchase from looking free, so that it is only ever made against an overload.
_LEAST_COST_EUR_MWH = 0.01


class DsoSettings(PartySettings):
    """The operator of the transformers that name it. It is a party in their zone."""

    penalty_eur_mwh: NonNegative = 85
    """Paid for each MWh that it curtails. The curtailed party keeps what it sold the energy for."""


class Dso(Trader, Operator):
    Settings = DsoSettings
    settings: DsoSettings

    def open(self, floor: Floor) -> None:
        super().open(floor)
        self._transformers = [t for t in floor.transformers if t.operator == self.name]
        self._account = floor.ledger.accounts[self.name].start
        self._problem = PurchaseProblem()

    def bid_intraday(self, gate: Gate) -> Iterator[Order]:
        for product in gate.products:
            yield self.balancing_order(product, -mean(self.account.position_mw[product]))

    def takes_part(self, kind: GateKind) -> bool:
        return kind is GateKind.INTRADAY

    def clear_congestion(self, gate: Gate) -> None:
        """Buy pay-as-bid. Each MWh that it moves or curtails, it must then replace."""
        ledger, product = self.floor.ledger, gate.periods
        energy_price = mean(self.account.price_eur_mwh[product])
        for transformer in self._transformers:
            behind = self.floor.behind[transformer.name]
            offers = [e for e in self.floor.inbox if e.account in behind and e.order.side == "buy"]
            if not offers or (overload_mw := self._overloads_mw(transformer, product)).max() <= 0:
                continue
            offer_prices = np.array([offer.order.price_eur_mwh for offer in offers])
            bought_mw = self._problem.solve(
                offered_mw=np.array([offer.order.volume_mw for offer in offers]),
                cost_eur_mwh=np.maximum(energy_price - offer_prices, _LEAST_COST_EUR_MWH),
                overload_mw=overload_mw.ravel(),
                probabilities=np.repeat(PROBABILITIES / len(product), len(product)),
                curtailment_eur_mwh=max(energy_price + self.settings.penalty_eur_mwh, 0.0),
            )
            for offer, volume_mw, price in zip(offers, bought_mw, offer_prices, strict=True):
                if volume_mw >= NEGLIGIBLE_MW:
                    ledger.trade(
                        Market.CONGESTION, product, self._account, offer.account, volume_mw, price
                    )

    def clear_delivery(self, gate: Gate) -> None:
        """Curtail what overload remains: wind first, then any other infeed, each pro rata."""
        ledger, period = self.floor.ledger, gate.periods.start
        metered_mw = ledger.metered_mw[period]
        for transformer in self._transformers:
            behind = self.floor.behind[transformer.name]
            wind = [account for account in behind if ledger.assets[account].available]
            for accounts in (wind, behind):
                overload_mw = metered_mw[behind].sum() - transformer.capacity_mw[period]
                infeed_mw = np.maximum(metered_mw[accounts], 0)
                if overload_mw >= NEGLIGIBLE_MW and infeed_mw.any():
                    cuts_mw = infeed_mw * min(overload_mw / infeed_mw.sum(), 1.0)
                    for account, cut_mw in zip(accounts, cuts_mw, strict=True):
                        self._curtail(gate.periods, account, cut_mw)

    def _curtail(self, periods: range, account: int, cut_mw: float) -> None:
        ledger, penalty = self.floor.ledger, self.settings.penalty_eur_mwh
        ledger.metered_mw[periods][account] -= cut_mw
        ledger.curtailed_mw[periods][account] += cut_mw
        ledger.trade(Market.CONGESTION, periods, self._account, account, cut_mw, -penalty)

    def _overloads_mw(self, transformer: Transformer, product: range) -> Array:
        """By outcome and period, from the parties' plans. Their errors are taken to coincide."""
        span = as_slice(product)
        overload_mw = np.tile(-transformer.capacity_mw[span], (len(ERRORS), 1))
        for name in transformer.parties:
            party = self.floor.parties[name]
            planned_mw = np.reshape(party.planned_mw(product), (-1, len(product))).sum(axis=0)
            overload_mw += np.clip(
                planned_mw + ERRORS[:, None] * party.planned_deviation_mw(product),
                sum(asset.min_mw[span] for asset in party.assets),
                sum(asset.max_mw[span] for asset in party.assets),
            )
        return overload_mw

    def _act(self, gate: Gate) -> None:
        (Operator if self.clears(gate.kind) else Party)._act(self, gate)
