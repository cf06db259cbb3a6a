"""The kinds of gate that a market has."""

from dataclasses import dataclass
from typing import Literal

_DELIVERY_RANK = 100


@dataclass(frozen=True)
class Stage:
    """One kind of gate of a market, such as its auction.

    Attributes:
        name: The `kind` of its gates. No other market may use it.
        label: What a reader sees it called.
        bid_method: The method by which parties send their orders, or None if they send none.
        product: `energy` is priced per MWh. `capacity` has a direction, and is priced per MW and
            hour.
        gate_key: The key of the market's rules that says when it closes: one time or a list.
        after: The markets whose daily auction must have closed by then, if they run.
        rank: Gates of the same minute close in rising order. Day-ahead has 20, an intraday round
            40, mFRR 80 and delivery 100.
        continuous: Whether it clears after each party, and they come in random order.
    """

    name: str
    label: str
    bid_method: str | None = None
    product: Literal["energy", "capacity"] = "energy"
    gate_key: str = "gate"
    after: tuple[str, ...] = ()
    rank: int = 35
    continuous: bool = False

    @property
    def is_before_delivery(self) -> bool:
        return self.rank < _DELIVERY_RANK

    @property
    def is_delivery(self) -> bool:
        return self.rank == _DELIVERY_RANK

    @property
    def is_after_delivery(self) -> bool:
        return self.rank > _DELIVERY_RANK
