"""What a run did, hour by hour, under the names of the observed outcomes."""

import pandas as pd

from scenarios.history.intraday_volume import traded_mwh
from scenarios.history.moments import clock_of
from simulator.results.run_folder import Run


def simulated_hours(run: Run) -> pd.DataFrame:
    """A row for each hour and zone."""
    clock, tables = clock_of(run), {}
    for zone, rows in run.zones.groupby("zone", sort=False, observed=True):
        rows = rows.set_index("time")
        reference = rows["reference_eur_mwh"]
        table = pd.DataFrame(
            {
                "day_ahead_eur_mwh": rows["day_ahead_eur_mwh"],
                "gap_eur_mwh": rows["imbalance_eur_mwh"].astype(float) - reference,
                "mfrr_up_mw": clock.mw(rows["mfrr_up_mwh"]),
                "mfrr_down_mw": clock.mw(rows["mfrr_down_mwh"]),
                "intraday_gap_eur_mwh": rows["intraday_eur_mwh"].astype(float) - reference,
                "intraday_mw": clock.mw(traded_mwh(run, zone).reindex(rows.index).fillna(0.0)),
            },
            dtype=float,
        )
        tables[str(zone)] = table.groupby(table.index.floor("h")).mean()
    return pd.concat(tables, names=["zone", "time"]).reset_index()
