"""A year of series for a study that is given no data."""

from datetime import date

import numpy as np
import pandas as pd

from scenarios.config.loading import load
from scenarios.series.generator import Generator, SolarGenerator
from scenarios.studies.hourly_data import column_names
from simulator.common.errors import InputError, suggest
from simulator.common.random_streams import Streams
from simulator.time.clock import Clock

DEFAULT_YEAR = 2021


def generated_zone(
    zone: str, year: int, timezone: str, seed: int, key: str = "zone", source: str = "wind"
) -> pd.DataFrame:
    """The day-ahead price of a zone of `norway`, with its wind or with 1,000 MW of solar."""
    zones = {name: parts for name, parts in load("norway").generator.items() if parts.wind}
    if zone not in zones:
        raise InputError(
            f"{key}: there are no generated series for '{zone}'. Give them with --data, or "
            f"choose another zone. {suggest(zone, zones)}"
        )
    clock = Clock(date(year, 1, 1), date(year, 12, 31), timezone, 60)
    parts = zones[zone].model_copy(update={"solar": SolarGenerator(capacity_mw=1000)})
    generator = Generator({zone: parts}, clock, seed, history_days=0)
    names = column_names(zone, source)
    table = pd.DataFrame({key: generator.column(name) for key, name in names.items()})
    return table.reindex(clock.times(clock.periods)).tz_convert(timezone)


def _hours_since_1970(table: pd.DataFrame) -> range:
    first = int(table.index[0].timestamp()) // 3600
    return range(first, first + len(table))


def generated_imbalance_eur_mwh(table: pd.DataFrame, seed: int) -> pd.Series:
    """Regulation that lasts for hours and leans against the forecast's error, as in Denmark.

    About a quarter of the hours lie above day-ahead and a third below, by 30% of it on average.
    """
    hours, streams = _hours_since_1970(table), Streams(seed)
    error_mw = table["actual_mw"] - table["forecast_mw"]
    shortage = 0.95 * streams.hourly_noise("regulation", hours, 0.72)[0]
    shortage -= 0.3 * (error_mw / error_mw.std()).to_numpy()
    depth = np.maximum(shortage - 0.67, 0) - np.maximum(-shortage - 0.36, 0)
    size = np.exp(0.5 * streams.hourly_noise("regulation price", hours, 0.5)[0])
    return table["day_ahead_eur_mwh"] * (1 + 0.68 * depth * size)
