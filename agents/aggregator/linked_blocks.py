"""A battery's day as two linked blocks, which are accepted only as far as the day pays."""

from collections.abc import Iterator

import numpy as np

from agents.aggregator.store import Store
from simulator.clearing.blocks import Block
from simulator.common.arrays import Array
from simulator.time.clock import Clock


def linked_blocks(
    store: Store, periods: range, sales_mw: Array, clock: Clock, prices_eur_mwh: tuple[float, float]
) -> Iterator[Block]:
    """The parent buys, and its child sells. The prices: the floor, and the worth of stored energy.

    Both ask next to the floor. So the parent loses on its own, and the child gains at any price:
    they are accepted in equal shares, and only the gap between their limits counts.
    """
    floor_eur_mwh, stored_eur_mwh = prices_eur_mwh
    by_period_mw = sales_mw.repeat(len(periods) // len(sales_mw))
    sold_mwh, bought_mwh = (clock.mwh(np.maximum(s * by_period_mw, 0).sum()) for s in (1, -1))
    cost_eur = store.storage.cost_eur_mwh * (sold_mwh + bought_mwh)
    cost_eur += stored_eur_mwh * store.storage.drawn_mwh(by_period_mw).sum()
    sell_price = max(floor_eur_mwh, (floor_eur_mwh * bought_mwh + cost_eur) / sold_mwh)
    buy_price = max((sell_price * sold_mwh - cost_eur) / bought_mwh, floor_eur_mwh)
    buys_mw, sells_mw = np.maximum(-sales_mw, 0).tolist(), np.maximum(sales_mw, 0).tolist()
    yield (parent := Block("buy", periods, buys_mw, buy_price, store.index, 0.0))
    yield Block("sell", periods, sells_mw, sell_price, store.index, 0.0, parent)
