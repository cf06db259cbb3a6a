"""Rognes (2023): business as usual against PreFlex, in July and in December."""

from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from agents.wind.two_stage_lp import WindProblem
from scenarios.studies.generated import DEFAULT_YEAR, generated_zone
from scenarios.studies.hourly_data import HourlyData, column_names
from scenarios.studies.preflex_hours import Hour, Result, results
from scenarios.studies.preflex_tables import MONTHS, summarise
from scenarios.studies.study import DataStudySettings, Findings
from scenarios.study_results import Progress
from simulator.common.errors import InputError
from simulator.common.random_streams import Streams
from simulator.common.settings import NonNegative, Share
from simulator.forecasts.error_quantiles import PROBABILITIES, ErrorModel, outcomes, season_of

_NIGHT_HOURS = (22, 23, *range(7))
_MONTH_HOURS = 31 * 24
_LEAST_FITTED_HOURS = 14 * 24
# An intraday price at or beyond an imbalance price would pay for trading without end.
_INSIDE = 0.999


class PreFlexSettings(DataStudySettings):
    """The keys of `gateclosure study preflex`."""

    year: int | None = Field(default=None, ge=1900, le=2199)
    """Without it, the year for which the data has the most of July and December."""
    zones: list[str] = Field(default=["NO1", "NO2", "NO3", "NO4"], min_length=1)
    """Each zone's wind acts as one party."""
    flexibility_mw: dict[str, Annotated[list[NonNegative], Field(min_length=4, max_length=4)]] = (
        Field(
            default={
                "NO1": [11.7, 31.7, 56.7, 76.7],
                "NO2": [38.9, 58.1, 72.6, 91.8],
                "NO3": [42.9, 64.1, 96.6, 117.9],
                "NO4": [30.4, 45.4, 71.3, 86.3],
            }
        )
    )
    """What each zone can buy on July's days and nights, then December's (table 5.2)."""
    price_share: Share = 0.3
    """The price of a MW of flexibility, as a share of the day-ahead price."""
    price_risk_share: Share = 0.05
    """In the wind-dependent case, how far an error of one deviation moves the intraday price."""
    illiquid_share: Share = 0.3
    """In the illiquid case, the chance that an outcome has no intraday trade."""
    deficit_premium_share: float = Field(default=0.5, ge=0.001, le=100)
    """How much more than the day-ahead price a deficit costs."""
    surplus_discount_share: float = Field(default=0.5, ge=0.001, le=100)
    """How much less than the day-ahead price a surplus brings."""

    @model_validator(mode="after")
    def _every_zone_has_flexibility(self) -> Self:
        for zone in self.zones:
            if self.zones.count(zone) > 1:
                raise InputError(f"zones: '{zone}' stands twice. Name each zone once.")
            if zone not in self.flexibility_mw:
                raise InputError(
                    f"flexibility_mw: there are no limits for the zone '{zone}'. Give them for "
                    f"July's days and nights and December's: flexibility_mw.{zone}=[40,60,70,90]."
                )
        return self

    def run(self, data: HourlyData, progress: Progress) -> Findings:
        series = {zone: self._series(zone, data) for zone in self.zones}
        year = self.year or _fullest_year(series[self.zones[0]])
        hours = [
            (zone, time, hour)
            for zone, table in series.items()
            for time, hour in self._hours(zone, table, year, data)
        ]
        problem = WindProblem(PROBABILITIES)
        rows = [
            (time, zone, *result)
            for zone, time, hour in progress(hours)
            for result in results(problem, hour, self.price_share)
        ]
        solved = pd.DataFrame(rows, columns=["time", "zone", *Result._fields])
        solved.insert(1, "month", solved["time"].dt.month.map(MONTHS))
        headline, tables = summarise(solved, self.price_share)
        forecasts = pd.DataFrame(
            {
                "time": time,
                "zone": zone,
                "forecast_mw": hour.forecast_mw,
                "actual_mw": series[zone]["actual_mw"].get(time),
                "outcomes_mw": hour.production_mw,
                "liquid": hour.liquid,
                "day_ahead_eur_mwh": hour.day_ahead_eur_mwh,
            }
            for zone, time, hour in hours
        )
        title = f"PreFlex at {self.price_share:.4g} of the day-ahead price, {year}"
        if missing := len(self.zones) * len(MONTHS) * _MONTH_HOURS - len(hours):
            title += f", less {missing} hour{'s' * (missing > 1)} with gaps"
        return Findings(
            title, {"year": year, **headline}, tables, solved.merge(forecasts, on=["time", "zone"])
        )

    def _series(self, zone: str, data: HourlyData) -> pd.DataFrame:
        if data.is_generated:
            return generated_zone(
                zone, self.year or DEFAULT_YEAR, self.timezone, self.seed, "zones"
            )
        return data.read(
            column_names(zone, "wind"), "For other zones, set zones and flexibility_mw."
        )

    def _hours(
        self, zone: str, table: pd.DataFrame, year: int, data: HourlyData
    ) -> Iterator[tuple[pd.Timestamp, Hour]]:
        model, deviation_mw = _fit(zone, table, data)
        for index, month in enumerate(MONTHS):
            known = _month(zone, table, year, month, data)
            forecast_mw = known["forecast_mw"].to_numpy()
            errors_mw = outcomes(model.quantiles_mw(forecast_mw, season_of(known.index.month))).T
            draws = Streams(self.seed).named("illiquid", zone, month).random(errors_mw.shape)
            for time, forecast, price, error_mw, draw in zip(
                known.index, forecast_mw, known["day_ahead_eur_mwh"], errors_mw, draws, strict=True
            ):
                premium, discount = self.deficit_premium_share, self.surplus_discount_share
                move = -self.price_risk_share * error_mw / (deviation_mw or 1)
                move = move.clip(-_INSIDE * discount, _INSIDE * premium)
                limit_mw = self.flexibility_mw[zone][2 * index + (time.hour in _NIGHT_HOURS)]
                yield (
                    time,
                    Hour(
                        forecast,
                        forecast + error_mw,
                        price,
                        deficit_eur_mwh=price + abs(price) * premium,
                        surplus_eur_mwh=price - abs(price) * discount,
                        wind_dependent_eur_mwh=price + abs(price) * move,
                        liquid=draw >= self.illiquid_share,
                        flexibility_mw=limit_mw if price >= 0 else 0.0,
                    ),
                )


