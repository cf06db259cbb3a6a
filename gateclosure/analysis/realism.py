"""The statistics by which a simulated market is held against a real one."""

import numpy as np
import pandas as pd

from scenarios.history.intraday_volume import traded_mwh
from simulator.results.run_folder import Run

# Real prices are published to the cent.
_LEAST_GAP_EUR_MWH = 0.005


def market_statistics(run: Run) -> pd.DataFrame:
    """By zone. A gap is a price less day-ahead, and shares of the price are of its mean."""
    per_hour = 60 / run.manifest["scenario"]["step_minutes"]
    zones = run.zones.groupby("zone", sort=False)
    return pd.DataFrame({zone: zone_statistics(periods, per_hour) for zone, periods in zones}).T


def zone_statistics(periods: pd.DataFrame, per_hour: float = 1) -> dict[str, float]:
    """From one zone's rows of `zones`, or from real series under those names."""
    day_ahead = periods["reference_eur_mwh"]
    gap, price = periods["imbalance_eur_mwh"].astype(float) - day_ahead, day_ahead.abs().mean()
    direction = np.sign(gap) * (gap.abs() > _LEAST_GAP_EUR_MWH)
    scale, intraday_gap = price or np.nan, periods["intraday_eur_mwh"].astype(float) - day_ahead
    return {
        "price_eur_mwh": price,
        "above_share": (direction > 0).mean(),
        "below_share": (direction < 0).mean(),
        "autocorrelation": _autocorrelation(direction, lag=round(per_hour)),
        "mean_gap_share": gap.abs().mean() / scale,
        "median_gap_share": gap.abs().median() / scale,
        "p99_gap_share": gap.abs().quantile(0.99) / scale,
        "mfrr_up_mw": periods["mfrr_up_mwh"].mean() * per_hour,
        "mfrr_down_mw": periods["mfrr_down_mwh"].mean() * per_hour,
        "intraday_gap_share": intraday_gap.abs().mean() / scale,
        "intraday_autocorrelation": _autocorrelation(intraday_gap, lag=round(per_hour)),
        "intraday_rank_correlation": _correlation(intraday_gap, gap, "spearman"),
        "median_imbalance_mw": periods["left_at_delivery_mwh"].abs().median() * per_hour,
    }


def median_intraday_mwh(run: Run) -> pd.Series:
    """By zone: an hour's trades that have a side in it."""
    times = pd.DatetimeIndex(run.zones["time"].unique())
    volumes_mwh = {zone: traded_mwh(run, zone) for zone in run.zones["zone"].unique()}
    by_period_mwh = pd.DataFrame(volumes_mwh).reindex(times).fillna(0.0)
    return by_period_mwh.groupby(times.floor("h")).sum().median()


def _autocorrelation(values: pd.Series, lag: int) -> float:
    return _correlation(values, values.shift(lag), "pearson")


def _correlation(first: pd.Series, second: pd.Series, method: str) -> float:
    pairs = pd.concat([first, second], axis=1, ignore_index=True).dropna()
    return pairs.corr(method).iloc[0, 1] if pairs.nunique().min() > 1 else np.nan
