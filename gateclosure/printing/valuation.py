"""A valuation's tables, as the terminal shows them."""

from collections.abc import Iterator
from math import isnan

from gateclosure.printing.layouts import Column, Layout, thousands
from scenarios.study_results import Study

_RATIO = Column("Ratio, %", 1, 100)
_MEASURES = {
    "revenue_eur": Column("Revenue"),
    "wear_eur": Column("Wear"),
    "operating_profit_eur": Column("Operating profit"),
    "fixed_cost_eur": Column("Fixed cost"),
    "profitability_ratio": _RATIO,
}
VALUE_LAYOUTS: dict[str, Layout] = {
    "markets": (
        "By market, with perfect foresight",
        {
            "revenue_eur": Column("Revenue, EUR"),
            "capacity_eur": Column("For capacity"),
            "sold_mwh": Column("Sold, MWh"),
            "bought_mwh": Column("Bought"),
            "reserve_mw": Column("Held, MW", 2),
        },
    ),
    "foresight": (
        "EUR over these days, by the prices that it plans on. The first is an upper bound.",
        _MEASURES,
    ),
    "use_cases": ("EUR, by the markets that are stacked", _MEASURES),
    "sizes": (
        "Thousand EUR, by size in MW",
        {
            "revenue_eur": thousands("Revenue"),
            "operating_profit_eur": thousands("Operating profit"),
            "gain_eur_mw": Column("Gain per MW", 1, 1e-3),
            "net_profit_eur": thousands("Net profit"),
            "profitability_ratio": _RATIO,
        },
    ),
    "price_model": (
        "The price model in EUR/MWh, fitted on alternate weeks and scored on the rest",
        {
            "mean_error_eur_mwh": Column("Mean error", 2),
            "rms_error_eur_mwh": Column("RMS error", 2),
            "mean_eur_mwh": Column("Mean", 2),
            "deviation_eur_mwh": Column("Deviation", 2),
        },
    ),
    "renewables": (
        "Day-ahead alone, as wind and solar power are scaled. Unseen hours lie beyond the fit.",
        {
            "renewable_share": Column("Of load, %", 1, 100),
            "mean_eur_mwh": Column("Price", 1),
            "deviation_eur_mwh": Column("Deviation", 1),
            "unseen_share": Column("Unseen, %", 1, 100),
            "operating_profit_eur": Column("Profit, EUR"),
            "profitability_ratio": _RATIO,
        },
    ),
    "simulation": (
        "As an agent, in EUR by size in MW. The bounds have perfect foresight of the prices\n"
        "without it, and of those that it caused.",
        {
            "earned_eur": Column("Earned"),
            "bound_eur": Column("Price taker"),
            "bound_at_own_prices_eur": Column("At its own prices"),
            "earned_share": Column("Earned, %", 1, 100),
        },
    ),
}


def opening_lines(study: Study) -> Iterator[str]:
    """The regime's markets, and what keeps the asset from them."""
    if (access := study.tables.get("access")) is None:
        return
    yield study.headline["regime"]
    width = access.index.str.len().max()
    for name, row in access.iterrows():
        yield f"  {name:<{width}}  {row['status']:<16}  {row['title']} ({row['product']})"
    for heading in ("barrier", "hurdles"):
        for text, rows in access[access[heading] != ""].groupby(heading, sort=False):
            yield f"{heading.removesuffix('s').capitalize()} in {', '.join(rows.index)}: {text}"


def closing_lines(study: Study) -> Iterator[str]:
    found = study.headline
    if "break_even_eur_kwh" not in found:
        return
    if found["plain_charging_eur"]:
        yield (
            f"Charging on arrival would cost {found['plain_charging_eur']:,.0f} EUR. "
            f"Against that, the fleet gains {found['gain_eur']:,.0f} EUR."
        )
    yield f"It breaks even at an investment of {found['break_even_eur_kwh']:,.1f} EUR/kWh."
    if found["wear_eur"] and not found["annual_fixed_cost_eur"]:
        yield "It has no fixed cost, so the ratio is profit over wear alone."
    if found["annual_fixed_cost_eur"] and found["years"] != 1:
        yield (
            f"A year's fixed cost is {found['annual_fixed_cost_eur']:,.0f} EUR, of which these "
            f"days bear {found['years']:.1%}."
        )
    if not isnan(share := found.get("break_even_cost_share", float("nan"))):
        yield f"If wear falls with it, both must come to {share:.1%} of today's."
    if "ample_size_mw" in found:
        yield from _size_lines(study)
    if "simulated" in found:
        yield f"The simulation is {found['simulated']}."
    if (left_out := study.tables.get("left_out")) is not None:
        yield from (f"Left out: {part}. {reason}" for part, reason in left_out["reason"].items())


def _size_lines(study: Study) -> Iterator[str]:
    found, largest_mw = study.headline, study.headline["largest_profitable_mw"]
    if not isnan(found["ample_size_mw"]):
        yield (
            f"The markets are full at {found['ample_size_mw']:,.10g} MW. Their potential is a "
            f"revenue of {found['market_potential_eur']:,.0f} EUR, and a gain of "
            f"{found['potential_gain_eur']:,.0f} EUR."
        )
    if isnan(largest_mw):
        yield "Every size in the sweep covers its fixed cost."
    elif largest_mw:
        yield f"The largest size that covers its fixed cost is {largest_mw:,.1f} MW."
    else:
        yield "No size covers its fixed cost."
