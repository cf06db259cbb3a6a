"""What a DSO buys at an auction (Bellenbaum et al., section 3.2), as an LP over scenarios.

It buys now, buys again when the forecast has been updated, and cuts what overload is left.
"""

from typing import NamedTuple

import numpy as np

from simulator.common.arrays import DOWN, SIGNS, UP, Array, Indices, Mask, sum_by
from simulator.common.lp import LinearProgram, Variable

# Of offers that are equally good, this takes the one in the earlier slot, and as late as it can.
_QUEUE_EUR_MWH = 1e-4


class NormalErrors(NamedTuple):
    """Of a standard normal error."""

    errors: Array
    probabilities: Array

    @classmethod
    def evenly_spaced(cls, count: int, furthest: float) -> "NormalErrors":
        errors = np.linspace(-furthest, furthest, count)
        density = np.exp(-(errors**2) / 2)
        return cls(errors, density / density.sum())


# The tails reach far, since shedding load can cost 500 times what avoiding it does.
_UPDATES = NormalErrors.evenly_spaced(13, 3.6)
_ERRORS_AFTER_AN_UPDATE = NormalErrors.evenly_spaced(21, 4.0)
_NO_UPDATE = NormalErrors.evenly_spaced(1, 0.0)
_ERRORS_AT_THE_LAST_AUCTION = NormalErrors.evenly_spaced(91, 4.5)


class Scenarios(NamedTuple):
    """By update of the forecast, and then by the error that remains."""

    errors: Array  # in deviations of today's error
    probabilities: Array

    @classmethod
    def of(cls, news_share: float) -> "Scenarios":
        """`news_share` is the part of the error's variance that is gone by the last auction."""
        updates, rest = _UPDATES, _ERRORS_AFTER_AN_UPDATE
        if news_share == 0:
            updates, rest = _NO_UPDATE, _ERRORS_AT_THE_LAST_AUCTION
        errors = np.add.outer(
            np.sqrt(news_share) * updates.errors, np.sqrt(1 - news_share) * rest.errors
        )
        return cls(errors, np.outer(updates.probabilities, rest.probabilities))


class ReliefOffers(NamedTuple):
    transformer: Indices  # where the supplier is connected
    direction: Indices
    volume_mw: Array
    cost_eur_mwh: Array
    can_wait: Mask  # whether it can also be had at the last auction


class Purchase(NamedTuple):
    bought_mw: Array
    expected_cost_eur_h: float  # with the later purchases and the last resort


class PurchaseProblem:
    """For one radial grid. `feeds[a, b]` tells whether transformer b is a, or lies behind it."""

    def __init__(self, feeds: Mask) -> None:
        self._feeds = feeds
        self._programs: dict[tuple[int, ...], _Program] = {}

    def solve(
        self,
        offers: ReliefOffers,
        flow_mw: Array,
        probabilities: Array,
        limits_mw: Array,
        last_resort_eur_mwh: Array,
    ) -> Purchase:
        """`flow_mw` is by transformer, update, error and period, before any purchase.

        `limits_mw` is by direction, transformer and period. Offers on equal terms share pro rata.
        """
        transformers = len(self._feeds)
        terms = offers.transformer, offers.cost_eur_mwh, offers.direction, offers.can_wait
        kinds, kind = np.unique(np.column_stack(terms), axis=0, return_inverse=True)
        kind = kind.ravel()  # NumPy 2.0.0 gives it as a column
        place, cost_eur_mwh, direction, can_wait = kinds.T
        offered_mw = sum_by(kind, offers.volume_mw, len(kinds))
        rank = np.arange(len(kinds)) - place.searchsorted(place)
        slots = 1 << int(rank.max(initial=0)).bit_length()
        slot = place.astype(np.intp) * slots + rank

        if (shape := (slots, *flow_mw.shape[1:])) not in self._programs:
            self._programs[shape] = _Program(self._feeds, *shape)
        volume_mw, cost, waits = np.zeros((3, transformers * slots))
        volume_mw[slot] = SIGNS[direction.astype(np.intp)] * offered_mw
        cost[slot], waits[slot] = cost_eur_mwh, can_wait
        bought_mw, cost_eur_h = self._programs[shape].solve(
            volume_mw, cost, waits, flow_mw, probabilities, limits_mw, last_resort_eur_mwh
        )
        return Purchase(offers.volume_mw * (bought_mw[slot] / offered_mw)[kind], cost_eur_h)


class _Program:
    """Each transformer has a fixed number of slots for offers. A downward volume is negative."""

    def __init__(self, feeds: Mask, slots: int, updates: int, errors: int, periods: int) -> None:
        transformers = len(feeds)
        self._lp = lp = LinearProgram("congestion")
        self._early = lp.variable("early_mw", transformers * slots)
        self._late = lp.variable("late_mw", updates * transformers * slots)
        self._total = lp.variable("bought_mw", len(self._late))
        update, offer = np.indices((updates, transformers * slots)).reshape(2, -1)
        lp.equal("both auctions draw on one offer", self._early[offer] + self._late, self._total)

        shape = transformers, updates, errors, periods
        self._flow = lp.variable("flow_less_forecast_mw", int(np.prod(shape)))
        self._shed = lp.variable("shed_mw", len(self._flow))
        self._curtailed = lp.variable("curtailed_mw", len(self._flow))
        cells = np.arange(len(self._flow)).reshape(shape)
        bought = self._total.sum_by(offer // slots * updates + update, transformers * updates)
        change = bought[cells.ravel() // (errors * periods)] + self._shed - self._curtailed
        outer, inner = np.nonzero(feeds)
        passing = change[cells[inner].ravel()].sum_by(cells[outer].ravel(), cells.size)
        lp.equal("a transformer carries all that lies behind it", passing, self._flow)

    def solve(
        self,
        volume_mw: Array,
        cost_eur_mwh: Array,
        can_wait: Array,
        flow_mw: Array,
        probabilities: Array,
        limits_mw: Array,
        last_resort_eur_mwh: Array,
    ) -> tuple[Array, float]:
        updates, signs = len(probabilities), np.sign(volume_mw)
        _up_to(self._early, volume_mw)
        _up_to(self._late, np.tile(volume_mw * can_wait, updates))
        _up_to(self._total, np.tile(volume_mw, updates))
        up_mw, down_mw = limits_mw[:, :, None, None]
        self._flow.between((-down_mw - flow_mw).ravel(), (up_mw - flow_mw).ravel())

        chance = np.broadcast_to(
            probabilities[..., None] / flow_mw.shape[-1], flow_mw.shape
        ).ravel()
        queued = cost_eur_mwh + _QUEUE_EUR_MWH * np.arange(len(volume_mw))
        solution = self._lp.minimise(
            {
                self._early: signs * (queued + _QUEUE_EUR_MWH / 2),
                self._late: np.outer(probabilities.sum(axis=1), signs * queued).ravel(),
                self._shed: chance * last_resort_eur_mwh[UP],
                self._curtailed: chance * last_resort_eur_mwh[DOWN],
            }
        )
        return np.abs(solution[self._early]), solution.objective


def _up_to(variable: Variable, volume_mw: Array) -> None:
    variable.between(np.minimum(volume_mw, 0), np.maximum(volume_mw, 0))
