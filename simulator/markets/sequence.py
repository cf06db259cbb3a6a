"""The order in which results list the markets and their payments."""

from collections.abc import Sequence

from simulator.accounting.ledger import Payment
from simulator.markets.base import MarketBase
from simulator.markets.own import Market


def in_trading_order(markets: Sequence[MarketBase]) -> list[MarketBase]:
    """Built-in markets keep the order of their last bids' ranks, whatever their gates.

    A user's market comes before the first of those that closes no earlier than it does.
    """

    def last_rank(market: MarketBase) -> int:
        bidding = [stage for stage in market.stages if stage.bid_method] or market.stages
        return max((stage.rank for stage in bidding), default=0)

    ordered = sorted((m for m in markets if not isinstance(m, Market)), key=last_rank)
    ordered.sort(key=lambda market: not market.narrows_imbalance)
    for own in (market for market in markets if isinstance(market, Market)):
        lead = own.last_lead_minutes
        is_earlier = [m.narrows_imbalance and m.last_lead_minutes > lead for m in ordered]
        ordered.insert(is_earlier.index(False), own)
    return ordered


def narrowing(markets: Sequence[MarketBase]) -> list[MarketBase]:
    """Those in which parties trade their forecast errors, in the order in which they do."""
    return [market for market in in_trading_order(markets) if market.narrows_imbalance]


def payments_in_order(markets: Sequence[MarketBase]) -> list[Payment]:
    """In the order of a period's life."""
    ranks = {stage.name: stage.rank for market in markets for stage in market.stages}
    payments = (payment for market in markets for payment in market.payments)
    return sorted(payments, key=lambda payment: ranks[payment.stage])
