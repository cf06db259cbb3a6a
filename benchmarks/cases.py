"""Rewrites the tables in docs/evidence/ that set runs of a shipped scenario side by side.

python -m benchmarks.cases norway_2021.csv [--only NAME...]
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

import gateclosure as gc
from benchmarks.pages import headings, markdown, rewrite

# Takes a shipped scenario's name and the keys to change.
Runner = Callable[[str, dict[str, Any]], gc.Run]
Rows = Iterator[list[str]]

_DECEMBER = {"end": "2021-12-31"}
_PRICING_RULES = ("single", "dual")
_WIND_STRATEGIES = (
    *("point", "quantile", "quantile_value", "quantile_probability"),
    *("cvar_cost", "cvar_revenue", "stochastic"),
)
_PRICE_SHARES = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 1)


def reserve_coverage(run: Runner) -> Rows:
    zones = run("norway", _DECEMBER).zones
    zones = zones[zones["time"] >= zones["time"].min() + pd.Timedelta(days=7)]
    for direction, sign in (("up", -1), ("down", 1)):
        # Steps are hours, so MWh and MW are the same number.
        is_covered = sign * zones["left_at_delivery_mwh"] <= zones[f"reserve_{direction}_needed_mw"]
        yield [direction.capitalize(), f"{is_covered.mean():.0%}"]


def coordination(run: Runner) -> Rows:
    for scheme in ("none", "filter", "joint"):
        month = run("norway", _DECEMBER | {"balancing.coordination": scheme})
        volume_mwh = month.conflicts["volume_mwh"].abs().groupby(month.conflicts["outcome"]).sum()
        figures = [
            *(volume_mwh.get(outcome, 0) for outcome in ("overloaded", "blocked", "moved")),
            month.conflicts["cost_eur"].sum() / 1e3,
            month.transformers["curtailed_mwh"].sum(),
        ]
        yield [f"`{scheme}`", *(f"{figure:,.0f}" for figure in figures)]


def option_prices(run: Runner) -> Rows:
    arms: dict[str, dict[str, Any]] = {
        **{
            str(share): {
                "markets.preflex.price_share": share,
                "markets.preflex.prices_by_buyer": False,
            }
            for share in _PRICE_SHARES
        },
        "`auction`": {"markets.preflex.price_share": "auction"},
        "PreFlex off": {"markets.preflex.enabled": False},
    }
    for arm, keys in arms.items():
        month = run("norway", _DECEMBER | keys)
        columns = ["options_up_asked_mw", "options_up_offered_mw", "options_up_mw"]
        options_mw = month.zones.groupby("time")[columns].sum().mean()
        earned_eur = month.aggregator_profit_eur()[["option_revenue_eur", "profit_eur"]].sum()
        yield [arm, *(f"{figure:,.0f}" for figure in [*options_mw, *earned_eur / 1e3])]


def wind_strategies(run: Runner) -> Rows:
    for strategy in _WIND_STRATEGIES:
        cells = [f"`{strategy}`"]
        for pricing in _PRICING_RULES:
            keys = {"agents.*wind*.strategy": strategy, "markets.settlement.pricing": pricing}
            weeks = run("norway", keys | {"markets.preflex.enabled": False})
            farms = weeks.agents["agent"][weeks.agents["kind"] == "wind_brp"]
            cells += [
                f"{weeks.net_cash_eur()[farms].sum() / 1e6:.2f}",
                f"{_absolute_imbalance_mwh(weeks)[farms].sum() / 1e3:.0f}",
            ]
        yield cells


def portfolios(run: Runner) -> Rows:
    """Each portfolio of the scenario is named after its strategy."""
    columns: list[pd.Series] = []
    for pricing in _PRICING_RULES:
        keys = {"markets.settlement.pricing": pricing}
        runs = [run("portfolio", keys | {"seed": seed}) for seed in range(3)]
        columns.append(sum(month.profit_eur() for month in runs) / len(runs) / 1e3)
        columns.append(sum(map(_absolute_imbalance_mwh, runs)) / len(runs))
    for strategy in ("internal", "mfrr", "combined"):
        yield [f"`{strategy}`", *(f"{column[strategy]:,.0f}" for column in columns)]


def _absolute_imbalance_mwh(run: gc.Run) -> pd.Series:
    return run.positions["imbalance_mwh"].abs().groupby(run.positions["agent"]).sum()


class Case(NamedTuple):
    """A table of the manual. The page holds its headings, and `rows` measures the rest."""

    page: str
    rows: Callable[[Runner], Rows]


CASES = {
    "reserve-coverage": Case("evidence/balancing.md", reserve_coverage),
    "coordination": Case("evidence/balancing.md", coordination),
    "option-prices": Case("evidence/rognes.md", option_prices),
    "wind-strategies": Case("evidence/miettinen.md", wind_strategies),
    "portfolios": Case("evidence/klyve.md", portfolios),
}


def _run(norway_file: str | None, scenario: str, keys: dict[str, Any]) -> gc.Run:
    if scenario != "norway":
        return gc.run(gc.load(scenario, keys))
    if norway_file is None:
        raise SystemExit("This table is measured on real data. Give Norway's series of 2021.")
    return gc.run(gc.load(scenario, keys, data=[norway_file]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("norway", nargs="?", help="Norway's series of 2021")
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES, metavar="NAME")
    arguments = parser.parse_args()
    for name in arguments.only:
        page, rows = CASES[name]
        table = markdown(headings(page, name), rows(partial(_run, arguments.norway)))
        rewrite(page, {name: table})


if __name__ == "__main__":
    main()
