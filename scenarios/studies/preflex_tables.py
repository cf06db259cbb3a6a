"""From the solved hours to the tables of Rognes' chapter 6."""

from typing import Any

import pandas as pd

from scenarios.studies.preflex_hours import CURVE_CASES, CURVE_SHARES

MONTHS = {7: "july", 12: "december"}
COSTS = ["intraday_eur", "flexibility_eur", "deficit_eur"]


def summarise(
    hours: pd.DataFrame, price_share: float
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    chosen = hours[(hours["market"] == "without") | (hours["price_share"] == price_share)]
    costs = _sums(chosen, ["month", "case", "market"], [*COSTS, "revenue_eur", "bid_mw"])
    costs = costs.rename(columns={"bid_mw": "bid_mwh"})
    costs.insert(0, "cost_eur", costs[COSTS].sum(axis=1))
    curve = _revenue_curve(hours)

    headline: dict[str, Any] = {}
    for month in MONTHS.values():
        cost_eur = costs["cost_eur"].xs(month).xs("fixed")
        revenue_eur = curve["fixed_eur"].xs(month)
        headline |= {
            f"{month}_cost_without_eur": float(cost_eur["without"]),
            f"{month}_cost_with_eur": float(cost_eur["with"]),
            f"{month}_saving_share": float((1 - cost_eur / cost_eur["without"])["with"]),
            f"{month}_peak_price_share": float(revenue_eur.idxmax()) if revenue_eur.any() else None,
        }
    fixed = chosen[chosen["case"] == "fixed"]
    tables = {
        "costs": costs,
        "revenue_curve": curve,
        "flexibility": _flexibility(fixed[fixed["market"] == "with"]),
        "median_deficits": _median_deficits(fixed),
    }
    return headline, tables


def _sums(hours: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    return hours.groupby(keys, sort=False)[columns].sum().reindex(MONTHS.values(), level="month")


def _revenue_curve(hours: pd.DataFrame) -> pd.DataFrame:
    """Figure 6.3: what the DERs are paid, and the mean capacity bought in all zones together."""
    columns = {}
    for case in CURVE_CASES:
        traced = hours[(hours["case"] == case) & hours["price_share"].isin(CURVE_SHARES)]
        sums = _sums(traced, ["month", "price_share"], ["flexibility_eur", "up_mw", "down_mw"])
        month_hours = traced.groupby("month")["time"].nunique()
        columns[f"{case}_eur"] = sums["flexibility_eur"]
        columns[f"{case}_mw"] = (sums["up_mw"] + sums["down_mw"]).div(month_hours, level="month")
    return pd.DataFrame(columns)


def _flexibility(hours: pd.DataFrame) -> pd.DataFrame:
    """Tables 6.1 and 6.2."""
    hours = hours.assign(bought_mw=hours["up_mw"] + hours["down_mw"], hours=1)
    sums = _sums(
        hours,
        ["month", "zone"],
        ["bought_mw", "hours", "flexibility_eur", "called_up_mwh", "up_mw"],
    )
    return pd.DataFrame(
        {
            "bought_mw": sums["bought_mw"] / sums["hours"],
            "value_eur_mw": sums["flexibility_eur"] / sums["bought_mw"],
            "called_share": sums["called_up_mwh"] / sums["up_mw"],
        }
    )


def _median_deficits(hours: pd.DataFrame) -> pd.DataFrame:
    """Table 6.3: the median hour's deficit after the calls, expected and in the lowest outcome."""
    columns = {
        f"{name}_{market}_mwh": rows.groupby(["month", "zone"], sort=False)[column].median()
        for name, column in (("expected", "gap_mwh"), ("worst", "worst_gap_mwh"))
        for market, rows in hours.groupby("market", sort=False)
    }
    return pd.DataFrame(columns).reindex(MONTHS.values(), level="month")
