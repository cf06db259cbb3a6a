"""What a policy sees of one product. It all comes from the party's view."""

from math import cos, pi, sin
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.view import PartyView
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP
from simulator.time.timetable import Gate

Observation = NDArray[np.float32]

PRICE_UNIT_EUR_MWH, SYSTEM_UNIT_MW = 100.0, 1000.0
LARGEST = 1000.0
_DAY_MINUTES = 24 * 60


class Figures(NamedTuple):
    """Networks learn best from numbers near 1, so each is in a unit that makes it so.

    A name that ends in `_share` is over the party's size, one in `_price` is in 100 EUR/MWh, and
    one in `_gw` is in GW. `docs/how-to/learning.md` says what each is.
    """

    decides: float
    gate: float
    lead_days: float
    hour_sin: float
    hour_cos: float
    day_ahead_price: float
    day_ahead_is_known: float
    deficit_cost_price: float
    surplus_cost_price: float
    up_chance: float
    down_chance: float
    last_spread_price: float
    forecast_share: float
    deviation_share: float
    position_share: float
    capacity_share: float
    cost_price: float
    options_up_share: float
    options_down_share: float
    reserved_up_share: float
    reserved_down_share: float
    state_of_charge_hours: float
    zone_wind_and_sun_gw: float
    zone_load_gw: float


def size_mw(view: PartyView) -> float:
    """Its assets' largest power, or a trader's largest position."""
    power_mw = sum(max(asset.max_mw.max(), -asset.min_mw.min()) for asset in view.assets)
    return max(float(power_mw or getattr(view.settings, "limit_mw", 0.0)), NEGLIGIBLE_MW)


def observation(
    view: PartyView, gate: Gate, product: range, gate_number: int | None, size: float
) -> Observation:
    """`gate_number` is None at a gate at which the policy decides nothing."""
    account, clock = view.account, view.clock
    angle = 2 * pi * clock.minute_of_day.item(product.start) / _DAY_MINUTES
    outlook, prices, last = (
        view.imbalance_outlook(product),
        view.prices(product),
        account.last_published(),
    )
    price, system = prices.day_ahead_eur_mwh, view.system_forecast(product)
    forecasts, plants = view.forecasts.values(), view.plants.values()
    held_mw, reserved_mw = (
        mw[product].mean(axis=2).sum(axis=1) for mw in (account.held_mw, account.reserved_mw)
    )
    figures = Figures(
        decides=gate_number is not None,
        gate=gate_number or 0,
        lead_days=(product.start * clock.step_minutes - gate.minute) / _DAY_MINUTES,
        hour_sin=sin(angle),
        hour_cos=cos(angle),
        day_ahead_price=price / PRICE_UNIT_EUR_MWH,
        day_ahead_is_known=account.has_day_ahead_price(product),
        deficit_cost_price=(prices.deficit_eur_mwh - price) / PRICE_UNIT_EUR_MWH,
        surplus_cost_price=(price - prices.surplus_eur_mwh) / PRICE_UNIT_EUR_MWH,
        up_chance=outlook.up_chance,
        down_chance=outlook.down_chance,
        last_spread_price=(
            (last.regulating_eur_mwh - last.day_ahead_eur_mwh) / PRICE_UNIT_EUR_MWH if last else 0.0
        ),
        forecast_share=sum(f.expected_mw.mean(product) for f in forecasts) / size,
        deviation_share=sum(f.deviation_mw.mean(product) for f in forecasts) / size,
        position_share=account.position_mw[product].sum() / len(product) / size,
        capacity_share=sum(asset.capacity_mw(product.start) for asset in view.assets) / size,
        cost_price=sum(p.cost_curve(product).cost_eur_mwh for p in plants) / PRICE_UNIT_EUR_MWH,
        options_up_share=held_mw[UP] / size,
        options_down_share=held_mw[DOWN] / size,
        reserved_up_share=reserved_mw[UP] / size,
        reserved_down_share=reserved_mw[DOWN] / size,
        state_of_charge_hours=account.state_of_charge_mwh.sum() / size,
        zone_wind_and_sun_gw=account.wind_and_sun_mw(product) / SYSTEM_UNIT_MW,
        zone_load_gw=system.load_mw.sum() / len(product) / SYSTEM_UNIT_MW,
    )
    return np.nan_to_num(np.array(figures, dtype=np.float32)).clip(-LARGEST, LARGEST)
