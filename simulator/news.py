"""The public news of a gate's periods: the TSO's forecasts and notices, and the order books."""

import numpy as np

from simulator.accounting.ledger import Ledger
from simulator.accounting.publications import Publications
from simulator.common.arrays import Array
from simulator.forecasts.imbalance_price import Signals, spread_share
from simulator.order_books import OrderBooks
from simulator.rulebook import Rulebook
from simulator.time.rolling import RollingHorizon
from simulator.time.timetable import Gate


class News:
    """Publishes it, and turns it into the signals from which the imbalance price is predicted."""

    def __init__(
        self,
        rulebook: Rulebook,
        ledger: Ledger,
        publications: Publications,
        books: OrderBooks,
        horizon: RollingHorizon,
    ) -> None:
        self._rulebook, self._ledger = rulebook, ledger
        self._publications, self._books, self._zones = publications, books, publications.zones
        self._is_settled = rulebook.markets.settlement is not None
        self._book_spread_eur_mwh = horizon.period_array(self._zones)
        self._traded_revision_mw = horizon.period_array()

    def publish(self, gate: Gate, system_forecast_mw: Array) -> None:
        """As the gate opens, before any party steps."""
        outage_mw = self._ledger.by_zone(self._ledger.outage_mw(gate.periods), self._zones)
        self._publications.system_forecasts.publish(gate.periods, system_forecast_mw, outage_mw)
        if not self._is_settled:
            return
        if self._books.has_outside_quotes:
            self.read_books(gate)
        awaits_day_ahead = self._publications.awaits_price(gate.periods)
        self._publications.imbalance_prices.observe(gate, self._signals(gate), awaits_day_ahead)

    def read_books(self, gate: Gate) -> None:
        """As a round ends, since its books may be closed next."""
        if not (self._is_settled and gate.stage.continuous):
            return
        for product, book in self._books.at(gate):
            middle = np.array(book.middle_prices_eur_mwh())[:, None]
            spread = middle - self._publications.reference_eur_mwh[product]
            np.copyto(self._book_spread_eur_mwh[product], spread, where=~np.isnan(spread))

    def _signals(self, gate: Gate) -> Array:
        publications, periods, rules = self._publications, gate.periods, self._rulebook.learning
        first_mw = publications.system_forecasts.first_mw[periods]
        wind_mw, solar_mw, load_mw, outage_mw = (
            publications.system_forecasts.newest_mw[periods] - first_mw
        )
        generation_mw = wind_mw + solar_mw
        own_mw = load_mw - generation_mw
        summed_mw = own_mw.sum(axis=0)
        regulation_mw, regulating, day_ahead, imbalance_mw = publications.newest_figures()[
            ..., None
        ]
        signals = Signals(
            generation_mw=first_mw[0] + first_mw[1],
            own_revision_mw=own_mw,
            generation_revision_mw=generation_mw.sum(axis=0),
            load_revision_mw=load_mw.sum(axis=0),
            untraded_revision_mw=summed_mw - self._traded_revision_mw[periods],
            new_outage_mw=outage_mw.sum(axis=0),
            published_spread_share=spread_share(regulating - day_ahead, day_ahead, rules),
            published_regulation_mw=regulation_mw,
            published_imbalance_mw=imbalance_mw.sum(axis=0),
            book_spread_share=spread_share(
                self._book_spread_eur_mwh[periods], publications.reference_eur_mwh[periods], rules
            ),
        )
        if gate.stage.bid_method == "bid_intraday":
            self._traded_revision_mw[periods] = summed_mw
        table = np.empty((len(signals), *own_mw.shape))
        for row, signal in enumerate(signals):
            table[row] = signal
        return table
