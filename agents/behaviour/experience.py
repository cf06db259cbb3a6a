"""What a party has learned to expect from its own settled days."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from agents.behaviour.estimate import Estimate
from agents.behaviour.intraday_times import can_trade_intraday
from agents.behaviour.regulation import Regulation, RegulationRecord
from simulator.accounting.statement import Statement
from simulator.common.arrays import DOWN, UP
from simulator.markets.settlement.national import REWARDING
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


class Experience:
    """A party's estimates of prices, costs and chances, as shares of the day-ahead price.

    Pairs are up, then down: for selling or being long, then for buying or being short.
    """

    def __init__(self, rulebook: Rulebook) -> None:
        rules, markets = rulebook.learning, rulebook.markets

        def pair(up: float, down: float) -> tuple[Estimate, Estimate]:
            return Estimate(up, rules.kept_per_day), Estimate(down, rules.kept_per_day)

        cost_share = rules.prior_imbalance_cost_share
        fill_share = 0.5 if can_trade_intraday(rulebook) else 0.0
        self._imbalance_cost = pair(cost_share, cost_share)
        self._intraday_cost = pair(cost_share / 2, cost_share / 2)
        self._fill = pair(fill_share, fill_share)
        self._option_price = pair(rules.prior_call_share, 0.0)
        # Cheap energy that may be resold is always called.
        preflex = markets.preflex
        is_bargain = preflex is not None and preflex.resale and preflex.energy_price_share < 1
        self.call_share = pair(
            1.0 if is_bargain else rules.prior_call_share, rules.prior_call_share
        )
        self.options_offered_mw = pair(0.0, 0.0)
        self._price_scale_eur_mwh = rules.price_scale_eur_mwh
        self._min_cost_share = rules.min_imbalance_cost_share
        self._fee_eur_mwh = markets.settlement.fee_eur_mwh if markets.settlement else 0.0
        self._preflex = preflex
        self._regulation, self._mfrr = RegulationRecord(rules), RegulationRecord(rules)
        # The share of the spread that it is paid for an imbalance that helps the system.
        is_single = markets.settlement is not None and markets.settlement.pricing in REWARDING
        self._reward_share = Estimate(float(is_single), rules.kept_per_day)
        # Each is asked for many times between two days' lessons.
        self.prices, self.regulation = cache(self._prices), cache(self._expected_regulation)

    def _expected_regulation(self, day_ahead_eur_mwh: float) -> Regulation:
        reward_share = min(max(self._reward_share.value, 0.0), 1.0)
        return self._regulation.expected(day_ahead_eur_mwh, reward_share, self._fee_eur_mwh)

    def marginal_eur_mwh(self, day_ahead_eur_mwh: float) -> tuple[float, float]:
        """The price of mFRR where it is activated, up and down."""
        up, down = self._mfrr.spreads_eur_mwh(day_ahead_eur_mwh)
        return day_ahead_eur_mwh + up, day_ahead_eur_mwh - down

    def _prices(self, day_ahead_eur_mwh: float) -> Prices:
        scale = self._price_scale_eur_mwh(day_ahead_eur_mwh)
        long_cost, short_cost = (
            max(cost.value, self._min_cost_share) * scale + self._fee_eur_mwh
            for cost in self._imbalance_cost
        )
        # Nobody trades at a price that is worse than staying out of balance.
        sell_cost = min(max(self._intraday_cost[UP].value * scale, 0.0), long_cost)
        buy_cost = min(max(self._intraday_cost[DOWN].value * scale, 0.0), short_cost)
        return Prices(
            day_ahead_eur_mwh,
            intraday_buy_eur_mwh=day_ahead_eur_mwh + buy_cost,
            intraday_sell_eur_mwh=day_ahead_eur_mwh - sell_cost,
            deficit_eur_mwh=day_ahead_eur_mwh + short_cost,
            surplus_eur_mwh=day_ahead_eur_mwh - long_cost,
            buy_fill_share=self._fill[DOWN].value,
            sell_fill_share=self._fill[UP].value,
        )

    def option_eur_mw(self, direction: int, day_ahead_eur_mwh: float) -> float:
        if self._preflex and self._preflex.price_share != "auction":
            return self._preflex.price_share * max(day_ahead_eur_mwh, 0.0)
        return self._option_price[direction].value * self._price_scale_eur_mwh(day_ahead_eur_mwh)

    def learn(self, day: Statement) -> None:
        self.prices.cache_clear()
        self.regulation.cache_clear()
        price = day.day_ahead_eur_mwh
        scale = self._price_scale_eur_mwh(price)
        self._regulation.learn(price, day.regulating_eur_mwh)
        self._mfrr.learn(price, day.mfrr_eur_mwh.sum(axis=0) - price)
        helped_eur = day.imbalance_mwh * (day.regulating_eur_mwh - price)
        self._reward_share.add_day(day.imbalance_mwh * (day.settled_eur_mwh - price), helped_eur)
        for direction, sign in ((UP, 1), (DOWN, -1)):
            left_mwh = np.maximum(sign * day.imbalance_mwh, 0)
            loss_eur = sign * left_mwh * (price - day.settled_eur_mwh)
            self._imbalance_cost[direction].add_day(loss_eur, left_mwh * scale)

            traded_mwh = day.intraday_mwh[direction]
            loss_eur = sign * (traded_mwh * price - day.intraday_eur[direction])
            self._intraday_cost[direction].add_day(loss_eur, traded_mwh * scale)
            self._fill[direction].add_day(traded_mwh, traded_mwh + left_mwh)

            self._option_price[direction].add_day(day.option_eur_mw[direction], scale)
            self.options_offered_mw[direction].add_day(
                day.options_offered_mw[direction], np.ones(len(price))
            )
            self.call_share[direction].add_day(
                np.maximum(sign * day.called_mwh, 0), np.maximum(day.options_mwh[direction], 0)
            )
