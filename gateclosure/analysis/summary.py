"""A run's headline figures, which the terminal and the overview figure both show."""

import pandas as pd

from gateclosure.analysis.realism import market_statistics
from gateclosure.labels.markets import VOLUMES
from simulator.accounting.ledger import EXCHANGE
from simulator.physics.distribution import Relief
from simulator.results.run_folder import Run, read_batches

_RESERVE_NAMES = {
    "reserve_up": "Up",
    "reserve_down": "Down",
    "afrr_up": "aFRR up",
    "afrr_down": "aFRR down",
    "fcr": "FCR",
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


def regulation(run: Run) -> pd.DataFrame:
    """How the imbalance price stands to day-ahead. See `docs/evidence/validation.md`."""
    statistics = market_statistics(run)
    names = {"above_share": "Above, %", "below_share": "Below, %", "mean_gap_share": "Mean gap, %"}
    table = 100 * statistics[list(names)].rename(columns=names)
    return table.assign(Autocorrelation=statistics["autocorrelation"])


def volumes_mwh(run: Run) -> pd.Series:
    """The energy that changed hands. In mFRR that is up and down together."""
    totals = pd.Series(0.0, index=list(VOLUMES))
    for trades in read_batches(run, "trades", ["market", "seller", "volume_mwh"]):
        # A day-ahead MWh is traded twice: to the exchange, and on from it.
        once = trades[trades["seller"] != EXCHANGE].groupby("market")["volume_mwh"].sum()
        totals += once.reindex(totals.index, fill_value=0.0)
    return totals.rename(VOLUMES)


def imbalance_left_mwh(run: Run) -> pd.Series:
    """After each gate: the zones' imbalances, without sign, summed over zones and periods."""
    return imbalance_left_by_time_mwh(run).sum()


def imbalance_left_by_time_mwh(run: Run) -> pd.DataFrame:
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
    return pd.DataFrame(left).abs().groupby(zones["time"]).sum()


def net_cash_by_kind_eur(run: Run) -> pd.Series:
    kind = run.agents.set_index("agent")["kind"].str.split(":").str[-1]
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


def runs_market(run: Run, name: str) -> bool:
    return run.manifest["scenario"]["markets"].get(name, {}).get("enabled", False)


def reserve_capacity(run: Run) -> pd.DataFrame:
    """The mean MW of all zones together, and the price of the mean MW."""
    zones, columns = run.zones, {}
    for product, name in _RESERVE_NAMES.items():
        if not (product.startswith("reserve") or zones[f"{product}_needed_mw"].any()):
            continue
        bought_mw, periods = zones[f"{product}_mw"], zones["time"].nunique()
        cost_eur_h = (bought_mw * zones[f"{product}_eur_mw"]).sum()
        columns[name] = {
            "Needed, MW": zones[f"{product}_needed_mw"].sum() / periods,
            "Bought, MW": bought_mw.sum() / periods,
            "Price, EUR/MW/h": cost_eur_h / bought_mw.sum() if bought_mw.any() else None,
        }
    return pd.DataFrame(columns, dtype=float)


def relief_mwh(run: Run) -> pd.DataFrame:
    names = {f"{way}_mwh": way.replace("_", " ").capitalize() for way in Relief}
    return (
        run.transformers.groupby("transformer", sort=False)[list(names)].sum().rename(columns=names)
    )


def conflicts(run: Run) -> pd.DataFrame:
    rows = run.conflicts
    names = (
        rows["market"].map({"mfrr": "mFRR bids", "preflex": "PreFlex calls"})
        + ", "
        + rows["outcome"]
    )
    return (
        pd.DataFrame({"MWh": rows["volume_mwh"].abs(), "EUR": rows["cost_eur"]})
        .groupby(names)
        .sum()
    )


def portfolios(run: Run) -> pd.DataFrame:
    names = run.agents["agent"][run.agents["kind"] == "portfolio"].tolist()
    rows = run.positions[run.positions["agent"].isin(names)].set_index("agent")
    volumes_mwh = rows[["imbalance_mwh", "mfrr_mwh", "curtailed_mwh"]].abs().groupby("agent").sum()
    table = pd.concat([run.profit_eur()[names], volumes_mwh], axis=1)
    return table.set_axis(["Profit, EUR", "Imbalance, MWh", "mFRR, MWh", "Curtailed, MWh"], axis=1)


def red_flags(run: Run) -> pd.DataFrame:
    """Each party's latest red month."""
    red = run.surveillance[run.surveillance["flag"] == "red"].groupby("agent").tail(1)
    return pd.DataFrame(
        {
            "Imbalance, MWh": red["absolute_imbalance_mwh"],
            "Relative, %": 100 * red["relative_imbalance"],
            "Skewness": red["skewness"],
        }
    ).set_axis(red["agent"] + ", " + red["month"])


def title(run: Run) -> str:
    scenario = run.manifest["scenario"]
    return (
        f"{run.manifest['name']}: {scenario['start']} to {scenario['end']}, "
        f"{len(scenario['agents'])} part{'y' if len(scenario['agents']) == 1 else 'ies'}, "
        f"seed {run.manifest['seed']}"
    )
