"""A plant's reasons."""

from collections.abc import Iterator, Sequence
from math import isclose

from agents.producer.offers import PlantOffers
from agents.producer.thermal.offers import ThermalOffers
from simulator.clearing.orders import Order
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.common.formatting import eur, mw, percent, price_range
from simulator.markets.gate_kinds import GateKind
from simulator.time.timetable import Gate


def plant_reasons(
    offers: PlantOffers, gate: Gate, product: range, orders: Sequence[Order]
) -> Iterator[str]:
    settings, capacity_mw = offers.settings, float(offers.plant.capacity_mw(product).min())
    if not (
        costs := [cost for _, cost in offers.plant.cost_curve(product).between(0, capacity_mw)]
    ):
        yield f"Its {offers.asset.name} had no capacity."
        return
    what = "its water was worth" if settings.water_value_eur_mwh is not None else "running cost"
    yield f"Its {offers.asset.name} had {mw(capacity_mw)}, and {what} {price_range(costs)}."
    if out_mw := float(offers.asset.outage_mw(product).max()):
        yield f"An outage had taken another {mw(out_mw)}."
    if gate.stage.product == "capacity":
        yield _reserve(offers)
    elif gate.stage.bid_method == "bid_day_ahead":
        yield from _day_ahead(offers, product, capacity_mw)
    else:
        own = [order for order in orders if order.asset == offers.index]
        if isinstance(offers, ThermalOffers) and not offers.running.is_on(product):
            yield _standing_still(gate, own)
        else:
            yield from _changes(offers, gate, product, own)


def _standing_still(gate: Gate, orders: Sequence[Order]) -> str:
    if orders:
        return "It was not due to run, and offered to for a price that paid for all of that run."
    if gate.stage.bid_method == "bid_intraday":
        return (
            "It was not due to run, and no bid that it could meet in time would have paid for that."
        )
    return "It was not due to run."


def _reserve(offers: PlantOffers) -> str:
    if isinstance(offers, ThermalOffers):
        return "It did not know yet whether it would run, so it offered no reserve."
    return (
        "Each MW asked what it expected to lose day-ahead by standing idle or by running at a "
        f"loss, and {eur(offers.settings.reserve_cost_eur_mw)} an hour on top."
    )


def _day_ahead(offers: PlantOffers, product: range, capacity_mw: float) -> Iterator[str]:
    if isinstance(offers, ThermalOffers):
        yield (
            f"It cannot run below {percent(offers.settings.min_load_share)} and a start costs "
            f"{eur(offers.settings.start_cost_eur)}, so it bid whole schedules, each the best for "
            "some prices, of which one can win."
        )
        return
    lowest_mw, _, _, highest_mw = offers.room_mw(product)
    yield "Every winner gets the clearing price, so it offered each step by its cost."
    if (held_mw := capacity_mw - highest_mw) >= NEGLIGIBLE_MW:
        yield f"It held back {mw(held_mw)}, which it had sold as upward reserve."
    if lowest_mw >= NEGLIGIBLE_MW:
        yield f"It had to run {mw(lowest_mw)} at any price, to back its downward reserve."


def _changes(
    offers: PlantOffers, gate: Gate, product: range, orders: Sequence[Order]
) -> Iterator[str]:
    market = "intraday" if gate.stage.bid_method == "bid_intraday" else "mfrr"
    limit = "redispatch_limit_mw" if gate.kind == GateKind.REDISPATCH else f"{market}_limit_mw"
    markup, limit_mw = (getattr(offers.settings, key) for key in (f"{market}_markup", limit))
    margins = [f"a markup of {percent(markup)}"] * bool(markup)
    margins += ["what it loses by leaving its schedule"] * offers.plant.moving.exists
    if market == "intraday" and offers.gives_up_mfrr_income(product):
        margins.append("the mFRR income that it would give up")
    yield (
        "It offered to produce more, or to buy back what it had sold, at its cost"
        + "".join(f", with {margin}" for margin in margins)
        + "."
    )
    lowest_mw, bottom_mw, top_mw, highest_mw = offers.room_mw(product)
    sides = (("sell", "up", highest_mw - top_mw), ("buy", "down", bottom_mw - lowest_mw))
    for side, way, room_mw in sides:
        offered_mw = sum(order.volume_mw for order in orders if order.side == side)
        if room_mw < NEGLIGIBLE_MW:
            yield f"It had no room left to go {way}."
        elif limit_mw is not None and limit_mw < room_mw and isclose(offered_mw, limit_mw):
            yield (
                f"It had {mw(room_mw)} of room to go {way}, but offers {mw(limit_mw)} at most "
                f"({limit})."
            )
