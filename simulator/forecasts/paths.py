"""A day's forecasts at every lead time: each party's, and the TSO's of the same series."""

from dataclasses import dataclass
from datetime import timedelta
from math import sqrt
from typing import NamedTuple

import numpy as np

from simulator.common.arrays import Array
from simulator.forecasts.brownian_bridge import (
    TrackRecord,
    brownian_bridge,
    brownian_motion,
    own_noise_scale,
    track_record,
)
from simulator.forecasts.forecast import Subscription
from simulator.forecasts.issues import METERED, Issues
from simulator.forecasts.rules import ForecastRules
from simulator.forecasts.series import Series
from simulator.time.clock import Clock, Day
from simulator.time.gate_times import MOST_DAYS_AHEAD


class Paths(NamedTuple):
    """Of the parties that share a series. A path is by issue and period."""

    by_party_mw: Array
    deviation_mw: Array  # by party and period, of the day-ahead error
    system_mw: Array  # the TSO's path, for the whole series


def past_periods(day: Day, days: int, clock: Clock) -> range:
    """The days whose errors a day is judged by. They end before any of its gates can close."""
    last = day.date - timedelta(days=MOST_DAYS_AHEAD)
    return range(clock.midnight(last - timedelta(days=days)), clock.midnight(last))


@dataclass(frozen=True)
class PathDrawer:
    """Draws the paths from a published forecast to the actual value."""

    rules: ForecastRules
    clock: Clock
    issues: Issues

    def draw(self, group: list[Subscription], day: Day) -> Paths:
        first, variance_left = group[0], self.issues.variance_left
        forecast_mw = np.maximum(first.published.over(day.periods), 0)
        actual_mw = np.maximum(first.actual.over(day.periods), 0)
        if record := self._track_record(first.published, first.actual, day):
            noise_scale_mw = record.deviation_mw
        else:
            # With no past, each period's own error sizes its noise. The party is told a prior.
            noise_scale_mw = np.abs(actual_mw - forecast_mw)
            record = TrackRecord(0 * forecast_mw, self.rules.prior_error_share * forecast_mw)

        def bridge_mw(noise: Array) -> Array:
            return brownian_bridge(forecast_mw, actual_mw, variance_left, noise_scale_mw * noise)

        noise, system_noise = self._noises(first, day)
        system_mw = bridge_mw(system_noise) + variance_left[:, None] * record.bias_mw
        paths, deviations = [], []
        parts_mw = self._parts_mw(group, day, bridge_mw(noise).clip(0), record)
        for party, path_mw in zip(group, parts_mw, strict=True):
            path_mw[METERED] = party.share * actual_mw
            bias_mw, error_share = party.share * record.bias_mw, self.error_share(party)
            deviation_mw = record.deviation_mw * error_share
            if party.remove_bias:
                path_mw = path_mw + variance_left[:, None] * bias_mw
            else:
                deviation_mw = np.hypot(deviation_mw, party.relative_error * bias_mw)
            if party.relative_error < 1:
                path_mw = self._sharpened_mw(party, day, path_mw, noise_scale_mw * error_share)
            paths.append(path_mw.clip(0, party.forecast.capacity_mw))
            deviations.append(party.relative_error * deviation_mw)
        most_mw = max(party.forecast.capacity_mw / party.share for party in group)
        return Paths(np.array(paths), np.array(deviations), system_mw.clip(0, most_mw))

    def error_share(self, party: Subscription) -> float:
        """The deviation of the error in a party's part, relative to that of the whole series."""
        own = own_noise_scale(party.share, 1.0, self.rules.shared_correlation)
        return float(np.hypot(party.share, own))

    def _noises(self, subscription: Subscription, day: Day) -> tuple[Array, Array]:
        """The parties' and the TSO's. Revisions have as much in common between zones as errors."""
        name = f"{subscription.published.name} to {subscription.actual.name}"
        noise, tsos = self.issues.noise(name, day), self.issues.noise(f"TSO {name}", day)
        if share := subscription.actual.shared_error:
            weights = np.copysign(sqrt(abs(share)), share), sqrt(1 - abs(share))
            kind = subscription.kind
            noise = weights[0] * self.issues.noise(f"all {kind}", day) + weights[1] * noise
            tsos = weights[0] * self.issues.noise(f"TSO all {kind}", day) + weights[1] * tsos
        correlation = self.rules.system_correlation
        return noise, correlation * noise + sqrt(1 - correlation**2) * tsos

    def _parts_mw(
        self, group: list[Subscription], day: Day, left_mw: Array, record: TrackRecord
    ) -> list[Array]:
        """Each party draws its part from what the earlier ones left of the whole series' path."""
        parts_mw, share_left = [], 1.0
        for party in group:
            capacity_mw = party.forecast.capacity_mw
            path_mw = left_mw * min(party.share / share_left, 1.0)
            if scale := own_noise_scale(party.share, share_left, self.rules.shared_correlation):
                own_mw = scale * record.deviation_mw * self.issues.noise(f"party {party.name}", day)
                # What is left must fit the others, taken to have the same capacity per share.
                others_mw = capacity_mw * (share_left / party.share - 1)
                path_mw = np.clip(path_mw + own_mw, (left_mw - others_mw).clip(0), left_mw)
            parts_mw.append(np.minimum(path_mw, capacity_mw))
            left_mw, share_left = (left_mw - parts_mw[-1]).clip(0), share_left - party.share
        return parts_mw

    def _sharpened_mw(
        self, party: Subscription, day: Day, path_mw: Array, noise_scale_mw: Array
    ) -> Array:
        """A better forecast is one that starts further along a bridge between the same two ends."""
        variance_left = np.append(party.relative_error**2 * self.issues.variance_left, 1.0)
        shocks = [self.issues.shocks(f"{own} {party.name}", day) for own in ("own", "head start")]
        noise = brownian_motion(variance_left, np.vstack([shocks[0], shocks[1][:1]]))
        ends_mw = path_mw[-1], path_mw[METERED]
        return brownian_bridge(*ends_mw, variance_left, noise_scale_mw * noise)[:-1]

    def _track_record(self, published: Series, actual: Series, day: Day) -> TrackRecord | None:
        past = past_periods(day, self.rules.history_days, self.clock)
        forecast_mw, actual_mw = published.over(past), actual.over(past)
        known = np.isfinite(forecast_mw + actual_mw)
        if known.sum() < self.clock.periods_in(12 * 60):
            return None
        return track_record(forecast_mw[known], actual_mw[known], published.over(day.periods))
