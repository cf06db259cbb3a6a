"""The audit of a mesh, and its tables: the elements that were full, and the branches' flows."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from simulator.accounting.checks import TOLERANCE, Check
from simulator.accounting.ledger import TSO
from simulator.accounting.table_layout import by_period, number_column, text_column, time_column
from simulator.capacities import Capacities
from simulator.common.arrays import Array
from simulator.markets.balancing.delivery import Delivery
from simulator.markets.base import Columns, MarketBase
from simulator.markets.day_ahead.market import ENERGY, DayAhead
from simulator.markets.mesh.redispatch import Redispatch
from simulator.markets.rules import Switchable
from simulator.physics.network import Network
from simulator.time.clock import Day

_MOMENTS = {"day_ahead_mw": "day-ahead", "scheduled_mw": "after trading", "flow_mw": "at delivery"}


class CriticalElements(MarketBase):
    """It has no gate, and does nothing in a grid without a mesh."""

    Rules = Switchable
    label, operator = "Critical elements", TSO

    def checks(self, periods: range) -> Iterator[Check]:
        if not (capacities := self.state.capacities):
            return
        for column, period in enumerate(periods):
            given = capacities.given[period]
            for when, load_mw in zip(
                _MOMENTS.values(), self._loads_mw(capacities, period), strict=True
            ):
                if not ((over_mw := load_mw - given.most_mw) <= 0).all():
                    excess_mw = over_mw[:, None] * (np.arange(len(periods)) == column)
                    yield Check(
                        f"elements keep their margins {when}", given.domain.names, excess_mw
                    )

    def line_columns(self, periods: range) -> Columns:
        if not (capacities := self.state.capacities):
            return {}
        none = np.full((2, len(capacities.grid.lines)), np.nan)
        found = (capacities.given[period].transfer_mw for period in periods)
        along_mw, against_mw = np.stack([none if mw is None else mw for mw in found], axis=-1)
        return {"transfer_capacity_mw": along_mw, "reverse_transfer_capacity_mw": against_mw}

    def close_day(self, day: Day) -> Mapping[str, pa.Table]:
        if not (capacities := self.state.capacities):
            return {}
        tables = {"elements": pa.concat_tables(self._full(capacities, p) for p in day.periods)}
        if isinstance(capacities.grid, Network):
            tables["branches"] = self._branches(capacities, capacities.grid, day.periods)
        for period in day.periods:
            del capacities.given[period]
        return tables

    def _flows_mw(self, period: int) -> Array:
        """By moment and line."""
        delivery = self.other(Delivery)
        arrays = self.other(DayAhead).flow_mw, delivery.scheduled_flow_mw, delivery.flow_mw
        return np.array([flow_mw[period] for flow_mw in arrays])

    def _loads_mw(self, capacities: Capacities, period: int) -> Array:
        """By moment and element. Redispatch keeps to the branches, and does not count here."""
        flows_mw, redispatch = self._flows_mw(period), self.other(Redispatch)
        if redispatch.is_open:
            flows_mw[1:] -= redispatch.added_flow_mw[period]
        return flows_mw @ capacities.given[period].domain.factors.T

    def _full(self, capacities: Capacities, period: int) -> pa.Table:
        given, loads_mw = capacities.given[period], self._loads_mw(capacities, period)
        rows = np.flatnonzero((loads_mw > given.domain.ram_mw - TOLERANCE["MW"]).any(axis=0))
        columns = {
            "ram_mw": given.domain.ram_mw,
            **dict(zip(_MOMENTS, loads_mw, strict=True)),
            "shadow_price_eur_mwh": given.shadow_price_eur_mwh,
        }
        return pa.table(
            {
                "time": time_column(self.clock, [period * self.clock.step_minutes] * len(rows)),
                "element": text_column([given.domain.names[row] for row in rows.tolist()]),
                **{name: number_column(values[rows]) for name, values in columns.items()},
            }
        )

    def _branches(self, capacities: Capacities, network: Network, periods: range) -> pa.Table:
        """The physical flows. Those of day-ahead are as if every party ran to its sales."""
        sold_mw, metered_mw = self.ledger.contracted_mw(ENERGY, periods), self.ledger.metered_mw
        by_period_mw = []
        for column, period in enumerate(periods):
            day_ahead_mw, _, at_delivery_mw = self._flows_mw(period)
            cases = (sold_mw[:, column], day_ahead_mw), (metered_mw[period], at_delivery_mw)
            injected_mw = [network.injected_mw(capacities.by_party(mw), on) for mw, on in cases]
            flows_mw = (network.branch_ptdf @ mw for mw in injected_mw)
            by_period_mw.append([*network.branch_limits_mw(period), *flows_mw])
            if network.rules.n_minus_1:
                by_period_mw[-1].append(network.worst_overloads_mw(period, injected_mw[-1]))
        names = ["capacity_mw", "reverse_capacity_mw", "day_ahead_mw", "flow_mw"]
        names += ["n_minus_1_overload_mw"] * network.rules.n_minus_1
        columns = dict(zip(names, np.stack(by_period_mw, axis=-1), strict=True))
        if (redispatch := self.other(Redispatch)).is_open:
            planned_mw = redispatch.planned_mw[periods]
            columns["planned_mw"] = network.branch_ptdf @ planned_mw
            columns["relieved_mw"] = network.branch_ptdf @ (
                planned_mw + redispatch.moved_mw(periods)
            )
        return by_period(self.clock, periods, {"branch": list(network.branches)}, columns)
