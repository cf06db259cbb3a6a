"""An asset in its markets, and the measures of a plan (Fang, section 4.5)."""

from calendar import isleap
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import nan

import numpy as np
import pandas as pd

from scenarios.valuation.market import ValuedMarket
from scenarios.valuation.physics import Physics
from scenarios.valuation.problem import Plan, ValueProblem, offset_loss_eur_mwh
from scenarios.valuation.settings import Backcast, Costs
from simulator.common.errors import InputError
from simulator.common.lp import UnsolvedError
from simulator.time.clock import Clock

Figures = dict[str, float]


class InfeasibleError(InputError):
    """The markets cannot give the asset the energy that it needs."""


@dataclass(frozen=True)
class Case:
    """One valuation problem: an asset, its markets and its costs, over the periods of a clock."""

    clock: Clock
    physics: Physics
    markets: Sequence[ValuedMarket]
    costs: Costs
    netting: bool = False
    both_ways_at_once: bool = False

    @cached_property
    def years(self) -> float:
        """Exactly one for a calendar year."""
        return round(sum(1 / (365 + isleap(day.date.year)) for day in self.clock.days), 12)

    def plan(
        self,
        size_mw: float | None = None,
        backcast: Backcast | None = None,
        cost_share: float = 1.0,
    ) -> Plan:
        expected = [m.as_before(backcast, self.clock) if backcast else m for m in self.markets]
        size_mw = size_mw or self.physics.power_mw
        try:
            return self._problem.solve(expected, size_mw, cost_share)
        except UnsolvedError as error:
            raise InfeasibleError(
                f"asset: at {size_mw:g} MW, its markets cannot give the energy that it needs for "
                "driving or self-discharge. Add an energy market, or check its liquidity and block."
            ) from error

    def by_market(self, plan: Plan) -> pd.DataFrame:
        rows = {}
        for market, sold_mw, bought_mw, reserve_mw in zip(self.markets, *plan[:3], strict=True):
            sold_mwh, bought_mwh = self.clock.mwh(sold_mw), self.clock.mwh(bought_mw)
            energy_eur = market.energy_eur_mwh @ (sold_mwh - bought_mwh)
            energy_eur -= market.fee_eur_mwh * (sold_mwh + bought_mwh).sum()
            prices = market.capacity_eur_mw
            capacity_eur = 0.0 if prices is None else prices @ self.clock.mwh(reserve_mw)
            rows[market.name] = {
                "revenue_eur": energy_eur + capacity_eur,
                "energy_eur": energy_eur,
                "capacity_eur": capacity_eur,
                "sold_mwh": sold_mwh.sum(),
                "bought_mwh": bought_mwh.sum(),
                "reserve_mw": reserve_mw.mean(),
            }
        return pd.DataFrame(rows).T.rename_axis("market")

    def figures(self, plan: Plan, size_mw: float | None = None) -> Figures:
        """Over the days that were valued, which bear their share of a year's fixed cost."""
        physics, costs = self.physics, self.costs
        scale = (size_mw or physics.power_mw) / physics.power_mw
        kw, kwh = 1000 * scale * physics.power_mw, 1000 * scale * physics.energy_mwh
        investment_eur = costs.energy_eur_kwh * kwh + costs.power_eur_kw * kw
        fixed_eur = investment_eur * costs.yearly_share * self.years
        revenue_eur = self.by_market(plan)["revenue_eur"].sum()
        worn_mw = plan.charge_mw + plan.discharge_mw + 2 * plan.offset_mw
        wear_eur = physics.wear_eur_mwh * self.clock.mwh(worn_mw).sum()
        wear_eur += offset_loss_eur_mwh(self.markets, physics) @ self.clock.mwh(plan.offset_mw)
        profit_eur, all_costs_eur = revenue_eur - wear_eur, wear_eur + fixed_eur
        gain_eur = profit_eur + scale * self.plain_charging_eur
        figures = {
            "revenue_eur": revenue_eur,
            "wear_eur": wear_eur,
            "operating_profit_eur": profit_eur,
            "fixed_cost_eur": fixed_eur,
            "net_profit_eur": profit_eur - fixed_eur,
            "profitability_ratio": (profit_eur - fixed_eur) / all_costs_eur
            if all_costs_eur > 1e-6
            else nan,
            "break_even_eur_kwh": gain_eur / (costs.yearly_share * self.years * kwh),
            "gain_eur": gain_eur,
            "annual_fixed_cost_eur": fixed_eur / self.years,
            "cycles": self.clock.mwh(plan.discharge_mw).sum() / physics.efficiency * 1000 / kwh,
        }
        return {name: float(value) + 0.0 for name, value in figures.items()}

    @cached_property
    def plain_charging_eur(self) -> float:
        """What cars that charge on arrival would pay in the first energy market, with its wear."""
        taken_mwh = self.clock.mwh(self.physics.plain_charge_mw)
        if not (market := next((m for m in self.markets if m.kind == "energy"), None)):
            return 0.0
        extra_eur_mwh = market.fee_eur_mwh + self.physics.wear_eur_mwh
        return float(market.energy_eur_mwh @ taken_mwh + extra_eur_mwh * np.abs(taken_mwh).sum())

    def break_even_cost_share(self) -> float:
        """The share of today's wear and fixed cost, falling together, at which nothing is lost."""
        share, before = 1.0, nan
        # Each plan's own break-even is a lower bound, and these rise to the answer (Dinkelbach).
        while not abs(share - before) < 1e-5:
            found = self.figures(self.plan(cost_share=share))
            if not found["fixed_cost_eur"]:
                return nan
            before = share
            share = found["revenue_eur"] / (found["wear_eur"] + found["fixed_cost_eur"])
        return share

    def schedule(self, plan: Plan) -> pd.DataFrame:
        columns = {"time": self.clock.times(self.clock.periods).tz_convert(self.clock.timezone)}
        columns |= {name: getattr(plan, name) for name in Plan._fields[3:]}
        for market, *volumes_mw in zip(self.markets, *plan[:3], strict=True):
            series = dict(zip(Plan._fields, volumes_mw, strict=False))
            series["energy_eur_mwh"] = market.energy_eur_mwh
            if market.capacity_eur_mw is None:
                del series["reserve_mw"]
            else:
                series["capacity_eur_mw"] = market.capacity_eur_mw
            columns |= {f"{market.name}_{key}": values for key, values in series.items()}
        return pd.DataFrame(columns)

    @cached_property
    def _problem(self) -> ValueProblem:
        return ValueProblem(
            self.physics, self.markets, self.clock, self.netting, self.both_ways_at_once
        )
