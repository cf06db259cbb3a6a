"""The weather that is to come, and the part of it that each party has been told.

Only `Forecaster` holds actual values. At each gate it writes the newest forecasts into the
parties' `Forecast` objects, which hold nothing else.
"""

from collections.abc import Sequence

import numpy as np

from simulator.common.arrays import Array
from simulator.common.random_streams import Streams
from simulator.forecasts.error_quantiles import PROBABILITIES, ErrorLearner, season_of
from simulator.forecasts.forecast import Subscription
from simulator.forecasts.issues import METERED, Issues
from simulator.forecasts.paths import PathDrawer, past_periods
from simulator.forecasts.rules import ForecastRules
from simulator.forecasts.system_forecast import KINDS
from simulator.time.clock import Clock, Day, as_slice
from simulator.time.rolling import RollingHorizon
from simulator.time.timetable import Gate


class Forecaster:
    """Draws each day's forecasts at every lead time, and gives them out as gates close."""

    def __init__(
        self,
        subscriptions: list[Subscription],
        zones: Sequence[str],
        rules: ForecastRules,
        clock: Clock,
        horizon: RollingHorizon,
        streams: Streams,
    ) -> None:
        # Those who share a series draw their parts in turn, which must not be by their listing.
        self._subscriptions = subscriptions = sorted(subscriptions, key=lambda s: s.name)
        self._zones, self._rules, self._clock = list(zones), rules, clock
        self._issues = Issues(rules, clock, streams)
        self._drawer = PathDrawer(rules, clock, self._issues)
        self._paths_mw: dict[Day, Array] = {}
        self._system_paths_mw: dict[Day, Array] = {}
        self._issue = horizon.period_array(fill=len(self._issues) - 1)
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
            self._groups.setdefault(key := subscription.sharing_group, []).append(row)
            if subscription.kind != "load":
                self._learners[key] = ErrorLearner(rules.prior_error_share, clock.periods_in(1440))

    def open_day(self, day: Day) -> None:
        shape = len(self._issues), len(day.periods)
        paths_mw = self._paths_mw[day] = np.empty((len(self._subscriptions), *shape))
        system_mw = self._system_paths_mw[day] = np.zeros((len(KINDS), len(self._zones), *shape))
        for rows in self._groups.values():
            group = [self._subscriptions[row] for row in rows]
            drawn = self._drawer.draw(group, day)
            paths_mw[rows] = drawn.by_party_mw
            self._day_ahead_deviation_mw[day.periods][rows] = drawn.deviation_mw
            for party in group:
                cell = KINDS.index(party.kind), self._zones.index(party.zone)
                system_mw[cell] += party.share * drawn.system_mw
        for key, learner in self._learners.items():
            self._learn_errors(learner, self._groups[key], day)

    def close_day(self, day: Day) -> None:
        del self._paths_mw[day], self._system_paths_mw[day]

    def publish(self, gate: Gate) -> Array:
        """Give each party its newest forecast, and return the TSO's, by kind, zone and period.

        At delivery an asset meets the actual value. The TSO's forecast never gets that far.
        """
        issue = np.minimum(self._issues.newest(gate), self._issue[gate.periods]).astype(np.intp)
        self._issue[gate.periods] = issue.astype(float)
        columns = np.arange(len(gate.periods)) + (gate.periods.start - gate.day.periods.start)
        own_issue = np.full_like(issue, METERED) if gate.is_delivery else issue
        self._expected_mw[gate.periods] = self._paths_mw[gate.day][:, own_issue, columns]
        self._share_left[gate.periods] = share_left = self._issues.variance_left[own_issue]
        day_ahead_deviation_mw = self._day_ahead_deviation_mw[gate.periods]
        self._deviation_mw[gate.periods] = day_ahead_deviation_mw * np.sqrt(share_left)
        return self._system_paths_mw[gate.day][:, :, issue, columns]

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
            bias_share = 0.0 if party.remove_bias else party.share * party.relative_error**2
            error_share = self._drawer.error_share(party) * party.relative_error
            self._bias_mw[day.periods][row] = bias_share * bias_mw
            self._scatter_mw[day.periods][row] = error_share * (errors_mw - bias_mw)
