"""A party's conduct at work: it stands between the strategy and the markets."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from agents.conduct.inc_dec import IncDecGame
from agents.conduct.learned_markup import LearnedMarkup
from agents.conduct.orders import marked_up, withheld
from simulator.accounting.statement import Statement
from simulator.agent import Participant
from simulator.clearing.offers import one_by_one
from simulator.common.formatting import eur, mw, percent
from simulator.conduct import Conduct
from simulator.inputs import Inputs
from simulator.markets.base import MarketBase
from simulator.time.timetable import Gate


class Gaming:
    """Applies the keys of `Conduct` that hold for orders of any party."""

    def __init__(self, party: Participant, keys: Conduct, inputs: Inputs) -> None:
        self._party, self.keys = party, keys
        self.inc_dec = None
        if keys.inc_dec and keys.inc_dec.share:
            self.inc_dec = IncDecGame(
                keys.inc_dec, party.rulebook, bool(party.settings.transformer)
            )
        self.learners: dict[str, LearnedMarkup] = {
            name: LearnedMarkup(name, keys, party.clock, inputs.chance(f"markup in {name}"))
            for name in keys.learns_markup
        }

    def orders(self, market: MarketBase, gate: Gate, honest: Iterable[Any]) -> Iterable[Any]:
        orders, name, party = one_by_one(honest), market.name, self._party
        if not market.is_priced(gate.stage):
            return orders
        if self.inc_dec and gate.stage.bid_method == "bid_day_ahead":
            orders = self.inc_dec.day_ahead(orders, party.account)
        if self.inc_dec and gate.stage.bid_method == "bid_intraday":
            orders = self.inc_dec.intraday(gate, orders, party.account)
        if share := self.keys.withheld_share.get(name):
            orders = withheld(orders, share)
        if learner := self.learners.get(name):
            learner.note(offers := list(orders))
            orders = iter(offers)
        if not (learner or self.keys.markup_eur_mwh.get(name)):
            return orders

        @cache
        def terms(product: range) -> tuple[float, float, float]:
            return self._markup_eur_mwh(name, product), *market.price_limits_eur_mwh(party, product)

        return marked_up(orders, terms)

    def learn(self, statement: Statement) -> None:
        for learner in self.learners.values():
            learner.learn(statement, self._party.account)

    def reasons(
        self, market: MarketBase, gate: Gate, product: range, has_orders: bool
    ) -> Iterator[str]:
        if not market.is_priced(gate.stage):
            return
        if self.inc_dec and self.inc_dec.plays_in(product):
            buyer = self.inc_dec.operator
            if gate.stage.bid_method == "bid_day_ahead":
                yield f"But it offered at any price, so that the {buyer} would pay it not to run."
            if gate.stage.bid_method == "bid_intraday":
                yield f"It buys back no sale that the {buyer} may yet pay it for (conduct.inc_dec)."
        if share := self.keys.withheld_share.get(market.name):
            yield f"It kept {percent(share)} of that volume back (conduct.withheld_share)."
        if has_orders and (markup := self._markup_eur_mwh(market.name, product)):
            how = "learns_markup" if market.name in self.learners else "markup_eur_mwh"
            yield f"It added a markup of {eur(markup)}, within the price limits (conduct.{how})."

    def plan_reasons(self) -> Iterator[str]:
        if false_mw := self.keys.false_plan_mw:
            more = "more" if false_mw > 0 else "less"
            yield f"It reported {mw(abs(false_mw))} {more} than it planned (conduct.false_plan_mw)."

    def _markup_eur_mwh(self, market: str, product: range) -> float:
        if learner := self.learners.get(market):
            return learner.trial_eur_mwh(product)
        return self.keys.markup_eur_mwh.get(market, 0.0)
