"""Series for a regime's markets, for a valuation that is given none."""

import numpy as np
import pandas as pd

from scenarios.series.generator import activity
from scenarios.valuation.regimes import Regime
from simulator.common.arrays import Array
from simulator.common.random_streams import Streams
from simulator.time.clock import Clock

_SPIKE_DEVIATION = 945**0.5  # of a normal variable to the fifth power
_ACTIVITY_DEVIATION = 0.63


def generated_prices(regime: Regime, clock: Clock, seed: int) -> pd.DataFrame:
    """Hourly, and under names without a zone."""
    times, streams = clock.times(clock.periods), Streams(seed)
    first = int(times[0].timestamp()) // 3600

    def noise(name: str, persistence: float) -> Array:
        return streams.hourly_noise(f"value {name}", range(first, first + len(times)), persistence)[
            0
        ]

    daily = activity(times.tz_convert(clock.timezone)) / _ACTIVITY_DEVIATION
    shared = 0.6 * daily + 0.8 * noise("shared", 0.97)
    columns = {}
    for name, market in regime.markets.items():
        if not (typical := market.typical):
            continue
        if market.kind == "energy":
            own = typical.own_deviation * noise(name, 0.6) ** 5 / _SPIKE_DEVIATION
            columns[f"{name}_eur_mwh"] = typical.mean + typical.shared_deviation * shared + own
        else:
            level = np.exp(0.6 * noise(name, 0.98) - 0.18)
            columns[f"{name}_capacity_eur_mw"] = typical.mean * level
        if typical.volume_mw is not None:
            what = "volume" if market.kind == "energy" else "purchased"
            columns[f"{name}_{what}_mw"] = np.full(len(times), typical.volume_mw)
        if typical.activation_share:
            # One signal for all, so that up and down are never activated together.
            signal = noise("activation", 0.6) * typical.activation_share
            sides = {"up": 2.5 * signal.clip(0), "down": 2.5 * (-signal).clip(0)}
            share = sides.get(market.kind, 1.25 * signal).clip(-1, 1)
            columns[f"{name}_activation_share"] = share
    # Activated energy that has no market of its own is paid like the first one's.
    firsts = [values for name, values in columns.items() if name.endswith("_eur_mwh")][:1]
    for market in regime.markets.values():
        if market.typical and market.energy_price and firsts:
            columns.setdefault(f"{market.energy_price}_eur_mwh", firsts[0])
    return pd.DataFrame(columns, times)
