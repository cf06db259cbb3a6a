"""From a market's keys to its arrays."""

from collections.abc import Callable

import numpy as np

from scenarios.valuation.market import ValuedMarket
from scenarios.valuation.price_data import Values
from scenarios.valuation.settings import Block, MarketSettings
from simulator.common.arrays import Array
from simulator.common.errors import InputError


def read_market(
    name: str, settings: MarketSettings, values: Values, fleet_limits_mw: Callable[[], Array]
) -> ValuedMarket:
    key, periods = f"markets.{name}", len(values.clock.periods)
    liquidity_mw = np.full(periods, np.inf)
    if settings.liquidity_mw is not None:
        liquidity_mw = values.known(settings.liquidity_mw, f"{key}.liquidity_mw")
    both_ways_mw = np.array([liquidity_mw, liquidity_mw])
    if settings.price_eur_mwh is not None:
        price = values.signed(settings.price_eur_mwh, f"{key}.price_eur_mwh")
        net_mw = fleet_limits_mw() if settings.fleet_limits else None
        block = settings.block or _usual_block(price, values)
        return ValuedMarket(
            name, "energy", block, price, both_ways_mw, net_mw, settings.fee_eur_mwh
        )

    assert settings.kind is not None
    assert settings.capacity_eur_mw is not None
    capacity = values.signed(settings.capacity_eur_mw, f"{key}.capacity_eur_mw")
    share = _activation_share(key, settings, values, liquidity_mw)
    if share.any() and settings.energy_eur_mwh is None:
        raise InputError(
            f"{key}.energy_eur_mwh: activated energy needs a price. Give a column, or 0 if it is "
            "not paid."
        )
    return ValuedMarket(
        name,
        settings.kind,
        settings.block or _usual_block(capacity, values),
        values.signed(settings.energy_eur_mwh or 0.0, f"{key}.energy_eur_mwh"),
        both_ways_mw,
        capacity_eur_mw=capacity,
        activation_share=share,
        backing_hours=settings.backing_hours or 0.0,
    )


def _usual_block(price: Array, values: Values) -> Block:
    by_hour = price.reshape(-1, values.clock.periods_in(60))
    return "step" if np.ptp(by_hour, axis=1).any() else "hour"


def _activation_share(
    market: str, settings: MarketSettings, values: Values, procured_mw: Array
) -> Array:
    if settings.activation_share is not None:
        share = values.signed(settings.activation_share, key := f"{market}.activation_share")
        if (largest := np.abs(share).max()) > 1:
            raise InputError(f"{key}: it reaches {largest:g}. Give a share, of at most 1.")
    elif settings.activated_mw is not None:
        key = f"{market}.activated_mw"
        if settings.liquidity_mw is None:
            raise InputError(
                f"{key}: it needs the capacity that is procured. Give that as liquidity_mw, or "
                "give activation_share."
            )
        activated_mw = values.signed(settings.activated_mw, key)
        share = np.divide(
            activated_mw, procured_mw, np.zeros(len(procured_mw)), where=procured_mw > 0
        )
        if beyond := int((np.abs(share) > 1 + 1e-9).sum()):
            values.table.notify(
                f"{key}: more is activated than procured in {beyond} of {len(share):,} periods, "
                "which count as full activation."
            )
    else:
        values.table.notify(f"{market}: it has no activation signal, and is never activated.")
        return np.zeros(len(procured_mw))
    if settings.kind == "symmetric":
        return share.clip(-1, 1)
    # Publishers write down-regulation with either sign.
    if share.min() < 0 and (settings.kind == "up" or share.max() > 0):
        raise InputError(
            f"{key}: it has negative values, and this reserve goes only {settings.kind}. "
            "Give that side alone, without sign."
        )
    return np.abs(share).clip(0, 1) * (1 if settings.kind == "up" else -1)
