"""ASSUME's side of the peer benchmark. It runs in an environment that has only ASSUME.

In the job's folder: python assume_job.py together|apart
"""

import sys
from datetime import timedelta

import pandas as pd
from assume import World
from assume.common.fast_pandas import FastIndex
from assume.common.forecaster import DemandForecaster, PowerplantForecaster
from assume.common.market_objects import MarketConfig, MarketProduct
from dateutil import rrule

_MARKET, _HOUR, _DAY = "EOM", timedelta(hours=1), timedelta(days=1)


def main(form: str) -> None:
    """The plants have one operator `together`, or one each `apart`. It names the output too."""
    plants = pd.read_csv("plants.csv")
    demand = pd.read_csv("demand.csv", index_col="time", parse_dates=True).tz_localize(None)
    first, last = demand.index[0].to_pydatetime(), demand.index[-1].to_pydatetime()
    start, end = first - _DAY, last + _HOUR
    index = FastIndex(start, end + _DAY, freq="h")

    world = World(export_csv_path=form, log_level="ERROR")
    world.setup(start, end, "job", save_frequency_hours=24, index=index)
    openings = rrule.rrule(rrule.DAILY, dtstart=start, until=end, cache=True)
    products = [MarketProduct(duration=_HOUR, count=24, first_delivery=_DAY)]
    world.add_market_operator("exchange")
    world.add_market(
        "exchange",
        MarketConfig(_MARKET, openings, _HOUR, "pay_as_clear", products, maximum_bid_volume=1e9),
    )

    world.add_unit_operator("operator")
    for name, capacity_mw, cost_eur_mwh in plants.itertuples(index=False):
        keys = {
            "technology": "plant",
            "bidding_strategies": {_MARKET: "powerplant_energy_naive"},
            "max_power": capacity_mw,
            "additional_cost": cost_eur_mwh,
        }
        forecaster = PowerplantForecaster(index, fuel_prices={"others": 0, "co2": 0})
        if form == "apart":
            world.add_unit_operator(name)
        world.add_unit(
            name, "power_plant", name if form == "apart" else "operator", keys, forecaster
        )
    load_mw = demand["load_mw"].reindex(pd.date_range(start, end + _DAY, freq="h"), fill_value=0.0)
    keys = {
        "technology": "demand",
        "bidding_strategies": {_MARKET: "demand_energy_naive"},
        "min_power": 0,
        "max_power": -load_mw.max(),
    }
    world.add_unit("town", "demand", "operator", keys, DemandForecaster(index, demand=-load_mw))
    world.run()


if __name__ == "__main__":
    main(sys.argv[1])
