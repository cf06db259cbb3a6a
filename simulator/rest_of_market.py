"""What the rest of a market at given prices quotes to the simulated parties."""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from math import inf
from typing import NamedTuple

from simulator.accounting.ledger import Ledger
from simulator.common.arrays import Array
from simulator.forecasts.issues import Issues
from simulator.rulebook import GivenPrices, Rulebook
from simulator.time.clock import Day, as_slice
from simulator.time.gate_times import MOST_DAYS_AHEAD
from simulator.time.timetable import Gate

# Where trading moves its price, it quotes that line in steps. The last one has no end.
_STEPS_MW = tuple(10.0 * 2**step for step in range(10))


class OutsideQuote(NamedTuple):
    """An order of the rest of a market. A sale has a positive volume, which may be infinite."""

    zone: int
    volume_mw: float
    price_eur_mwh: float


Quoting = Callable[[Gate, range], Iterator[OutsideQuote]]


class RestOfMarket:
    """It takes the other side in each zone with given prices. `accounts` has its account there."""

    def __init__(
        self,
        given: Mapping[int, GivenPrices],
        accounts: Mapping[int, int],
        rulebook: Rulebook,
        ledger: Ledger,
        issues: Issues,
    ) -> None:
        self.accounts, self._given = accounts, given
        self._rules, self._ledger, self._issues = rulebook.learning, ledger, issues
        self.moves = any(zone.news_share or zone.impact_eur_mwh_per_mw for zone in given.values())

        @lru_cache(MOST_DAYS_AHEAD + 1)
        def news(day: Day) -> Array:
            """By issue and period: all that is known by then. Coupled zones get the same news."""
            still_to_come = issues.noise("intraday news", day)
            return still_to_come[-1] - still_to_come

        self._news = news

    def day_ahead_quotes(self, gate: Gate, product: range) -> Iterator[OutsideQuote]:
        for zone, given in self._given.items():
            yield from _line(zone, float(given.day_ahead_eur_mwh[as_slice(product)].mean()), 0.0)

    def intraday_quotes(self, gate: Gate, product: range) -> Iterator[OutsideQuote]:
        for zone, given in self._given.items():
            price = float(given.intraday_eur_mwh[as_slice(product)].mean())
            if given.news_share:
                row = self._issues.newest(gate)[product.start - gate.periods.start]
                news = self._news(gate.day)[row, product.start - gate.day.periods.start]
                price += given.news_share * self._rules.price_scale_eur_mwh(price) * float(news)
            if impact := given.impact_eur_mwh_per_mw:
                price += impact * self._sold_since_day_ahead_mw(self.accounts[zone], product)
            yield from _line(zone, price, impact)

    def _sold_since_day_ahead_mw(self, account: int, product: range) -> float:
        ledger = self._ledger
        day_ahead_mw = ledger.contracts_mw.mean(product, ledger.contract_rows["day_ahead"], account)
        return ledger.position_mw.mean(product, account) - day_ahead_mw


def _line(zone: int, price_eur_mwh: float, slope: float) -> Iterator[OutsideQuote]:
    """Each step has the mean price of its part of the line."""
    for sign in (1, -1):
        start_mw = 0.0
        for step_mw in _STEPS_MW if slope else ():
            offset = slope * (start_mw + step_mw / 2)
            yield OutsideQuote(zone, sign * step_mw, price_eur_mwh + sign * offset)
            start_mw += step_mw
        yield OutsideQuote(zone, sign * inf, price_eur_mwh + sign * slope * start_mw)
