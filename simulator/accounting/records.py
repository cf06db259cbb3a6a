"""What happened at one gate of one period, by name and in the units of the results."""

from dataclasses import dataclass, field
from typing import NamedTuple

from simulator.time.timetable import Gate


class Bid(NamedTuple):
    """An order or a block, as far as it concerns one period."""

    agent: str
    zone: str
    asset: str
    side: str
    volume_mw: float
    price_eur_mwh: float
    option: str | None = None
    end_price_eur_mwh: float | None = None
    is_block: bool = False


class Deal(NamedTuple):
    """A trade, as far as it concerns one period."""

    market: str
    seller: str
    buyer: str
    volume_mwh: float
    price_eur_mwh: float


class Transfer(NamedTuple):
    """A payment for one period."""

    market: str
    payer: str
    payee: str
    amount_eur: float


class Expectation(NamedTuple):
    """Of all of a party's forecasts together. Load is negative."""

    output_mw: float
    deviation_mw: float


@dataclass
class GateRecord:
    """One gate of one period. A run folder gives only the deals and the transfers."""

    gate: Gate
    deals: list[Deal] = field(default_factory=list)
    transfers: list[Transfer] = field(default_factory=list)
    bids: list[Bid] = field(default_factory=list)
    resting: list[Bid] = field(default_factory=list)  # in the intraday book, as the gate closes
    refused_mw: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, list[str]] = field(default_factory=dict)  # of each party that took part
    decisions: dict[str, list[str]] = field(default_factory=dict)  # other than orders, in words
    deals_before_turn: dict[str, int] = field(default_factory=dict)  # how many, by party
    forecasts: dict[str, Expectation] = field(default_factory=dict)
    price_eur_mwh: dict[str, float] = field(default_factory=dict)  # day-ahead, by zone
    is_price_known: bool = False
    accepted_blocks: list[Bid] = field(default_factory=list)
