"""Input that is valid, but likely not what its author meant."""

from collections.abc import Iterator

from agents.aggregator.assets import V2gFleet
from scenarios.valuation.case import Case
from scenarios.valuation.price_data import PriceData
from scenarios.valuation.settings import ValuationFile

_PROFILE_KEYS = ("departures_per_hour", "arrivals_per_hour", "arrival_share")
_DEAREST_EUR = 20_000  # for a kW or a kWh; no store costs that much


def cautions(file: ValuationFile, data: PriceData, case: Case) -> Iterator[str]:
    for key, unit in (("energy_eur_kwh", "kWh"), ("power_eur_kw", "kW")):
        if (cost_eur := getattr(file.costs, key)) > _DEAREST_EUR:
            yield f"costs.{key}: {cost_eur:,.0f} is for each {unit}. Is it for each M{unit[1:]}?"
    if isinstance(file.asset, V2gFleet):
        yield from _about_cars(file.asset, data, case)
    elif case.physics.initial_mwh <= case.physics.limits.min_mwh[0]:
        yield from _about_an_empty_start(case)


def _about_cars(cars: V2gFleet, data: PriceData, case: Case) -> Iterator[str]:
    unused = [name for name in data.columns.names if name.lower().endswith(_PROFILE_KEYS)]
    if cars.arrival_share is None and unused:
        yield (
            f"asset: its driving is generated, and the column '{unused[0]}' is not used. To use "
            f"your own profile, name its columns in the keys {', '.join(_PROFILE_KEYS)}."
        )
    if not _trades_energy(case):
        yield "markets: with no energy market, charging on arrival has no price, and counts as 0."


def _about_an_empty_start(case: Case) -> Iterator[str]:
    for market in case.markets:
        is_long = market.backing_hours and market.block not in ("step", "hour")
        needs_stock = market.backing_hours or (
            market.activation_share is not None and market.activation_share.max() > 0
        )
        if market.kind != "down" and needs_stock and (is_long or not _trades_energy(case)):
            yield (
                f"markets.{market.name}: the battery starts empty, and cannot sell this reserve "
                "until it has charged. Set asset.initial_share=0.5, and stack an energy market."
            )


def _trades_energy(case: Case) -> bool:
    return any(market.kind == "energy" for market in case.markets)
