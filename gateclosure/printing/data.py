"""What `data convert` and `data fetch` understood, for the user to check."""

import numpy as np
from rich.console import Console

from scenarios.reading.columns.contents import Contents
from scenarios.reading.columns.curves import Column, written
from scenarios.reading.data_set import DataSet
from scenarios.reading.notation.units import in_mega, is_energy, split_name
from scenarios.reading.tidy import Tidy

_MOST_PARTS = 12


def print_report(data: DataSet, tidy: Tidy, console: Console) -> None:
    parts = [part for file in data.files for part in file.contents]
    for part in parts[:_MOST_PARTS]:
        console.print(part.origin, style="bold")
        for heading, text in _facts(part).items():
            if text:
                console.print(f"  {heading:<12}{text}")
    if len(parts) > _MOST_PARTS:
        console.print(f"and {len(parts) - _MOST_PARTS} more")

    table = tidy.table
    console.print(
        f"\n{len(table):,} rows of {tidy.step_minutes} minutes, from "
        f"{table.index[0]:%Y-%m-%dT%H:%MZ} to {table.index[-1]:%Y-%m-%dT%H:%MZ}",
        style="bold",
    )
    width = max(map(len, table.columns))
    console.print(f"  {'Column':<{width}}  {'Unit':<8}  {'Mean':>10}  Gaps")
    for name, values in table.items():
        missing = values.isna()
        gaps = f"{missing.sum():,}, the first at {missing.idxmax():%Y-%m-%dT%H:%MZ}"
        console.print(
            f"  {name:<{width}}  {_spelt(split_name(name)[1]):<8}  {values.mean():>10,.2f}  "
            f"{gaps if missing.any() else 'none'}"
        )
    for note in _notes(data, tidy):
        console.print(note)


def _facts(part: Contents) -> dict[str, str]:
    curves = [column.curve for column in part.columns]
    steps = np.unique(np.concatenate([np.unique(curve.minutes) for curve in curves]))
    listed = " and ".join(map(str, steps)) if len(steps) < 4 else f"{steps[0]} to {steps[-1]}"
    first = min(curve.starts[0] for curve in curves)
    stop = max(curve.starts[-1] + curve.minutes[-1] for curve in curves)
    return {
        "Layout": part.layout,
        "Time zone": part.timezone,
        "Periods": part.periods,
        "Resolution": f"{listed} minutes",
        "Span": f"{written(first)} until {written(stop)}",
        "Converted": ", ".join(sorted(set(filter(None, map(_conversion, part.columns))))),
        "Left out": ", ".join(part.text_columns) + " (no numbers)" * bool(part.text_columns),
    }


def _conversion(column: Column) -> str:
    given, unit = column.written_unit or column.name.unit, in_mega(column.name.unit)[0]
    per_period = " per period" * (is_energy(given) and not is_energy(unit))
    return f"{_spelt(given)}{per_period} to {_spelt(unit)}" * (given != unit)


def _notes(data: DataSet, tidy: Tidy) -> list[str]:
    names = list(tidy.table.columns)
    added = [str(c.name) for c in data.derived.values() if str(c.name) in names]
    no_zone = [str(c.name) for c in data.given.values() if not c.name.zone and c.is_published]
    notes = {
        "Left out, as they have no values: {}.": tidy.empty,
        "Made from their parts: {}.": added,
        "Kept apart, as their files say different things of them: {}.": [
            str(column.name) for column in data.given.values() if column.has_traits_in_name
        ],
        "The file does not say whose dollar {} is in. Give --rename dollar=usd, or the like.": [
            name for name in names if "dollar" in split_name(name)[1]
        ],
        "The file names no zone for {}. Give one with --zone.": no_zone,
        "The file gives no unit for {}. Give one with --rename OLD=NEW_mw, or the like.": [
            name for name in names if not split_name(name)[1]
        ],
        "Only the file's name says what {} is. Give --rename wind_or_solar=wind, or the like.": [
            name for name in names if "wind_or_solar" in name
        ][:1],
    }
    return [note.format(", ".join(named)) for note, named in notes.items() if named]


def _spelt(unit: str) -> str:
    text = unit.upper().replace("WH", "Wh").replace("KW", "kW").replace("PER_", "per ")
    return text.replace("_", "/") or "unknown"
