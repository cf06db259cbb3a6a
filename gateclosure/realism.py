"""The statistics by which a simulated market is held against a real one."""

import numpy as np
import pandas as pd

from simulator.run_folder import Run

# Real prices are published to the cent.
_LEAST_GAP_EUR_MWH = 0.005


def market_statistics(run: Run) -> pd.DataFrame:
    """By zone. A gap is a price less day-ahead, and shares of the price are of its mean."""
    per_hour = 60 / run.manifest["scenario"]["step_minutes"]
    rows = {}
    for zone, periods in run.zones.groupby("zone", sort=False):
        day_ahead = periods["reference_eur_mwh"]
        gap, price = periods["imbalance_eur_mwh"].astype(float) - day_ahead, day_ahead.abs().mean()
        direction = np.sign(gap) * (gap.abs() > _LEAST_GAP_EUR_MWH)
        scale = price or np.nan
        rows[zone] = {
            "price_eur_mwh": price,
            "above_share": (direction > 0).mean(),
            "below_share": (direction < 0).mean(),
            "autocorrelation": _autocorrelation(direction, lag=round(per_hour)),
            "mean_gap_share": gap.abs().mean() / scale,
            "median_gap_share": gap.abs().median() / scale,
            "p99_gap_share": gap.abs().quantile(0.99) / scale,
            "mfrr_up_mw": periods["mfrr_up_mwh"].mean() * per_hour,
            "mfrr_down_mw": periods["mfrr_down_mwh"].mean() * per_hour,
            "intraday_gap_share": (periods["intraday_eur_mwh"] - day_ahead).abs().mean() / scale,
            "median_imbalance_mw": periods["left_at_delivery_mwh"].abs().median() * per_hour,
        }
    return pd.DataFrame(rows).T


def median_intraday_mwh(run: Run) -> pd.Series:
    """By zone: an hour's trades that have a side in it."""
    zone_of, hours = run.agents.set_index("agent")["zone"], run.zones["time"].dt.floor("h").unique()
    trades = run.trades[run.trades["market"] == "intraday"]
    sellers, buyers = trades["seller"].map(zone_of), trades["buyer"].map(zone_of)
    volumes_mwh = {
        zone: trades["volume_mwh"] * ((sellers == zone) | (buyers == zone))
        for zone in run.zones["zone"].unique()
    }
    by_hour_mwh = pd.DataFrame(volumes_mwh).groupby(trades["time"].dt.floor("h")).sum()
    return by_hour_mwh.reindex(hours, fill_value=0.0).median()


def _autocorrelation(direction: pd.Series, lag: int) -> float:
    varies = direction.iloc[lag:].nunique() > 1 and direction.iloc[:-lag].nunique() > 1
    return direction.autocorr(lag) if varies else np.nan
