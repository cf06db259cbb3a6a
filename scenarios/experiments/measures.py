"""The figures by which runs are compared. `docs/how-to/compare.md` defines each."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from scenarios.experiments.minute_measures import minute_measures
from scenarios.experiments.profits import Profits, technologies
from scenarios.experiments.question import Question
from scenarios.experiments.source_shares import shared_out
from scenarios.history.branches import overload_mw
from scenarios.history.moments import markets_of
from scenarios.history.regulation import after_mfrr_mwh
from simulator.accounting.ledger import AUTOMATIC_RESERVES, EXCHANGE, SHEDDING, SUPPORT_FUND, TSO
from simulator.common.arrays import NEGLIGIBLE_MW
from simulator.common.errors import InputError
from simulator.markets.sequence import narrowing
from simulator.results.imbalance_sources import RAMPING, ImbalanceSource
from simulator.results.run_folder import Run, has_minutes, run_from
from simulator.rulebook import REST_OF_MARKET

_RESERVE_QUANTILE = 0.99
_WITHIN_AN_HOUR = pd.Timedelta(minutes=59)
_OUTSIDERS = [SHEDDING, REST_OF_MARKET]
# The operators and the fund pass what they pay or keep on, through tariffs and levies.
_PAID_BY_CONSUMERS = ["retailer", TSO, "dso", SUPPORT_FUND]


def measure(
    run: Run, warm_up_days: int = 0, baseline: Run | None = None, question: Question | None = None
) -> dict[str, float]:
    """Energy with no cost of its own is valued at the baseline's prices, which no arm can move."""
    measured, question = _Measured(run, warm_up_days, baseline or run), question or Question()
    figures = {
        **measured.imbalance(),
        **measured.costs(),
        **measured.volumes(),
        **(measured.mesh(run.branches) if run.table_path("branches").exists() else {}),
        **(measured.minutes(run.realtime) if has_minutes(run) else {}),
        **measured.profits(),
        **measured.sources(),
        **measured.gates(),
        **measured.breakdown(question.groups),
    }
    for own in question.measures:
        found = own.figures(run_from(run, measured.start))
        for name in found.keys() & figures.keys():
            raise InputError(f"measure: there are two called '{name}'. Give yours another name.")
        figures |= found
    return figures


