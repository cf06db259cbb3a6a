"""How a trader quotes: each MW at what it is expected to bring in settlement."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from agents.behaviour import explain as balance
from agents.behaviour.estimate import Estimate
from agents.strategy import BiddingStrategy
from simulator.accounting.statement import Statement
from simulator.clearing.orders import Order, Side
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP
from simulator.common.formatting import eur, mw, percent
from simulator.forecasts.imbalance_price import ImbalanceOutlook
from simulator.time.timetable import Gate

_STEPS = 3  # of its quotes on each side of a balanced position


class TraderStrategy(BiddingStrategy):
    """Buy below the expected imbalance price and sell above it, within the limits on risk.

    To write your own, override `bid_intraday`, `learn` or `explain`.
    """

    def bid_intraday(self, gate: Gate) -> Iterable[Order]:
        if self.view.days_settled:
            for product in gate.products:
                yield from self._quotes(product)

    def limits_mw(self, product: range) -> tuple[float, float]:
        """The largest deficit and the largest surplus that its limits allow in this product."""
        outlook, settings = self.view.imbalance_outlook(product), self.view.settings
        spread = outlook.mean_eur_mwh - outlook.day_ahead_eur_mwh
        losses_eur_mwh = (
            outlook.worst_spread_eur_mwh(UP, settings.tail_share) - spread,
            outlook.worst_spread_eur_mwh(DOWN, settings.tail_share) + spread,
        )
        short_mw, long_mw = (
            min(settings.limit_mw, settings.risk_limit_eur / loss)
            if loss > 0
            else settings.limit_mw
            for loss in losses_eur_mwh
        )
        return short_mw, long_mw

    @property
    def _margin_share(self) -> float:
        return self.view.settings.margin_share + max(self._shortfall.value, 0.0)

    def _prepare(self) -> None:
        # Those who take its quotes may know more than the news does. This is how far its positions
        # have fallen short of the margin that it asked.
        self._shortfall = Estimate(0.0, self.view.rulebook.learning.kept_per_day)

    def _learn(self, statement: Statement) -> None:
        if self.view.rulebook.markets.settlement:
            scale = self.view.rulebook.learning.price_scale_eur_mwh(statement.day_ahead_eur_mwh)
            stake_eur = np.abs(statement.imbalance_mwh) * scale
            self._shortfall.add_day(
                self._margin_share * stake_eur - statement.net_cash_eur, stake_eur
            )

    def _quotes(self, product: range) -> Iterator[Order]:
        outlook = self.view.imbalance_outlook(product)
        surplus_mw = -self.view.account.position_mw.mean(product, 0)
        short_mw, long_mw = self.limits_mw(product)
        shares = [step / _STEPS for step in range(1, _STEPS + 1)]
        levels_mw = [*(-short_mw * share for share in shares), 0.0, *(long_mw * s for s in shares)]
        for low_mw, high_mw in pairwise(sorted([*levels_mw, surplus_mw])):
            if high_mw - low_mw >= NEGLIGIBLE_MW:
                side: Side = "buy" if low_mw >= surplus_mw else "sell"
                price = self._limit_eur_mwh(outlook, side, (low_mw + high_mw) / 2)
                yield Order(side, product, high_mw - low_mw, price)

    def _limit_eur_mwh(self, outlook: ImbalanceOutlook, side: Side, surplus_mw: float) -> float:
        """What one more MW is worth at this position. Only a new position needs a margin."""
        view, price = self.view, outlook.day_ahead_eur_mwh
        sign = 1 if surplus_mw > 0 else -1
        cost = outlook.costs_eur_mwh(view.reward_share)[UP if sign > 0 else DOWN]
        cost += view.rulebook.markets.settlement.fee_eur_mwh
        cost += 2 * outlook.impact_eur_mwh_per_mw * abs(surplus_mw)
        if (side == "buy") == (sign > 0):
            cost += self._margin_share * view.rulebook.learning.price_scale_eur_mwh(price)
        return price - sign * cost

    def _reasons(self, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
        view, settings = self.view, self.view.settings
        if not view.days_settled:
            yield "No day had been settled, so it knew neither the prices nor its effect on them."
            return
        yield balance.imbalance_price(view.imbalance_outlook(product))
        yield (
            "It quoted each MW at its worth in settlement, after the fee and its own effect on "
            f"that price, and asked {percent(self._margin_share)} on top for a new position."
        )
        for way, most_mw in zip(("short", "long"), self.limits_mw(product), strict=True):
            if most_mw < settings.limit_mw:
                risk = eur(settings.risk_limit_eur)
                yield f"It could be {mw(most_mw)} {way} and risk at most {risk} (risk_limit_eur)."
