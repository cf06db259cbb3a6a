"""What binds in a meshed grid, and what the markets overload."""

import pandas as pd

from scenarios.history.branches import overload_mw
from scenarios.history.moments import clock_of
from simulator.accounting.checks import TOLERANCE
from simulator.results.run_folder import Run

_MOST_ROWS = 15


def binding_elements(run: Run) -> pd.DataFrame | None:
    """Those that were full for the longest. None without a mesh."""
    if not run.table_path("elements").exists():
        return None
    rows, clock = run.elements, clock_of(run)
    loads_mw = rows[["day_ahead_mw", "flow_mw"]]
    full_hours = clock.mwh(1.0) * loads_mw.ge(rows["ram_mw"] - TOLERANCE["MW"], axis=0)
    table = full_hours.groupby(rows["element"]).sum()
    table.columns = ["Full day-ahead, h", "Full at delivery, h"]
    shadow = rows["shadow_price_eur_mwh"].groupby(rows["element"]).sum(min_count=1)
    table["Mean shadow price, EUR/MWh"] = shadow / run.zones["time"].nunique()
    return table.sort_values(list(table), ascending=False).head(_MOST_ROWS)


def overloaded_branches(run: Run) -> pd.DataFrame | None:
    """By their physical flows at delivery. None without branches."""
    if not run.table_path("branches").exists():
        return None
    rows, hours = run.branches, clock_of(run).mwh(1.0)
    excess_mw = overload_mw(rows)
    by_branch = excess_mw[excess_mw > TOLERANCE["MW"]].groupby(rows["branch"])
    table = pd.DataFrame(
        {
            "Overloaded, h": hours * by_branch.size(),
            "Excess, MWh": hours * by_branch.sum(),
            "Most, MW": by_branch.max(),
        }
    )
    if "n_minus_1_overload_mw" in rows:
        worst_mw = rows.groupby("branch")["n_minus_1_overload_mw"].max()
        worst_mw = worst_mw[worst_mw > TOLERANCE["MW"]].sort_values(ascending=False)
        table = table.reindex(worst_mw.index, fill_value=0.0)
        table["Most after an outage, MW"] = worst_mw
    return table.sort_values("Excess, MWh", ascending=False, kind="stable").head(_MOST_ROWS)
