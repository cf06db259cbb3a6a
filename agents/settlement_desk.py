"""The part of the TSO that settles imbalances and charges the fees."""

import numpy as np

from agents.bid_list import BidList
from agents.shifted_load import settle_shifts
from agents.system_record import SystemRecord
from simulator.accounting.ledger import Market
from simulator.common.arrays import Array
from simulator.markets.balancing.activation import Activation
from simulator.markets.settlement.pricing import Imbalances, PricingRule, dominating_price
from simulator.markets.settlement.rules import SettlementRules
from simulator.markets.settlement.system_state import SystemState
from simulator.state import MarketState
from simulator.time.clock import as_slice
from simulator.time.timetable import split


class SettlementDesk:
    def __init__(self, state: MarketState, rules: SettlementRules, pricing: PricingRule) -> None:
        self._state, self._ledger, self._rules, self._pricing = state, state.ledger, rules, pricing
        # A pricing rule gets the parties in the order of the scenario.
        self._as_listed = np.array(state.as_listed(list(state.parties)), dtype=np.intp)
        self._scarcity = rules.scarcity if rules.scarcity and rules.scarcity.enabled else None
        is_asked_for = pricing.reads_system or self._scarcity
        self._record = SystemRecord(state, rules) if is_asked_for else None

    def take_plans(self, periods: range) -> None:
        if self._rules.production_plan == "forecast":
            ledger = self._ledger
            planned_mw = self._state.planned_mw(periods, self._state.parties)
            sold_mw = ledger.position_mw[periods][: ledger.exchange]
            ledger.planned_surplus_mw[periods] = planned_mw - sold_mw

    def observe(self, period: int, bids: BidList, activation: Activation) -> None:
        if self._record:
            self._record.note(period, bids, activation)

    def settle(self, periods: range) -> None:
        """These periods share a price."""
        state, publications, clock = self._state, self._state.publications, self._ledger.clock
        day_ahead_price = publications.reference_eur_mwh[periods].mean(axis=1)
        price = dominating_price(
            publications.regulation_mw[periods],
            publications.regulating_eur_mwh[periods],
            day_ahead_price,
        )
        for zone, prices in state.given_prices.items():
            price[zone] = prices.regulating_eur_mwh[as_slice(periods)].mean()
        system = self._record.state(periods, price) if self._record else None
        if system and self._scarcity:
            lost_load_eur_mwh = state.rulebook.balancing.lost_load_eur_mwh
            system = system.with_scarcity(self._scarcity, lost_load_eur_mwh)
        if system:
            price = self._pricing.zone_price_eur_mwh(system)
        publications.imbalance_eur_mwh[periods] = price[:, None]
        length = clock.periods_in(self._rules.period_minutes or clock.step_minutes)
        for netted in split(periods, length):
            self._settle_parties(netted, day_ahead_price, price, system)

    def _settle_parties(
        self, periods: range, day_ahead_price: Array, zone_price: Array, system: SystemState | None
    ) -> None:
        state, ledger, mwh = self._state, self._ledger, self._ledger.clock.mwh
        settle_shifts(state, periods)
        imbalance_mwh = mwh(ledger.settled_mw(periods))
        unplanned_mw = ledger.imbalance_mw(periods) - ledger.planned_surplus_mw[periods]
        production_mwh = mwh(ledger.by_holder(unplanned_mw.sum(axis=1) * ledger.produces))
        # The rest of a replayed market comes after the parties, and pays no margin or fee.
        net_mwh, parties = imbalance_mwh[: len(state.parties)].sum(axis=1), self._as_listed
        zones = ledger.holder_zone[parties]
        imbalances = Imbalances(
            net_mwh[parties],
            day_ahead_price[zones],
            zone_price[zones],
            production_mwh[parties],
            zones,
            system,
        )
        price, surcharge_eur = zone_price[ledger.holder_zone], np.zeros(len(ledger.holders))
        surcharge_eur[parties] = np.divide(self._pricing.surcharge_eur(imbalances), len(periods))
        price[parties] = self._pricing.price_eur_mwh(imbalances)
        if not np.isfinite([price, surcharge_eur]).all():
            raise ValueError(f"{type(self._pricing).__name__} gave a price that is not finite")
        ledger.settled_eur_mwh[periods] = price[:, None]
        ledger.surcharge_eur[periods] = surcharge_eur[:, None]

        fees_eur = np.abs(net_mwh) * self._rules.fee_eur_mwh / len(periods)
        for period, worth_eur in zip(periods, imbalance_mwh.T * price - surcharge_eur, strict=True):
            ledger.pay_holders(Market.IMBALANCE, period, worth_eur)
            ledger.pay_holders(Market.IMBALANCE_FEE, period, -fees_eur)
            if self._rules.volume_fee_eur_mwh:
                self._charge_for_volume(period)

    def _charge_for_volume(self, period: int) -> None:
        """A shift is no volume of its own: the load is a retailer's."""
        ledger = self._ledger
        volume_mw = ledger.by_holder(np.abs(ledger.metered_mw[period]) * ~ledger.is_shifted_load)
        fees_eur = ledger.clock.mwh(volume_mw) * self._rules.volume_fee_eur_mwh
        ledger.pay_holders(Market.VOLUME_FEE, period, -fees_eur[: len(self._state.parties)])
