"""Fang's LP (section 4.4): the plan with the most revenue less wear, over all markets at once.

It is solved per MW of the asset, so that one program serves for every size.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from agents.aggregator.storage_model import StorageModel
from scenarios.valuation.market import ValuedMarket, block_numbers
from scenarios.valuation.physics import Physics
from simulator.common.arrays import DOWN, UP, Array, Indices
from simulator.common.lp import Expression, LinearProgram, Numbers, Solution, Variable
from simulator.time.clock import Clock

# Of plans that are equally good, this picks the one that moves the least.
_RELUCTANCE_EUR_MWH = 1e-6
_DIRECTIONS = {"energy": (), "up": (UP,), "down": (DOWN,), "symmetric": (UP, DOWN)}


class Plan(NamedTuple):
    """By period. The first three are by market too."""

    sold_mw: Array  # energy, be it traded or activated
    bought_mw: Array
    reserve_mw: Array
    discharge_mw: Array
    charge_mw: Array
    stored_mwh: Array
    offset_mw: Array  # sold in one energy market and bought in another, so that the two cancel


class _Bids:
    """One market's decisions, each of which holds for a block."""

    def __init__(self, lp: LinearProgram, market: ValuedMarket, blocks: Indices) -> None:
        self.market, self._blocks, self._count = market, blocks, int(blocks.max()) + 1
        self.decisions = [lp.variable(f"{market.name}_sold_mw", self._count)]
        if market.activation_share is None:
            self.decisions.append(lp.variable(f"{market.name}_bought_mw", self._count))
            self._shares = np.ones((2, len(blocks)))
        else:
            self._shares = np.maximum([market.activation_share, -market.activation_share], 0)
        self.offered = self.decisions[0][blocks]
        self.sold = self.offered * self._shares[UP]
        self.bought = self.decisions[-1][blocks] * self._shares[DOWN]
        self._net = None
        if market.net_limits_mw is not None:
            self._net = lp.variable(f"{market.name}_net_mw", len(blocks))
            lp.equal("the net sale", self._net, self.sold - self.bought)

    def limit(self, size_mw: float) -> None:
        for decision, liquidity_mw in zip(self.decisions, self.market.liquidity_mw, strict=False):
            least_mw = np.full(self._count, np.inf)
            np.minimum.at(least_mw, self._blocks, liquidity_mw)
            decision.between(0, least_mw / size_mw)
        if self._net is not None and self.market.net_limits_mw is not None:
            sale, purchase = self.market.net_limits_mw / size_mw
            self._net.between(-purchase, sale)

    def gains(self, expected: ValuedMarket) -> Iterator[tuple[Variable, Array]]:
        price, fee = expected.energy_eur_mwh, expected.fee_eur_mwh + _RELUCTANCE_EUR_MWH
        gains = [price - fee, -price - fee]
        if expected.capacity_eur_mw is not None:
            gains = [expected.capacity_eur_mw + (self._shares * gains).sum(axis=0) - fee]
        for decision, gain in zip(self.decisions, gains, strict=True):
            yield decision, np.bincount(self._blocks, gain).astype(float)

    def volumes(self, solution: Solution) -> Array:
        """Sold, bought and held in reserve."""
        first, last = (solution[self.decisions[i]][self._blocks] for i in (0, -1))
        sold, bought = self._shares * [first, last]
        return np.array([sold, bought, first * (self.market.kind != "energy")])


