"""A study's tables, as the terminal shows them."""

from rich.console import Console

from gateclosure.printing.layouts import Column, Layout, thousands
from gateclosure.printing.tables import as_table, show
from gateclosure.printing.valuation import VALUE_LAYOUTS, closing_lines, opening_lines
from scenarios.study_results import Study

_LAYOUTS: dict[str, Layout] = VALUE_LAYOUTS | {
    "costs": (
        "Wind's expected cost of errors and revenue in thousand EUR, and its bids in GWh.\n"
        "A lower bid cuts both, so where the GWh differ, judge a case by its revenue.",
        {
            "cost_eur": thousands("Cost"),
            "intraday_eur": thousands("Intraday"),
            "flexibility_eur": thousands("Options"),
            "deficit_eur": thousands("Deficits"),
            "revenue_eur": thousands("Revenue"),
            "bid_mwh": thousands("GWh"),
        },
    ),
    "revenue_curve": (
        "The DERs' revenue in thousand EUR, and the mean MW bought, by price share",
        {
            "fixed_eur": thousands("Revenue"),
            "fixed_mw": Column("MW", 1),
            "resale_eur": thousands("Revenue with resale"),
            "resale_mw": Column("MW with resale", 1),
        },
    ),
    "flexibility": (
        "Flexibility, with the fixed intraday price",
        {
            "bought_mw": Column("Mean bought, MW", 1),
            "value_eur_mw": Column("Value, EUR/MW", 1),
            "called_share": Column("Called, %", 1, 100),
        },
    ),
    "median_deficits": (
        "The median hour's deficit before intraday, MWh, without and with PreFlex",
        {
            "expected_without_mwh": Column("Expected", 1),
            "expected_with_mwh": Column("With", 1),
            "worst_without_mwh": Column("Lowest outcome", 1),
            "worst_with_mwh": Column("With", 1),
        },
    ),
    "strategies": (
        "Thousand EUR. CVaR is of an hour's imbalance cost, and the gain is over point.\n"
        "Revenue and gain include options and called energy. Imbalance and CVaR do not.",
        {
            "revenue_eur": thousands("Revenue"),
            "imbalance_cost_eur": thousands("Imbal."),
            "cost_cvar_eur": Column("CVaR", 2, 1e-3),
            "gain_eur": thousands("Gain"),
            "gain_margin_eur": thousands("+/- 95%"),
            "best_day_gain_eur": thousands("Best day"),
        },
    ),
    "cases": (
        "Once the update is known: for the keys given, and in the paper's cases",
        {
            "early_mw": Column("Early, MW", 2),
            "late_mw": Column("Late, MW", 2),
            "early_cost_eur": Column("Early, EUR", 2),
            "late_cost_eur": Column("Late, EUR", 2),
            "expected_cost_eur": Column("With penalty", 2),
        },
    ),
    "auctions": (
        "Expected over all updates, with both auctions and with each alone",
        {
            "early_mw": Column("Early, MW", 2),
            "late_mw": Column("Late, MW", 2),
            "cost_eur": Column("Cost, EUR", 2),
        },
    ),
    "sensitivities": (
        "The same as one ratio varies: MW and EUR with both auctions, and EUR with one",
        {
            "both_early_mw": Column("Early", 2),
            "both_late_mw": Column("Late", 2),
            "both_cost_eur": Column("Cost", 2),
            "first_cost_eur": Column("First only", 2),
            "second_cost_eur": Column("Second only", 2),
        },
    ),
    "uses": (
        "By the battery's use. The internal schedules all remove the most imbalance.",
        {
            "income_eur": Column("Income, EUR"),
            "gain_eur": Column("Gain, EUR"),
            "gain_share": Column("%", 1, 100),
            "discharged_mwh": Column("Out, MWh"),
            "imbalance_mwh": Column("Imbalance, MWh"),
        },
    ),
    "example": (
        "Miettinen's worked example",
        {"bid_mw": Column("Bid, MW", 1), "expected_revenue_eur": Column("Expected revenue", 1)},
    ),
}


def print_study(study: Study, console: Console) -> None:
    console.print(f"\n{study.title}\n", style="bold")
    if lines := list(opening_lines(study)):
        console.print("\n".join(lines), end="\n\n")
    _print_tables(study, console)
    for line in closing_lines(study):
        console.print(line)


def _print_tables(study: Study, console: Console) -> None:
    for name, table in ((name, table) for name, table in study.tables.items() if name in _LAYOUTS):
        caption, columns = _LAYOUTS[name]
        shown = table[list(columns)] * [column.factor for column in columns.values()]
        shown.columns = [column.heading for column in columns.values()]
        decimals = [column.decimals for column in columns.values()]
        console.print(f"{caption}\n")
        if shown.index.name == "power_mw":
            shown.index = [f"{size_mw:,.10g}" for size_mw in shown.index]
        if shown.index.nlevels == 1:
            show(console, as_table(shown, "", decimals))
            continue
        for key in shown.index.unique(0):
            rows = shown.xs(key)
            if rows.index.nlevels > 1:
                rows.index = [" ".join(labels) for labels in rows.index]
            show(console, as_table(rows, key.replace("_", " ").capitalize(), decimals))
