"""Draws up the statements of a settled day, for the parties that learn from them."""

from collections.abc import Iterable, Iterator, Sequence

from simulator.accounting.statement import Statement
from simulator.markets.base import MarketBase
from simulator.state import MarketState


def statements(
    state: MarketState, markets: Sequence[MarketBase], periods: range, names: Iterable[str]
) -> Iterator[Statement]:
    ledger, prices = state.ledger, state.publications.reference_eur_mwh[periods]
    received_eur = ledger.received_eur(periods)
    net_cash_eur = received_eur.sum(axis=0)
    parts = [lines for market in markets if (lines := market.statement_lines(periods))]
    for row in map(ledger.holder_rows.__getitem__, names):
        figures = {name: values for lines in parts for name, values in lines(row).items()}
        price = prices[ledger.holder_zone[row]].copy()
        statement = Statement(periods, net_cash_eur[row], price, **figures)
        statement.cash_eur = dict(zip(ledger.payment_rows, received_eur[:, row], strict=True))
        yield statement
