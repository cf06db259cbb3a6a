"""Which blocks to accept: branch and bound, for the most welfare that leaves none at a loss.

The LP takes any share of each block. A share under a block's minimum is branched on. If all shares
are allowed and no prices go with them, some accepted block must go: more blocks cannot help, as
Madani and Van Vyve (2015) show.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from simulator.clearing.block_prices import PriceRanges, Pricing, block_prices
from simulator.clearing.blocks import NONE, Blocks
from simulator.clearing.grid_lp import Elements, exports
from simulator.clearing.meshed_auction import price_set
from simulator.clearing.orders import Orders
from simulator.clearing.prices import price_ranges
from simulator.common.arrays import NEGLIGIBLE_MW, Array, Mask
from simulator.common.lp import Grouping, LinearProgram, Parameter, UnsolvedError
from simulator.physics.meshes import MeshedFlows
from simulator.physics.transmission import Flows

_ROUNDING = 1e-9


class Choice(NamedTuple):
    """The accepted share of each block, and the prices by zone and product that go with them."""

    ratio: Array
    price_eur_mwh: Array
    gap_eur_h: float  # how much more welfare there may be, where the search was cut short


class _Node(NamedTuple):
    """A branch of the search: the blocks that must be accepted in it, and those that cannot be."""

    forced: Mask
    rejected: Mask


class _Relaxed(NamedTuple):
    """The LP's optimum at a node, where a block that is not forced may have any share."""

    welfare_eur_h: float
    ratio: Array
    sold_mw: Array
    flow_mw: Array  # by product and line


class _Valid(NamedTuple):
    """A choice of blocks, with prices at which none loses."""

    relaxed: _Relaxed
    price_eur_mwh: Array


