"""What the TSO gives the markets of a mesh, before the day-ahead auction and after it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simulator.accounting.ledger import Ledger
from simulator.clearing.auction import Clearing
from simulator.clearing.meshed_prices import shadow_prices_eur_mwh
from simulator.common.arrays import Array
from simulator.physics.flow_based import FlowBasedGrid
from simulator.physics.meshes import Domain, MeshedFlows
from simulator.physics.transfer_capacities import extracted
from simulator.physics.transmission import Flows


@dataclass
class Allowance:
    """A period's domain. The arrays are by element."""

    domain: Domain
    most_mw: Array  # its RAM, or what extracted capacities can put on it if that is more
    shadow_price_eur_mwh: Array
    transfer_mw: Array | None = None  # the capacities that were extracted, by direction and line


class Capacities:
    """It keeps each period's allowance until the day has been audited."""

    def __init__(self, grid: FlowBasedGrid, ledger: Ledger) -> None:
        self.grid, self._ledger = grid, ledger
        self.given: dict[int, Allowance] = {}

    def opened(self, period: int) -> Flows:
        span = range(period, period + 1)
        forecast_mw = np.nan_to_num([asset.forecast_mw(span)[0] for asset in self._ledger.assets])
        domain = self.grid.domain(period, self.by_party(forecast_mw))
        self.given[period] = Allowance(domain, domain.ram_mw, np.full(len(domain.names), np.nan))
        flows = MeshedFlows(self.grid.empty_flows(span), domain)
        is_whole = self.grid.rules.day_ahead != "transfer_capacities"
        return flows if is_whole else self._extracted(period, flows)

    def after_day_ahead(
        self, product: range, clearing: Clearing, scheduled: Sequence[Flows]
    ) -> list[Flows]:
        """The flows of the product's periods, as the later markets find them."""
        if not isinstance(clearing.flows, MeshedFlows):
            return list(scheduled)
        # The product's domain was those of its periods, one after the other.
        shadow = shadow_prices_eur_mwh(clearing.flows, clearing.price_eur_mwh) * len(product)
        ends = np.cumsum([len(self.given[period].most_mw) for period in product])
        for period, own in zip(product, np.split(shadow, ends[:-1]), strict=True):
            self.given[period].shadow_price_eur_mwh = own
        if self.grid.rules.after_day_ahead == "domain":
            return list(scheduled)
        return [
            self._extracted(period, MeshedFlows(flows, self.given[period].domain))
            for period, flows in zip(product, scheduled, strict=True)
        ]

    def by_party(self, by_asset_mw: Array) -> dict[str, float]:
        holders, accounts = self._ledger.holders, self._ledger.accounts
        return {holder.name: float(by_asset_mw[accounts[holder.name]].sum()) for holder in holders}

    def _extracted(self, period: int, flows: MeshedFlows) -> Flows:
        within, most_mw = extracted(flows, self.grid.rules.ignored_ptdf)
        self.given[period].most_mw = np.maximum(flows.domain.ram_mw, most_mw)
        self.given[period].transfer_mw = np.array(
            [within.highest_mw, np.negative(within.lowest_mw)]
        )
        return within
