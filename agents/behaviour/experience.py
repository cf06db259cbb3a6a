"""What a party has learned to expect from its own settled days."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from agents.behaviour.estimate import Estimate
from agents.behaviour.intraday_times import can_trade_intraday
from agents.behaviour.regulation import Regulation, RegulationRecord
from simulator.accounting.statement import Statement
from simulator.clearing.orders import Order
from simulator.common.arrays import DOWN, UP
from simulator.forecasts.imbalance_price import ImbalanceOutlook
from simulator.rulebook import Rulebook


@dataclass(frozen=True)
class Prices:
    """What a party expects a MWh to cost or to bring, in one product. The fee is included."""

    day_ahead_eur_mwh: float
    intraday_buy_eur_mwh: float
    intraday_sell_eur_mwh: float
    deficit_eur_mwh: float
    surplus_eur_mwh: float
    buy_fill_share: float  # the chance that a deficit can be bought intraday
    sell_fill_share: float


def closing_order(
    product: range, surplus_mw: float, surplus_eur_mwh: float, deficit_eur_mwh: float, asset: int
) -> Order:
    if surplus_mw > 0:
        return Order("sell", product, surplus_mw, surplus_eur_mwh, asset)
    return Order("buy", product, -surplus_mw, deficit_eur_mwh, asset)


class Experience:
    """A party's estimates of prices, costs and chances, as shares of the day-ahead price.

    Pairs are up, then down: for selling or being long, then for buying or being short.
    """

    def __init__(
        self, rulebook: Rulebook, reward_share: float, usual: Callable[[float], ImbalanceOutlook]
    ) -> None:
        """`usual` gives the outlook with no news, at a day-ahead price."""
        rules, markets = rulebook.learning, rulebook.markets

        def pair(up: float, down: float) -> tuple[Estimate, Estimate]:
            return Estimate(up, rules.kept_per_day), Estimate(down, rules.kept_per_day)

        cost_share = rules.prior_imbalance_cost_share
        fill_share = 0.5 if can_trade_intraday(rulebook) else 0.0
        # What its own imbalances cost beyond the usual, since they tend to go with the system's.
        self._excess_cost = pair(reward_share * cost_share, reward_share * cost_share)
        self._intraday_cost = pair(cost_share / 2, cost_share / 2)
        self._fill = pair(fill_share, fill_share)
        self._option_price = pair(rules.prior_call_share, 0.0)
        self._option_surcharge = pair(0.0, 0.0)
        # Cheap energy that may be resold is always called.
        preflex = markets.preflex
        is_bargain = preflex is not None and preflex.resale and preflex.strike_shares[UP] < 1
        self.call_share = pair(
            1.0 if is_bargain else rules.prior_call_share, rules.prior_call_share
        )
        self.options_offered_mw = pair(0.0, 0.0)
        self._price_scale_eur_mwh = rules.price_scale_eur_mwh
        self._least_scale_eur_mwh = rules.least_scale_eur_mwh
        self._min_cost_share = rules.min_imbalance_cost_share
        self._fee_eur_mwh = markets.settlement.fee_eur_mwh if markets.settlement else 0.0
        self._preflex = preflex
        self._mfrr, self._usual = RegulationRecord(rules), usual
        # The share of the spread that it is paid for an imbalance that helps the system.
        self._reward_share = Estimate(reward_share, rules.kept_per_day)
        self._rewarded = reward_share  # the same, within 0 and 1
        # It is asked for many times between two days' lessons.
        self.usual_prices = cache(lambda price: self.prices(usual(price), is_cleared=False))

    def regulation(self, outlook: ImbalanceOutlook) -> Regulation:
        chances = outlook.up_chance, outlook.down_chance
        spreads = outlook.rise_eur_mwh / chances[UP], outlook.fall_eur_mwh / chances[DOWN]
        return Regulation.of(chances, spreads, self._rewarded, self._fee_eur_mwh)

    def marginal_eur_mwh(self, day_ahead_eur_mwh: float) -> tuple[float, float]:
        """The price of mFRR where it is activated, up and down."""
        up, down = self._mfrr.spreads_eur_mwh(day_ahead_eur_mwh)
        return day_ahead_eur_mwh + up, day_ahead_eur_mwh - down

    def prices(self, outlook: ImbalanceOutlook, is_cleared: bool, open_mw: float = 0.0) -> Prices:
        """`open_mw` is the imbalance that it would be left with, which moves the price."""
        surplus, fair, deficit = self.settling_eur_mwh(outlook, is_cleared, open_mw)
        scale = max(abs(outlook.day_ahead_eur_mwh), self._least_scale_eur_mwh)
        sell_cost = max(self._intraday_cost[UP].value * scale, 0.0)
        buy_cost = max(self._intraday_cost[DOWN].value * scale, 0.0)
        return Prices(
            outlook.day_ahead_eur_mwh,
            # Nobody trades at a price that is worse than staying out of balance.
            intraday_buy_eur_mwh=min(fair + buy_cost, deficit),
            intraday_sell_eur_mwh=max(fair - sell_cost, surplus),
            deficit_eur_mwh=deficit,
            surplus_eur_mwh=surplus,
            buy_fill_share=self._fill[DOWN].value,
            sell_fill_share=self._fill[UP].value,
        )

    def settling_eur_mwh(
        self, outlook: ImbalanceOutlook, is_cleared: bool, open_mw: float
    ) -> tuple[float, float, float]:
        """What a surplus brings, the fair price, and what a deficit costs."""
        price, reward_share = outlook.day_ahead_eur_mwh, self._rewarded
        scale = max(abs(price), self._least_scale_eur_mwh)
        long_cost, short_cost = outlook.costs_eur_mwh(reward_share)
        # It must plan in balance, so an imbalance always counts as worse than this price.
        fair = price + is_cleared * reward_share * (outlook.mean_eur_mwh - price)
        least = max(self._min_cost_share * scale, outlook.impact_eur_mwh_per_mw * abs(open_mw))
        surplus = min(price - long_cost - self._excess_cost[UP].value * scale, fair - least)
        deficit = max(price + short_cost + self._excess_cost[DOWN].value * scale, fair + least)
        return surplus - self._fee_eur_mwh, fair, deficit + self._fee_eur_mwh

    def option_eur_mw(self, direction: int, day_ahead_eur_mwh: float) -> float:
        """What it expects to pay as a buyer."""
        scale = self._price_scale_eur_mwh(day_ahead_eur_mwh)
        surcharge = self._option_surcharge[direction].value * scale
        if self._preflex and self._preflex.price_share != "auction":
            return self._preflex.price_share * max(day_ahead_eur_mwh, 0.0) + surcharge
        return self._option_price[direction].value * scale + surcharge

    def learn(self, day: Statement) -> None:
        self.usual_prices.cache_clear()
        price = day.day_ahead_eur_mwh
        scale = self._price_scale_eur_mwh(price)
        self._mfrr.learn(price, day.mfrr_eur_mwh.sum(axis=0) - price)
        helped_eur = day.imbalance_mwh * (day.regulating_eur_mwh - price)
        self._reward_share.add_day(day.imbalance_mwh * (day.settled_eur_mwh - price), helped_eur)
        self._rewarded = min(max(self._reward_share.value, 0.0), 1.0)
        level = float(scale[0])
        usual_shares = np.divide(self._usual(level).costs_eur_mwh(self._rewarded), level)
        for direction, sign in ((UP, 1), (DOWN, -1)):
            left_mwh = np.maximum(sign * day.imbalance_mwh, 0)
            loss_eur = sign * left_mwh * (price - day.settled_eur_mwh)
            usual_eur = usual_shares[direction] * left_mwh * scale
            self._excess_cost[direction].add_day(loss_eur - usual_eur, left_mwh * scale)

            traded_mwh = day.intraday_mwh[direction]
            loss_eur = sign * (traded_mwh * price - day.intraday_eur[direction])
            self._intraday_cost[direction].add_day(loss_eur, traded_mwh * scale)
            self._fill[direction].add_day(traded_mwh, traded_mwh + left_mwh)

            self._option_price[direction].add_day(day.option_eur_mw[direction], scale)
            self._option_surcharge[direction].add_day(day.option_surcharge_eur_mw[direction], scale)
            self.options_offered_mw[direction].add_day(
                day.options_offered_mw[direction], np.ones(len(price))
            )
            self.call_share[direction].add_day(
                np.maximum(day.called_by_direction_mwh[direction], 0),
                np.maximum(day.options_mwh[direction], 0),
            )
