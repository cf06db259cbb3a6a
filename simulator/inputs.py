"""How a party gets its series at the start, without getting hold of the future."""

from datetime import timedelta
from math import inf

import numpy as np

from simulator.arrays import NEGLIGIBLE_MW, Array
from simulator.clock import Clock, Day
from simulator.errors import InputError
from simulator.forecasts import Forecast, Subscription, sharing_group
from simulator.series import Series, SeriesSource
from simulator.window import Track, Window

# A farm that stands still draws a little power. More than this is a wrong sign or a gap marker.
_STANDBY_SHARE = 0.05


class Feeds:
    """Everything that the parties have subscribed to. It stays with the engine."""

    def __init__(
        self, source: SeriesSource, clock: Clock, window: Window, prior_price_eur_mwh: float
    ) -> None:
        self.source = source
        self.clock = clock
        self.subscriptions: list[Subscription] = []
        self.window = window
        self._prior_price_eur_mwh = prior_price_eur_mwh
        self._trailing: dict[tuple[str, int], tuple[Series, Track]] = {}

    def non_negative(self, quantity: float | str, key: str, slack_share: float = 0.0) -> Series:
        series = self.source.series(quantity, key)
        if (wrong := np.flatnonzero(series.values < -slack_share * abs(series.peak))).size:
            raise InputError(
                f"{key}: {series.name} is {series.values[wrong[0]]:g} at "
                f"{self.clock.label(int(wrong[0]))}. Give values that are 0 or more, and leave "
                "the cell empty where one is missing."
            )
        return series

    def trailing_mean(self, series: Series, days: int) -> Track:
        if (series.name, days) not in self._trailing:
            self._trailing[series.name, days] = (series, self.window.track(fill=np.nan))
            if not self._past(series, days, self.clock.days[0]).size:
                self.source.notify(
                    f"{series.name} has no values before the first day, so that day's water value "
                    f"is learning.prior_price_eur_mwh, {self._prior_price_eur_mwh:g}."
                )
        return self._trailing[series.name, days][1].view(slice(None))

    def open_day(self, day: Day) -> None:
        for (_, days), (series, track) in self._trailing.items():
            past = self._past(series, days, day)
            track[day.periods] = past.mean() if past.size else self._prior_price_eur_mwh

    def _past(self, series: Series, days: int, day: Day) -> Array:
        first = self.clock.midnight(day.date - timedelta(days=days))
        values = series.over(range(first, day.periods.start))
        return values[np.isfinite(values)]


class Inputs:
    """Turns a party's settings into series. Each `key` is the setting's name, for messages."""

    def __init__(self, feeds: Feeds, party: str) -> None:
        self._feeds = feeds
        self._party = party

    def known(self, quantity: float | str, key: str, *, signed: bool = False) -> Array:
        """A value for each period of the run, for what a party knows ahead, such as its costs."""
        read = self._feeds.source.series if signed else self._feeds.non_negative
        return read(quantity, self._key(key)).values

    def trailing_mean(self, quantity: float | str, key: str, days: int) -> Track:
        """For each delivery day, the mean over the days before it."""
        return self._feeds.trailing_mean(self._feeds.source.series(quantity, self._key(key)), days)

    def notebook(self, *shape: int) -> Track:
        """Zeros by period, for the party's own notes. A day's notes go when it is settled."""
        return self._feeds.window.track(*shape)

    def forecast(
        self,
        forecast_mw: float | str,
        actual_mw: float | str,
        *,
        share: float = 1.0,
        remove_bias: bool = False,
        capacity_mw: float | None = inf,
    ) -> Forecast:
        """A forecast that converges on `actual_mw`. A capacity of None is its largest value."""
        feeds = self._feeds
        slack_share = 0.0 if capacity_mw == inf else _STANDBY_SHARE
        published = feeds.non_negative(forecast_mw, self._key("forecast_mw"), slack_share)
        actual = feeds.non_negative(actual_mw, self._key("actual_mw"), slack_share)
        if capacity_mw is None:
            capacity_mw = share * max(actual.peak, 0.0)
        if (excess := np.flatnonzero(share * actual.values > capacity_mw + NEGLIGIBLE_MW)).size:
            raise InputError(
                f"{self._key('capacity_mw')}: {capacity_mw:g} is less than the actual output of "
                f"{share * actual.values[excess[0]]:g} MW at {feeds.clock.label(int(excess[0]))}. "
                "Raise it, or leave it out to use the largest actual value."
            )
        for series in (published, actual):
            self._report_clipping(series, share, capacity_mw)

        forecast = Forecast(capacity_mw)
        subscription = Subscription(self._party, published, actual, share, remove_bias, forecast)
        feeds.subscriptions.append(subscription)
        group = sharing_group(subscription)
        sharers = [other for other in feeds.subscriptions if sharing_group(other) == group]
        if (total := sum(other.share for other in sharers)) > 1 + 1e-9:
            raise InputError(
                f"{self._key('share')}: the shares of {actual.name} add up to {total:g} "
                f"({', '.join(other.name for other in sharers)}). Make them add up to 1 or less."
            )
        return forecast

    def _report_clipping(self, series: Series, share: float, capacity_mw: float) -> None:
        for outside, where in (
            (share * series.values > capacity_mw + NEGLIGIBLE_MW, "above capacity"),
            (series.values < 0, "below zero"),
        ):
            if count := int(outside.sum()):
                self._feeds.source.notify(
                    f"{series.name} is {where} in {count} period{'s' * (count > 1)}, "
                    "and was clipped."
                )

    def _key(self, key: str) -> str:
        return f"agents.{self._party}.{key}"
