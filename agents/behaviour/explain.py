"""The reasons of any party that trades towards its balance."""

from agents.behaviour.experience import Prices
from simulator.clearing.orders import Order
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.common.formatting import eur_mwh, mw
from simulator.forecasts.imbalance_price import ImbalanceOutlook


def gap(surplus_mw: float) -> str:
    if abs(surplus_mw) < NEGLIGIBLE_MW:
        return "It expected to be in balance."
    return f"It expected to be {mw(abs(surplus_mw))} {'long' if surplus_mw > 0 else 'short'}."


def settling(prices: Prices) -> str:
    return (
        f"In settlement it expected to pay {eur_mwh(prices.deficit_eur_mwh)} for a deficit, and to "
        f"get {eur_mwh(prices.surplus_eur_mwh)} for a surplus, any fee included."
    )


def imbalance_price(outlook: ImbalanceOutlook) -> str:
    return (
        f"The news pointed to an imbalance price of {eur_mwh(outlook.mean_eur_mwh)}, with a chance "
        f"of {outlook.up_chance:.0%} that it would lie above day-ahead and "
        f"{outlook.down_chance:.0%} below."
    )


def price_limit(order: Order) -> str:
    """For the order that closes a gap."""
    expected = "for a surplus" if order.side == "sell" else "a deficit to cost"
    return f"Its limit is the {eur_mwh(order.price_eur_mwh)} that it expected {expected}."


def patience(revision_mw: float) -> str:
    if not revision_mw:
        return "No more news was due before closing, so it had no reason to wait."
    return (
        f"The forecast could still move by about {mw(revision_mw)} before closing, so it would "
        "trade only what it needed either way."
    )
