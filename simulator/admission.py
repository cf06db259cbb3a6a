"""Which of a party's orders a market lets in, and at what price."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import inf, isnan

from simulator.arrays import DOWN, NEGLIGIBLE_MW, UP
from simulator.markets.merit_order import in_bids_of_at_least
from simulator.markets.orders import Order
from simulator.party import Party
from simulator.timetable import Gate, GateKind
from simulator.trading_rules import TradingRules

_CAPACITY_GATES = GateKind.PREFLEX, GateKind.RESERVE_CAPACITY


def admitted(party: Party, gate: Gate, orders: Iterable[Order]) -> list[Order]:
    markets = party.rulebook.markets
    market = GateKind.PREFLEX if gate.kind is GateKind.PREFLEX_CALL else gate.kind
    rules, kept = getattr(markets, market), []
    may_undo = gate.kind in (GateKind.INTRADAY, GateKind.MFRR)
    for order in orders:
        _check(order, gate, len(party.assets))
        if not _has_notice(order, party, gate) or (may_undo and undoes_relief(order, party)):
            continue
        if allowed := _within_limits(order, gate, rules):
            kept.append(allowed)
    is_reserve = gate.kind in (GateKind.RESERVE_CAPACITY, GateKind.MFRR)
    if is_reserve and markets.mfrr and markets.mfrr.min_bid_mw:
        return list(_large_enough(kept, party, gate, markets.mfrr.min_bid_mw))
    return kept


def _check(order: Order, gate: Gate, asset_count: int) -> None:
    if not isinstance(order, Order):
        raise TypeError(f"expected an Order, not {order!r}")
    if order.side not in ("buy", "sell"):
        raise ValueError(f"the side must be 'buy' or 'sell' in {order}")
    if order.product not in gate.products:
        raise ValueError(f"the product must be one of gate.products in {order}")
    if not -NEGLIGIBLE_MW < order.volume_mw < inf or isnan(order.price_eur_mwh):
        raise ValueError(f"the volume must be finite and 0 or more, at a price, in {order}")
    if not 0 <= order.asset < asset_count:
        raise ValueError(f"the party has no such asset in {order}")
    if gate.kind in _CAPACITY_GATES and order.option not in ("up", "down"):
        raise ValueError(f"the option must be 'up' or 'down' in {order}")
    if gate.kind is GateKind.RESERVE_CAPACITY and order.side != "sell":
        raise ValueError(f"only the TSO buys reserve capacity, so the side is 'sell' in {order}")


def _has_notice(order: Order, party: Party, gate: Gate) -> bool:
    lead_minutes = party.assets[order.asset].lead_minutes
    return order.product.start * party.clock.step_minutes - gate.minute >= lead_minutes


def undoes_relief(order: Order, party: Party) -> bool:
    """Nobody may take back what a DSO has paid for."""
    if party.settings.transformer is None:
        return False
    relief_mw = party.account.congestion_mw[order.product][order.asset]
    return bool((order.sign * relief_mw <= -NEGLIGIBLE_MW).any())


def _within_limits(order: Order, gate: Gate, rules: TradingRules) -> Order | None:
    """A price beyond a limit moves to the limit, unless that would be worse than was asked."""
    if order.volume_mw < NEGLIGIBLE_MW:
        return None
    price = order.price_eur_mwh
    allowed = min(max(price, rules.min_price_eur_mwh), rules.max_price_eur_mwh)
    if allowed == price or gate.kind is GateKind.PREFLEX_CALL:
        return order
    return order._replace(price_eur_mwh=allowed) if order.sign * (allowed - price) > 0 else None


def _large_enough(orders: list[Order], party: Party, gate: Gate, min_mw: float) -> Iterator[Order]:
    """A winner of capacity may bid less than the minimum, since it may have won less."""
    curves = defaultdict(list)
    for order in orders:
        is_up = order.side == "sell" if gate.kind is GateKind.MFRR else order.option == "up"
        curves[order.product, UP if is_up else DOWN].append(order)
    for (product, direction), steps in curves.items():
        is_owed = party.account.reserve_sold_mw[product][direction].any()
        if is_owed or sum(step.volume_mw for step in steps) > min_mw - NEGLIGIBLE_MW:
            yield from in_bids_of_at_least(steps, min_mw)
