"""The TSO's order of mFRR for a quarter-hour. See `docs/reference/formulations/tso.md`."""

import numpy as np
from scipy.special import ndtri

from simulator.clearing.bid_list import BidList
from simulator.clearing.grid_lp import exports
from simulator.common.arrays import DOWN, UP, Array
from simulator.common.lp import LinearProgram, slots_within
from simulator.markets.balancing.minutes.selection import Need
from simulator.physics.transmission import Grid
from simulator.rulebook import BalancingRules

# Equally likely outcomes of a normal error. The middle one is the forecast itself.
_OUTCOMES = 5
_ERRORS = ndtri((np.arange(_OUTCOMES) + 0.5) / _OUTCOMES)


class ActivationProblem:
    """Bids are taken before the imbalance is known. Flows and aFRR follow each outcome of it.

    zone balance:
        imbalance + taken + afrr_up - afrr_down + short - long = added_flow out - added_flow in
    """

    def __init__(self, grid: Grid, rules: BalancingRules, bids_per_zone: int) -> None:
        self._rules, self.bids_per_zone = rules, bids_per_zone
        self._lp = lp = LinearProgram("mfrr order")
        each = {"outcome": _OUTCOMES, "zone": len(grid.zones)}
        self._taken = lp.variable("taken_mw", zone=len(grid.zones), slot=bids_per_zone)
        self._imbalance = lp.variable("imbalance_mw", **each)
        self._afrr_up = lp.variable("afrr_up_mw", **each)
        self._afrr_down = lp.variable("afrr_down_mw", **each)
        self._short, self._long = lp.variable("short_mw", **each), lp.variable("long_mw", **each)
        self._flow = lp.variable("added_flow_mw", outcome=_OUTCOMES, line=len(grid.lines))

        regulation = self._afrr_up - self._afrr_down + self._short - self._long
        surplus = self._imbalance + regulation + self._taken.sum("slot")
        lp.equal("zone balance", surplus, exports(self._flow, grid))

    def solve(self, need: Need, bids: BidList) -> Array:
        """By bid, positive upwards."""
        seat = bids.zone, slots_within(bids.zone)
        volume_mw, price = np.zeros((2, *self._taken.shape))
        volume_mw[seat], price[seat] = bids.sign * bids.volume_mw, bids.price_eur_mwh
        lowest_mw, highest_mw = np.minimum(volume_mw, 0), np.maximum(volume_mw, 0)
        flows, flow_mw = need.flows, np.array(need.flows.flow_mw)

        self._taken.between(lowest_mw, highest_mw)
        self._imbalance.fix(need.imbalance_mw + _ERRORS[:, None] * need.deviation_mw)
        self._afrr_up.between(0, need.afrr_mw[UP])
        self._afrr_down.between(0, need.afrr_mw[DOWN])
        self._flow.between(flows.lowest_mw - flow_mw, flows.highest_mw - flow_mw)

        holding, lost_load = self._rules.afrr_holding_eur_mwh, abs(self._rules.lost_load_eur_mwh)
        up_price, down_price = need.afrr_eur_mwh
        up_cost, down_cost = holding + up_price, holding - down_price
        beyond_cost = max(lost_load, np.abs([up_cost, down_cost]).max() + 1)
        costs = {
            self._taken: price,
            self._afrr_up: up_cost / _OUTCOMES,
            self._afrr_down: down_cost / _OUTCOMES,
            self._short: beyond_cost / _OUTCOMES,
            self._long: beyond_cost / _OUTCOMES,
        }
        return self._lp.minimise(costs)[self._taken].clip(lowest_mw, highest_mw)[seat]
