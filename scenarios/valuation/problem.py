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
from simulator.common.lp import (
    Expression,
    Grouping,
    LinearProgram,
    Numbers,
    Parameter,
    Solution,
    Variable,
    total,
)
from simulator.time.clock import Clock

# Of plans that are equally good, this picks the one that moves the least.
_RELUCTANCE_EUR_MWH = 1e-6
_DIRECTIONS = {"energy": (), "up": (UP,), "down": (DOWN,), "symmetric": (UP, DOWN)}


class Plan(NamedTuple):
    """What the asset trades and does, by period. The first three are by market too."""

    sold_mw: Array  # energy, be it traded or activated
    bought_mw: Array
    reserve_mw: Array
    discharge_mw: Array
    charge_mw: Array
    stored_mwh: Array
    offset_mw: Array  # sold in one energy market and bought in another, so that the two cancel


class _Bids:
    """One market's decisions, each of which holds for a block of periods.

    A reserve market has one, the capacity. The share of it that is activated is sold or bought.

    the net sale, where the market limits it:
        net = sold - bought
    """

    def __init__(self, lp: LinearProgram, market: ValuedMarket, blocks: Indices) -> None:
        self.market, self._blocks, self._count = market, blocks, int(blocks.max()) + 1
        self.decisions = [lp.variable(f"{market.name}_sold_mw", block=self._count)]
        if market.activation_share is None:
            self.decisions.append(lp.variable(f"{market.name}_bought_mw", block=self._count))
            self._shares = np.ones((2, len(blocks)))
        else:
            self._shares = np.maximum([market.activation_share, -market.activation_share], 0)
        grouping = Grouping("period", "block", blocks, self._count)
        self.offered = self.decisions[0].for_members(grouping)
        self.sold = self.offered * Parameter(self._shares[UP], "period")
        self.bought = self.decisions[-1].for_members(grouping) * Parameter(
            self._shares[DOWN], "period"
        )
        self._net = None
        if market.net_limits_mw is not None:
            self._net = lp.variable(f"{market.name}_net_mw", period=len(blocks))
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
    """The LP of one asset over all periods and markets. Its other constraints are in the methods.

    energy carries over:
        as in `StorageModel`, where added is what cars bring less what they take away
    it moves one way at a time, unless the thesis' formulation is asked for:
        discharge + charge <= max_power
    """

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
        self._storage = storage = StorageModel(lp, efficiency, self._periods, clock.step_hours)
        limits = physics.limits
        self._power = (
            self._given("max_discharge_mw", limits.discharge_mw),
            self._given("max_charge_mw", limits.charge_mw),
        )
        storage.discharge.between(0, limits.discharge_mw / physics.power_mw)
        storage.charge.between(0, limits.charge_mw / physics.power_mw)
        least_mwh = [physics.initial_mwh, *limits.min_mwh[:-1], physics.final_mwh]
        most_mwh = [physics.initial_mwh, *limits.max_mwh]
        storage.state_of_charge.between(
            *np.array([np.minimum(least_mwh, most_mwh), most_mwh]) / physics.power_mw
        )
        added = self._given("added_mwh", physics.added_mwh)
        storage.carry_over(added, physics.kept_share)
        self._offset = lp.variable("offset_mw", period=self._periods)
        self._offset.fix(0)
        if netting:
            self._net_trades()
        else:
            self._keep_trades_apart(may_offset=not both_ways_at_once)
        if netting or not both_ways_at_once:
            most = self._given("max_power_mw", np.maximum(limits.charge_mw, limits.discharge_mw))
            lp.at_most("it moves one way at a time", storage.discharge + storage.charge, most)
        self._back_reserve(added)

    def solve(self, expected: Sequence[ValuedMarket], size_mw: float, cost_share: float) -> Plan:
        """The best plan for these prices, at this power and this share of the asset's wear."""
        storage, physics = self._storage, self._physics
        wear_eur_mwh = cost_share * physics.wear_eur_mwh
        wear = -wear_eur_mwh - _RELUCTANCE_EUR_MWH
        gains: dict[Variable, Numbers] = {storage.charge: wear, storage.discharge: wear}
        loss_eur_mwh = cost_share * offset_loss_eur_mwh(expected, physics)
        gains[self._offset] = -2 * wear_eur_mwh - loss_eur_mwh
        for bids, market in zip(self._bids, expected, strict=True):
            bids.limit(size_mw)
            gains.update(bids.gains(market))
        solution = self._lp.maximise(gains)
        volumes = np.stack([bids.volumes(solution) for bids in self._bids], axis=1)
        (discharge,), (charge,) = solution[storage.discharge], solution[storage.charge]
        (state_of_charge,) = solution[storage.state_of_charge]
        flows = discharge, charge, state_of_charge[1:]
        return Plan(
            *(size_mw * values + 0.0 for values in (*volumes, *flows, solution[self._offset]))
        )

    def _keep_trades_apart(self, may_offset: bool) -> None:
        """Eqs. 4.34, 4.49 and 4.50: every trade needs the store's power, and passes through it.

        In the thesis that holds even for opposite trades, whose losses then burn energy that no
        store could. With `may_offset`, such trades in two energy markets can cancel at the meter.

        sales are discharged, and purchases are charged:
            discharge + offset = all sold
            charge + offset = all bought
        only energy trades offset, and no MW is traded twice, in each direction:
            offset <= energy traded <= the most power
        no MW is used twice, in each direction:
            energy traded + reserve offered <= the most power
        """
        lp, storage, offset = self._lp, self._storage, self._offset
        sold, bought = total([b.sold for b in self._bids]), total([b.bought for b in self._bids])
        lp.equal("sales are discharged", storage.discharge + offset, sold)
        lp.equal("purchases are charged", storage.charge + offset, bought)
        energy = [bids for bids in self._bids if bids.market.kind == "energy"]
        if may_offset and len(energy) > 1:
            offset.between(0, np.inf)
            for direction in (UP, DOWN):
                one_side = total([(bids.sold, bids.bought)[direction] for bids in energy])
                lp.at_most("only energy trades offset", offset, one_side)
                lp.at_most("no MW is traded twice", one_side, self._power[direction])
        for direction in (UP, DOWN):
            if held := [bids.offered for bids in self._reserves(direction)]:
                traded = [(bids.sold, bids.bought)[direction] for bids in energy]
                lp.at_most("no MW is used twice", total(traded + held), self._power[direction])

    def _net_trades(self) -> None:
        """Trades net out, so that only the position needs the store's power.

        output is contracted:
            discharge - charge = all sold - all bought
        the position fits, in each direction and after each energy market:
            net energy traded so far <= the most power
        no MW is used twice, in each direction:
            net energy traded that cannot draw on reserve + reserve offered <= the most power
        """
        lp, storage = self._lp, self._storage
        net = total([bids.sold - bids.bought for bids in self._bids])
        lp.equal("output is contracted", storage.discharge - storage.charge, net)
        energy = [bids for bids in self._bids if bids.market.kind == "energy"]
        for direction, sign in ((UP, 1.0), (DOWN, -1.0)):
            trades = [(bids.sold - bids.bought) * sign for bids in energy]
            for count in range(1, len(trades) + 1):
                lp.at_most("the position fits", total(trades[:count]), self._power[direction])
            if held := [bids.offered for bids in self._reserves(direction)]:
                pairs = zip(trades, energy, strict=True)
                held += [trade for trade, bids in pairs if not bids.market.draws_on_reserve]
                lp.at_most("no MW is used twice", total(held), self._power[direction])

    def _back_reserve(self, added: Expression) -> None:
        """`needed` is the energy that would deliver a direction's reserve for its backing hours.

        reserve is backed at the close, and reserve is backed at the opening:
            floor + needed up <= state of charge <= ceiling - needed down
        """
        storage, efficiency, limits = self._storage, self._physics.efficiency, self._physics.limits
        for direction, sign, loss, limit, limit_mwh in (
            (UP, -1.0, 1 / efficiency, "floor", limits.min_mwh),
            (DOWN, 1.0, efficiency, "ceiling", limits.max_mwh),
        ):
            reserves = [bids for bids in self._reserves(direction) if bids.market.backing_hours]
            if not reserves:
                continue
            needed = total(b.offered * (b.market.backing_hours * loss) for b in reserves)
            # A period opens within the looser of its own limit and the one that it inherits.
            inherited_mwh = np.append(limit_mwh[0], limit_mwh[:-1]) + self._physics.added_mwh
            opening_mwh = sign * np.maximum(sign * limit_mwh, sign * inherited_mwh)
            spare = (self._given(f"{limit}_mwh", limit_mwh) - storage.closing) * sign
            self._lp.at_most("reserve is backed at the close", needed, spare)
            opening = storage.opening + added
            spare = (self._given(f"opening_{limit}_mwh", opening_mwh) - opening) * sign
            self._lp.at_most("reserve is backed at the opening", needed, spare)

    def _reserves(self, direction: int) -> list[_Bids]:
        return [bids for bids in self._bids if direction in _DIRECTIONS[bids.market.kind]]

    def _given(self, name: str, values: Array) -> Variable:
        """Known values by period, per MW of the asset."""
        given = self._lp.variable(name, period=self._periods)
        given.fix(values / self._physics.power_mw)
        return given


def offset_loss_eur_mwh(markets: Sequence[ValuedMarket], physics: Physics) -> Array:
    """What trades that cancel would have lost in the store: at the best price, and never a gain."""
    prices = [market.energy_eur_mwh for market in markets if market.kind == "energy"]
    nothing = np.zeros(len(physics.added_mwh))
    return (1 - physics.efficiency**2) * np.max([nothing, *prices], axis=0)
