"""Rewrites the tables of docs/evidence/behaviour.md.

python -m benchmarks.behaviour norway_2021.csv [--only NAME...]
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

import gateclosure as gc
from benchmarks.pages import headings, markdown, rewrite
from gateclosure.analysis.realism import market_statistics, median_intraday_mwh

PAGE = "evidence/behaviour.md"
_ZONES = "NO1", "NO2"
_AUTUMN = {"start": "2021-10-01", "end": "2021-12-31"}
_NO_MARKUPS = {f"agents.*hydro*.{market}_markup": 0 for market in ("intraday", "mfrr")}
_NORWAY_CASES: dict[str, dict[str, Any]] = {
    "Q1": {"start": "2021-01-01", "end": "2021-03-31"},
    "Q2": {"start": "2021-04-01", "end": "2021-06-30"},
    "Q3": {"start": "2021-07-01", "end": "2021-09-30"},
    "Q4": _AUTUMN,
    "Q4, no markups": _AUTUMN | _NO_MARKUPS | {"agents.*trader.margin_share": 0},
}
_FLEETS = ((1, 1000), (4, 25), (4, 250), (4, 1000), (4, 2000), (16, 500))  # owners, and MW each
_SEEDS = range(4)


class Follower(gc.Party):
    """In the last round it trades 10 MW at any price, the way that the newest regulation went."""

    def bid_intraday(self, gate: gc.Gate) -> Iterator[gc.Order]:
        last, lead = self.account.last_published(), gate.leads_minutes(self.clock)[0]
        if last and lead == 60 and (spread := last.regulating_eur_mwh - last.day_ahead_eur_mwh):
            side: Any = "buy" if spread > 0 else "sell"
            yield gc.Order(side, gate.periods, 10, 9999 if spread > 0 else -9999, execution="ioc")


def norway_rows(case: str, data: str) -> list[list[str]]:
    run = gc.run(gc.load("norway", _NORWAY_CASES[case], data=data))
    figures, volumes_mwh = market_statistics(run), median_intraday_mwh(run)
    return [
        [
            f"{zone}, {case}",
            f"{row.intraday_gap_share:.1%}",
            f"{row.intraday_autocorrelation:.2f}",
            f"{row.intraday_rank_correlation:.2f}",
            f"{volumes_mwh[zone]:.0f}",
            *(f"{share:.0%}" for share in (row.above_share, row.below_share, row.mean_gap_share)),
            f"{row.autocorrelation:.2f}",
        ]
        for zone, row in figures.loc[list(_ZONES)].iterrows()
    ]


def follower_rows(zone: str, data: str) -> list[list[str]]:
    follower = {"agents.follower": {"kind": Follower, "zone": zone}}
    run = gc.run(gc.load("norway", _AUTUMN | follower, data=data))
    traded_mwh = run.positions.query("agent == 'follower'")["imbalance_mwh"].abs().sum()
    gain, price = run.profit_eur()["follower"] / traded_mwh, market_statistics(run).price_eur_mwh
    return [[zone, f"{traded_mwh:,.0f}", f"{gain:.2f}", f"{gain / price[zone]:.1%}"]]


def fleet(owners: int, each_mw: float, lean_mw: float, days: int = 30) -> gc.Scenario:
    """Batteries in a system whose imbalance is dear to regulate."""
    battery = {"kind": "battery", "power_mw": each_mw, "energy_mwh": 2 * each_mw, "cost_eur_mwh": 4}
    owner = {"kind": "der_aggregator", "markets": ["intraday"], "assets": {"battery": battery}}
    gas = {"kind": "producer", "capacity_mw": 9000, "marginal_cost_eur_mwh": 80}
    gas |= {
        "steps": [0.6, 0.8, 1, 1.3],
        "moving_costs": [0.1, 0.3, 0.6, 1, 2],
        "moving_step_mw": 80,
    }
    town = {
        "kind": "retailer",
        "forecast_mw": "A_load_forecast_mw",
        "actual_mw": "A_load_actual_mw",
    }
    agents: dict[str, dict[str, Any]] = {"town": town, "gas": gas}
    agents |= {f"owner{number}": owner | {"lean_mw": lean_mw} for number in range(owners)}
    return gc.load(
        {
            "format": 1,
            "start": "2024-01-01",
            "end": f"2024-01-{days:02}",
            "zones": {"A": {}},
            "generator": {"A": {"load": {"mean_mw": 5000}}},
            "markets": {"day_ahead": {}, "intraday": {"rounds": []}, "mfrr": {}}
            | {"settlement": {"fee_eur_mwh": 1.15}},
            "balancing": {"publication_delay_minutes": 0},
            "agents": {name: agent | {"zone": "A"} for name, agent in agents.items()},
        }
    )


def fleet_rows(owners: int, each_mw: float) -> list[list[str]]:
    pairs = [[gc.run(fleet(owners, each_mw, mw), seed) for mw in (each_mw, 0)] for seed in _SEEDS]
    gains_keur = [
        (run.profit_eur() - idle.profit_eur()).filter(like="owner").sum() / 1e3
        for run, idle in pairs
    ]

    def mean_mw(column: str, arm: int) -> str:
        return f"{sum(pair[arm].zones[column].abs().mean() for pair in pairs) / len(pairs):.0f}"

    volumes = (
        mean_mw("from_intent_mwh", 0),
        mean_mw("imbalance_mwh", 1),
        mean_mw("imbalance_mwh", 0),
    )
    return [
        [f"{owners} of {each_mw:,} MW", *volumes, "; ".join(f"{gain:z,.0f}" for gain in gains_keur)]
    ]


def _rows(name: str, pool: Executor, data: str) -> Iterator[list[list[str]]]:
    if name == "passive":
        return pool.map(fleet_rows, *zip(*_FLEETS, strict=True))
    measure, cases = (norway_rows, _NORWAY_CASES) if name == "intraday" else (follower_rows, _ZONES)
    return pool.map(measure, cases, [data] * len(cases))


def main() -> None:
    names = ["intraday", "follower", "passive"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("norway", help="Norway's series of 2021")
    parser.add_argument("--only", nargs="+", choices=names, default=names, metavar="NAME")
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        started = {name: _rows(name, pool, arguments.norway) for name in arguments.only}
        for name, parts in started.items():
            rows = [row for part in parts for row in part]
            rewrite(PAGE, {name: markdown(headings(PAGE, name), rows)})


if __name__ == "__main__":
    main()
