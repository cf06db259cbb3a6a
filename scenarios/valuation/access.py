"""Which markets the asset enters, and with which columns."""

from typing import Any, NamedTuple

import pandas as pd

from scenarios.valuation.price_data import PriceData
from scenarios.valuation.regimes import Regime, RegimeMarket
from scenarios.valuation.settings import MarketSettings, ValuationFile
from simulator.common.errors import InputError, suggest

_KINDS = {
    "energy": "energy",
    "up": "reserve, up",
    "down": "reserve, down",
    "symmetric": "reserve, symmetric",
    "capacity": "capacity",
}


class Access(NamedTuple):
    """The markets that the asset may enter, and a table of all that were considered."""

    markets: dict[str, MarketSettings]  # those that are valued, with all their keys
    table: pd.DataFrame  # each market of the regime and of the file


def access(file: ValuationFile, regime: Regime, data: PriceData, power_mw: float) -> Access:
    """With no market listed, it enters all of the regime's that are open and have prices."""
    listed = [name for name, market in file.markets.items() if market.enabled]
    chosen, rows = {}, {}
    for name in dict.fromkeys([*regime.markets, *file.markets]):
        given, rules = file.markets.get(name, MarketSettings()), regime.markets.get(name)
        barrier = rules.barrier(file.asset.kind, power_mw) if rules else None
        market = _completed(name, given, regime, data)
        if market.kind is None:
            status = "not modelled"
        elif barrier and not file.ignore_barriers:
            status = "closed"
        elif not given.enabled or (listed and name not in listed):
            status = "open, not chosen"
        elif market.price_eur_mwh is None and market.capacity_eur_mw is None:
            status = "open, no prices"
        else:
            status, chosen[name] = "valued", market
        if name in listed and status in ("not modelled", "open, no prices"):
            _refuse(name, market, data)
        block = market.block.replace("_", " ") if market.block else ""
        rows[name] = {
            "title": rules.title if rules else name,
            "product": ", ".join(filter(None, [_KINDS[market.kind or "capacity"], block])),
            "status": status,
            "barrier": barrier or "",
            "hurdles": " ".join(rules.hurdles) if rules else "",
        }
    table = pd.DataFrame(rows).T.rename_axis("market")
    if not chosen:
        raise InputError(_why_none(table, regime, data))
    return Access(chosen, table)


def _completed(name: str, given: MarketSettings, regime: Regime, data: PriceData) -> MarketSettings:
    rules = regime.markets.get(name)
    if (kind := given.kind or (rules and rules.kind)) is None:
        raise InputError(
            f"markets.{name}: the regime has no such market. {suggest(name, regime.markets)} "
            "To add your own, give its kind."
        )
    if kind == "capacity":
        return given
    given.model_copy(update={"kind": kind}).check_keys(name)
    usual: dict[str, Any] = {"kind": kind, "block": rules and rules.block}
    if kind == "energy":
        usual["price_eur_mwh"] = data.usual(f"{name}_eur_mwh")
        usual["liquidity_mw"] = data.usual(f"{name}_volume_mw")
    else:
        usual |= _usual_reserve(name, given, rules, data)
    return given.model_copy(update={k: v for k, v in usual.items() if getattr(given, k) is None})


def _usual_reserve(
    name: str, given: MarketSettings, rules: RegimeMarket | None, data: PriceData
) -> dict[str, Any]:
    paid_at = rules.energy_price if rules else name
    usual = {
        "capacity_eur_mw": data.usual(f"{name}_capacity_eur_mw"),
        "liquidity_mw": data.usual(f"{name}_purchased_mw"),
        "energy_eur_mwh": data.usual(f"{paid_at}_eur_mwh") if paid_at else 0.0,
        "backing_hours": rules and rules.backing_hours,
    }
    if given.activation_share is not None or given.activated_mw is not None:
        return usual
    if share := data.usual(f"{name}_activation_share"):
        return usual | {"activation_share": share}
    return usual | {"activated_mw": data.usual(f"{name}_mw")}


def _price_column(name: str, kind: str | None, data: PriceData) -> str:
    ending = "eur_mwh" if kind == "energy" else "capacity_eur_mw"
    return f"{data.zone}_{name}_{ending}".lstrip("_")


def _refuse(name: str, market: MarketSettings, data: PriceData) -> None:
    if market.kind is None:
        raise InputError(f"markets.{name}: a capacity market is not modelled. Remove this table.")
    key = "price_eur_mwh" if market.kind == "energy" else "capacity_eur_mw"
    column = _price_column(name, market.kind, data)
    raise InputError(
        f"markets.{name}.{key}: give a number or a column, or data with a column '{column}'. "
        f"{_price_hint(column, data)} To enter the markets that have prices, --set 'markets={{}}'."
    )


def _price_hint(column: str, data: PriceData) -> str:
    others = data.unclaimed_prices()
    return suggest(column, others) if others else "No other column is named as a price."


def _why_none(table: pd.DataFrame, regime: Regime, data: PriceData) -> str:
    closed = table[table["status"] == "closed"]
    lines = [f"{name} is closed: {barrier}" for name, barrier in closed["barrier"].items()]
    lines += ["To value a closed market all the same, set ignore_barriers=true."] * bool(lines)
    for name in table.index[table["status"] == "open, no prices"][:1]:
        column = _price_column(name, regime.markets[name].kind, data)
        lines.append(f"The data have no column like '{column}'. {_price_hint(column, data)}")
    return "\n".join(["markets: none is left to value.", *lines])
