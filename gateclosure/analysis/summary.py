"""A run's headline figures, which the terminal and the overview figure both show."""

from itertools import chain

import pandas as pd

from gateclosure.analysis.realism import market_statistics
from gateclosure.labels import markets as market_labels
from gateclosure.labels.measures import MINUTES, label
from scenarios.experiments.minute_measures import minute_measures
from scenarios.history.moments import clock_of, markets_of
from scenarios.history.regulation import after_mfrr_mwh
from simulator.accounting.ledger import EXCHANGE
from simulator.markets.congestion.records import Relief
from simulator.markets.sequence import in_trading_order
from simulator.markets.surveillance.patterns import PATTERN_WORDS
from simulator.results.run_folder import FORKED_AFTER, Run, read_batches


def mean_prices_eur_mwh(run: Run) -> pd.DataFrame:
    """By zone, over the periods that have a price."""
    labelled = (m.price_columns.items() for m in in_trading_order(markets_of(run)))
    columns = {column: label for column, label in chain(*labelled) if column in run.zones}
    return run.zones.groupby("zone", sort=False)[list(columns)].mean().rename(columns=columns)


def regulation(run: Run) -> pd.DataFrame:
    """How the imbalance price stands to day-ahead."""
    statistics = market_statistics(run)
    names = {"above_share": "Above, %", "below_share": "Below, %", "mean_gap_share": "Mean gap, %"}
    table = 100 * statistics[list(names)].rename(columns=names)
    return table.assign(Autocorrelation=statistics["autocorrelation"])


def volumes_mwh(run: Run) -> pd.Series:
    """The energy that changed hands. In mFRR that is up and down together."""
    labels = market_labels.volumes(markets_of(run))
    totals = pd.Series(0.0, index=list(labels))
    for trades in read_batches(run, "trades", ["market", "seller", "volume_mwh"]):
        # A day-ahead MWh is traded twice: to the exchange, and on from it.
        once = trades[trades["seller"] != EXCHANGE].groupby("market")["volume_mwh"].sum()
        totals += once.reindex(totals.index, fill_value=0.0)
    return totals.rename(labels)


def imbalance_left_mwh(run: Run) -> pd.Series:
    """After each gate: the zones' imbalances, without sign, summed over zones and periods."""
    return imbalance_left_by_time_mwh(run).sum()


def imbalance_left_by_time_mwh(run: Run) -> pd.DataFrame:
    zones, steps = run.zones, market_labels.imbalance_steps(markets_of(run))
    left = {
        **{heading: zones[f"left_after_{m.name}_mwh"] for heading, m in steps.items()},
        "At delivery": zones["left_at_delivery_mwh"],
        "After mFRR": after_mfrr_mwh(zones),
    }
    return pd.DataFrame(left).abs().groupby(zones["time"]).sum()


def minutes(run: Run) -> pd.Series:
    """Of a run that has them."""
    figures = minute_measures(run.realtime, clock_of(run).sample_minutes)
    return pd.Series({label(name, {}): figures[name] for name in MINUTES})


def net_cash_by_kind_eur(run: Run) -> pd.Series:
    kind = run.agents.set_index("agent")["kind"].str.split(":").str[-1]
    return run.net_cash_eur().groupby(kind, sort=False).sum()


def market_tables(run: Run) -> dict[str, pd.DataFrame]:
    """Those that the markets give of themselves, by title."""
    markets = (market for market in markets_of(run) if market.is_open)
    return {title: table for m in markets for title, table in m.summary(run.zones).items()}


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


def relief_mwh(run: Run) -> pd.DataFrame:
    names = {f"{way}_mwh": way.replace("_", " ").capitalize() for way in Relief}
    return (
        run.transformers.groupby("transformer", sort=False)[list(names)].sum().rename(columns=names)
    )


def conflicts(run: Run) -> pd.DataFrame:
    rows = run.conflicts
    names = (
        rows["market"].map({m.name: m.orders_label for m in markets_of(run)})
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


def gaming_flags(run: Run) -> pd.DataFrame | None:
    """By party and pattern, over the months that were flagged. None if nobody was watching."""
    if not runs_market(run, "surveillance"):
        return None
    names = {"hours": "Hours", "checked_hours": "Of hours checked", "volume_mwh": "MWh"}
    labels = run.flags["agent"] + ": " + run.flags["pattern"].map(PATTERN_WORDS)
    return run.flags.groupby(labels, sort=False)[list(names)].sum().rename(columns=names)


def title(run: Run) -> str:
    scenario = run.manifest["scenario"]
    return (
        f"{run.manifest['name']}: {scenario['start']} to {scenario['end']}, "
        f"{len(scenario['agents'])} part{'y' if len(scenario['agents']) == 1 else 'ies'}, "
        f"seed {run.manifest['seed']}{', a fork' * (FORKED_AFTER in run.manifest)}"
    )
