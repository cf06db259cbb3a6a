"""A wind party's reasons. Of a decision by a user's own class, only the outlook is known."""

from collections.abc import Callable, Iterator, Sequence
from math import isclose

from agents.behaviour import explain as balance
from agents.wind.catalogue import STRATEGIES
from agents.wind.cvar_lp import optimal_level
from agents.wind.outlook import WindOutlook
from agents.wind.quantile_cvar import CostCvar, Hedging, LimitedInValue
from agents.wind.strategy import WindStrategy
from agents.wind.two_stage import TwoStage
from simulator.clearing.orders import Order
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.common.formatting import eur_mwh, mw, percent
from simulator.time.timetable import GateKind

Reasons = Callable[[WindStrategy, WindOutlook, Sequence[Order]], Iterator[str]]


def wind_reasons(
    strategy: WindStrategy, kind: GateKind, outlook: WindOutlook, orders: Sequence[Order]
) -> Iterator[str]:
    method, reasons = _DECISIONS[kind]
    orders = [order for order in orders if order.volume_mw >= NEGLIGIBLE_MW]
    built_in = [getattr(known, method) for known in STRATEGIES.values()]
    if kind in (GateKind.INTRADAY, GateKind.PREFLEX_CALL):
        yield balance.gap(outlook.forecast_mw - outlook.position_mw)
        yield from _options_held(outlook)
    if getattr(type(strategy), method) in built_in:
        yield from reasons(strategy, outlook, orders)
    else:
        yield balance.settling(outlook.prices)
        yield f"Its own strategy, {type(strategy).__name__}, chose the volumes."


def _is_at(volume_mw: float, limit_mw: float) -> bool:
    return isclose(volume_mw, limit_mw, abs_tol=10 * NEGLIGIBLE_MW)


def _options_held(outlook: WindOutlook) -> Iterator[str]:
    up_mw, down_mw = outlook.options_up.limit_mw, outlook.options_down.limit_mw
    if up_mw or down_mw:
        yield (
            f"It counted on {mw(up_mw)} of up options and {mw(down_mw)} of down options, whose "
            f"energy is priced at {eur_mwh(outlook.call_eur_mwh)}."
        )


def _day_ahead(
    strategy: WindStrategy, outlook: WindOutlook, orders: Sequence[Order]
) -> Iterator[str]:
    bid_mw = sum(order.volume_mw for order in orders)
    if isinstance(strategy, Hedging):
        yield from _hedged(strategy, outlook, bid_mw)
        return
    yield balance.settling(outlook.prices)
    if not isinstance(strategy, TwoStage):
        yield "Its strategy offers the forecast, whatever the prices."
        return
    lowest_mw, *_, highest_mw = outlook.production_mw.tolist()
    yield (
        f"Its linear program weighed outputs from {mw(lowest_mw)} to {mw(highest_mw)} "
        "against those prices, "
        "and against what intraday and options could mend."
    )
    if _is_at(bid_mw, outlook.forecast_mw):
        yield "The offer lies at its upper limit, the forecast."
    elif _is_at(bid_mw, outlook.min_bid_mw):
        share = percent(outlook.tuning.min_bid_share)
        yield f"The offer lies at its lower limit, {share} of the forecast (min_bid_share)."
    else:
        yield "No limit bound: one more MW would risk more in deficits than it would earn."


def _hedged(strategy: Hedging, outlook: WindOutlook, bid_mw: float) -> Iterator[str]:
    tuning, level = outlook.tuning, optimal_level(outlook.regulation)
    short_eur_mwh, long_eur_mwh = outlook.regulation.expected_costs_eur_mwh()
    yield (
        f"Against day-ahead, it expected to lose {eur_mwh(short_eur_mwh)} by being short and "
        f"{eur_mwh(long_eur_mwh)} by being long."
    )
    if isinstance(strategy, CostCvar):
        yield (
            f"It gave the worst {percent(tuning.tail_share)} of cases a weight of "
            f"{percent(tuning.risk_weight)}, and their mean the rest."
        )
        return
    if level is None:
        yield "Neither side cost anything, so it offered the forecast."
        return
    quantile = percent(min(max(level, 0.0), 1.0))
    yield f"The best offer is then the {quantile} quantile of its output."
    if not _is_at(bid_mw, outlook.distribution.quantile_mw(level)):
        key = "value_limit_share" if isinstance(strategy, LimitedInValue) else "probability_limit"
        yield f"Its {key} bound, and kept the offer nearer the forecast."


def _preflex(
    strategy: WindStrategy, outlook: WindOutlook, orders: Sequence[Order]
) -> Iterator[str]:
    if not isinstance(strategy, TwoStage):
        yield "Its strategy buys no options."
        return
    yield balance.settling(outlook.prices)
    yield (
        f"The forecast could move by about {mw(outlook.revision_mw)} before the call. It bid for "
        "each MW what a call would save, times the chance of needing it."
        if orders
        else "It expected no call to save it anything."
    )


def _intraday(
    strategy: WindStrategy, outlook: WindOutlook, orders: Sequence[Order]
) -> Iterator[str]:
    if isinstance(strategy, Hedging):
        yield "It aims at the volume that its day-ahead rule gives for the error that is left."
    if isinstance(strategy, Hedging | TwoStage):
        yield balance.patience(outlook.revision_mw)
    else:
        yield "Its strategy trades the whole gap in every round, but for what up options cover."
    for order in orders:
        limit = outlook.prices.surplus_eur_mwh if order.sign > 0 else outlook.prices.deficit_eur_mwh
        if order.price_eur_mwh == limit:
            yield balance.price_limit(outlook.prices, order.sign)
        elif order.price_eur_mwh == outlook.call_eur_mwh and isinstance(strategy, TwoStage):
            yield f"It would {order.side} {mw(order.volume_mw)} if that beat the price of a call."
        else:
            yield f"It offered the {mw(order.volume_mw)} that day-ahead left unsold, at its cost."


def _call(strategy: WindStrategy, outlook: WindOutlook, orders: Sequence[Order]) -> Iterator[str]:
    if not orders:
        yield "No call would have left it better off."
        return
    held = outlook.options_up if orders[0].side == "buy" else outlook.options_down
    if _is_at(orders[0].volume_mw, held.limit_mw):
        yield "It called all that it held in that direction."
    elif _is_at(orders[0].volume_mw, abs(outlook.forecast_mw - outlook.position_mw)):
        yield "It called what closed the gap."
    else:
        yield "Without resale, a call may cover only its error against its day-ahead sale."


_DECISIONS: dict[GateKind, tuple[str, Reasons]] = {
    GateKind.DAY_AHEAD: ("day_ahead_mw", _day_ahead),
    GateKind.PREFLEX: ("option_bids", _preflex),
    GateKind.INTRADAY: ("intraday_mw", _intraday),
    GateKind.PREFLEX_CALL: ("call_mw", _call),
}