class ValueProblem:
    def __init__(
        self,
        physics: Physics,
        markets: Sequence[ValuedMarket],
        clock: Clock,
        netting: bool,
        both_ways_at_once: bool,
    ) -> None:
        self._physics, self._periods = physics, len(clock.periods)
        self._lp = lp = LinearProgram("valuation", is_large=True)
        self._bids = [_Bids(lp, m, block_numbers(m.block, clock)) for m in markets]
        efficiency = np.array([physics.efficiency])
        self._stock = stock = StorageModel(lp, efficiency, self._periods, clock.step_hours)
        limits = physics.limits
        self._power = self._given(limits.discharge_mw), self._given(limits.charge_mw)
        stock.discharge.between(0, limits.discharge_mw / physics.power_mw)
        stock.charge.between(0, limits.charge_mw / physics.power_mw)
        least_mwh = [physics.initial_mwh, *limits.min_mwh[:-1], physics.final_mwh]
        most_mwh = [physics.initial_mwh, *limits.max_mwh]
        stock.stored.between(
            *np.array([np.minimum(least_mwh, most_mwh), most_mwh]) / physics.power_mw
        )
        added = self._given(physics.added_mwh)
        stock.carry_over(added, physics.kept_share)
        self._offset = lp.variable("offset_mw", self._periods)
        self._offset.fix(0)
        if netting:
            self._net_trades()
        else:
            self._keep_trades_apart(may_offset=not both_ways_at_once)
        if netting or not both_ways_at_once:
            most = self._given(np.maximum(limits.charge_mw, limits.discharge_mw))
            lp.at_most("it moves one way at a time", stock.discharge + stock.charge, most)
        self._back_reserve(added)

    def solve(self, expected: Sequence[ValuedMarket], size_mw: float, cost_share: float) -> Plan:
        """The best plan for these prices, at this power and this share of the asset's wear."""
        stock, physics = self._stock, self._physics
        wear_eur_mwh = cost_share * physics.wear_eur_mwh
        wear = -wear_eur_mwh - _RELUCTANCE_EUR_MWH
        gains: dict[Variable, Numbers] = {stock.charge: wear, stock.discharge: wear}
        loss_eur_mwh = cost_share * offset_loss_eur_mwh(expected, physics)
        gains[self._offset] = -2 * wear_eur_mwh - loss_eur_mwh
        for bids, market in zip(self._bids, expected, strict=True):
            bids.limit(size_mw)
            gains.update(bids.gains(market))
        solution = self._lp.maximise(gains)
        volumes = np.stack([bids.volumes(solution) for bids in self._bids], axis=1)
        flows = solution[stock.discharge], solution[stock.charge], solution[stock.stored][1:]
        return Plan(
            *(size_mw * values + 0.0 for values in (*volumes, *flows, solution[self._offset]))
        )

    def _keep_trades_apart(self, may_offset: bool) -> None:
        """Eqs. 4.34, 4.49 and 4.50: every trade needs the store's power, and passes through it.

        In the thesis that holds even for opposite trades, whose losses then burn energy that no
        store could. With `may_offset`, such trades in two energy markets can cancel at the meter.
        """
        lp, stock, offset = self._lp, self._stock, self._offset
        sold, bought = _total([b.sold for b in self._bids]), _total([b.bought for b in self._bids])
        lp.equal("sales are discharged", stock.discharge + offset, sold)
        lp.equal("purchases are charged", stock.charge + offset, bought)
        energy = [bids for bids in self._bids if bids.market.kind == "energy"]
        if may_offset and len(energy) > 1:
            offset.between(0, np.inf)
            for direction in (UP, DOWN):
                one_side = _total([(bids.sold, bids.bought)[direction] for bids in energy])
                lp.at_most("only energy trades offset", offset, one_side)
                lp.at_most("no MW is traded twice", one_side, self._power[direction])
        for direction in (UP, DOWN):
            if held := [bids.offered for bids in self._reserves(direction)]:
                traded = [(bids.sold, bids.bought)[direction] for bids in energy]
                lp.at_most("no MW is used twice", _total(traded + held), self._power[direction])

    def _net_trades(self) -> None:
        """The position fits the power after each market, and leaves room for the reserve."""
        lp, stock = self._lp, self._stock
        net = _total([bids.sold - bids.bought for bids in self._bids])
        lp.equal("output is contracted", stock.discharge - stock.charge, net)
        energy = [bids for bids in self._bids if bids.market.kind == "energy"]
        for direction, sign in ((UP, 1.0), (DOWN, -1.0)):
            trades = [(bids.sold - bids.bought) * sign for bids in energy]
            for count in range(1, len(trades) + 1):
                lp.at_most("the position fits", _total(trades[:count]), self._power[direction])
            if held := [bids.offered for bids in self._reserves(direction)]:
                pairs = zip(trades, energy, strict=True)
                held += [trade for trade, bids in pairs if not bids.market.draws_on_reserve]
                lp.at_most("no MW is used twice", _total(held), self._power[direction])

    def _back_reserve(self, added: Expression) -> None:
        """At both ends of each period."""
        stock, efficiency, limits = self._stock, self._physics.efficiency, self._physics.limits
        sides = (UP, -1.0, 1 / efficiency, limits.min_mwh), (DOWN, 1.0, efficiency, limits.max_mwh)
        for direction, sign, loss, limit_mwh in sides:
            reserves = [bids for bids in self._reserves(direction) if bids.market.backing_hours]
            if not reserves:
                continue
            needed = _total([b.offered * (b.market.backing_hours * loss) for b in reserves])
            before_mwh = np.append(limit_mwh[0], limit_mwh[:-1])
            self._lp.at_most("backed", stock.closing * sign + needed, self._given(sign * limit_mwh))
            opening_mwh = np.maximum(
                sign * limit_mwh, sign * (before_mwh + self._physics.added_mwh)
            )
            self._lp.at_most(
                "backed", (stock.opening + added) * sign + needed, self._given(opening_mwh)
            )

    def _reserves(self, direction: int) -> list[_Bids]:
        return [bids for bids in self._bids if direction in _DIRECTIONS[bids.market.kind]]

    def _given(self, values: Array) -> Variable:
        given = self._lp.variable("given", self._periods)
        given.fix(values / self._physics.power_mw)
        return given


def offset_loss_eur_mwh(markets: Sequence[ValuedMarket], physics: Physics) -> Array:
    """What trades that cancel would have lost in the store: at the best price, and never a gain."""
    prices = [market.energy_eur_mwh for market in markets if market.kind == "energy"]
    nothing = np.zeros(len(physics.added_mwh))
    return (1 - physics.efficiency**2) * np.max([nothing, *prices], axis=0)


def _total(terms: Sequence[Expression]) -> Expression:
    return sum(terms[1:], terms[0])
