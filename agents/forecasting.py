"""What wind parties and retailers have in common: they trade on a forecast."""

from math import sqrt

from pydantic import Field

from agents.trader import Trader
from simulator.agent import PartySettings
from simulator.common.arrays import Array
from simulator.common.settings import NonNegativeQuantity, Settings
from simulator.forecasts.forecaster import Forecast, variance_left
from simulator.inputs import Inputs
from simulator.time.gate_times import lead_minutes
from simulator.time.timetable import Gate


class SeriesSettings(Settings):
    forecast_mw: NonNegativeQuantity
    """The day-ahead forecast."""
    actual_mw: NonNegativeQuantity
    """What happens. The party sees it only at delivery."""
    share: float = Field(default=1, gt=0, le=1)
    """Its part of both series. Parties that share them have errors that differ and add up."""
    remove_bias: bool = False
    """Correct the forecast by its mean past error."""

    def subscribe(self, inputs: Inputs, capacity_mw: float | None) -> Forecast:
        return inputs.forecast(
            self.forecast_mw,
            self.actual_mw,
            share=self.share,
            remove_bias=self.remove_bias,
            capacity_mw=capacity_mw,
        )


class ForecastingSettings(SeriesSettings, PartySettings):
    trades_intraday: bool = True
    """Trade towards the newest forecast."""


class ForecastingTrader(Trader):
    settings: ForecastingSettings

    def subscribe(self, inputs: Inputs, capacity_mw: float | None) -> None:
        markets = self.rulebook.markets
        self.forecast = self.settings.subscribe(inputs, capacity_mw)
        self.call_lead = lead_minutes(markets.preflex.call_gate) if markets.preflex else 0
        self.closing_lead = lead_minutes(markets.intraday.gate) if markets.intraday else 0
        leads = [0, self.call_lead, self.closing_lead]
        self._variance_left = dict(
            zip(leads, variance_left(self.rulebook.forecasts, leads).tolist(), strict=True)
        )

    def planned_deviation_mw(self, periods: range) -> Array:
        return self.forecast.deviation_mw[periods]

    def revision_mw(self, gate: Gate, product: range, last_lead: int, deviation_mw: float) -> float:
        """The deviation of the news that is due from now to `last_lead` minutes before delivery."""
        if self._is_last(gate, product, last_lead):
            return 0.0
        day_ahead_variance = self.forecast.day_ahead_deviation_mw.mean(product) ** 2
        last_variance = day_ahead_variance * self._variance_left[last_lead]
        return sqrt(max(deviation_mw**2 - last_variance, 0.0))

    def news_share(self, gate: Gate, product: range, last_lead: int) -> float:
        """The same news, as a share of the day-ahead error's variance."""
        if self._is_last(gate, product, last_lead):
            return 0.0
        return max(self.forecast.variance_left.mean(product) - self._variance_left[last_lead], 0.0)

    def _is_last(self, gate: Gate, product: range, last_lead: int) -> bool:
        lead = product.start * self.clock.step_minutes - gate.minute
        return lead <= last_lead or product.start in gate.last_auction_for
