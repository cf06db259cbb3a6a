"""The offers for a plant that costs money to start, and cannot run below a minimum load."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from agents.plants.cost_curve import marked_up
from agents.plants.plant import ThermalPlant
from agents.plants.settings import ThermalSettings
from agents.producer.offers import PlantOffers
from agents.view import PartyView
from simulator.clearing.blocks import Block
from simulator.clearing.orders import Order
from simulator.common.arrays import Array
from simulator.time.timetable import Gate, split

# It offers the best run for prices that are this much above what it expects, as a share of them.
_SURPRISES = (-0.3, 0.0, 0.3)


class ThermalOffers(PlantOffers):
    """Day-ahead decides when it runs. Later markets move it only between its limits."""

    plant: ThermalPlant
    settings: ThermalSettings

    def __init__(self, view: PartyView, plant: ThermalPlant, counts_mfrr_income: bool) -> None:
        super().__init__(view, plant, counts_mfrr_income)
        self._ran_before = view.period_array()  # 1 in a day's first period, if it runs into it

    def reserve_offers(self, product: range) -> Iterator[Order]:
        """None: it does not know yet whether it will run."""
        return iter(())

    def blocks(self, gate: Gate, markup: Array) -> Iterator[Block]:
        """One of a few runs at minimum load, each with the output above that as its children."""
        first = gate.periods.start
        self._ran_before[first] = float(not first or self._is_committed(range(first - 1, first))[0])
        for run in self._runs(gate):
            products = [product for product in gate.products if product.start in run]
            least = [
                self.plant.cost_curve(p).between(0, self.plant.min_load_mw(p)) for p in products
            ]
            profile_mw = [sum(volume_mw for volume_mw, _ in steps) for steps in least]
            if not any(profile_mw):
                continue
            shares = markup[[product.start - gate.periods.start for product in products]]
            asked_eur_h = sum(
                volume_mw * marked_up(cost, share)
                for steps, share in zip(least, shares, strict=True)
                for volume_mw, cost in steps
            )
            energy_mwh = self._view.clock.mwh(sum(profile_mw)) * gate.periods_per_product
            price = asked_eur_h / sum(profile_mw) + self._start_eur(run.start) / energy_mwh
            yield (parent := Block("sell", run, profile_mw, price, group="run"))
            for product, from_mw, share in zip(products, profile_mw, shares, strict=True):
                for volume_mw, cost in self.plant.cost_curve(product).between(from_mw, np.inf):
                    asked = marked_up(cost, share)
                    yield Block("sell", product, volume_mw, asked, 0, 0.0, parent)

    def _start_eur(self, period: int) -> float:
        return 0.0 if self._ran_before[period] else self.settings.start_cost_eur

    def _runs(self, gate: Gate) -> list[range]:
        """Whole hours: all of the day, and the best stretch at each of a few price levels."""
        hours = split(gate.periods, self._view.clock.periods_in(60))
        runs = [gate.periods]
        for surprise in _SURPRISES:
            earned_eur = np.cumsum([0, *(self._margin_eur(hour, surprise) for hour in hours)])
            first, stop = max(
                combinations(range(len(hours) + 1), 2),
                key=lambda ends: (
                    earned_eur[ends[1]]
                    - earned_eur[ends[0]]
                    - self._start_eur(hours[ends[0]].start)
                ),
            )
            runs.append(range(hours[first].start, hours[stop - 1].stop))
        return list(dict.fromkeys(runs))

    def _margin_eur(self, hour: range, surprise: float) -> float:
        price, least_mw = self._view.account.price_eur_mwh.mean(hour), self.plant.min_load_mw(hour)
        price += abs(price) * surprise
        margin_eur = sum(
            mw * (price - cost) for mw, cost in self.plant.cost_curve(hour).between(0, least_mw)
        )
        above = self.plant.cost_curve(hour).between(least_mw, np.inf)
        return margin_eur + sum(mw * max(price - cost, 0) for mw, cost in above)

    def _is_committed(self, periods: range) -> np.ndarray:
        return self.plant.is_committed(self._view.account, periods)

    def room_mw(self, product: range) -> tuple[float, float, float, float]:
        _, bottom_mw, top_mw, highest_mw = super().room_mw(product)
        if not self._is_committed(product).all():
            return bottom_mw, bottom_mw, top_mw, top_mw
        return self.plant.min_load_mw(product), bottom_mw, top_mw, highest_mw
