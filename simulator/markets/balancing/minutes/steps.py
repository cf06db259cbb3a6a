"""One step, delivered sample by sample."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from simulator.accounting.checks import Check
from simulator.clearing.balancing import Activation, Dispatch
from simulator.clearing.bid_list import BidList
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, SIGNS, UP, Array, ratio, sum_by
from simulator.markets.balancing.merit_order import MeritOrder
from simulator.markets.balancing.mfrr import Mfrr
from simulator.markets.balancing.minutes import payments
from simulator.markets.balancing.minutes.activations import Activations
from simulator.markets.balancing.minutes.audit import MinuteAudit
from simulator.markets.balancing.minutes.automatic import AutomaticResponse, Response
from simulator.markets.balancing.minutes.links import Links
from simulator.markets.balancing.minutes.log import Log, realtime_table
from simulator.markets.balancing.minutes.ordering import Moment, Ordering
from simulator.markets.balancing.minutes.reactions import Reactions
from simulator.markets.balancing.minutes.selection import MinuteActivator
from simulator.markets.balancing.tso_dso import Coordination
from simulator.markets.reserve_capacity.market import ReserveCapacity
from simulator.markets.settlement.market import Settlement
from simulator.time.timetable import Gate


class Delivered(NamedTuple):
    """A step, as the books need it."""

    imbalance_mw: Array  # by zone and sample
    prices: Activation
    flow_mw: Array
    automatic: payments.OutsideEnergy
    shed: payments.OutsideEnergy


class MinuteSteps:
    """Its parts keep what carries over from one step to the next: ramps, orders and aFRR."""

    def __init__(self, mfrr: Mfrr, merit_order: MeritOrder, dsos: Coordination) -> None:
        self._state = state = mfrr.state
        self._mfrr, self._dsos = mfrr, dsos
        self._reserve, self._settlement = mfrr.other(ReserveCapacity), mfrr.other(Settlement)
        self._assets = state.moving_assets()
        self._links = Links(state, state.rulebook.balancing.link_ramp_minutes)
        self._automatic = AutomaticResponse(self._reserve, self._links.areas)
        self._activations = Activations(mfrr, merit_order)
        parts = self._activations, self._automatic, self._links
        self._ordering = Ordering(mfrr, merit_order, dsos, *parts) if mfrr.is_open else None
        areas = np.reshape(self._links.areas, (-1, len(state.grid.zones))).astype(float)
        self._same_area = areas.T @ areas
        self._logs: dict[int, Log] = {}  # by period, until its day is closed
        self._flow_before_mw: Array | None = None

    @cached_property
    def _reactions(self) -> Reactions:
        """Only a party that has its strategy can say whether it reacts."""
        return Reactions(self._state)

    def deliver(self, gate: Gate, tso: MinuteActivator) -> Delivered:
        state, period = self._state, gate.periods.start
        self._position_mw = state.ledger.position_mw[period][: state.ledger.exchange].copy()
        self._bought_by_dsos_mw = (
            state.ledger.metered_mw[period] - state.ledger.undisturbed_mw[period]
        )
        self._assets.open(period)
        self._links.open(period)
        self._activations.open(period)
        self._automatic.open(
            period, self._ordering.bids(period) if self._ordering else BidList.of([])
        )
        if self._ordering:
            self._ordering.forecast.open(period, self._links.ramping_mw)
        samples = enumerate(state.clock.sample_starts(gate.periods).tolist())
        log = Log.of_samples([self._sample(gate, tso, *sample) for sample in samples])
        self._logs[period] = log
        return self._book(period, log)

    def checks(self, periods: range) -> Iterator[Check]:
        log = self._day_log(periods)
        audit = MinuteAudit(self._state, periods, log, self._automatic.accounts)
        before_mw = log.flow_mw[:, 0] if self._flow_before_mw is None else self._flow_before_mw
        yield from audit.sums(self._automatic.zone)
        yield from audit.assets(self._reserve.automatic.sold_mw[periods])
        yield from audit.grids(self._links.most_change_mw, before_mw)

    def close_day(self, periods: range) -> pa.Table:
        log = self._day_log(periods)
        self._flow_before_mw = log.flow_mw[:, -1].copy()
        self._logs = {period: own for period, own in self._logs.items() if period >= periods.stop}
        return realtime_table(self._state, periods, log, self._automatic.zone)

    def _sample(self, gate: Gate, tso: MinuteActivator, sample: int, minute: int) -> Log:
        """The steps under "One minute" in `docs/reference/minutes.md`."""
        state, assets, period = self._state, self._assets, gate.periods.start

        # 1. Each asset follows its plan and the weather, and the DSOs end what that overloads.
        lowest_mw, highest_mw = assets.range_mw(sample)
        wanted_mw = assets.path_mw[:, sample] + self._reactions.change_mw(gate, minute)
        undisturbed_mw = np.minimum(np.maximum(wanted_mw, lowest_mw), highest_mw)
        output_mw, limits_mw = undisturbed_mw.copy(), np.array([highest_mw, lowest_mw])
        self._dsos.cut_sample(output_mw, period, after_mfrr=False)

        # 2. The TSO orders mFRR if that is due, and all that it has ordered ramps on.
        if self._ordering:
            self._ordering.decide(tso, Moment(gate, minute, lowest_mw, highest_mw, output_mw))
        ordered_mw, link_mw = self._activations.wanted_mw(minute)
        room_mw = SIGNS[:, None] * (limits_mw - output_mw) - self._automatic.held_mw(period)
        mfrr_mw = np.minimum(ordered_mw, room_mw.clip(0) + ordered_mw[::-1])
        output_mw += (net_mfrr_mw := mfrr_mw[UP] - mfrr_mw[DOWN])
        self._dsos.cut_sample(output_mw, period, after_mfrr=True)
        flows, off_schedule_mw = self._links.run(sample, link_mw)

        # 3. aFRR answers the sample before, and FCR meets what is left.
        is_own, exports_mw = ~state.is_replayed, state.grid.exports_mw
        imbalance_mw = state.by_zone(output_mw - net_mfrr_mw - self._position_mw) * is_own
        surplus_mw = (
            imbalance_mw + state.by_zone(net_mfrr_mw) - exports_mw(off_schedule_mw)
        ) * is_own
        mfrr_price = self._activations.marginal_eur_mwh(minute)
        response = self._automatic.respond(surplus_mw, flows, output_mw, limits_mw, mfrr_price)
        assets.run(output_mw)

        # 4. The TSO measures the sample, and will publish it.
        if self._ordering:
            planned_links_mw = link_mw + self._links.ramping_mw[:, 0, sample]
            foreseen_mw = state.by_zone(SIGNS @ ordered_mw) - exports_mw(planned_links_mw)
            self._ordering.forecast.measure(minute, surplus_mw - foreseen_mw)
        estimate = self._estimate_eur_mwh(minute, net_mfrr_mw, mfrr_price, response)
        day_ahead = state.publications.reference_eur_mwh[period]
        self._reactions.measure(minute, self._same_area @ imbalance_mw, estimate, day_ahead)
        return Log(
            output_mw,
            undisturbed_mw,
            assets.possible_mw[:, sample],
            mfrr_mw,
            ratio(mfrr_mw, ordered_mw),
            response.afrr_mw,
            response.fcr_mw,
            imbalance_mw,
            state.by_zone(assets.structural_mw[:, sample]),
            response.shed_mw,
            response.afrr_shortfall_mw,
            response.frequency_hz,
            mfrr_price,
            response.afrr_eur_mwh,
            estimate,
            response.flow_mw,
            np.array(state.flows(period).flow_mw),
        )

    def _estimate_eur_mwh(
        self, minute: int, mfrr_mw: Array, mfrr_price: Array, response: Response
    ) -> Array:
        """mFRR's regulating price. Under a rule that weighs aFRR, the marginal price of both."""
        state, weighs_afrr = self._state, self._settlement.pricing.weighs_afrr
        estimate = self._activations.regulating_eur_mwh(minute)
        if not weighs_afrr.any():
            return estimate
        afrr_mw = sum_by(self._automatic.zone, response.afrr_mw, len(estimate))
        net_mw = self._same_area @ (state.by_zone(mfrr_mw) + afrr_mw) * weighs_afrr
        up_price = np.maximum(mfrr_price[UP], response.afrr_eur_mwh[UP])
        down_price = np.minimum(mfrr_price[DOWN], response.afrr_eur_mwh[DOWN])
        directions = [net_mw >= NEGLIGIBLE_MW, net_mw <= -NEGLIGIBLE_MW]
        return np.select(directions, [up_price, down_price], estimate)

    def _book(self, period: int, log: Log) -> Delivered:
        state, ledger = self._state, self._state.ledger
        self._assets.read_meters(period, log.output_mw)
        ledger.undisturbed_mw[period] = log.undisturbed_mw.mean(axis=1) - self._bought_by_dsos_mw
        cuts = self._dsos.book_samples(period)

        # The lines as they were when the most was shed say which zones could have helped.
        flows = self._links.held(log.flow_mw[:, np.abs(log.shed_mw).sum(axis=0).argmax()])
        shed_mw = log.shed_mw.mean(axis=1)
        shed = Dispatch(np.zeros(0), 0 * shed_mw, 0 * shed_mw, shed_mw, flows)
        prices = self._activations.period_prices(period, shed)
        mfrr_eur_h = self._activations.book(period, prices, log.mfrr_share)
        self._mfrr.given_mw[period] = state.by_zone(log.mfrr_mw.mean(axis=2).T).T
        automatic = payments.pay_automatic(state, period, log, self._automatic, prices)
        self._dsos.record_overloads(period, cuts, prices)
        self._dsos.price_conflicts(period, prices)

        bids = self._ordering.close(period) if self._ordering else BidList.of([])
        flow_mw = log.flow_mw.mean(axis=1)
        if self._settlement.reads_system:
            taken = prices._replace(accepted_mw=0 * bids.volume_mw, flows=self._links.held(flow_mw))
            minutes = payments.regulation(state, log, self._automatic, mfrr_eur_h)
            self._settlement.observe(period, bids, taken, minutes)
        return Delivered(
            log.imbalance_mw, prices, flow_mw, automatic, payments.shed_energy(state, log)
        )

    def _day_log(self, periods: range) -> Log:
        return Log.of_steps([self._logs[period] for period in periods])
