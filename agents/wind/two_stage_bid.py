"""The best bid of the two-stage problem without resale, in closed form.

A test proves it equal to `WindProblem`. See `docs/reference/formulations/wind.md`.
"""

import numpy as np

from agents.wind.two_stage_lp import (
    BID_TIE_BREAK_EUR_MWH,
    OPTION_TIE_BREAK_EUR_MW,
    Options,
    SecondStage,
)
from simulator.common.arrays import Array


def best_bid_mw(
    outcomes: SecondStage,
    probabilities: Array,
    day_ahead_eur_mwh: float,
    bid_range_mw: tuple[float, float],
    up: Options,
    down: Options,
) -> float:
    """The outcomes must rise, and all have the same prices.

    Revenue is piecewise linear in the bid, so the best one lies at a kink: at an outcome, at an
    option limit's distance from one, or at an end of the range.
    """
    production_mw, call = outcomes.production_mw, outcomes.call_eur_mwh
    short_cost, long_worth = closing_eur_mwh(outcomes)
    kinks_mw = (
        bid_range_mw,
        production_mw,
        production_mw + up.limit_mw,
        production_mw - down.limit_mw,
    )
    bids_mw = np.minimum(np.maximum(np.concatenate(kinks_mw), bid_range_mw[0]), bid_range_mw[1])
    surplus_mw = production_mw - bids_mw[:, None]
    short_mw, long_mw = np.maximum(-surplus_mw, 0), np.maximum(surplus_mw, 0)

    revenue_eur_h = (long_worth * long_mw - short_cost * short_mw) @ probabilities
    revenue_eur_h += (day_ahead_eur_mwh + BID_TIE_BREAK_EUR_MWH) * bids_mw
    revenue_eur_h += _option_gain_eur_h(short_mw, probabilities, short_cost - call, up)
    revenue_eur_h += _option_gain_eur_h(
        long_mw[:, ::-1], probabilities[::-1], outcomes.down_call_eur_mwh - long_worth, down
    )
    return bids_mw.item(revenue_eur_h.argmax())


def closing_eur_mwh(outcomes: SecondStage) -> tuple[float, float]:
    """What a MWh of deficit costs and one of surplus brings, by the better of the two ways."""
    return (
        min(float(outcomes.buy_eur_mwh), float(outcomes.deficit_eur_mwh)),
        max(float(outcomes.sell_eur_mwh), float(outcomes.surplus_eur_mwh)),
    )


def _option_gain_eur_h(
    gap_mw: Array, probabilities: Array, saving_eur_mwh: float, options: Options
) -> Array | float:
    """By bid. Gaps fall from outcome to outcome. A MW is bought if it is needed often enough."""
    price_eur_mw = options.price_eur_mw + OPTION_TIE_BREAK_EUR_MW
    if not options.limit_mw or saving_eur_mwh <= price_eur_mw:
        return 0.0
    last = int((saving_eur_mwh * probabilities.cumsum() > price_eur_mw).argmax())
    held_mw = np.minimum(gap_mw[:, last], options.limit_mw)
    called_mw = np.minimum(gap_mw, held_mw[:, None]) @ probabilities
    return saving_eur_mwh * called_mw - price_eur_mw * held_mw
