"""What all markets share: the parties, the books, the grids and the flows on them."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf

import numpy as np

from simulator.accounting.commitments import Commitments
from simulator.accounting.ledger import Holder, Ledger, Payment
from simulator.accounting.publications import Publications
from simulator.agent import Participant
from simulator.capacities import Capacities
from simulator.clearing.auction import Clearing
from simulator.common.arrays import Array, Mask
from simulator.forecasts.issues import Issues
from simulator.inputs import Feeds
from simulator.meters import Meters
from simulator.moving_assets import MovingAssets
from simulator.news import News
from simulator.order_books import OrderBooks
from simulator.physics.assets import Asset
from simulator.physics.distribution import DistributionGrid, Transformer
from simulator.physics.flow_based import FlowBasedGrid
from simulator.physics.meshes import within_all
from simulator.physics.transmission import Flows, Grid
from simulator.rest_of_market import RestOfMarket
from simulator.rulebook import (
    REST_OF_MARKET,
    GivenPrices,
    ReserveNeed,
    Rulebook,
    rest_of_market_name,
)
from simulator.time.timetable import Gate


class MarketState:
    """The state that no single market owns. Parties are taken in the order of their names."""

    def __init__(
        self,
        rulebook: Rulebook,
        grid: Grid,
        parties: Sequence[Participant],
        transformers: Sequence[Transformer],
        given_prices: Mapping[int, GivenPrices],
        retailers: Mapping[str, Sequence[str]],
        reserve_needs: Sequence[ReserveNeed],
        payments: Sequence[Payment],
        feeds: Feeds,
    ) -> None:
        self.rulebook = rulebook
        self.clock = clock = rulebook.clock
        self.horizon = horizon = feeds.horizon
        self._feeds = feeds
        self.grid = grid
        self._listed = {party.name: place for place, party in enumerate(parties)}
        parties = sorted(parties, key=lambda party: party.name)
        self.parties = {party.name: party for party in parties}
        self.given_prices = given_prices
        self.is_replayed: Mask = np.isin(range(len(grid.zones)), list(given_prices))  # by zone
        self.retailers = retailers  # of each aggregator, where shifts are settled with them
        self.reserve_needs = reserve_needs  # by zone

        holders = [
            Holder(party.name, party.settings.kind, grid.index[party.settings.zone], party.assets)
            for party in parties
        ]
        no_limit_mw = np.broadcast_to(inf, len(clock.periods))
        for zone in given_prices:
            name = rest_of_market_name(grid.zones[zone])
            rest = Asset(name, -no_limit_mw, no_limit_mw, flexible=False)
            holders.append(Holder(name, REST_OF_MARKET, zone, [rest]))
        self.ledger = ledger = Ledger(holders, payments, clock, horizon)
        self.commitments = Commitments(ledger, horizon)
        self.publications = Publications(len(grid.zones), rulebook, horizon)
        self.books = OrderBooks(ledger, has_outside_quotes=bool(given_prices))
        self.news = News(rulebook, ledger, self.publications, self.books, horizon)
        self.meters = Meters(ledger, parties)
        self.distribution = DistributionGrid(transformers, ledger.accounts, len(ledger.assets))
        accounts = {
            holder.zone: ledger.accounts[holder.name].start for holder in holders[len(parties) :]
        }
        issues = Issues(rulebook.forecasts, clock, feeds.streams)
        self.rest_of_market = RestOfMarket(given_prices, accounts, rulebook, ledger, issues)
        owners = ledger.owner[: ledger.exchange]
        self.is_in_scenario: Mask = np.isin(owners, list(self.parties))
        self.operates_grid: Mask = np.isin(owners, [t.operator for t in transformers])
        self._flows: dict[int, Flows] = {}
        self.capacities = Capacities(grid, ledger) if isinstance(grid, FlowBasedGrid) else None

    def moving_assets(self) -> MovingAssets:
        """For the delivery of a run with minutes."""
        return MovingAssets(self.ledger, self.meters, self.rulebook, self._feeds)

    def by_zone(self, by_account: Array) -> Array:
        return self.ledger.by_zone(by_account, len(self.grid.zones))

    def zone_imbalance_mw(self, output_mw: Array, period: int) -> Array:
        """The surplus that these outputs leave each zone with. A replayed zone has none."""
        surplus_mw = output_mw - self.ledger.position_mw[period][: len(output_mw)]
        return self.by_zone(surplus_mw) * ~self.is_replayed

    def as_listed(self, names: Sequence[str]) -> list[int]:
        """The indices that put these in the scenario's order, which results are shown in."""
        return sorted(range(len(names)), key=lambda i: self._listed.get(names[i], inf))

    def flows(self, period: int) -> Flows:
        """The flows that trades have scheduled so far, to which more can be added."""
        if period not in self._flows:
            span, mesh = range(period, period + 1), self.capacities
            self._flows[period] = mesh.opened(period) if mesh else self.grid.empty_flows(span)
        return self._flows[period]

    def recalculate_capacities(
        self, products: Iterable[range], results: Iterable[Clearing]
    ) -> None:
        """In a mesh, after the auction that sets the reference price."""
        if not self.capacities:
            return
        for product, clearing in zip(products, results, strict=True):
            left = self.capacities.after_day_ahead(product, clearing, [*map(self.flows, product)])
            self._flows.update(zip(product, left, strict=True))

    def room(self, product: range, forcing: bool = False) -> Flows:
        """No flow yet, within the room that is left in all of these periods.

        Only with `forcing` can that leave out zero, so as to bring forced flows about.
        """
        flows = [self.flows(period) for period in product]
        if not self.grid.lines:
            return flows[0].copy()
        lowest_mw = np.max([np.subtract(f.lowest_mw, f.flow_mw) for f in flows], axis=0)
        highest_mw = np.min([np.subtract(f.highest_mw, f.flow_mw) for f in flows], axis=0)
        if not (forcing and self.grid.forces_flows):
            width_mw = (highest_mw - lowest_mw).clip(0) if self.grid.forces_flows else inf
            lowest_mw, highest_mw = lowest_mw.clip(-width_mw, 0), highest_mw.clip(0, width_mw)
        room = Flows(self.grid, lowest_mw.tolist(), highest_mw.tolist(), [0.0] * len(lowest_mw))
        return within_all(room, flows, forcing) if self.capacities else room

    def planned_mw(self, periods: range, parties: Iterable[str]) -> Array:
        """By asset: what these parties tell the operators that they intend, as of now."""
        planned_mw = np.zeros((len(self.ledger.assets), len(periods)))
        for name in parties:
            planned_mw[self.ledger.accounts[name]] = self.party_plan_mw(periods, name)
        return planned_mw

    def party_plan_mw(self, periods: range, party: str) -> Array:
        """The same for one party's assets, within their limits."""
        planned_mw = np.reshape(self.parties[party].planned_mw(periods), (-1, len(periods)))
        lowest_mw, highest_mw = self.ledger.limits_mw[periods][:, self.ledger.accounts[party]]
        return np.minimum(np.maximum(planned_mw, lowest_mw), highest_mw)

    def intended_imbalance_mw(self, periods: range) -> Array:
        intent_mw = np.zeros((len(self.ledger.assets), len(periods)))
        noted_mw = [party.intended_imbalance_mw[periods] for party in self.parties.values()]
        intent_mw[self.is_in_scenario] = np.concatenate(noted_mw)
        return intent_mw

    def expected_room_mw(self, periods: range) -> Array:
        """By direction, transformer and period: the room that today's plans would leave."""
        grid = self.distribution
        planned_mw = self.planned_mw(periods, (p for t in grid.transformers for p in t.parties))
        plans = zip(planned_mw.T, periods, strict=True)
        return np.stack([grid.room_mw(grid.cut_to_limits_mw(mw, p), p) for mw, p in plans], axis=-1)

    def open_gate(self, gate: Gate) -> None:
        self.ledger.minute, self.publications.gate = gate.minute, gate
        self.books.open_gate(gate)

    def close_gate(self, gate: Gate) -> None:
        self.news.read_books(gate)
        if gate.is_delivery:
            self.commitments.lapse(gate.periods.start)
            self.meters.close(gate.periods.start)
            self.ledger.carry_over(gate.periods.start)
            self._flows.pop(gate.periods.start, None)
        # A plant may promise to go down before it has sold the output to go down from.
        elif gate.stage.is_before_delivery and not self.publications.awaits_price(gate.periods):
            self.commitments.note_furthest(gate.periods, self.books.resting_mw(gate))