def _fullest_year(table: pd.DataFrame) -> int:
    times = table.dropna().index
    years = times[times.month.isin(MONTHS)].year
    return int(pd.Series(years if len(years) else table.index.year).mode().max())


def _fit(zone: str, table: pd.DataFrame, data: HourlyData) -> tuple[ErrorModel, float]:
    """On the whole file, as in the thesis. Also gives the deviation of the errors."""
    known = table[["forecast_mw", "actual_mw"]].dropna()
    if len(known) < _LEAST_FITTED_HOURS:
        raise InputError(
            f"{data.origin}: {zone} has a wind forecast and an actual value in only {len(known)} "
            "hours. Give a whole year."
        )
    if left_out := len(table) - len(known):
        data.notify(f"{zone}: {left_out} of {len(table)} hours have a gap, and were not fitted.")
    forecast_mw, actual_mw = known.to_numpy().T
    model = ErrorModel(forecast_mw, actual_mw, season_of(known.index.month.to_numpy()), 24)
    return model, float(np.std(actual_mw - forecast_mw))


def _month(zone: str, table: pd.DataFrame, year: int, month: int, data: HourlyData) -> pd.DataFrame:
    """The hours that can be solved. The model needs no actual value."""
    in_month = table[(table.index.year == year) & (table.index.month == month)]
    known = in_month.dropna(subset=["forecast_mw", "day_ahead_eur_mwh"])
    name = f"{MONTHS[month].title()} {year}"
    if known.empty:
        raise InputError(
            f"{data.origin}: {zone} has no wind forecast with a price in {name}. Give data with "
            "July and December of one year, or choose another with --set year=YYYY."
        )
    if (left_out := _MONTH_HOURS - len(known)) > 0:
        data.notify(
            f"{zone}: {left_out} of the hours of {name} lack a forecast or a price, and are not "
            "in its totals."
        )
    if negative := int((known["day_ahead_eur_mwh"] < 0).sum()):
        data.notify(
            f"{zone}: {negative} of the hours of {name} have a negative price. A share of that is "
            "no price for options, so none trade there."
        )
    return known
