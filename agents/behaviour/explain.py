"""The reasons of any party that trades towards its balance."""

from agents.behaviour.experience import Prices
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.common.formatting import eur_mwh, mw


def gap(surplus_mw: float) -> str:
    if abs(surplus_mw) < NEGLIGIBLE_MW:
        return "It expected to be in balance."
    return f"It expected to be {mw(abs(surplus_mw))} {'long' if surplus_mw > 0 else 'short'}."


def settling(prices: Prices) -> str:
    return (
        f"In settlement it expected to pay {eur_mwh(prices.deficit_eur_mwh)} for a deficit, and to "
        f"get {eur_mwh(prices.surplus_eur_mwh)} for a surplus, any fee included."
    )


def price_limit(prices: Prices, sale_mw: float) -> str:
    """For the order that closes a gap."""
    if sale_mw > 0:
        return f"Its limit is the {eur_mwh(prices.surplus_eur_mwh)} that it expected for a surplus."
    return f"Its limit is the {eur_mwh(prices.deficit_eur_mwh)} that it expected a deficit to cost."


def patience(revision_mw: float) -> str:
    if not revision_mw:
        return "No more news was due before closing, so it had no reason to wait."
    return (
        f"The forecast could still move by about {mw(revision_mw)} before closing, so it would "
        "trade only what it needed either way."
    )
