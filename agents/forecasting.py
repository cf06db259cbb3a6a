"""What wind parties and retailers have in common: they trade on a forecast."""

from math import sqrt

from pydantic import Field

from agents.behaviour.intraday_times import closing_lead_minutes
from agents.strategy import StrategyKeys
from simulator.agent import PartySettings
from simulator.common.settings import NonNegativeQuantity, Settings, Share
from simulator.forecasts.forecast import Forecast
from simulator.forecasts.issues import variance_left
from simulator.inputs import Inputs
from simulator.rulebook import Rulebook
from simulator.time.gate_times import lead_minutes
from simulator.time.timetable import Gate


class SeriesSettings(Settings):
    """The keys of a quantity that can only be forecast."""

    forecast_mw: NonNegativeQuantity
    """The day-ahead forecast."""
    actual_mw: NonNegativeQuantity
    """What happens. The party sees it only at delivery."""
    share: float = Field(default=1, gt=0, le=1)
    """Its part of both series. Parties that share them have errors that differ and add up."""
    remove_bias: bool = False
    """Correct the forecast by its mean past error."""
    relative_error: Share = 1
    """The error of its [own forecast](forecasts.md#a-better-forecast), over the published one's."""

    def subscribe(self, inputs: Inputs, capacity_mw: float | None) -> Forecast:
        return inputs.forecast(
            self.forecast_mw,
            self.actual_mw,
            share=self.share,
            remove_bias=self.remove_bias,
            capacity_mw=capacity_mw,
            relative_error=self.relative_error,
        )


class ForecastingSettings(StrategyKeys, SeriesSettings, PartySettings):
    """The keys of a party that trades on one forecast."""

    trades_intraday: bool = True
    """Trade towards the newest forecast."""


class ForecastNews:
    """How far a forecast may still move before a market's last gate."""

    def __init__(self, rulebook: Rulebook, forecast: Forecast) -> None:
        self.clock, self.forecast, preflex = rulebook.clock, forecast, rulebook.markets.preflex
        self.call_lead = lead_minutes(preflex.call_gate) if preflex else 0
        self.closing_lead = closing_lead_minutes(rulebook)
        leads = [0, self.call_lead, self.closing_lead]
        self._variance_left = dict(
            zip(leads, variance_left(rulebook.forecasts, self.clock, leads).tolist(), strict=True)
        )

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
