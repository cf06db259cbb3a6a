"""The weather that is to come, and the part of it that each party has been told.

Only `Forecaster` holds actual values. At each gate it writes the newest forecasts into the
parties' `Forecast` objects, which hold nothing else.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from simulator.common.arrays import Array
from simulator.common.random_streams import Streams
from simulator.forecasts.brownian_bridge import (
    TrackRecord,
    brownian_bridge,
    brownian_motion,
    own_noise_scale,
    track_record,
)
from simulator.forecasts.error_quantiles import PROBABILITIES, ErrorLearner, season_of
from simulator.forecasts.rules import ForecastRules
from simulator.forecasts.series import Series
from simulator.time.clock import Clock, Day, as_slice
from simulator.time.gate_times import MOST_DAYS_AHEAD, duration_minutes
from simulator.time.rolling import PeriodArray, RollingHorizon
from simulator.time.timetable import Gate

# Forecasts are issued on a fixed schedule, so that moving a gate does not change the weather.
_ISSUE_LEADS_MINUTES = (*range(0, 60, 5), *range(60, 360, 15), *range(360, 36 * 60, 60))


class Forecast:
    """A party's forecast as of now. Index its tracks with a gate's periods."""

    expected_mw: PeriodArray
    deviation_mw: PeriodArray  # of the error that is left, judged by past errors
    day_ahead_deviation_mw: PeriodArray
    # For generation: the mean of the day-ahead error, its 14 outcomes about that mean, and the
    # share of its variance that is left.
    bias_mw: PeriodArray
    scatter_mw: PeriodArray
    variance_left: PeriodArray

    def __init__(self, capacity_mw: float) -> None:
        self.capacity_mw = capacity_mw


@dataclass(frozen=True)
class Subscription:
    """A party's part of a pair of series."""

    name: str
    published: Series
    actual: Series
    share: float
    remove_bias: bool
    forecast: Forecast


def variance_left(rules: ForecastRules, lead_minutes: Sequence[int]) -> Array:
    """The share of the day-ahead error's variance that remains at a lead time."""
    table = sorted((duration_minutes(lead), share**2) for lead, share in rules.error_left.items())
    leads, variances = np.array([(0, 0.0), *table]).T
    return np.interp(lead_minutes, leads, variances)


def past_periods(day: Day, days: int, clock: Clock) -> range:
    """The days whose errors a day is judged by. They end before any of its gates can close."""
    last = day.date - timedelta(days=MOST_DAYS_AHEAD)
    return range(clock.midnight(last - timedelta(days=days)), clock.midnight(last))


