"""What each agent made of a run, day by day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scenarios.deviation.families import Scales
from simulator.accounting.ledger import AUTOMATIC_RESERVES, EXCHANGE, SHEDDING
from simulator.results.run_folder import Run
from simulator.rulebook import REST_OF_MARKET

_WINDY_QUANTILES = (0.2, 0.4, 0.6, 0.7, 0.8, 0.9)


def daily_payoffs(run: Run) -> pd.DataFrame:
    """A row for each agent and day.

    The rest of a replayed market produces at the day-ahead price. Those who are paid for automatic
    reserves or for shedding are paid their cost, and are left out.
    """
    scenario, agents = run.manifest["scenario"], run.agents.set_index("agent")

    def by_day(table: pd.DataFrame, role: str, column: str) -> pd.Series:
        days = table["time"].dt.tz_convert(scenario["timezone"]).dt.strftime("%Y-%m-%d")
        return table[column].groupby([table[role].rename("agent"), days.rename("day")]).sum()

    prices = run.zones[["time", "zone", "reference_eur_mwh"]]
    positions = run.positions.merge(prices, on=["time", "zone"])
    is_outside = positions["agent"].map(agents["kind"]) == REST_OF_MARKET
    positions["running_cost_eur"] += (
        is_outside * positions["metered_mwh"] * positions["reference_eur_mwh"]
    )
    parts = {
        "received_eur": by_day(run.cash, "payee", "amount_eur"),
        "paid_eur": by_day(run.cash, "payer", "amount_eur"),
        "cost_eur": by_day(positions, "agent", "running_cost_eur"),
        "drawn_mwh": by_day(run.storage, "agent", "drawn_mwh"),
    }
    table = pd.concat({name: p for name, p in parts.items() if len(p)}, axis=1)
    table = table.reindex(columns=list(parts)).fillna(0.0).reset_index()
    table = table[~table["agent"].isin([EXCHANGE, AUTOMATIC_RESERVES, SHEDDING])]
    by_zone, zones = run.zones.groupby("zone"), table["agent"].map(agents["zone"])
    wind_mw = by_zone["available_wind_mwh"].quantile(_WINDY_QUANTILES).unstack()
    wind_mw *= 60 / scenario["step_minutes"]
    return table.assign(
        kind=table["agent"].map(agents["kind"].str.split(":").str[-1]),
        price_eur_mwh=zones.map(by_zone["reference_eur_mwh"].mean()).astype(float).fillna(0.0),
        **{f"wind_{q}_mw": zones.map(wind_mw[q]).astype(float) for q in _WINDY_QUANTILES},
    )


def profits_eur(payoffs: pd.DataFrame, honest: pd.DataFrame, first_day: str) -> pd.Series:
    """By agent. Stored energy that was used up counts at a price that no deviation can move."""
    counted = payoffs[payoffs["day"] >= first_day]
    price = counted["agent"].map(honest.groupby("agent")["price_eur_mwh"].first()).fillna(0.0)
    net_eur = counted["received_eur"] - counted["paid_eur"] - counted["cost_eur"]
    return (net_eur - counted["drawn_mwh"] * price).groupby(counted["agent"], sort=False).sum()


def scales_of(runs: Sequence[pd.DataFrame], agent: str, least_price_eur_mwh: float) -> Scales:
    own = pd.concat(runs).query("agent == @agent")
    windy_mw = [float(own[f"wind_{q}_mw"].mean()) for q in _WINDY_QUANTILES]
    return Scales(max(float(np.abs(own["price_eur_mwh"]).mean()), least_price_eur_mwh), windy_mw)
