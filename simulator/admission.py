"""Which of a party's orders a market lets in, and at what price."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf, isfinite, isnan
from typing import get_args

import numpy as np

from simulator.agent import Party
from simulator.clearing.blocks import Block
from simulator.clearing.merit_order import in_bids_of_at_least
from simulator.clearing.orders import Execution, Order
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array
from simulator.time.timetable import Gate, GateKind
from simulator.trading_rules import TradingRules

_CAPACITY_GATES = GateKind.PREFLEX, GateKind.RESERVE_CAPACITY
# An order's side and its last four fields, where it has no special terms.
_ENERGY_FORMS = [(side, None, None, "limit", False) for side in ("sell", "buy")]
_OPTION_FORMS = [(s, way, None, "limit", False) for s in ("sell", "buy") for way in ("up", "down")]
_PLAIN_FORMS = {GateKind.PREFLEX: _OPTION_FORMS, GateKind.RESERVE_CAPACITY: _OPTION_FORMS[:2]}


def admitted(party: Party, gate: Gate, orders: Iterable[Order]) -> list[Order]:
    if not (orders := list(orders)):
        return []
    markets, asset_count = party.rulebook.markets, len(party.assets)
    market = GateKind.PREFLEX if gate.kind is GateKind.PREFLEX_CALL else gate.kind
    rules, kept = getattr(markets, market), []
    may_undo = party.settings.transformer and gate.kind in (GateKind.INTRADAY, GateKind.MFRR)
    needs_notice = any(asset.lead_minutes for asset in party.assets)
    products, forms = gate.product_set, _PLAIN_FORMS.get(gate.kind) or _ENERGY_FORMS
    lowest, highest = rules.min_price_eur_mwh, rules.max_price_eur_mwh
    for order in orders:
        # Nearly all orders pass this one test, and need none of the others.
        is_plain = (
            type(order) is Order
            and (order[0], *order[5:]) in forms
            and type(order.product) is range
            and order.product in products
            and NEGLIGIBLE_MW <= order.volume_mw < inf
            and lowest <= order.price_eur_mwh <= highest
            and 0 <= order.asset < asset_count
        )
        if not is_plain:
            _check(order, gate, asset_count)
        if needs_notice and not _has_notice(order, party, gate):
            continue
        if may_undo and undoes_relief(order, party):
            continue
        if allowed := order if is_plain else _within_limits(order, gate, rules):
            kept.append(allowed)
    if gate.kind is GateKind.INTRADAY and (execution := party.settings.intraday_orders) != "limit":
        kept = [order._replace(execution=execution) for order in kept]
    if gate.kind is GateKind.MFRR and party.settings.indivisible_bids:
        kept = [order._replace(indivisible=True) for order in kept]
    is_reserve = gate.kind in (GateKind.RESERVE_CAPACITY, GateKind.MFRR)
    if is_reserve and markets.mfrr and markets.mfrr.min_bid_mw:
        return list(_large_enough(kept, party, gate, markets.mfrr.min_bid_mw))
    return kept


def admitted_offers(volume_mw: Array, price: Array, rules: TradingRules) -> tuple[Array, Array]:
    """The same for the steps of `Offers`. One that is not let in is left with no volume."""
    if np.isnan(price).any() or not np.isfinite(volume_mw).all():
        raise ValueError("an offer needs a finite volume and a price")
    is_let_in = (volume_mw >= NEGLIGIBLE_MW) & (price <= rules.max_price_eur_mwh)
    return np.where(is_let_in, volume_mw, 0.0), np.maximum(price, rules.min_price_eur_mwh)


def admitted_blocks(party: Party, gate: Gate, blocks: list[Block]) -> list[Block]:
    """Each with a volume for every product that it spans. A child falls with its parent."""
    if not blocks:
        return []
    rules, kept = getattr(party.rulebook.markets, gate.kind), dict[Block, Block | None]()
    listed = set(blocks)

    def admit(block: Block) -> Block | None:
        if block not in listed:
            raise ValueError(f"a parent must be bid too, with its children: {block}")
        if block not in kept:
            profile_mw = _checked_profile_mw(block, gate, len(party.assets))
            whole = _as_order(block, max(profile_mw))
            allowed = _has_notice(whole, party, gate) and _within_limits(whole, gate, rules)
            parent = block.parent and admit(block.parent)
            kept[block] = None
            if allowed and (parent or not block.parent):
                price = allowed.price_eur_mwh
                kept[block] = replace(
                    block, volume_mw=profile_mw, price_eur_mwh=price, parent=parent
                )
        return kept[block]

    return [block for block in map(admit, dict.fromkeys(blocks)) if block]


def _as_order(block: Block, volume_mw: float) -> Order:
    return Order(block.side, block.periods, volume_mw, block.price_eur_mwh, block.asset)


def _checked_profile_mw(block: Block, gate: Gate, asset_count: int) -> list[float]:
    profile_mw = np.ravel(block.volume_mw).astype(float)
    for volume_mw in (profile_mw.min(initial=0), profile_mw.max(initial=0)):
        _check(_as_order(block, float(volume_mw)), gate, asset_count)
    products = len(block.periods) // gate.periods_per_product
    if not profile_mw.size or products % profile_mw.size:
        raise ValueError(f"give one volume, or one for each of the {products} products, in {block}")
    if not 0 <= block.min_acceptance_ratio <= 1:
        raise ValueError(f"min_acceptance_ratio must be from 0 to 1 in {block}")
    return profile_mw.repeat(products // profile_mw.size).tolist()


def _check(order: Order, gate: Gate, asset_count: int) -> None:
    if not isinstance(order, Order):
        raise TypeError(f"expected an Order, not {order!r}")
    if order.side not in ("buy", "sell"):
        raise ValueError(f"the side must be 'buy' or 'sell' in {order}")
    if order.product not in gate.products and not _spans_products(order.product, gate):
        raise ValueError(f"the product must be one of gate.products in {order}")
    if order.end_price_eur_mwh is not None or order.execution != "limit" or order.indivisible:
        _check_terms(order, gate)
    if not -NEGLIGIBLE_MW < order.volume_mw < inf or isnan(order.price_eur_mwh):
        raise ValueError(f"the volume must be finite and 0 or more, at a price, in {order}")
    if not 0 <= order.asset < asset_count:
        raise ValueError(f"the party has no such asset in {order}")
    if gate.kind in _CAPACITY_GATES and order.option not in ("up", "down"):
        raise ValueError(f"the option must be 'up' or 'down' in {order}")
    if gate.kind is GateKind.RESERVE_CAPACITY and order.side != "sell":
        raise ValueError(f"only the TSO buys reserve capacity, so the side is 'sell' in {order}")


def _spans_products(periods: range, gate: Gate) -> bool:
    if gate.kind is not GateKind.DAY_AHEAD or not isinstance(periods, range) or periods.step != 1:
        return False
    edges = range(gate.periods.start, gate.periods.stop + 1, gate.periods_per_product)
    return len(periods) > 0 and periods.start in edges and periods.stop in edges


def _check_terms(order: Order, gate: Gate) -> None:
    if order.execution not in get_args(Execution):
        raise ValueError(f"the execution must be 'limit', 'ioc' or 'fok' in {order}")
    if order.execution != "limit" and gate.kind is not GateKind.INTRADAY:
        raise ValueError(f"only intraday takes an execution, as in {order}")
    if order.indivisible and gate.kind is not GateKind.MFRR:
        raise ValueError(f"only an mFRR bid can be indivisible. Use a Block or 'fok' for {order}")
    if (end_price := order.end_price_eur_mwh) is None:
        return
    if gate.kind is not GateKind.DAY_AHEAD or order.product not in gate.products:
        raise ValueError(f"only one day-ahead product can have an end price, unlike {order}")
    rise = order.sign * (end_price - order.price_eur_mwh)
    if rise < 0 or not isfinite(rise):
        raise ValueError(f"a sale's prices must be finite and rise, a purchase's fall, in {order}")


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
    if (end_price := order.end_price_eur_mwh) is not None:
        lowest, highest = sorted((price, end_price))
        if lowest < rules.min_price_eur_mwh or highest > rules.max_price_eur_mwh:
            raise ValueError(f"a sloped order must lie within the price limits, unlike {order}")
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
