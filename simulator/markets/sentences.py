"""Sentences that several markets tell a story with."""

from collections.abc import Iterator, Mapping

import pandas as pd

from simulator.common.formatting import WORTH_TELLING_MW, eur, eur_mwh, mw
from simulator.markets.base import Outcome, Wording

REGULATING = Wording(sell="Regulate up", buy="Regulate down")


def counts(volume: float) -> bool:
    return abs(volume) >= WORTH_TELLING_MW


def zone_price(outcome: Outcome, column: str, verb: str = "cleared") -> Iterator[str]:
    if pd.notna(price := outcome.zone.get(column)):
        yield f"Zone {outcome.own['zone']} {verb} at {eur_mwh(price)}."


def capacity_traded(outcome: Outcome, products: Mapping[str, str]) -> Iterator[str]:
    """`products` has the start of each one's columns, and its name."""
    for key, name in products.items():
        if counts(sold_mw := outcome.own.get(f"{key}_mw", 0.0)):
            verb, price = "sold" if sold_mw > 0 else "bought", eur(outcome.zone[f"{key}_eur_mw"])
            yield f"It {verb} {mw(abs(sold_mw))} of {name}. The zone's price was {price}/MW/h."
