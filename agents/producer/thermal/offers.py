"""The offers for a plant that costs money to start, and cannot run below a minimum load."""

from collections.abc import Iterator
from math import inf

import numpy as np

from agents.plants.cost_curve import marked_up
from agents.plants.plant import ThermalPlant
from agents.plants.settings import ThermalSettings
from agents.producer.offers import PlantOffers
from agents.producer.thermal.ramping_lp import RampingProblem
from agents.producer.thermal.running_hours import RunningHours
from agents.producer.thermal.schedules import DayPlanner, Schedule
from agents.view import PartyView
from simulator.clearing.blocks import Block
from simulator.clearing.orders import Order
from simulator.common.arrays import DOWN, NEGLIGIBLE_MW, UP, Array
from simulator.time.timetable import Gate, split

# A block needs a volume. A schedule that adds none to what must run binds this much of its range.
_TOKEN_SHARE = 0.01


class ThermalOffers(PlantOffers):
    """Day-ahead picks one of its schedules. Later markets move it, and intraday can start it."""

    plant: ThermalPlant
    settings: ThermalSettings

    def __init__(self, view: PartyView, plant: ThermalPlant, counts_mfrr_income: bool) -> None:
        super().__init__(view, plant, counts_mfrr_income)
        self.running = RunningHours(view, plant)
        self._ramping: RampingProblem | None = None

    def reserve_offers(self, product: range) -> Iterator[Order]:
        """None: it does not know yet whether it will run."""
        return iter(())

    def schedule_offers(self, gate: Gate, markup: Array) -> Iterator[Order | Block]:
        """What it cannot avoid running goes at any price. Of its schedules, one can win."""
        day, hours = gate.periods, len(gate.periods) // self._view.clock.periods_in(60)
        state = self.running.state_before(day.start)
        last_mw = self._output_mw(day.start - 1) if day.start else None
        planner = DayPlanner(self._view, self.plant, day, markup, state, last_mw)
        if self.settings.ramp_mw_per_hour and getattr(self._ramping, "hours", 0) != hours:
            self._ramping = RampingProblem(len(self.settings.steps), hours)
        per_hour = len(gate.products) // hours
        for product, volume_mw in zip(
            gate.products, planner.must_run_mw.repeat(per_hour).tolist(), strict=True
        ):
            if volume_mw:
                yield Order("sell", product, volume_mw, -inf)
        for schedule in planner.schedules(self._ramping):
            yield from _blocks(gate, planner, schedule)

    def intraday_offers(self, product: range) -> Iterator[Order]:
        if not self.running.is_on(product):
            yield from self._start_offer(product)
        elif (
            unsold_mw := self.plant.min_load_mw(product)
            - self._view.account.position_mw.mean(product, 0)
        ) >= NEGLIGIBLE_MW:
            yield self._view.balancing_order(product, unsold_mw)
        yield from super().intraday_offers(product)

    def planned_mw(self, periods: range) -> Array:
        return np.array([[self._output_mw(period) for period in periods]])

    def room_mw(self, product: range) -> tuple[float, float, float, float]:
        _, bottom_mw, top_mw, highest_mw = super().room_mw(product)
        if not self.running.is_on(product):
            return bottom_mw, bottom_mw, top_mw, top_mw
        lowest_mw = self.plant.min_load_mw(product)
        top_mw = max(top_mw, lowest_mw)
        if self.settings.ramp_mw_per_hour:
            least_mw, most_mw = self._within_ramps_mw(product)
            # Its offers for the neighbouring hours may be taken too, so each gets half the slack.
            lowest_mw = max(lowest_mw, min((bottom_mw + least_mw) / 2, bottom_mw))
            highest_mw = min(highest_mw, max((top_mw + most_mw) / 2, top_mw))
        return lowest_mw, bottom_mw, top_mw, highest_mw

    def _output_mw(self, period: int) -> float:
        """A plant that is running gives its minimum load, even where that is unsold."""
        one = range(period, period + 1)
        return max(
            self.running.sold_mw(period), self.plant.min_load_mw(one) * self.running.is_on(one)
        )

    def _within_ramps_mw(self, product: range) -> tuple[float, float]:
        """The outputs that it can reach from the hour before, and leave for the hour after."""
        account, ramp_mw = self._view.account, self.settings.ramp_mw_per_hour or inf
        hour, least_mw, most_mw = self._view.clock.periods_in(60), 0.0, inf
        for period in (p + shift for p in product for shift in (-hour, hour)):
            if not 0 <= period < account.priced_until:
                continue
            if not (output_mw := self._output_mw(period)):
                most_mw = min(most_mw, max(ramp_mw, self.plant.min_load_mw(product)))
                continue
            is_open = period in account.promised_mw.periods
            bid_mw = account.promised_mw[period][:, 0] if is_open else np.zeros(2)
            least_mw = max(least_mw, output_mw + bid_mw[UP] - ramp_mw)
            most_mw = min(most_mw, output_mw - bid_mw[DOWN] + ramp_mw)
        return least_mw, most_mw

    def _start_offer(self, product: range) -> Iterator[Order]:
        """All or nothing, to the best bid in the book. It must pay for all that running entails."""
        view, plant, settings = self._view, self.plant, self.settings
        if len(view.gate.products) > 1 or not view.gate.stage.continuous:
            return
        if not (bid := view.book(product).best_bid) or not (
            found := self.running.run_with(product)
        ):
            return
        (run, starts), curve, least_mw = (
            found,
            plant.cost_curve(product),
            plant.min_load_mw(product),
        )
        most_mw = curve.capacity_mw
        if settings.ramp_mw_per_hour:
            lowest_mw, highest_mw = self._within_ramps_mw(product)
            if lowest_mw > least_mw + NEGLIGIBLE_MW:
                return
            most_mw = min(most_mw, highest_mw, max(settings.ramp_mw_per_hour, least_mw))
        if settings.intraday_limit_mw is not None:
            most_mw = min(most_mw, settings.intraday_limit_mw)
        if not NEGLIGIBLE_MW <= least_mw <= most_mw:
            return

        volume_mw, mwh = min(max(bid.volume_mw, least_mw), most_mw), view.clock.mwh
        cost_eur = starts * settings.start_cost_eur
        cost_eur += mwh(sum(mw * cost for mw, cost in curve.between(0, volume_mw))) * len(product)
        for other in (
            part
            for part in split(run, 1)
            if part.start not in product and not self.running.is_on(part)
        ):
            steps = plant.cost_curve(other).between(0, plant.min_load_mw(other))
            surplus_price = view.prices(other).surplus_eur_mwh
            cost_eur += max(mwh(sum(mw * (cost - surplus_price) for mw, cost in steps)), 0.0)
        price = marked_up(cost_eur / (mwh(volume_mw) * len(product)), settings.intraday_markup)
        if price <= bid.price_eur_mwh:
            self.running.offer_start(product, run)
            yield Order("sell", product, volume_mw, price, execution="fok")


