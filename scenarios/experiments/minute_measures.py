"""The figures that only a run with minutes has. `docs/how-to/compare.md` defines each."""

import numpy as np
import pandas as pd

from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.physics.frequency import NOMINAL_HZ

_NORMAL_BAND_HZ = 0.1
_ROUNDING_HZ = 1e-9
_TREND = pd.Timedelta(minutes=31)


def minute_measures(realtime: pd.DataFrame, resolution_minutes: int) -> dict[str, float]:
    """Imbalances are summed over the zones first, since their sum moves the frequency."""
    by_time = realtime.groupby("time")
    imbalance_mw, structural_mw = by_time["imbalance_mw"].sum(), by_time["structural_mw"].sum()
    rest_mw = imbalance_mw - structural_mw
    swing_mw = rest_mw - rest_mw.rolling(_TREND, center=True).mean()

    def minutes(in_any_zone: pd.Series) -> float:
        return float(in_any_zone.groupby(realtime["time"]).any().sum() * resolution_minutes)

    deviation_hz = (realtime["frequency_hz"].astype(float) - NOMINAL_HZ).abs()
    return {
        "frequency_outside_minutes": minutes(deviation_hz > _NORMAL_BAND_HZ + _ROUNDING_HZ),
        "frequency_deviation_mhz": 1000 * float(np.sqrt((deviation_hz**2).mean())),
        "afrr_energy_mwh": realtime["afrr_mw"].abs().sum() * resolution_minutes / 60,
        "afrr_saturated_minutes": minutes(realtime["afrr_shortfall_mw"].abs() >= NEGLIGIBLE_MW),
        "minute_imbalance_mw": imbalance_mw.abs().mean(),
        "structural_imbalance_mw": structural_mw.abs().mean(),
        "oscillation_mw": float(np.sqrt((swing_mw**2).mean())),
    }
