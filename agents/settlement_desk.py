"""The part of the TSO that settles imbalances and charges the fees."""

import numpy as np

from agents.shifted_load import settle_shifts
from simulator.clock import as_slice
from simulator.floor import Floor
from simulator.ledger import TSO, Market
from simulator.markets.settlement import Imbalances, PricingRule, dominating_price
from simulator.rules import SettlementRules


def settle(floor: Floor, periods: range, rules: SettlementRules, pricing: PricingRule) -> None:
    ledger, board, mwh = floor.ledger, floor.board, floor.ledger.clock.mwh
    day_ahead_price = board.reference_eur_mwh[periods].mean(axis=1)
    regulating_price = dominating_price(
        board.regulation_mw[periods], board.regulating_eur_mwh[periods], day_ahead_price
    )
    for zone, prices in floor.given_prices.items():
        regulating_price[zone] = prices.regulating_eur_mwh[as_slice(periods)].mean()
    board.imbalance_eur_mwh[periods] = regulating_price[:, None]

    settle_shifts(floor, periods)
    imbalance_mwh = mwh(ledger.settled_mw(periods))
    net_mwh = imbalance_mwh.sum(axis=1)
    # The rest of a replayed market comes after the parties, and pays no margin or fee.
    parties = slice(len(floor.parties))
    zones = ledger.holder_zone
    price = regulating_price[zones]
    price[parties] = pricing.price_eur_mwh(
        Imbalances(net_mwh[parties].copy(), day_ahead_price[zones[parties]], price[parties].copy())
    )
    if not np.isfinite(price).all():
        raise ValueError(f"{type(pricing).__name__} gave a price that is not finite")
    ledger.settled_eur_mwh[periods] = price[:, None]

    fees_eur = np.abs(net_mwh[parties]) * rules.fee_eur_mwh / len(periods)
    for period, worth_eur in zip(periods, imbalance_mwh.T * price, strict=True):
        for holder, amount_eur in zip(ledger.holders, worth_eur.tolist(), strict=True):
            ledger.pay(Market.IMBALANCE, period, TSO, holder.name, amount_eur)
        for name, fee_eur in zip(floor.parties, fees_eur.tolist(), strict=True):
            ledger.pay(Market.IMBALANCE_FEE, period, name, TSO, fee_eur)
        if rules.volume_fee_eur_mwh:
            _charge_for_volume(floor, period, rules.volume_fee_eur_mwh)


def _charge_for_volume(floor: Floor, period: int, fee_eur_mwh: float) -> None:
    """A shift is no volume of its own: the load is a retailer's."""
    ledger = floor.ledger
    volume_mw = ledger.by_holder(np.abs(ledger.metered_mw[period]) * ~ledger.is_shifted_load)
    for name, party_mw in zip(floor.parties, volume_mw.tolist(), strict=False):
        ledger.pay(Market.VOLUME_FEE, period, name, TSO, ledger.clock.mwh(party_mw) * fee_eur_mwh)
