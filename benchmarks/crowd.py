"""A system of any number of parties, with every market on. Each party keeps its size."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

_MARKETS = ("reserve_capacity", "day_ahead", "preflex", "intraday", "mfrr", "settlement")
_ZONES = ("north", "south")
_FIRST_DAY = date(2024, 1, 1)


def write_crowd(folder: Path, parties: int, days: int) -> Path:
    """Each hundred has 48 producers, 40 retailers, 10 wind parties and 2 aggregators."""
    hundreds, chance = parties // 100, np.random.default_rng(0)
    tables = [
        f"format = 1\nstart = {_FIRST_DAY}\nend = {_FIRST_DAY + timedelta(days - 1)}",
        f'timezone = "Europe/Oslo"\nbalancing.automatic_reserve_mw = {300 * hundreds}',
        *(f"[markets.{market}]" for market in _MARKETS),
        f'[[lines]]\nfrom = "north"\nto = "south"\ncapacity_mw = {200 * hundreds}',
    ]
    for zone in _ZONES:
        tables.append(
            f"[zones.{zone}]\ninitial_reserve_mw = {100 * hundreds}\n[generator.{zone}]\n"
            f"wind.capacity_mw = {500 * hundreds}\nload.mean_mw = {1000 * hundreds}"
        )
        keys = {
            "producer": [
                f"capacity_mw = 80\nmarginal_cost_eur_mwh = {cost:.2f}\nmfrr_markup = 0.1"
                for cost in chance.uniform(20, 120, 24 * hundreds)
            ],
            "retailer": _sharing(f"{zone}_load", 20 * hundreds),
            "wind_brp": [
                f'{shared}\nstrategy = "stochastic"'
                for shared in _sharing(f"{zone}_wind", 5 * hundreds)
            ],
            "der_aggregator": hundreds
            * ['assets.battery = { kind = "battery", power_mw = 10, energy_mwh = 40 }'],
        }
        tables += [
            f'[agents.{zone}_{kind}_{number}]\nkind = "{kind}"\nzone = "{zone}"\n{own}'
            for kind, each in keys.items()
            for number, own in enumerate(each)
        ]
    (path := folder / f"crowd_{parties}.toml").write_text("\n".join(tables) + "\n", "utf-8")
    return path


def _sharing(series: str, count: int) -> list[str]:
    columns = f'forecast_mw = "{series}_forecast_mw"\nactual_mw = "{series}_actual_mw"'
    return count * [f"{columns}\nshare = {1 / count}"]
