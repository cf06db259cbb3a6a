"""Klyve et al. (2023), section 3.3: a battery balances a solar plant, or sells mFRR instead."""

import numpy as np
import pandas as pd

from agents.aggregator.storage_model import StorageModel
from scenarios.studies.hourly_data import HourlyData
from scenarios.studies.one_zone import ZoneStudySettings
from scenarios.studies.study import Findings
from scenarios.study_results import Progress
from simulator.common.arrays import NEGLIGIBLE_MW, Array
from simulator.common.errors import InputError
from simulator.common.lp import LinearProgram
from simulator.common.settings import NonNegative, Positive

# The battery sells mFRR only where the imbalance price is further than this from day-ahead.
_MFRR_THRESHOLD_EUR_MWH = 0.02
_ROUNDING = 1e-9


class BalancingSettings(ZoneStudySettings):
    """The keys of `gateclosure study balancing`."""

    plant_mw: Positive = 10
    """The zone's solar series are scaled so that their largest actual value is this."""
    battery_mw: NonNegative = 1
    """The power of the battery, which has no losses and starts empty."""
    battery_mwh: NonNegative = 1
    """What it holds."""
    cycles_per_day: NonNegative = 0.5
    """The most that it is cycled, on average over all hours."""
    fee_eur_mwh: NonNegative = 0.13
    """Charged on an imbalance. This is Denmark's fee; the other Nordic countries charge 1.15."""

    def run(self, data: HourlyData, progress: Progress) -> Findings:
        zone, table = self.series(data, "solar", "To choose other columns, set zone.")
        hours = table.dropna().rename_axis("time")
        if not hours["actual_mw"].max() > 0:
            raise InputError(
                f"{data.origin}: no hour of {zone} has solar output and all its other values. "
                "An hour with a missing row is a gap. Fill them in, or set another zone."
            )
        if left_out := len(table) - len(hours):
            data.notify(f"{zone}: {left_out} of {len(table)} hours have a gap, and are left out.")
        scale = self.plant_mw / hours["actual_mw"].max()
        hours = hours.assign(**{key: hours[key] * scale for key in ("forecast_mw", "actual_mw")})

        budget_mwh = self.cycles_per_day * self.battery_mwh * len(hours) / 24
        results = self._results(hours, budget_mwh)
        plant_eur = float(results["plant alone"]["income_eur"].sum())
        uses = pd.DataFrame({use: _totals(rows, plant_eur) for use, rows in results.items()})
        headline = {"zone": zone, "hours": len(hours), "hours_left_out": left_out}
        headline["plant_income_eur"] = plant_eur
        hours["plant_eur"] = results["plant alone"]["income_eur"]
        for use in ("internal", "mfrr"):
            headline |= {
                f"{use}_{key}": float(uses[use][key]) for key in ("gain_eur", "gain_share")
            }
            hours[f"{use}_mwh"] = results[use]["output_mwh"]
            hours[f"{use}_gain_eur"] = results[use]["income_eur"] - hours["plant_eur"]
        discharged_mwh = hours["internal_mwh"].clip(0).cumsum()
        if budget_mwh and (spent := discharged_mwh.iloc[:-24] > budget_mwh - NEGLIGIBLE_MW).any():
            data.notify(
                f"{zone}: internal balancing has used all its cycles by {spent.idxmax():%Y-%m-%d}, "
                "and rests after that. The worst and the best schedule choose among all hours."
            )
        title = (
            f"{self.plant_mw:g} MW of solar in {zone}, {len(hours):,} hours ({left_out} left out)"
        )
        return Findings(title, headline, {"uses": uses.T.rename_axis("use")}, hours.reset_index())

    def _results(self, hours: pd.DataFrame, budget_mwh: float) -> dict[str, pd.DataFrame]:
        """For each use of the battery: its output, and the imbalance and income of eqs. 3 and 6."""
        day_ahead, price = hours[["day_ahead_eur_mwh", "imbalance_eur_mwh"]].to_numpy().T
        error_mwh = (hours["actual_mw"] - hours["forecast_mw"]).to_numpy()
        battery = _Battery(len(hours), self.battery_mw, self.battery_mwh, budget_mwh)

        def settled(output_mwh: Array, imbalance_mwh: Array) -> pd.DataFrame:
            income_eur = hours["forecast_mw"] * day_ahead + (error_mwh + output_mwh) * price
            income_eur -= self.fee_eur_mwh * np.abs(imbalance_mwh)
            columns = {"output_mwh": output_mwh, "imbalance_mwh": imbalance_mwh}
            return income_eur.to_frame("income_eur").assign(**columns)

        results = {"plant alone": settled(0 * error_mwh, error_mwh)}
        worth_eur_mwh = price - self.fee_eur_mwh * np.sign(error_mwh)
        for use, preference in (
            ("internal", np.sign(error_mwh) * np.linspace(0, 1, len(hours))),  # the earliest
            ("internal, at worst", -worth_eur_mwh),
            ("internal, at best", worth_eur_mwh),
        ):
            output_mwh = battery.balancing_mwh(error_mwh, preference)
            results[use] = settled(output_mwh, error_mwh + output_mwh)
        up_mwh, down_mwh = (
            np.where(sign * (price - day_ahead) > _MFRR_THRESHOLD_EUR_MWH + _ROUNDING, np.inf, 0)
            for sign in (1, -1)
        )
        return results | {"mfrr": settled(battery.best_mwh(up_mwh, down_mwh, price), error_mwh)}


