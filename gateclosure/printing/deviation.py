"""What `deviate` prints."""

from collections.abc import Iterator

import pandas as pd
from rich.console import Console

from gateclosure.printing.tables import as_table, show
from scenarios.study_results import Study
from simulator.common.formatting import percent

_MOST_OTHERS = 8
_ENDINGS = {
    "settled": "The answers settled: no party found a better one to what the others do.",
    "cycling": "The answers went round in a circle, so this is no equilibrium. The last are shown.",
    "unsettled": "The answers had not settled when the rounds ran out. Give more with --rounds.",
}


def print_deviation(found: Study, console: Console) -> None:
    tables, inputs = found.tables, found.inputs
    console.print(f"\n{found.title}\n", style="bold")
    if "ending" in found.headline:
        console.print(f"{_ENDINGS[found.headline['ending']]}\n")
    for name, row in tables["parties"].iterrows():
        console.print(" ".join(_sentences(str(name), row, "ending" in found.headline)) + "\n")
    if "families" in tables:
        show(console, as_table(_gains(tables["families"]), "Each family alone", 0))
    if len(others := tables["others"]):
        largest = others.loc[others["gain_eur"].abs().nlargest(_MOST_OTHERS).index]
        show(console, as_table(_gains(largest.sort_values("gain_eur")), "Who pays, or gains", 0))
        total_eur = found.headline["total_change_eur"]
        console.print(f"All agents together, the deviating ones too: {total_eur:+z,.0f} EUR.")
    searched, measured = (len(inputs[key]) for key in ("search_seeds", "seeds"))
    console.print(
        f"Searched on {searched} seed{'s' * (searched > 1)} and measured on {measured} others, "
        "with 95% intervals. A deviation of another family might gain more."
    )
    for notice in inputs["notices"]:
        console.print(notice, style="yellow")


def _sentences(name: str, row: pd.Series, has_rivals: bool) -> Iterator[str]:
    if row["verdict"] == "no gain":
        yield f"{name} gains nothing: no deviation that was tried beat its strategy."
        return
    amount = f"{abs(row['gain_eur']):,.0f} EUR"
    interval = f"{row['low_eur']:+z,.0f} to {row['high_eur']:+z,.0f}"
    if row["honest_eur"] >= 1:
        amount += f", or {percent(abs(row['gain_eur']) / row['honest_eur'])} of its profit"
    if row["verdict"] == "gains" or (has_rivals and row["verdict"] == "loses"):
        yield f"{name} {row['verdict']} {amount} ({interval}). {row['does']}"
    else:
        yield (
            f"{name} has no clear gain. The best that the search found changed its profit by "
            f"{interval} EUR on fresh seeds. {row['does']}"
        )


def _gains(table: pd.DataFrame) -> pd.DataFrame:
    written = table[["gain_eur", "low_eur", "high_eur"]].map("{:+z,.0f}".format)
    interval = (written["low_eur"] + " to " + written["high_eur"]).where(
        table["verdict"] != "no gain", ""
    )
    return pd.DataFrame({"EUR": written["gain_eur"], "Interval": interval})
