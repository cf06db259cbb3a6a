"""What `clear` prints."""

from typing import Any

import pandas as pd
from rich.console import Console

from gateclosure.printing.tables import as_table, show


def print_clearing(result: dict[str, Any], console: Console) -> None:
    def by_period(columns: dict[str, list[float | None]]) -> pd.DataFrame:
        return pd.DataFrame(columns, index=[f"period {p}" for p in result["periods"]], dtype=float)

    show(console, as_table(by_period(result["prices_eur_mwh"]), "Price, EUR/MWh", decimals=2))
    if flows_mw := {f"{f['from']} to {f['to']}": f["flow_mw"] for f in result["flows"]}:
        show(console, as_table(by_period(flows_mw), "Flow, MW", decimals=3))
    if len(exports_mw := result["net_exports_mw"]) > 1:
        show(console, as_table(by_period(exports_mw), "Net export, MW", decimals=3))
        rent = {"All zones": result["congestion_rent_eur_h"]}
        show(console, as_table(by_period(rent), "Congestion rent, EUR/h", decimals=2))
    if full := result["full_elements"]:
        elements = pd.DataFrame(
            [(one["ram_mw"], one["shadow_price_eur_mwh"]) for one in full],
            index=[f"{one['name']}, period {one['period']}" for one in full],
            columns=["RAM, MW", "Shadow price, EUR/MWh"],
        )
        show(console, as_table(elements, "Full element", decimals=2))
    orders = {"Accepted, MW": result["accepted_mw"], "Rejected, MW": result["rejected_mw"]}
    show(console, as_table(pd.DataFrame(orders), "Order", decimals=3))
    if ratios := result["block_ratios"]:
        show(console, as_table(pd.DataFrame({"Accepted share": ratios}), "Block", decimals=3))
    if rejected := result["paradoxically_rejected"]:
        console.print(f"Paradoxically rejected: {', '.join(rejected)}.")
