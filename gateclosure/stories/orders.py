"""Orders and trades, in words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from simulator.accounting.records import Bid, Deal, GateRecord
from simulator.common.formatting import (
    WORTH_TELLING_MW,
    eur_mwh,
    mw,
    mwh,
    price_range,
    some_of,
)
from simulator.markets.base import MarketBase
from simulator.time.stages import Stage


def orders_of(
    agent: str, market: MarketBase, record: GateRecord, names_assets: bool
) -> Iterator[str]:
    curves: dict[tuple[str, str, str | None, bool], list[Bid]] = defaultdict(list)
    for bid in record.bids:
        if bid.agent == agent and bid.volume_mw >= WORTH_TELLING_MW:
            curves[bid.asset, bid.side, bid.option, bid.is_block].append(bid)
    for (asset, *_), bids in curves.items():
        yield _curve(market, record.gate.stage, bids) + f" ({asset})" * names_assets + "."
    if (refused_mw := record.refused_mw.get(agent, 0.0)) >= WORTH_TELLING_MW:
        yield (
            f"The market did not let in {mw(refused_mw)}: it was too small, too late, beyond a "
            "price limit, or against a DSO's purchase."
        )


def _curve(market: MarketBase, stage: Stage, bids: Sequence[Bid]) -> str:
    first, volume = bids[0], mw(sum(bid.volume_mw for bid in bids))
    wording = market.wording(stage)
    verb = wording.sell if first.side == "sell" else wording.buy
    if not market.is_priced(stage):
        return f"{verb} {volume}"
    prices = [p for b in bids for p in (b.price_eur_mwh, b.end_price_eur_mwh) if p is not None]
    if first.is_block:
        volumes = " to ".join(dict.fromkeys(mw(f(b.volume_mw for b in bids)) for f in (min, max)))
        blocks = f"{len(bids)} blocks" if len(bids) > 1 else "a block"
        return f"{verb} in {blocks} of {volumes}, at {price_range(prices)}"
    if first.option:
        volume += f" of {first.option} {wording.capacity}"
    price = price_range(prices, "EUR/MW/h" if first.option else "EUR/MWh")
    if len(bids) > 1:
        return f"{verb} {volume} in {len(bids)} steps, at {price}"
    return f"{verb} {volume} at {price} or {'more' if first.side == 'sell' else 'less'}"


def deals_of(
    agent: str, record: GateRecord, labels: Mapping[str, str], before_its_turn: bool = False
) -> Iterator[str]:
    """Parties that come earlier in an intraday round meet its orders from the round before."""
    turn = record.deals_before_turn.get(agent, 0)
    groups: dict[tuple[str, bool], list[Deal]] = defaultdict(list)
    for deal in record.deals[:turn] if before_its_turn else record.deals[turn:]:
        if (deal.seller == agent) != (deal.buyer == agent) and deal.volume_mwh >= WORTH_TELLING_MW:
            groups[deal.market, deal.seller == agent].append(deal)
    for (market, sells), deals in groups.items():
        volume_mwh = sum(deal.volume_mwh for deal in deals)
        price = eur_mwh(sum(deal.volume_mwh * deal.price_eur_mwh for deal in deals) / volume_mwh)
        price += " on average" * (len({round(deal.price_eur_mwh, 2) for deal in deals}) > 1)
        others = some_of([deal.buyer if sells else deal.seller for deal in deals])
        what = f"sold {mwh(volume_mwh)} to" if sells else f"bought {mwh(volume_mwh)} from"
        where = f"{labels[market]}: it" if record.gate.is_delivery else "It"
        if before_its_turn:
            where = "Before its turn, on an order left from an earlier round, it"
        yield f"{where} {what} {others}, at {price}."


def left_waiting(agent: str, record: GateRecord) -> Iterator[str]:
    for side, other, best in (("sell", "buy", max), ("buy", "sell", min)):
        own = [bid for bid in record.resting if bid.agent == agent and bid.side == side]
        if not own or not record.gate.stage.continuous:
            continue
        yield f"Of its orders to {side}, {mw(sum(bid.volume_mw for bid in own))} found no taker."
        rivals = [b for b in record.resting if b.agent != agent and b.side == other]
        if prices := [bid.price_eur_mwh for bid in rivals if bid.zone == own[0].zone]:
            yield f"The best order to {other} in its zone stood at {eur_mwh(best(prices))}."
