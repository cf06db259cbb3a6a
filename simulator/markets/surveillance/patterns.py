"""Each pattern of gaming, as the periods in which a party is checked and those that show it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simulator.common.arrays import NEGLIGIBLE_MW, UP, Array, Mask
from simulator.markets.base import MarketBase
from simulator.markets.congestion.market import Congestion
from simulator.markets.day_ahead.market import ENERGY as DAY_AHEAD
from simulator.markets.preflex.market import PreFlex
from simulator.markets.reserve_capacity.market import ReserveCapacity


class Evidence(NamedTuple):
    """By holder and period."""

    is_checked: Mask
    shown_mw: Array  # the volume at stake, where the pattern shows


def overselling(watch: MarketBase, periods: range) -> Evidence:
    """It holds up options, and has sold more day-ahead than its forecast."""
    options, ledger = watch.other(PreFlex).options, watch.ledger
    holds = options.traded_mw[periods][UP] <= -NEGLIGIBLE_MW
    forecast_mw = options.forecast_mw[periods]
    oversold_mw = ledger.contracted_mw(DAY_AHEAD, periods) - forecast_mw
    is_far = oversold_mw > watch.rules.oversold_share * np.abs(forecast_mw)
    return Evidence(ledger.by_holder(holds) > 0, ledger.by_holder(oversold_mw * holds * is_far))


def relief_markup(watch: MarketBase, periods: range) -> Evidence:
    """A DSO has taken an offer that lay well above its cost."""
    congestion = watch.other(Congestion)
    sold_mw = watch.ledger.by_holder(np.abs(congestion.bought_mw[periods]))
    is_far = congestion.markup_share[periods] > watch.rules.markup_share
    return Evidence(sold_mw >= NEGLIGIBLE_MW, sold_mw * is_far)


def inc_dec(watch: MarketBase, periods: range) -> Evidence:
    """A DSO has bought back at least as much of a plant's day-ahead sale as the plant produced."""
    ledger = watch.ledger
    is_plant = np.array([asset.flexible and not asset.storage for asset in ledger.assets])
    sold_mw = ledger.contracted_mw(DAY_AHEAD, periods).clip(0) * is_plant[:, None]
    undone_mw = ledger.by_holder((-watch.other(Congestion).bought_mw[periods]).clip(0, sold_mw))
    run_mw = ledger.by_holder(ledger.metered_mw[periods].clip(0, sold_mw))
    return Evidence(undone_mw + run_mw >= NEGLIGIBLE_MW, undone_mw * (undone_mw >= run_mw))


def false_plan(watch: MarketBase, periods: range) -> Evidence:
    """Its meter does not bear out its plan, while a transformer that it lies behind is relieved."""
    congestion, grid = watch.other(Congestion), watch.state.distribution
    relief_mw = np.sum([mw[periods] for mw in congestion.relief_mw.values()], axis=0)
    is_relieved = watch.ledger.by_holder(grid.behind.T @ (grid.feeds @ relief_mw)) >= NEGLIGIBLE_MW
    false_mw = congestion.false_plan_mw[periods]
    return Evidence(is_relieved, false_mw * is_relieved * (false_mw > watch.rules.false_plan_mw))


def reserve_price(watch: MarketBase, periods: range) -> Evidence:
    """Its offer has set the price of reserve, far above any rival's that was taken."""
    reserve, ledger, state = watch.other(ReserveCapacity), watch.ledger, watch.state
    asked = np.nan_to_num(reserve.asked_eur_mw[periods])
    scale = state.rulebook.learning.price_scale_eur_mwh(
        state.publications.reference_eur_mwh[periods]
    )
    is_far = np.zeros(asked.shape, dtype=bool)
    for zone in np.unique(ledger.holder_zone).tolist():
        own = asked[:, is_there := ledger.holder_zone == zone]
        second = np.sort(own, axis=1)[:, -2:-1] if is_there.sum() > 1 else 0.0
        is_far[:, is_there] = own - second > watch.rules.reserve_gap_share * scale[zone]
    sold_mw = np.array([ledger.by_holder(mw) for mw in reserve.sold.total_mw[periods]])
    return Evidence(sold_mw.sum(axis=0) >= NEGLIGIBLE_MW, (sold_mw * is_far).sum(axis=0))


# Each with the market without which it cannot occur.
PATTERNS: dict[Callable[[MarketBase, range], Evidence], type[MarketBase]] = {
    overselling: PreFlex,
    relief_markup: Congestion,
    inc_dec: Congestion,
    false_plan: Congestion,
    reserve_price: ReserveCapacity,
}
PATTERN_WORDS = {
    overselling.__name__: "oversells, and holds up options",
    relief_markup.__name__: "asks the DSO far more than its cost",
    inc_dec.__name__: "sells output that the DSO buys back",
    false_plan.__name__: "reports plans that its meter belies",
    reserve_price.__name__: "lifts the price of reserve alone",
}
