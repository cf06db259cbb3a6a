"""Using one's own plants against one's own forecast error (Klyve et al., sections 3 and A.1).

Steps are the regulation that a party has left: a sale is upward, at what it costs.
"""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from simulator.clearing.merit_order import best_first, split_at
from simulator.clearing.orders import Order
from simulator.common.arrays import DOWN, UP


class Settling(NamedTuple):
    """What a MWh of imbalance is expected to cost or to bring. The fee is included."""

    deficit_eur_mwh: float
    surplus_eur_mwh: float

    def is_beaten_by(self, step: Order) -> bool:
        """Eq. A.2."""
        if step.side == "sell":
            return step.price_eur_mwh < self.deficit_eur_mwh
        return step.price_eur_mwh > self.surplus_eur_mwh


# Eq. 4: a party that balances internally does so at any cost.
NEVER = Settling(inf, -inf)


def against_error(
    steps: Iterable[Order], surplus_mw: float, settling: Settling
) -> tuple[list[Order], list[Order]]:
    """The best steps that cancel a surplus or a deficit and beat settling it, and the rest."""
    direction = DOWN if surplus_mw > 0 else UP
    useful: list[Order] = []
    others: list[Order] = []
    for step in best_first(steps):
        is_useful = step.direction == direction and settling.is_beaten_by(step)
        (useful if is_useful else others).append(step)
    used, spare = split_at(useful, abs(surplus_mw))
    return used, spare + others
