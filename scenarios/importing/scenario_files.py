"""The files of an imported system: the scenario, its tables, its series, and the list of notes."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import tomli_w

from scenarios.importing.system import HIGHEST_EUR_MWH, System
from scenarios.reading.limits import YEARS
from scenarios.reading.tidy import Tidy
from simulator.common.arrays import Indices
from simulator.common.errors import InputError

SCENARIO, NOTES = "scenario.toml", "import-notes.txt"
_UNDATED_START = pd.Timestamp("2024-01-01", tz="UTC")

_TABLES = {
    "lines": 'of = "lines"\n',
    "plants": f"""defaults = {{ kind = "producer" }}
types.must_run.conduct.markup_eur_mwh.day_ahead = {-2 * HIGHEST_EUR_MWH:.0f}
types.must_run.intraday_limit_mw = 0
types.must_run.redispatch_limit_mw = 0
types.must_run.mfrr_limit_mw = 0
""",
    "batteries": 'defaults = { kind = "der_aggregator", assets.store.kind = "battery" }\n',
    "uncertain": """\
defaults.forecast_mw = "{name}_{type}_forecast_mw"
defaults.actual_mw = "{name}_{type}_forecast_mw"
types.load.kind = "retailer"
types.wind.kind = "wind_brp"
types.wind.strategy = "point"
types.solar.kind = "wind_brp"
types.solar.strategy = "point"

## Forecast errors: remove the # from these lines. What happens is then drawn around each forecast.
# types.load.actual_mw = "{name}_load_actual_mw"
# types.wind.actual_mw = "{name}_wind_actual_mw"
# types.solar.actual_mw = "{name}_solar_actual_mw"
""",
}
_LATER_MARKETS = """\
## The later markets: remove the # from these lines.
# [markets.intraday]
# [markets.mfrr]
# [markets.settlement]
"""


class Imported(NamedTuple):
    """A system with its times, or just their number, and the auction that the source has."""

    system: System
    times: pd.DatetimeIndex | int
    limits_eur_mwh: tuple[float, float] | None = None
    product_minutes: int = 15


def scenario_files(imported: Imported, description: str) -> dict[str, bytes]:
    system = imported.system
    system.close()
    if not any(system.rows.get(table) for table in ("plants", "uncertain", "batteries")):
        raise InputError(f"{system.origin}: it has no plants or loads to import. Check the path.")
    times, rows, step_minutes = _whole_days(imported.times, system)
    # In a mesh, a price can lie far outside the range of the costs.
    cap = min(max(4000.0, 10 * system.dearest_eur_mwh), HIGHEST_EUR_MWH)
    lowest, highest = imported.limits_eur_mwh or (-cap, cap)
    auction = {
        "product_minutes": max(step_minutes, imported.product_minutes),
        "min_price_eur_mwh": lowest,
        "max_price_eur_mwh": highest,
    }
    table = {
        "format": 1,
        "description": description,
        "start": times[0].date(),
        "end": times[-1].date(),
        "timezone": "UTC",
        "step_minutes": step_minutes,
        "zones": {zone: {} for zone in system.zones.values()},
        **({"data": {"files": ["series.csv"]}} if system.series else {}),
        "markets": {"day_ahead": auction},
    }
    parts = [
        f"## {NOTES} lists what was left out or approximated.\n{tomli_w.dumps(table)}",
        _LATER_MARKETS,
    ]
    parts += [f'[tables.{name}]\nfile = "{name}.csv"\n{_TABLES[name]}' for name in system.rows]
    texts = {
        f"{name}.csv": pd.DataFrame(own).to_csv(index=False, lineterminator="\n")
        for name, own in system.rows.items()
    }
    notes = [f"{what}: {', '.join(names)}\n" for what, names in system.notes.items()]
    texts |= {SCENARIO: "\n".join(parts), NOTES: "".join(notes) or "Nothing was left out.\n"}
    files = {name: text.encode() for name, text in texts.items()}
    if system.series:
        series = pd.DataFrame({name: values[rows] for name, values in system.series.items()}, times)
        files["series.csv"] = Tidy(series, step_minutes, []).as_csv()
    return files


def _whole_days(
    given: pd.DatetimeIndex | int, system: System
) -> tuple[pd.DatetimeIndex, Indices, int]:
    """The steps of a run, with the source's period for each, and their length."""
    times = given if isinstance(given, pd.DatetimeIndex) else None
    count = given if isinstance(given, int) else len(given)
    gaps = [] if times is None else np.unique(np.diff(times) / pd.Timedelta(minutes=1)).tolist()
    minutes = int(gaps[0]) if gaps else 60
    is_even = len(gaps) <= 1 and minutes > 0 and minutes % 15 == 0
    if times is None or not is_even or times[0].minute % 15 or times[0].year not in YEARS:
        system.note(
            "The periods have no even times that fit, and became hours", ["from 2024-01-01"]
        )
        times, minutes = pd.date_range(_UNDATED_START, periods=count, freq="h"), 60
    step_minutes = 15 if minutes % 60 or times[0].minute else 60
    if minutes != step_minutes:
        system.note("Each period's values are held over shorter steps", [f"{step_minutes} minutes"])
    end = times[-1] + pd.Timedelta(minutes=minutes)
    steps = pd.date_range(
        times[0].floor("D"), end.ceil("D"), freq=f"{step_minutes}min", inclusive="left"
    )
    if added := int(((steps < times[0]) | (steps >= end)).sum()):
        what = "A run has whole days, so the first or last period's values are repeated"
        system.note(what, [f"{added} steps"])
    return steps, (times.searchsorted(steps, side="right") - 1).clip(0), step_minutes
