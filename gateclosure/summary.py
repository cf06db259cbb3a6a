"""A run's headline figures, which the terminal and the overview figure both show."""

import pandas as pd
import pyarrow.parquet as pq

from simulator.ledger import EXCHANGE
from simulator.run_folder import Run

MARKET_NAMES = {
    "day_ahead": "Day-ahead",
    "intraday": "Intraday",
    "preflex": "PreFlex calls",
    "congestion": "Congestion",
    "mfrr": "mFRR",
}


def mean_prices_eur_mwh(run: Run) -> pd.DataFrame:
    """By zone, over the periods that have a price."""
    names = {
        "day_ahead": "Day-ahead",
        "intraday": "Intraday",
        "up": "mFRR up",
        "down": "mFRR down",
        "imbalance": "Imbalance",
    }
    columns = {f"{market}_eur_mwh": name for market, name in names.items()}
    return run.zones.groupby("zone", sort=False)[list(columns)].mean().rename(columns=columns)


def volumes_mwh(run: Run) -> pd.Series:
    """The energy that changed hands. In mFRR that is up and down together."""
    totals = pd.Series(0.0, index=list(MARKET_NAMES))
    with pq.ParquetFile(run.table_path("trades")) as file:
        for batch in file.iter_batches(columns=["market", "seller", "volume_mwh"]):
            trades = batch.to_pandas()
            # A day-ahead MWh is traded twice: to the exchange, and on from it.
            once = trades[trades["seller"] != EXCHANGE].groupby("market")["volume_mwh"].sum()
            totals += once.reindex(totals.index, fill_value=0.0)
    return totals.rename(MARKET_NAMES)


def imbalance_left_mwh(run: Run) -> pd.Series:
    """After each gate: the zones' imbalances, without sign, summed over zones and periods."""
    zones = run.zones
    left = {
        "After day-ahead": zones["left_after_day_ahead_mwh"],
        "After intraday": zones["left_after_intraday_mwh"],
        "After PreFlex calls": zones["left_after_preflex_mwh"],
        "At delivery": zones["left_at_delivery_mwh"],
        "After mFRR": zones["automatic_reserves_mwh"]
        + zones["load_shed_mwh"]
        - zones["spilled_mwh"],
    }
    return pd.DataFrame(left).abs().sum()


def net_cash_by_kind_eur(run: Run) -> pd.Series:
    kind = run.agents.set_index("agent")["kind"].str.rpartition(":")[2]
    return run.net_cash_eur().groupby(kind, sort=False).sum()


def option_capacity_mw(run: Run) -> pd.DataFrame:
    """The mean over the run, of all zones together."""
    by_period = run.zones.groupby("time").sum(numeric_only=True).mean()
    rows = {"Asked for": "asked_mw", "Offered": "offered_mw", "Traded": "mw"}
    return pd.DataFrame(
        {
            way.title(): {row: by_period[f"options_{way}_{column}"] for row, column in rows.items()}
            for way in ("up", "down")
        }
    )


def aggregator_totals_eur(run: Run) -> pd.Series:
    names = {
        "option_revenue_eur": "Revenue from options",
        "called_energy_eur": "Payments for called energy",
        "other_cash_eur": "Other cash, with the rebound",
        "wear_eur": "Less wear and discomfort",
        "profit_eur": "Profit",
    }
    return run.aggregator_profit_eur().sum().rename(names)


def title(run: Run) -> str:
    scenario = run.manifest["scenario"]
    return (
        f"{run.manifest['name']}: {scenario['start']} to {scenario['end']}, "
        f"{len(scenario['agents'])} part{'y' if len(scenario['agents']) == 1 else 'ies'}, "
        f"seed {run.manifest['seed']}"
    )
