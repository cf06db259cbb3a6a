"""What the measures of a comparison are called, and how their figures are written."""

import re
from collections.abc import Collection, Iterable, Mapping
from math import isnan

from simulator.markets.catalogue import Markets

HEADLINE = {
    "mean_imbalance_mw": "Mean imbalance",
    "median_imbalance_mw": "Median imbalance",
    "p99_imbalance_mw": "99th-percentile imbalance",
    "reserve_need_up_mw": "Reserve need, up",
    "reserve_need_down_mw": "Reserve need, down",
    "net_imbalance_mw": "Net system imbalance",
    "netted_reserve_need_up_mw": "Need after netting, up",
    "netted_reserve_need_down_mw": "Need after netting, down",
    "mfrr_up_mwh": "mFRR up",
    "mfrr_down_mwh": "mFRR down",
    "balancing_cost_eur": "Balancing cost",
    "reserve_cost_eur": "Reserve capacity cost",
    "congestion_cost_eur": "Congestion cost",
    "redispatch_mwh": "Redispatch",
    "redispatch_cost_eur": "Redispatch cost",
    "overload_mwh": "Overloads at delivery",
    "resource_cost_eur": "Real resource cost",
    "consumer_cost_eur": "Consumers' cost",
    "imbalance_cost_eur_mwh": "Imbalance cost of output",
    "wind_imbalance_cost_eur_mwh": "Imbalance cost of wind",
    "solar_imbalance_cost_eur_mwh": "Imbalance cost of sun",
    "curtailed_mwh": "Curtailed",
    "load_shed_mwh": "Load shed",
    "available_wind_mwh": "Available wind",
    "day_ahead_eur_mwh": "Day-ahead price",
}
MINUTES = {
    "frequency_outside_minutes": "Outside 49.9-50.1 Hz",
    "frequency_deviation_mhz": "Frequency deviation",
    "afrr_energy_mwh": "aFRR, net in each minute",
    "afrr_saturated_minutes": "aFRR saturated",
    "minute_imbalance_mw": "Net imbalance by the minute",
    "structural_imbalance_mw": "Structural imbalance",
    "oscillation_mw": "Oscillation",
}
_SOURCES = {
    "from_wind_mwh": "Wind and solar",
    "from_load_mwh": "Load",
    "from_outages_mwh": "Outages",
    "from_rebound_mwh": "Rebound",
    "from_dso_mwh": "DSO actions",
    "from_intent_mwh": "Intent",
    "from_ramping_mwh": "Ramping",
    "imbalance_mwh": "All imbalance",
}
_AFTER_TRADING = {
    "removed_by_delivery_mwh": "Delivery",
    "removed_by_netting_mwh": "Netting",
    "removed_by_mfrr_mwh": "mFRR",
    "removed_by_automatic_reserves_mwh": "Automatic reserves",
    "removed_by_shedding_mwh": "Shedding",
    "left_after_day_ahead_mwh": "All that day-ahead left",
}
_PATTERNS = {
    r"profit_(.+)_eur": "Profit of {}",
    r"profit\.party\.(.+)_eur": "Profit of {}",
    r"profit\.group\.(.+)\.(\w+)_eur": "Profit of {}, from {}",
    r"profit\.group\.(.+)_eur": "Profit of {}",
    r"profit\.trading\.(.+)_eur": "Trading result of {}",
    r"from_(\w+)_mwh": "Imbalance from {}",
    r"shapley_(\w+)_mwh": "Imbalance from {}, by Shapley value",
    r"alone_(\w+)_mwh": "Imbalance of {} alone",
    r"marginal_(\w+)_mwh": "Imbalance saved without {}",
}
_UNITS = {
    "_eur_mwh": "EUR/MWh",
    "_mwh": "MWh",
    "_mw": "MW",
    "_eur": "EUR",
    "_minutes": "min",
    "_mhz": "mHz",
}
_MOST_DECIMALS = 3


def removers(measures: Iterable[str]) -> dict[str, str]:
    """What removes imbalance: the markets in which parties trade it away, and then the TSO."""
    labels = {market.name: market.trades_label for market in Markets().made()}
    matches = (re.fullmatch(r"removed_by_(.+)_mwh", name) for name in measures)
    markets = {
        match[0]: labels.get(match[1]) or match[1].replace("_", " ").capitalize()
        for match in matches
        if match and match[0] not in _AFTER_TRADING
    }
    return markets | _AFTER_TRADING


def profits(measures: Iterable[str]) -> dict[str, str]:
    matches = (re.fullmatch(r"profit_(.+)_eur", name) for name in measures)
    return {match[0]: match[1] for match in matches if match}


def sources(measures: Collection[str]) -> dict[str, str]:
    return {name: label for name, label in _SOURCES.items() if name in measures}


def headline(measures: Collection[str]) -> dict[str, str]:
    return {name: label for name, label in (HEADLINE | MINUTES).items() if name in measures}


def headline_and_profits(measures: Collection[str]) -> dict[str, str]:
    by_kind = {name: f"Profit of {kind}" for name, kind in profits(measures).items()}
    return headline(measures) | by_kind


def label(measure: str, own_labels: Mapping[str, str]) -> str:
    """With its unit, where its name has one."""
    own = next((part for part in reversed(measure.split(".")) if _ending(part)), "")
    words = own_labels.get(measure) or _words(measure, _ending(own))
    return f"{words}, {_UNITS[_ending(own)]}" if own else words


def _ending(name: str) -> str:
    return next((ending for ending in _UNITS if name.endswith(ending)), "")


def _words(measure: str, ending: str) -> str:
    if known := (HEADLINE | MINUTES).get(measure):
        return known
    for pattern, words in _PATTERNS.items():
        if match := re.fullmatch(pattern, measure):
            return words.format(*match.groups())
    plain = measure.replace(f"{ending}.", ".").removesuffix(ending).replace("_", " ")
    return plain[:1].upper() + plain[1:].replace(".", ": ", 1)


def written(value: float, beside: Iterable[float] = (), sign: str = "-") -> str:
    """With the decimals that give the largest of these figures two digits, or three if it can."""
    if isnan(value):
        return "-"
    largest = max(abs(figure) for figure in (value, *beside) if not isnan(figure))
    if round(largest, _MOST_DECIMALS) == 0:
        return "0"
    decimals = sum(largest < limit for limit in (100, 10, 0.1))
    return f"{value:{sign}z,.{decimals}f}"
