"""A plant's reasons."""

from collections.abc import Iterator, Sequence
from math import isclose

from agents.producer.plant import Plant
from agents.producer.thermal import ThermalPlant
from simulator.clearing.orders import Order
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.common.formatting import eur, mw, percent, price_range
from simulator.time.timetable import Gate, GateKind


def plant_reasons(
    plant: Plant, gate: Gate, product: range, orders: Sequence[Order]
) -> Iterator[str]:
    settings, capacity_mw = plant.settings, float(plant.capacity_mw(product).min())
    if not (costs := [cost for _, cost in plant.cost_curve(product).between(0, capacity_mw)]):
        yield f"Its {plant.asset.name} had no capacity."
        return
    what = "its water was worth" if settings.water_value_eur_mwh is not None else "running cost"
    yield f"Its {plant.asset.name} had {mw(capacity_mw)}, and {what} {price_range(costs)}."
    if out_mw := float(plant.asset.outage_mw(product).max()):
        yield f"An outage had taken another {mw(out_mw)}."
    if gate.kind is GateKind.RESERVE_CAPACITY:
        yield _reserve(plant)
    elif gate.kind is GateKind.DAY_AHEAD:
        yield from _day_ahead(plant, product, capacity_mw)
    else:
        own = [order for order in orders if order.asset == plant.index]
        yield from _changes(plant, gate.kind, product, own)


def _reserve(plant: Plant) -> str:
    if isinstance(plant, ThermalPlant):
        return "It did not know yet whether it would run, so it offered no reserve."
    return (
        "Each MW asked what it expected to lose day-ahead by standing idle or by running at a "
        f"loss, and {eur(plant.settings.reserve_cost_eur_mw)} an hour on top."
    )


def _day_ahead(plant: Plant, product: range, capacity_mw: float) -> Iterator[str]:
    if isinstance(plant, ThermalPlant):
        yield (
            f"It cannot run below {percent(plant.settings.min_load_share)} and a start costs "
            f"{eur(plant.settings.start_cost_eur)}, so it bid whole runs, of which one can win."
        )
        return
    lowest_mw, _, _, highest_mw = plant.room_mw(product)
    yield "Every winner gets the clearing price, so it offered each step by its cost."
    if (held_mw := capacity_mw - highest_mw) >= NEGLIGIBLE_MW:
        yield f"It held back {mw(held_mw)}, which it had sold as upward reserve."
    if lowest_mw >= NEGLIGIBLE_MW:
        yield f"It had to run {mw(lowest_mw)} at any price, to back its downward reserve."


def _changes(
    plant: Plant, kind: GateKind, product: range, orders: Sequence[Order]
) -> Iterator[str]:
    market = "intraday" if kind is GateKind.INTRADAY else "mfrr"
    markup, limit_mw = (getattr(plant.settings, f"{market}_{k}") for k in ("markup", "limit_mw"))
    margins = [f"a markup of {percent(markup)}"] * bool(markup)
    margins += ["what it loses by leaving its schedule"] * (
        market == "mfrr" and any(plant.settings.moving_costs)
    )
    yield (
        "It offered to produce more, or to buy back what it had sold, at its cost"
        + "".join(f", with {margin}" for margin in margins)
        + "."
    )
    lowest_mw, bottom_mw, top_mw, highest_mw = plant.room_mw(product)
    sides = (("sell", "up", highest_mw - top_mw), ("buy", "down", bottom_mw - lowest_mw))
    for side, way, room_mw in sides:
        offered_mw = sum(order.volume_mw for order in orders if order.side == side)
        if room_mw < NEGLIGIBLE_MW:
            yield f"It had no room left to go {way}."
        elif limit_mw is not None and limit_mw < room_mw and isclose(offered_mw, limit_mw):
            yield (
                f"It had {mw(room_mw)} of room to go {way}, but offers {mw(limit_mw)} at most "
                f"({market}_limit_mw)."
            )
