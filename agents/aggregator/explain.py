"""The reasons of a pool of stores."""

from collections.abc import Iterator, Sequence
from math import isclose

from agents.aggregator.pool import Pool
from agents.aggregator.store import Headroom, Store
from simulator.clearing.orders import Order
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.common.formatting import eur_mwh, mw, price_range
from simulator.time.timetable import Gate

_AT_COST = "It offered each move at what the energy is worth later, with its losses and wear"
_PRICING: dict[str | None, str] = {
    "bid_reserve_capacity": "Each MW asked what holding it would rule out in other markets.",
    "bid_preflex": "Each MW asked the expected cost of a call, and what holding it rules out.",
    "bid_intraday": f"{_AT_COST}, what it would forgo in mFRR, and its own effect on later prices.",
    "bid_congestion": f"{_AT_COST}, and what it would forgo in mFRR.",
    "bid_redispatch": f"{_AT_COST}, and what it would forgo in mFRR.",
    "bid_mfrr": f"{_AT_COST}.",
}


def store_reasons(pool: Pool, gate: Gate, product: range, orders: Sequence[Order]) -> Iterator[str]:
    if gate.stage.bid_method == "bid_day_ahead":
        expected = price_range(pool.expected_eur_mwh(gate.periods).tolist())
        yield f"It planned the day's charging against expected prices of {expected}."
        for store in pool.stores:
            sale_mw = sum(o.sign * o.volume_mw for o in orders if o.asset == store.index)
            yield from _scheduled(store, product, sale_mw)
    elif pool.sits_out(gate):
        yield "Its stores sat this out: a sale in many hours at once could not be bought back."
    else:
        yield _PRICING[gate.stage.bid_method]
        for store, room, value_eur_mwh in pool.outlook(gate, product):
            yield (
                f"In {store.asset.name}, a MWh was worth {eur_mwh(value_eur_mwh)}. "
                f"It could {_room(store, room)}."
            )


def _scheduled(store: Store, product: range, sale_mw: float) -> Iterator[str]:
    if abs(sale_mw) >= NEGLIGIBLE_MW:
        limits = store.limits(product)
        most_mw = limits.highest_mw.min() if sale_mw > 0 else limits.lowest_mw.max()
        if isclose(sale_mw, most_mw, abs_tol=NEGLIGIBLE_MW):
            yield f"In {store.asset.name}, the free power bound, at {mw(abs(sale_mw))}."


def _room(store: Store, room: Headroom) -> str:
    limits = store.limits(room.product)
    ways = {
        "up": (room.up_mw, (limits.highest_mw - limits.position_mw).min()),
        "down": (room.down_mw, (limits.position_mw - limits.lowest_mw).min()),
    }
    return " and ".join(
        f"go {way} by {mw(room_mw)} ({'energy' if room_mw < power_mw - 1e-5 else 'power'} bound)"
        for way, (room_mw, power_mw) in ways.items()
    )
