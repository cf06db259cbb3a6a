"""What a DSO buys at an auction (Bellenbaum et al., section 3.2), as an LP over scenarios.

It buys now, buys again when the forecast has been updated, and cuts what overload is left.
"""

from typing import NamedTuple

import numpy as np

from simulator.common.arrays import DOWN, SIGNS, UP, Array, Indices, Mask, sum_by
from simulator.common.lp import LinearProgram, Variable, slots_within

# Of offers that are equally good, this takes the one in the earlier slot, and as late as it can.
_QUEUE_EUR_MWH = 1e-4


class NormalErrors(NamedTuple):
    """A few values that stand for a standard normal error, each with its probability."""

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
    """The tree of forecast errors: by update of the forecast, then by the error that remains."""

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
    """The offers to move a flow, with an entry for each. Volumes have no sign."""

    transformer: Indices  # where the supplier is connected
    direction: Indices
    volume_mw: Array
    cost_eur_mwh: Array
    can_wait: Mask  # whether it can also be had at the last auction


class Purchase(NamedTuple):
    """What the DSO buys at this auction, and what it then expects to pay in all."""

    bought_mw: Array  # by offer
    expected_cost_eur_h: float  # with the later purchases and the last resort


class PurchaseProblem:
    """The choice among the offers in one radial grid. It keeps an LP for each size that it meets.

    `feeds[a, b]` tells whether transformer b is a, or lies behind it.
    """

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
        terms = offers.transformer, offers.cost_eur_mwh, offers.direction, offers.can_wait
        pools, pool = np.unique(np.column_stack(terms), axis=0, return_inverse=True)
        pool = pool.reshape(len(offers.volume_mw))  # NumPy 2.0.0 gives it as a column
        transformer, cost_eur_mwh, direction, can_wait = pools.T
        pooled_mw = sum_by(pool, offers.volume_mw, len(pools))
        transformer = transformer.astype(np.intp)
        slot = slots_within(transformer)
        slots = 2 ** int(slot.max(initial=0)).bit_length()  # so that few sizes occur

        if (shape := (slots, *flow_mw.shape[1:])) not in self._programs:
            self._programs[shape] = _Program(self._feeds, *shape)
        seated = np.zeros((3, len(self._feeds), slots))
        signed_mw = SIGNS[direction.astype(np.intp)] * pooled_mw
        seated[:, transformer, slot] = signed_mw, cost_eur_mwh, can_wait
        volume_mw, cost, waits = seated
        early_mw, cost_eur_h = self._programs[shape].solve(
            volume_mw, cost, waits, flow_mw, probabilities, limits_mw, last_resort_eur_mwh
        )
        taken_share = early_mw[transformer, slot] / pooled_mw
        return Purchase(offers.volume_mw * taken_share[pool], cost_eur_h)


class _Program:
    """The LP, with a fixed number of slots for offers at each transformer. Down is negative.

    both auctions draw on one offer:
        early + late = bought
    a transformer carries all that lies behind it:
        flow_less_forecast = sum over those behind of (sum over slots of bought + shed - curtailed)
    """

    def __init__(self, feeds: Mask, slots: int, updates: int, errors: int, periods: int) -> None:
        offer = {"transformer": len(feeds), "slot": slots}
        case = {"transformer": len(feeds), "update": updates, "error": errors, "period": periods}
        self._lp = lp = LinearProgram("congestion")
        self._early = early = lp.variable("early_mw", **offer)
        self._late = late = lp.variable("late_mw", update=updates, **offer)
        self._bought = bought = lp.variable("bought_mw", update=updates, **offer)
        self._flow = flow = lp.variable("flow_less_forecast_mw", **case)
        self._shed = shed = lp.variable("shed_mw", **case)
        self._curtailed = curtailed = lp.variable("curtailed_mw", **case)

        lp.equal("both auctions draw on one offer", early + late, bought)
        change = bought.sum("slot") + shed - curtailed
        passing = change.sum_through("transformer", feeds)
        lp.equal("a transformer carries all that lies behind it", passing, flow)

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
        """The early purchase and the expected cost. Offers are by transformer and slot."""
        _up_to(self._early, volume_mw)
        _up_to(self._late, volume_mw * can_wait)
        _up_to(self._bought, volume_mw)
        infeed_limit_mw, load_limit_mw = limits_mw[:, :, None, None]
        self._flow.between(-load_limit_mw - flow_mw, infeed_limit_mw - flow_mw)

        signs, periods = np.sign(volume_mw), flow_mw.shape[-1]
        update_chance, case_chance = probabilities.sum(axis=1), probabilities[..., None] / periods
        place_in_queue = np.arange(volume_mw.size).reshape(volume_mw.shape)
        queued_eur_mwh = cost_eur_mwh + _QUEUE_EUR_MWH * place_in_queue
        solution = self._lp.minimise(
            {
                self._early: signs * (queued_eur_mwh + _QUEUE_EUR_MWH / 2),
                self._late: np.multiply.outer(update_chance, signs * queued_eur_mwh),
                self._shed: case_chance * last_resort_eur_mwh[UP],
                self._curtailed: case_chance * last_resort_eur_mwh[DOWN],
            }
        )
        return np.abs(solution[self._early]), solution.objective


def _up_to(variable: Variable, volume_mw: Array) -> None:
    variable.between(np.minimum(volume_mw, 0), np.maximum(volume_mw, 0))