class Forecaster:
    """Draws each day's forecasts at every lead time, and gives them out as gates close."""

    def __init__(
        self,
        subscriptions: list[Subscription],
        rules: ForecastRules,
        clock: Clock,
        horizon: RollingHorizon,
        streams: Streams,
    ) -> None:
        # Those who share a series draw their parts in turn, which must not be by their listing.
        self._subscriptions = subscriptions = sorted(subscriptions, key=lambda s: s.name)
        self._rules = rules
        self._clock = clock
        self._streams = streams
        listed = [duration_minutes(lead) for lead in rules.error_left]
        self._leads = np.union1d([m for m in _ISSUE_LEADS_MINUTES if m < max(listed)], listed)
        self._variance_left = variance_left(rules, self._leads.tolist())
        self._paths: dict[Day, Array] = {}

        self._issue = horizon.period_array(fill=len(self._leads) - 1)
        self._expected_mw = horizon.period_array(len(subscriptions), fill=np.nan)
        self._deviation_mw = horizon.period_array(len(subscriptions), fill=np.nan)
        self._day_ahead_deviation_mw = horizon.period_array(len(subscriptions), fill=np.nan)
        self._bias_mw = horizon.period_array(len(subscriptions))
        self._scatter_mw = horizon.period_array(len(subscriptions), len(PROBABILITIES))
        self._share_left = horizon.period_array(fill=1.0)
        self._learners: dict[tuple[str, ...], ErrorLearner] = {}
        self._groups: dict[tuple[str, ...], list[int]] = {}
        for row, subscription in enumerate(subscriptions):
            subscription.forecast.expected_mw = self._expected_mw.view(row)
            subscription.forecast.deviation_mw = self._deviation_mw.view(row)
            subscription.forecast.day_ahead_deviation_mw = self._day_ahead_deviation_mw.view(row)
            subscription.forecast.bias_mw = self._bias_mw.view(row)
            subscription.forecast.scatter_mw = self._scatter_mw.view(row)
            subscription.forecast.variance_left = self._share_left.view(slice(None))
            self._groups.setdefault(key := sharing_group(subscription), []).append(row)
            if subscription.forecast.capacity_mw < np.inf:
                self._learners[key] = ErrorLearner(rules.prior_error_share, clock.periods_in(1440))

    def open_day(self, day: Day) -> None:
        paths = np.empty((len(self._subscriptions), len(self._leads), len(day.periods)))
        for rows in self._groups.values():
            group = [self._subscriptions[row] for row in rows]
            paths[rows], self._day_ahead_deviation_mw[day.periods][rows] = self._draw(group, day)
        self._paths[day] = paths
        for key, learner in self._learners.items():
            self._learn_errors(learner, self._groups[key], day)

    def close_day(self, day: Day) -> None:
        del self._paths[day]

    def publish(self, gate: Gate) -> None:
        """Give everyone the newest forecast. A product's lead time counts to its start."""
        periods = np.arange(gate.periods.start, gate.periods.stop)
        starts = periods - (periods - gate.periods.start) % gate.periods_per_product
        newest = self._leads.searchsorted(starts * self._clock.step_minutes - gate.minute)
        issue = np.minimum(newest, self._issue[gate.periods]).astype(np.intp)
        self._issue[gate.periods] = issue.astype(float)
        columns = periods - gate.day.periods.start
        self._expected_mw[gate.periods] = self._paths[gate.day][:, issue, columns]
        self._share_left[gate.periods] = self._variance_left[issue]
        self._deviation_mw[gate.periods] = self._day_ahead_deviation_mw[gate.periods] * np.sqrt(
            self._variance_left[issue]
        )

    def _draw(self, group: list[Subscription], day: Day) -> tuple[Array, Array]:
        """The forecasts at every lead time, and the day-ahead deviation, of parties that share."""
        published, actual = group[0].published, group[0].actual
        forecast_mw = np.maximum(published.over(day.periods), 0)
        actual_mw = np.maximum(actual.over(day.periods), 0)
        if record := self._track_record(published, actual, day):
            noise_scale_mw = record.deviation_mw
        else:
            # With no past, each period's own error sizes its noise. The party is told a prior.
            noise_scale_mw = np.abs(actual_mw - forecast_mw)
            record = TrackRecord(0 * forecast_mw, self._rules.prior_error_share * forecast_mw)
        noise_mw = noise_scale_mw * self._noise(f"{published.name} to {actual.name}", day)
        left_mw = brownian_bridge(forecast_mw, actual_mw, self._variance_left, noise_mw).clip(0)

        paths, deviations = [], []
        share_left, correlation = 1.0, self._rules.shared_correlation
        for party in group:
            capacity_mw = party.forecast.capacity_mw
            path_mw = left_mw * min(party.share / share_left, 1.0)
            if scale := own_noise_scale(party.share, share_left, correlation):
                own_mw = scale * record.deviation_mw * self._noise(f"party {party.name}", day)
                # What is left must fit the others, taken to have the same capacity per share.
                others_mw = capacity_mw * (share_left / party.share - 1)
                path_mw = np.clip(path_mw + own_mw, (left_mw - others_mw).clip(0), left_mw)
            path_mw = np.minimum(path_mw, capacity_mw)
            path_mw[0] = party.share * actual_mw
            left_mw, share_left = (left_mw - path_mw).clip(0), share_left - party.share

            bias_mw = party.share * record.bias_mw
            deviation_mw = record.deviation_mw * self._error_share(party)
            if party.remove_bias:
                path_mw = (path_mw + self._variance_left[:, None] * bias_mw).clip(0, capacity_mw)
            else:
                deviation_mw = np.hypot(deviation_mw, bias_mw)
            paths.append(path_mw)
            deviations.append(deviation_mw)
        return np.array(paths), np.array(deviations)

    def _learn_errors(self, learner: ErrorLearner, rows: list[int], day: Day) -> None:
        """Fit the whole series, and scale its errors to each party that has a share of it."""
        clock, first = self._clock, self._subscriptions[rows[0]]
        past = past_periods(day, self._rules.quantile_days, clock)
        months = clock.times(past).tz_convert(clock.timezone).month.to_numpy()
        # Errors count from the forecast that the parties get, which is clipped.
        limits_mw = 0, first.forecast.capacity_mw / first.share
        past_mw, today_mw = (first.published.over(p).clip(*limits_mw) for p in (past, day.periods))
        learner.learn(past_mw, first.actual.over(past).clip(0), season_of(months))
        errors_mw = learner.errors_mw(today_mw, season_of(clock.month[as_slice(day.periods)]))
        bias_mw = PROBABILITIES @ errors_mw
        for row in rows:
            party = self._subscriptions[row]
            self._bias_mw[day.periods][row] = 0.0 if party.remove_bias else party.share * bias_mw
            self._scatter_mw[day.periods][row] = self._error_share(party) * (errors_mw - bias_mw)

    def _error_share(self, party: Subscription) -> float:
        """The deviation of a party's error, relative to that of the series that it shares."""
        own = own_noise_scale(party.share, 1.0, self._rules.shared_correlation)
        return float(np.hypot(party.share, own))

    def _track_record(self, published: Series, actual: Series, day: Day) -> TrackRecord | None:
        past = past_periods(day, self._rules.history_days, self._clock)
        forecast_mw, actual_mw = published.over(past), actual.over(past)
        known = np.isfinite(forecast_mw + actual_mw)
        if known.sum() < self._clock.periods_in(12 * 60):
            return None
        return track_record(forecast_mw[known], actual_mw[known], published.over(day.periods))

    def _noise(self, name: str, day: Day) -> Array:
        """Drawn by the hour, so that the step does not change the weather either."""
        per_hour = self._clock.periods_in(60)
        first = int(self._clock.origin.timestamp()) // 3600 + day.periods.start // per_hour
        hours = range(first, first + len(day.periods) // per_hour)
        shocks = self._streams.hourly_noise(name, hours, self._rules.persistence, len(self._leads))
        return brownian_motion(self._variance_left, shocks).repeat(per_hour, axis=1)


def sharing_group(subscription: Subscription) -> tuple[str, ...]:
    """Parties that take a share of the same two series divide them. A whole share stands alone."""
    series = (subscription.published.name, subscription.actual.name)
    return series if subscription.share < 1 else (*series, subscription.name)
