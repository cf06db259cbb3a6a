"""Miettinen (2013): what each bidding strategy would have earned, out of sample."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import stdtrit

from agents.behaviour.regulation import Regulation
from agents.wind.cvar_lp import CvarProblem, Distribution, optimal_level
from agents.wind.tuning import Tuning
from scenarios.studies.backtest import Backtest, BacktestBid, BacktestTerms
from scenarios.studies.hourly_data import HourlyData
from scenarios.studies.one_zone import ZoneStudySettings
from scenarios.studies.study import Findings
from scenarios.study_results import Progress
from simulator.common.arrays import Array
from simulator.common.errors import InputError
from simulator.common.settings import NonNegative, Positive, Share
from simulator.forecasts.rules import LearningRules
from simulator.markets.settlement.pricing import DualPrice, Imbalances, SinglePrice

_LEAST_WEEKS = 4


class BiddingSettings(Tuning, ZoneStudySettings):
    """The keys of `gateclosure study bidding`."""

    source: Literal["wind", "solar"] = "wind"
    """All of the zone's output of this kind acts as one price taker."""
    capacity_mw: Positive | None = None
    """The most that is bid, unless the forecast is more. Without it, the largest output so far."""
    warm_up_days: int = Field(default=28, ge=0)
    """The days at the start that are learned from and not scored."""
    quantile_days: int = Field(default=60, ge=1, le=730)
    """The days of past errors to which the quantile regression is fitted."""
    half_life_days: Positive = 14
    """The age at which a day's prices count half in what is expected."""
    fee_eur_mwh: NonNegative = 0
    """Charged on an imbalance, whatever its sign."""
    option_price_share: Share = 0.3
    """For `stochastic_options`: the price of a MW, as a share of the expected day-ahead price."""
    option_limit_share: Share = 0.05
    """For `stochastic_options`: the most that it can buy, as a share of its forecast."""

    def run(self, data: HourlyData, progress: Progress) -> Findings:
        zone, table = self.series(data, self.source, "To choose others, set zone or source.")
        terms = BacktestTerms(
            self,
            LearningRules(half_life_days=self.half_life_days),
            self.quantile_days,
            self.capacity_mw,
            self.fee_eur_mwh,
            self.option_price_share,
            self.option_limit_share,
        )
        days = list(dict.fromkeys(table.index.date))
        scored = table[np.isin(table.index.date, days[self.warm_up_days :])]
        if (complete := scored.dropna()).empty:
            raise InputError(
                f"{data.origin}: no hour of {zone} has all its values after the first "
                f"{self.warm_up_days} days. Give more days, or lower warm_up_days."
            )
        if left_out := len(scored) - len(complete):
            data.notify(
                f"{zone}: {left_out} of {len(scored)} hours have a gap, and are not scored."
            )

        backtest, bids = Backtest(table, terms), list[BacktestBid]()
        for number, day in enumerate(progress(days)):
            backtest.learn(day)
            bids += backtest.bids(day) if number >= self.warm_up_days else ()
        hours = self._settled(pd.DataFrame(bids).join(complete, on="time", how="inner"))
        first, last = complete.index[0].date(), complete.index[-1].date()
        headline = {"zone": zone, "start": str(first), "end": str(last), "hours": len(complete)}
        tables = {"strategies": self._scores(hours), "example": worked_example()}
        return Findings(f"{zone} {self.source}, {first} to {last}", headline, tables, hours)

    def _settled(self, hours: pd.DataFrame) -> pd.DataFrame:
        """Eq. 3.9: revenue is all output at the day-ahead price, less the cost of imbalance."""
        day_ahead = hours["day_ahead_eur_mwh"].to_numpy()
        imbalance_mwh = (hours["actual_mw"] + hours["called_mwh"] - hours["bid_mw"]).to_numpy()
        imbalances = Imbalances(imbalance_mwh, day_ahead, hours["imbalance_eur_mwh"].to_numpy())
        settled = np.where(
            hours["pricing"] == "dual",
            DualPrice().price_eur_mwh(imbalances),
            SinglePrice().price_eur_mwh(imbalances),
        )
        cost_eur = imbalance_mwh * (day_ahead - settled) + self.fee_eur_mwh * np.abs(imbalance_mwh)
        energy_eur = (hours["actual_mw"] + hours["called_mwh"]) * day_ahead
        hours = hours.assign(
            imbalance_mwh=imbalance_mwh,
            imbalance_cost_eur=cost_eur,
            revenue_eur=energy_eur - cost_eur - hours["options_eur"],
        )
        point_eur = hours["revenue_eur"].where(hours["strategy"] == "point")
        point_eur = point_eur.groupby([hours["time"], hours["pricing"]]).transform("max")
        return hours.assign(gain_eur=hours["revenue_eur"] - point_eur).reset_index(drop=True)

    def _scores(self, hours: pd.DataFrame) -> pd.DataFrame:
        scores = {
            key: {
                "revenue_eur": rows["revenue_eur"].sum(),
                "imbalance_cost_eur": rows["imbalance_cost_eur"].sum(),
                "options_eur": rows["options_eur"].sum(),
                "called_energy_eur": rows["called_mwh"] @ rows["day_ahead_eur_mwh"],
                "cost_cvar_eur": cvar(rows["imbalance_cost_eur"].to_numpy(), self.tail_share),
                "revenue_cvar_eur": -cvar(-rows["revenue_eur"].to_numpy(), self.tail_share),
                "gain_eur": rows["gain_eur"].sum(),
                "gain_margin_eur": _margin_eur(rows),
                "best_day_gain_eur": rows["gain_eur"].groupby(rows["time"].dt.date).sum().max(),
                "mean_imbalance_mwh": rows["imbalance_mwh"].abs().mean(),
            }
            for key, rows in hours.groupby(["pricing", "strategy"], sort=False)
        }
        return pd.DataFrame(scores).T.rename_axis(["pricing", "strategy"])