class BlockSearch:
    """The search for one day's blocks, with the LP that bounds each of its nodes.

    zone balance:
        sum of the zone's sold + sum of its blocks' volume * accepted_share = flow out - flow in
    a child follows its parent:
        accepted_share of the child <= accepted_share of its parent
    a group is exclusive:
        sum of the group's accepted_share <= 1
    """

    def __init__(
        self,
        books: Sequence[Orders],
        room: Sequence[Flows],
        blocks: Blocks,
        limits_eur_mwh: tuple[float, float],
    ) -> None:
        self._books, self._room, self._blocks, self._limits = books, room, blocks, limits_eur_mwh
        grid, products, zones = room[0].grid, len(books), len(room[0].grid.zones)
        self._orders = orders = books[0].joined(*books[1:])
        self._lp = lp = LinearProgram("welfare with blocks", is_large=True)
        self._sold = sold = lp.variable("sold_mw", order=len(orders.zone))
        self._flow = flow = lp.variable("flow_mw", product=products, line=len(grid.lines))
        self._ratio = ratio = lp.variable("accepted_share", block=len(blocks))
        sold.between(np.minimum(orders.volume_mw, 0), np.maximum(orders.volume_mw, 0))
        flow.between(np.array([f.lowest_mw for f in room]), np.array([f.highest_mw for f in room]))

        sizes = [len(book.zone) for book in books]
        self._book_ends = np.cumsum(sizes)[:-1]
        by_orders = sold.sum_by(
            Grouping("order", "product", np.arange(products).repeat(sizes), products),
            Grouping("order", "zone", orders.zone, zones),
        )
        delivered = ratio * Parameter(blocks.volume_mw, "block", "product")
        by_blocks = delivered.sum_by(Grouping("block", "zone", blocks.zone, zones))
        lp.equal("zone balance", by_orders + by_blocks, exports(flow, grid))
        self._elements = {
            product: Elements(lp, flow.select(product=product), flows.domain)
            for product, flows in enumerate(room)
            if isinstance(flows, MeshedFlows)
        }
        if (children := np.flatnonzero(blocks.parent != NONE)).size:
            child, parent = (
                ratio.select(block=children),
                ratio.select(block=blocks.parent[children]),
            )
            lp.at_most("a child follows its parent", child, parent)
        if (members := np.flatnonzero(blocks.group != NONE)).size:
            (whole := lp.variable("whole_share")).fix(1)
            groups = Grouping("block", "group", blocks.group[members], int(blocks.group.max()) + 1)
            lp.at_most("a group is exclusive", ratio.select(block=members).sum_by(groups), whole)

    def best(self, most_nodes: int) -> Choice:
        """It dives from the best open node, rejecting first. The first dive is never cut short."""
        nothing, arrivals = np.zeros(len(self._blocks), dtype=bool), count()
        waiting = [(-np.inf, next(arrivals), _Node(nothing, nothing))]
        found, solved = self._by_rounding_up(_Node(nothing, nothing), most_nodes), 0
        while waiting and -waiting[0][0] > _beyond(found) and (solved < most_nodes or not found):
            node, is_first_dive = heapq.heappop(waiting)[-1], not solved
            while relaxed := self._solve(node):
                solved += 1
                if relaxed.welfare_eur_h <= _beyond(found):
                    break
                if (is_lacking := self._is_lacking(relaxed)).any():
                    weight = is_lacking * (1 + np.abs(self._blocks.total_mw))
                    later, node = self._either(node, int(weight.argmax()))
                    heapq.heappush(waiting, (-relaxed.welfare_eur_h, next(arrivals), later))
                    continue
                pricing = self._prices(relaxed, node)
                if pricing.is_valid:
                    if (
                        not found
                        or self._curtailed_mw(relaxed)
                        < self._curtailed_mw(found.relaxed) + NEGLIGIBLE_MW
                    ):
                        found = _Valid(relaxed, pricing.price_eur_mwh)
                    break
                others = list(self._without_one(node, relaxed.ratio, pricing))
                goes_on = bool(others) and (is_first_dive or not found)
                for later in others[goes_on:]:
                    heapq.heappush(waiting, (-relaxed.welfare_eur_h, next(arrivals), later))
                if not goes_on:
                    break
                node = others[0]
            else:
                solved += 1
        if found is None:
            raise UnsolvedError("no prices go with any choice of the blocks")
        is_open = waiting and -waiting[0][0] > _beyond(found)
        gap_eur_h = -waiting[0][0] - found.relaxed.welfare_eur_h if is_open else 0.0
        return Choice(found.relaxed.ratio, found.price_eur_mwh, gap_eur_h)

    def _by_rounding_up(self, node: _Node, most_nodes: int) -> _Valid | None:
        """A first result, from accepting in full what the LP takes in part.

        Where only blocks can meet demand, each one that is rejected puts the next at the margin.
        Rejecting first would then end in a shortage.
        """
        instead = node  # where to go on if this node has no solution
        for _ in range(most_nodes):
            if not (relaxed := self._solve(node)):
                node = instead
            elif (is_lacking := self._is_lacking(relaxed)).any():
                node, instead = self._either(node, int((is_lacking * relaxed.ratio).argmax()))
            elif (pricing := self._prices(relaxed, node)).is_valid:
                return _Valid(relaxed, pricing.price_eur_mwh)
            else:
                is_whole = (relaxed.ratio > 0) & (self._blocks.min_ratio > 0)
                loss_eur_h = -self._surpluses_eur_h(relaxed.ratio, pricing) * is_whole
                if loss_eur_h.max() <= 0:
                    break
                dropped = self._blocks.with_descendants(int(loss_eur_h.argmax()))
                node = _Node(node.forced & ~dropped, node.rejected | dropped)
                instead = node._replace(forced=np.zeros_like(dropped))
        return None

    def _is_lacking(self, relaxed: _Relaxed) -> Mask:
        """By block: whether the LP takes some of it, and less than its minimum."""
        return (self._blocks.min_ratio - relaxed.ratio) * (relaxed.ratio > 0) > _ROUNDING

    def _curtailed_mw(self, relaxed: _Relaxed) -> float:
        """Of the purchases at the price cap. A little more welfare does not justify a shortage."""
        orders = self._orders
        takes_any_price = (orders.volume_mw < 0) & (orders.price_eur_mwh >= self._limits[1])
        return float((relaxed.sold_mw - orders.volume_mw)[takes_any_price].sum())

    def _surpluses_eur_h(self, ratio: Array, pricing: Pricing) -> Array:
        """Of each block with its accepted descendants."""
        own_eur_h = ratio * self._blocks.surplus_eur_h(pricing.price_eur_mwh)
        return self._blocks.family @ np.nan_to_num(own_eur_h)

    def _either(self, node: _Node, block: int) -> tuple[_Node, _Node]:
        """With the block and its ancestors, and without it and its children."""
        forced = node._replace(forced=node.forced | self._blocks.with_ancestors(block))
        return forced, node._replace(rejected=node.rejected | self._blocks.with_descendants(block))

    def _without_one(self, node: _Node, ratio: Array, pricing: Pricing) -> Iterator[_Node]:
        """Those that compete most with the forced blocks come first, and then those that lose."""
        blocks = self._blocks
        surplus_eur_h = self._surpluses_eur_h(ratio, pricing)
        # Some prices suit every divisible order, unless the limits cut them off.
        is_divisible = blocks.is_long_order & ~(pricing.is_clipped & (surplus_eur_h < 0))
        is_divisible |= (blocks.min_ratio == 0) & (blocks.parent != NONE)
        rivalry = blocks.volume_mw @ (node.forced @ blocks.volume_mw)
        for block in np.lexsort((surplus_eur_h, -rivalry)).tolist():
            if ratio[block] > 0 and not node.forced[block] and not is_divisible[block]:
                node, without = self._either(node, block)
                yield without

    def _solve(self, node: _Node) -> _Relaxed | None:
        blocks = self._blocks
        least, most = blocks.min_ratio * node.forced, np.where(node.rejected, 0.0, 1.0)
        self._ratio.between(least, most)
        costs = {
            self._sold: self._orders.price_eur_mwh,
            self._ratio: blocks.price_eur_mwh * blocks.total_mw,
        }
        try:
            solution = self._lp.minimise(costs)
            while sum(
                own.add_overloaded(solution[self._flow][t]) for t, own in self._elements.items()
            ):
                solution = self._lp.minimise(costs)
        except UnsolvedError:
            if node.forced.any():
                return None
            raise
        ratio = solution[self._ratio].clip(least, most)
        ratio[ratio * np.abs(blocks.total_mw) < 10 * _ROUNDING] = 0.0
        return _Relaxed(-solution.objective, ratio, solution[self._sold], solution[self._flow])

    def _prices(self, relaxed: _Relaxed, node: _Node) -> Pricing:
        blocks, ranges = self._blocks, []
        sold_mw = np.split(relaxed.sold_mw, self._book_ends)
        most = blocks.most_ratio(relaxed.ratio)
        for t, (book, room) in enumerate(zip(self._books, self._room, strict=True)):
            reach = (flows := room.at(relaxed.flow_mw[t])).reachable()
            preferred = allowed = price_ranges(book, sold_mw[t], reach)
            if (own := np.flatnonzero(blocks.is_step & (most * blocks.volume_mw[:, t] != 0))).size:
                volume_mw = blocks.volume_mw[own, t]
                steps = Orders(blocks.zone[own], most[own] * volume_mw, blocks.price_eur_mwh[own])
                ends = price_ranges(steps, relaxed.ratio[own] * volume_mw, reach)
                preferred = np.clip(ends[0], *allowed), np.clip(ends[1], *allowed)
            in_mesh = price_set(book, sold_mw[t], flows) if isinstance(flows, MeshedFlows) else None
            ranges.append(PriceRanges(*allowed, reach, preferred, in_mesh))
        return block_prices(ranges, blocks, relaxed.ratio, ~node.rejected, self._limits)


def _beyond(found: _Valid | None) -> float:
    """The welfare that a node must exceed to be worth a look."""
    if found is None:
        return -np.inf
    return found.relaxed.welfare_eur_h + 1e-6 + 1e-11 * abs(found.relaxed.welfare_eur_h)
