"""The simplest strategy, which all others extend."""

from collections.abc import Iterable, Iterator, Sequence

from agents.behaviour import explain as balance
from agents.strategy import Strategy
from agents.view import PartyView
from agents.wind.explain import is_at, options_held
from agents.wind.option_bids import OptionBid
from agents.wind.outlook import WindOutlook
from simulator.clearing.orders import Order
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.common.formatting import mw
from simulator.time.timetable import Gate


class WindStrategy(Strategy[PartyView]):
    """Sell the forecast, buy no options, and trade towards the newest forecast.

    To write your own, override any of these methods.
    """

    def day_ahead_mw(self, outlook: WindOutlook) -> float:
        """The volume to offer, from 0 to the capacity."""
        return outlook.forecast_mw

    def option_bids(self, outlook: WindOutlook) -> list[OptionBid]:
        """Its demand for options."""
        return []

    def intraday_mw(self, outlook: WindOutlook) -> float:
        """The volume to sell now, at any price that beats settling it. A negative one buys."""
        surplus_mw = outlook.forecast_mw - outlook.position_mw
        return surplus_mw + min(max(-surplus_mw, 0.0), outlook.options_up.limit_mw)

    def intraday_limit_eur_mwh(self, outlook: WindOutlook, volume_mw: float) -> float:
        """The worst price at which it trades that volume."""
        prices = outlook.prices
        return prices.surplus_eur_mwh if volume_mw > 0 else prices.deficit_eur_mwh

    def instead_of_calls_mw(self, outlook: WindOutlook) -> list[float]:
        """Further volumes to sell or buy intraday, if the price beats that of called energy."""
        return []

    def call_mw(self, outlook: WindOutlook) -> float:
        """The up options to call. A negative volume calls down options."""
        deficit_mw = outlook.position_mw - outlook.forecast_mw
        return min(max(deficit_mw, -outlook.options_down.limit_mw), outlook.options_up.limit_mw)

    def explain(self, gate: Gate, outlook: WindOutlook, orders: Sequence[Order]) -> Iterable[str]:
        """Sentences on why it has just sent these orders. It must change nothing."""
        decision, reasons = {
            "bid_day_ahead": ("day_ahead_mw", self._why_day_ahead),
            "bid_preflex": ("option_bids", self._why_options),
            "bid_intraday": ("intraday_mw", self._why_intraday),
            "call_options": ("call_mw", self._why_call),
        }[gate.stage.bid_method or ""]
        if decision in ("intraday_mw", "call_mw"):
            yield balance.gap(outlook.forecast_mw - outlook.position_mw)
            yield from options_held(outlook)
        if self._is_users(decision):
            yield balance.settling(outlook.prices)
            yield f"Its own strategy, {type(self).__name__}, chose the volumes."
        else:
            yield from reasons(outlook, [o for o in orders if o.volume_mw >= NEGLIGIBLE_MW])

    def _why_day_ahead(self, outlook: WindOutlook, orders: Sequence[Order]) -> Iterator[str]:
        yield balance.settling(outlook.prices)
        yield "Its strategy offers the forecast, whatever the prices."

    def _why_options(self, outlook: WindOutlook, orders: Sequence[Order]) -> Iterator[str]:
        yield "Its strategy buys no options."

    def _why_intraday(self, outlook: WindOutlook, orders: Sequence[Order]) -> Iterator[str]:
        yield from self._why_now(outlook)
        for order in orders:
            prices = outlook.prices
            limit = prices.surplus_eur_mwh if order.sign > 0 else prices.deficit_eur_mwh
            if order.price_eur_mwh == limit:
                yield balance.price_limit(order)
            else:
                yield self._why_further(outlook, order)

    def _why_now(self, outlook: WindOutlook) -> Iterator[str]:
        yield "Its strategy trades the whole gap in every round, but for what up options cover."

    def _why_further(self, outlook: WindOutlook, order: Order) -> str:
        return f"It offered the {mw(order.volume_mw)} that day-ahead left unsold, at its cost."

    def _why_call(self, outlook: WindOutlook, orders: Sequence[Order]) -> Iterator[str]:
        if not orders:
            yield "No call would have left it better off."
            return
        held = outlook.options_up if orders[0].side == "buy" else outlook.options_down
        if is_at(orders[0].volume_mw, held.limit_mw):
            yield "It called all that it held in that direction."
        elif is_at(orders[0].volume_mw, abs(outlook.forecast_mw - outlook.position_mw)):
            yield "It called what closed the gap."
        elif outlook.option_forecast_mw is not None:
            yield "Without resale, a call may cover only the news since the auction."
        else:
            yield "Without resale, a call may cover only its error against its day-ahead sale."