def cvar(losses: Array, tail_share: float) -> float:
    """The mean of the largest `tail_share` of the losses."""
    count = tail_share * len(losses)
    return float(np.sort(losses)[::-1] @ (count - np.arange(len(losses))).clip(0, 1) / count)


def worked_example() -> pd.DataFrame:
    """Section 3.2.4: output is 0 to 9 MWh, the price is 20, and an imbalance costs 10 each way."""
    output = Distribution(4.5, np.arange(10.0), np.full(10, 0.1))
    regulation = Regulation(np.ones(1), np.array([10.0]), np.array([10.0]))
    problem = CvarProblem(10, 1)
    bids_mw = {
        "quantile": output.quantile_mw(optimal_level(regulation) or 0.0),
        "cvar_cost": problem.bid_mw(output, regulation, risk_weight=1, tail_share=0.1),
        "cvar_revenue": problem.bid_mw(output, regulation, 1, 0.1, day_ahead_eur_mwh=20),
    }
    table = pd.DataFrame({"bid_mw": bids_mw}).rename_axis("strategy")
    table["expected_revenue_eur"] = [
        np.mean(20 * output.production_mw - 10 * np.abs(output.production_mw - bid_mw))
        for bid_mw in bids_mw.values()
    ]
    return table + 0.0


def _margin_eur(rows: pd.DataFrame) -> float:
    """Half the width of a 95% interval for the gain, taking weeks as independent."""
    week = (rows["time"] - rows["time"].iloc[0]) // pd.Timedelta(weeks=1)
    weekly_eur = rows["gain_eur"].groupby(week).sum()
    if (weeks := len(weekly_eur)) < _LEAST_WEEKS:
        return np.nan
    return float(stdtrit(weeks - 1, 0.975) * weekly_eur.std() * np.sqrt(weeks))