class _Measured:
    """A run's tables, from the end of the warm-up."""

    def __init__(self, run: Run, warm_up_days: int, baseline: Run) -> None:
        self._scenario = scenario = run.manifest["scenario"]
        first_day = date.fromisoformat(scenario["start"]) + timedelta(days=warm_up_days)
        local_days = run.zones["time"].dt.tz_convert(scenario["timezone"]).dt.date
        self.start = start = run.zones["time"][local_days >= first_day].min()
        self._zones, self._positions, self._cash, self._storage, self._transformers = (
            table[table["time"] >= start]
            for table in (run.zones, run.positions, run.cash, run.storage, run.transformers)
        )
        self._markets = markets_of(run)
        self._agents = run.agents.set_index("agent")
        self._kinds = self._agents["kind"].str.split(":").str[-1]
        self._net_cash_eur = self._received_eur()
        prices = baseline.zones[["time", "zone", "reference_eur_mwh"]]
        by_period = pd.merge_asof(
            self._zones[["time", "zone"]], prices, on="time", by="zone", tolerance=_WITHIN_AN_HOUR
        ).set_axis(self._zones.index)
        self._worth_eur_mwh = by_period["reference_eur_mwh"].fillna(
            self._zones["reference_eur_mwh"]
        )

    def imbalance(self) -> dict[str, float]:
        by_zone_mwh = self._zones.pivot(index="time", columns="zone", values="left_at_delivery_mwh")
        by_zone_mw = by_zone_mwh.to_numpy() * 60 / self._scenario["step_minutes"]
        total_mw, needs_mw = (
            np.abs(by_zone_mw).sum(axis=1),
            np.maximum([-by_zone_mw, by_zone_mw], 0),
        )
        up_mw, down_mw = np.quantile(needs_mw, _RESERVE_QUANTILE, axis=1, method="inverted_cdf")
        regulation_mw = self._own_regulation_mwh() * 60 / self._scenario["step_minutes"]
        ways_mw = (regulation_mw.clip(lower=0), (-regulation_mw).clip(lower=0))
        left_mw = [mw.groupby(self._zones["time"]).sum() for mw in ways_mw]
        netted_mw = np.quantile(left_mw, _RESERVE_QUANTILE, axis=1, method="inverted_cdf")
        return {
            "mean_imbalance_mw": total_mw.mean(),
            "median_imbalance_mw": float(np.median(total_mw)),
            "p99_imbalance_mw": float(np.quantile(total_mw, 0.99)),
            "reserve_need_up_mw": up_mw.sum(),
            "reserve_need_down_mw": down_mw.sum(),
            "net_imbalance_mw": np.abs(by_zone_mw.sum(axis=1)).mean(),
            "netted_reserve_need_up_mw": netted_mw[0],
            "netted_reserve_need_down_mw": netted_mw[1],
        }

    def costs(self) -> dict[str, float]:
        payments = [payment for market in self._markets for payment in market.payments]
        balancing, reserve = (
            [p.name for p in payments if p.cost == c] for c in ("balancing", "reserve")
        )
        worth_eur = self._regulation_mwh() @ self._zones["reference_eur_mwh"]
        lost_load_eur_mwh = self._scenario["balancing"]["lost_load_eur_mwh"]
        return {
            "balancing_cost_eur": -self._received_eur(balancing)[TSO] - worth_eur,
            "reserve_cost_eur": -self._received_eur(reserve)[TSO],
            "congestion_cost_eur": -self._net_cash_eur[self._kinds == "dso"].sum(),
            "resource_cost_eur": self._own_costs_eur().sum()
            + self._net_cash_eur[self._kinds.isin(_OUTSIDERS)].sum()
            + self._transformers["load_shed_mwh"].sum() * lost_load_eur_mwh,
            "consumer_cost_eur": -self._net_cash_eur[self._kinds.isin(_PAID_BY_CONSUMERS)].sum(),
        }

    def volumes(self) -> dict[str, float]:
        zones = self._zones
        return {
            "available_wind_mwh": zones["available_wind_mwh"].sum(),
            "curtailed_mwh": self._positions["curtailed_mwh"].sum() + zones["spilled_mwh"].sum(),
            "load_shed_mwh": zones["load_shed_mwh"].sum()
            + self._transformers["load_shed_mwh"].sum(),
            "mfrr_up_mwh": zones["mfrr_up_mwh"].sum(),
            "mfrr_down_mwh": zones["mfrr_down_mwh"].sum(),
            "day_ahead_eur_mwh": zones["day_ahead_eur_mwh"].astype(float).mean(),
            "intraday_volume_mwh": self._positions["intraday_mwh"].clip(lower=0).sum(),
            "imbalance_spread_eur_mwh": self._imbalance_spread_eur_mwh(),
        }

    def mesh(self, branches: pd.DataFrame) -> dict[str, float]:
        hours = self._scenario["step_minutes"] / 60
        return {
            "redispatch_mwh": np.sum(self._zones.get("redispatch_up_mwh", 0.0)),
            "redispatch_cost_eur": 0.0 - self._received_eur(["redispatch"])[TSO],
            "overload_mwh": hours * overload_mw(branches[branches["time"] >= self.start]).sum(),
        }

    def minutes(self, realtime: pd.DataFrame) -> dict[str, float]:
        resolution_minutes = self._scenario["balancing"]["resolution_minutes"]
        return minute_measures(realtime[realtime["time"] >= self.start], resolution_minutes)

    def profits(self) -> dict[str, float]:
        profit_eur = self._net_cash_eur - self._own_costs_eur()
        by_kind_eur = profit_eur.groupby(self._kinds, sort=False).sum()
        parties_eur = by_kind_eur.drop([*_OUTSIDERS, EXCHANGE], errors="ignore")
        return {f"profit_{kind}_eur": eur for kind, eur in parties_eur.items()}

    def sources(self) -> dict[str, float]:
        zones, columns = self._zones, {s: f"from_{s}_mwh" for s in (*ImbalanceSource, RAMPING)}
        parts_mwh = {s: zones[name].to_numpy() for s, name in columns.items() if name in zones}
        return dict(shared_out(zones["left_at_delivery_mwh"].to_numpy(), parts_mwh))

    def breakdown(self, groups: Mapping[str, Sequence[str]]) -> dict[str, float]:
        prices = self._zones[["time", "zone", "reference_eur_mwh"]]
        kinds = self._kinds[~self._kinds.isin([*_OUTSIDERS, EXCHANGE])]
        profits = Profits(
            self._positions.merge(prices, on=["time", "zone"]),
            self._cash,
            self._own_costs_eur(),
            self._markets,
            technologies(kinds, self._scenario["agents"]),
        )
        return dict([*profits.imbalance_costs(), *profits.figures(groups)])

    def gates(self) -> dict[str, float]:
        zones = self._zones
        shed_mwh = zones["load_shed_mwh"] - zones["spilled_mwh"]
        left_mwh = {
            **{m.name: zones[f"left_after_{m.name}_mwh"] for m in narrowing(self._markets)},
            "delivery": zones["left_at_delivery_mwh"],
            "netting": self._own_regulation_mwh(),
            "mfrr": after_mfrr_mwh(zones),
            "automatic_reserves": shed_mwh,
            "shedding": 0 * shed_mwh,
        }
        totals_mwh = {stage: mwh.abs().sum() for stage, mwh in left_mwh.items()}
        return {
            "imbalance_mwh": totals_mwh["delivery"],
            "left_after_day_ahead_mwh": totals_mwh["day_ahead"],
            **{
                f"removed_by_{stage}_mwh": totals_mwh[before] - totals_mwh[stage]
                for before, stage in pairwise(totals_mwh)
            },
        }

    def _imbalance_spread_eur_mwh(self) -> float:
        """As the parties meet it, so that it does not depend on how many zones there are."""
        zones = self._zones.set_index(["time", "zone"])
        spread = (zones["imbalance_eur_mwh"].astype(float) - zones["reference_eur_mwh"]).abs()
        volume_mwh = self._positions["imbalance_mwh"].abs()
        weight_mwh = volume_mwh.groupby([self._positions["time"], self._positions["zone"]]).sum()
        total_mwh = weight_mwh.sum()
        return (spread * weight_mwh).sum() / total_mwh if total_mwh > NEGLIGIBLE_MW else 0.0

    def _regulation_mwh(self) -> pd.Series:
        zones = self._zones
        return zones["mfrr_up_mwh"] - zones["mfrr_down_mwh"] + after_mfrr_mwh(zones)

    def _own_regulation_mwh(self) -> pd.Series:
        replayed = self._agents["zone"][self._kinds == REST_OF_MARKET]
        return self._regulation_mwh() * ~self._zones["zone"].isin(replayed)

    def _own_costs_eur(self) -> pd.Series:
        """By agent: running costs, stored energy that it used up, and automatic reserves."""
        zones = self._zones
        price = self._worth_eur_mwh.groupby(zones["zone"]).mean()
        drawn_mwh = self._by_agent(self._storage, "agent", "drawn_mwh")
        cost_eur = drawn_mwh * self._agents["zone"].map(price).fillna(0.0)
        cost_eur += self._by_agent(self._positions, "agent", "running_cost_eur")
        automatic_mwh = zones["automatic_reserves_mwh"]
        premium = self._scenario["balancing"]["automatic_premium_eur_mwh"]
        moved_mwh = zones.get("automatic_reserves_moved_mwh", automatic_mwh.abs())
        automatic_eur = automatic_mwh @ self._worth_eur_mwh + moved_mwh.sum() * premium
        return cost_eur + automatic_eur * (self._kinds == AUTOMATIC_RESERVES)

    def _received_eur(self, payments: list[str] | None = None) -> pd.Series:
        cash = self._cash[self._cash["market"].isin(payments)] if payments else self._cash
        received_eur = self._by_agent(cash, "payee", "amount_eur")
        return received_eur - self._by_agent(cash, "payer", "amount_eur")

    def _by_agent(self, table: pd.DataFrame, role: str, column: str) -> pd.Series:
        return table.groupby(role)[column].sum().reindex(self._agents.index, fill_value=0.0)
