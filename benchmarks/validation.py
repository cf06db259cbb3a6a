"""Holds `norway` and `denmark` against the real markets, and rewrites docs/evidence/validation.md.

python -m benchmarks.validation norway_2021.csv --denmark denmark_2023.csv
"""

import argparse
import sys
from collections.abc import Iterator, Mapping
from itertools import product
from math import inf
from operator import methodcaller
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import gateclosure as gc
from benchmarks.pages import markdown, rewrite
from gateclosure.analysis.realism import market_statistics, median_intraday_mwh, zone_statistics

_ZONES = ["NO1", "NO2", "NO3", "NO4"]


class Statistic(NamedTuple):
    heading: str
    form: str
    observed: str
    least: float = -inf
    most: float = inf


_PRICE = {"price_eur_mwh": Statistic("Mean price, EUR/MWh", ".0f", "")}
_REQUIRED = {
    "above_share": Statistic("Hours above", ".0%", "21-29%", 0.15, 0.45),
    "below_share": Statistic("Hours below", ".0%", "32-40%", 0.15, 0.45),
    "mean_gap_share": Statistic("Mean gap", ".0%", "18-21%", 0.10, 0.40),
    "autocorrelation": Statistic("Autocorrelation", ".2f", "0.54-0.63", 0.40, 0.75),
}
# The observed gaps in EUR/MWh are shares of 46, at which the mean gap of 9 is 19.5%.
_FURTHER = {
    "median_gap_share": Statistic("Median gap", ".0%", "11%"),
    "p99_gap_share": Statistic("99th percentile", ".0%", "121%"),
    "mfrr_up_mw": Statistic("mFRR up, MW", ".0f", "12; 37"),
    "mfrr_down_mw": Statistic("Down", ".0f", "23; 78"),
    "intraday_gap_share": Statistic("Intraday gap", ".0%", "14%; 18%"),
    "intraday_mwh": Statistic("Median volume, MWh", ".0f", "48; 141"),
}
_MEDIAN = {"median_imbalance_mw": Statistic("Median imbalance, MW", ".0f", "157")}


def runs(name: str, data: list[str]) -> dict[str, gc.Run]:
    file = Path(__file__).with_name("validation") / f"{name}.toml"
    comparison = gc.compare(file, data=data, out=f"runs/validation/{name}", overwrite=True)
    if len(comparison.failures):
        sys.exit(f"A run of {file.name} failed.")
    return {arm: comparison.run(arm, comparison.seeds[0]) for arm in comparison.arms}


def statistics(arms: Mapping[str, gc.Run]) -> pd.DataFrame:
    """By zone, and then by arm."""
    by_arm = {
        arm: market_statistics(run).assign(intraday_mwh=median_intraday_mwh(run))
        for arm, run in arms.items()
    }
    return pd.concat(by_arm).swaplevel().loc[_ZONES]


def table(figures: pd.DataFrame, columns: Mapping[str, Statistic]) -> str:
    """A figure outside the required range is bold."""

    def cell(value: float, statistic: Statistic) -> str:
        text = format(value, statistic.form)
        return text if statistic.least <= value <= statistic.most else f"**{text}**"

    rows = [["Observed", *(statistic.observed for statistic in columns.values())]]
    for label, row in figures.iterrows():
        name = label if isinstance(label, str) else ", ".join(label)
        rows.append([name, *(cell(row[key], statistic) for key, statistic in columns.items())])
    return markdown(["", *(statistic.heading for statistic in columns.values())], rows)


def against_rognes(december: Mapping[str, gc.Run]) -> Iterator[list[str]]:
    def wind_deficit_mwh(run: gc.Run) -> pd.Series:
        wind_mwh = run.zones["from_wind_mwh"]
        return -wind_mwh[wind_mwh < 0].groupby(run.zones["zone"]).median()

    def day_ahead_deficit_mwh(run: gc.Run) -> pd.Series:
        farms = run.positions[run.positions["agent"].str.contains("wind")]
        left_mwh = farms["metered_mwh"] + farms["curtailed_mwh"] - farms["day_ahead_mwh"]
        by_hour_mwh = left_mwh.groupby([farms["zone"], farms["time"]]).sum()
        return -by_hour_mwh[by_hour_mwh < 0].groupby("zone").median()

    shipped, without = december["As shipped"], december["No PreFlex"]
    rows = {
        "System imbalance": market_statistics(shipped)["median_imbalance_mw"],
        "Table 6.3, observed": pd.Series([187, 157, 113, 49], _ZONES),
        "Wind's deficit after day-ahead, without PreFlex": day_ahead_deficit_mwh(without),
        "The same at delivery": wind_deficit_mwh(without),
        "The same with PreFlex": wind_deficit_mwh(shipped),
        "Table 6.3, modelled without PreFlex": pd.Series([32.5, 151.0, 305.5, 101.9], _ZONES),
        "Table 6.3, modelled with it": pd.Series([16.4, 141.2, 203.1, 81.9], _ZONES),
    }
    return ([name, *(f"{mwh:.0f}" for mwh in row[_ZONES])] for name, row in rows.items())


def denmark(file: str) -> str:
    """Each cell has the simulated figure, and the real one of the same hours in brackets."""
    series = pd.read_csv(file, index_col="time", parse_dates=True)
    arms, rows = runs("denmark", [file]), []
    columns = _REQUIRED | {key: _FURTHER[key] for key in list(_FURTHER)[:4]}
    for zone, (arm, run) in product(["DK1", "DK2"], arms.items()):
        periods = run.zones[run.zones["zone"] == zone]
        real = series.loc[periods["time"]].rename(columns=methodcaller("removeprefix", f"{zone}_"))
        real = real.assign(reference_eur_mwh=real["day_ahead_eur_mwh"])
        ours, theirs = zone_statistics(periods), zone_statistics(real.reindex(columns=[*periods]))
        cells = [f"{ours[k]:{s.form}} ({theirs[k]:{s.form}})" for k, s in columns.items()]
        rows.append([f"{zone}, {arm}", *cells])
    return markdown(["", *(statistic.heading for statistic in columns.values())], rows)


def norway(file: str) -> dict[str, str]:
    data = [file]
    real, december = statistics(runs("quarters", data)), runs("causes", data)
    other = statistics(runs("other_year", []))
    return {
        "quarters": table(real, _PRICE | _REQUIRED),
        "further": table(real, _FURTHER),
        "other year": table(other, _PRICE | _REQUIRED),
        "causes": table(statistics(december).loc["NO2"], _REQUIRED | _MEDIAN),
        "rognes": markdown(["Median, MWh", *_ZONES], against_rognes(december)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("norway", nargs="?", help="Norway's series of 2021")
    parser.add_argument("--denmark", help="Denmark's series of 2023, with its balancing prices")
    files = parser.parse_args()
    if not (files.norway or files.denmark):
        parser.error("give the series of one country, or of both")
    if files.norway:
        rewrite("evidence/validation.md", norway(files.norway))
    if files.denmark:
        rewrite("evidence/validation.md", {"denmark": denmark(files.denmark)})


if __name__ == "__main__":
    main()
