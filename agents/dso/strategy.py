"""How a DSO buys flexibility."""

from collections.abc import Iterable

import numpy as np

from agents.dso.outlook import DsoOutlook
from agents.dso.procurement_lp import PurchaseProblem
from agents.strategy import Strategy
from agents.view import PartyView
from simulator.common.arrays import Array
from simulator.common.formatting import mw, percent, some_of
from simulator.time.timetable import Gate


class DsoStrategy(Strategy[PartyView]):
    """Buy what makes the expected cost least, with the later auction and the last resorts.

    To write your own, override `purchase_mw`, `learn` or `explain`.
    """

    def purchase_mw(self, outlook: DsoOutlook) -> Array:
        """What to take of each of `outlook.offers`, from 0 to its volume."""
        if not outlook.overload_chance:
            return np.zeros(len(outlook.offers.volume_mw))
        if outlook.transformers not in self._problems:
            self._problems[outlook.transformers] = PurchaseProblem(outlook.feeds)
        purchase = self._problems[outlook.transformers].solve(
            outlook.offers,
            outlook.flow_mw,
            outlook.probabilities,
            outlook.limits_mw,
            outlook.last_resort_eur_mwh,
        )
        return purchase.bought_mw

    def explain(self, gate: Gate, outlook: DsoOutlook, chosen_mw: Array) -> Iterable[str]:
        """Sentences on why it has just chosen these volumes. It must change nothing."""
        offered_mw = outlook.offers.volume_mw.sum()
        yield (
            f"It saw a chance of {percent(outlook.overload_chance)} of an overload at "
            f"{some_of(outlook.transformers)}, and was offered {mw(offered_mw)}."
        )
        if self._is_users("purchase_mw"):
            yield f"Its own strategy, {type(self).__name__}, chose the volumes."
        elif outlook.overload_chance:
            yield f"Buying {mw(chosen_mw.sum())} now gave the least expected cost."

    def _prepare(self) -> None:
        self._problems: dict[tuple[str, ...], PurchaseProblem] = {}