def _blocks(gate: Gate, planner: DayPlanner, schedule: Schedule) -> Iterator[Block]:
    """A parent for the lowest output, and a divisible child for each step above it."""
    lowest_mw, highest_mw, fixed_cost_eur = schedule
    if (lowest_mw - planner.must_run_mw).max() < NEGLIGIBLE_MW:
        lowest_mw = lowest_mw + _TOKEN_SHARE * (highest_mw - lowest_mw)
    bound_mw, asked = planner.steps_between(planner.must_run_mw, lowest_mw)
    if not (hours := np.flatnonzero(bound_mw.sum(axis=0) >= NEGLIGIBLE_MW)).size:
        return
    per_hour = len(gate.products) // len(lowest_mw)
    span = slice(hours[0], hours[-1] + 1)
    products = gate.products[span.start * per_hour : span.stop * per_hour]
    price = float(((bound_mw * asked).sum() + fixed_cost_eur) / bound_mw.sum())
    profile_mw = bound_mw.sum(axis=0)[span].repeat(per_hour).tolist()
    periods = range(products[0].start, products[-1].stop)
    yield (parent := Block("sell", periods, profile_mw, price, group="run"))

    free_mw, _ = planner.steps_between(lowest_mw, highest_mw)
    for hour, step in np.argwhere(free_mw.T >= NEGLIGIBLE_MW).tolist():
        for product in gate.products[hour * per_hour : (hour + 1) * per_hour]:
            yield Block(
                "sell", product, free_mw.item(step, hour), asked.item(step, hour), 0, 0.0, parent
            )