def _totals(hours: pd.DataFrame, plant_eur: float) -> dict[str, float]:
    gain_eur = hours["income_eur"].sum() - plant_eur
    return {
        "income_eur": plant_eur + gain_eur,
        "gain_eur": gain_eur,
        "gain_share": gain_eur / plant_eur if plant_eur > 0 else np.nan,
        "discharged_mwh": hours["output_mwh"].clip(0).sum(),
        "imbalance_mwh": hours["imbalance_mwh"].abs().sum(),
    }


class _Battery:
    """The LP of a lossless battery with perfect foresight (eqs. 10 to 13). Output is positive.

    cycles are limited:
        sum of discharge <= budget
    energy moved:
        sum of discharge + sum of charge = moved
    """

    def __init__(self, hours: int, power_mw: float, energy_mwh: float, budget_mwh: float) -> None:
        self._power_mw = power_mw
        self._lp = lp = LinearProgram("battery")
        storage = StorageModel(lp, np.ones(1), hours, hours=1.0)
        self._discharge, self._charge = discharge, charge = storage.discharge, storage.charge
        self._moved, budget = lp.variable("moved_mwh"), lp.variable("budget_mwh")
        storage.state_of_charge.between(0, np.append(0.0, np.full(hours, energy_mwh)))
        budget.fix(budget_mwh)
        storage.carry_over()
        lp.at_most("cycles are limited", discharge.sum(), budget)
        lp.equal("energy moved", discharge.sum() + charge.sum(), self._moved)

    def best_mwh(self, up_mwh: Array, down_mwh: Array, gain: Array, moved_mwh: float = 0) -> Array:
        """The output that gains the most, within these limits, and moves at least so much."""
        self._discharge.between(0, np.minimum(up_mwh, self._power_mw))
        self._charge.between(0, np.minimum(down_mwh, self._power_mw))
        self._moved.between(moved_mwh, np.inf)
        solution = self._lp.maximise({self._discharge: gain, self._charge: -gain})
        (output_mwh,) = solution[self._discharge] - solution[self._charge]
        return output_mwh

    def balancing_mwh(self, error_mwh: Array, preference: Array) -> Array:
        """Of the schedules that leave the least imbalance (eq. 8), the most preferred one."""
        limits_mwh = np.maximum(-error_mwh, 0), np.maximum(error_mwh, 0)
        most_mwh = np.abs(self.best_mwh(*limits_mwh, -np.sign(error_mwh))).sum()
        return self.best_mwh(*limits_mwh, preference, most_mwh * (1 - _ROUNDING))
