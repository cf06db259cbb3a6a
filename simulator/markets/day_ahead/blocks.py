"""What came of a day's blocks: their table, their check, and their part in one period."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from simulator.accounting.checks import Check
from simulator.accounting.records import Bid
from simulator.accounting.table_layout import text_column, time_column
from simulator.agent import Participant
from simulator.clearing.blocks import NO_LOSS_EUR_MWH, Block
from simulator.common.arrays import Array
from simulator.markets.energy_auction import BlockEntry
from simulator.state import MarketState
from simulator.time.clock import Clock


class BlockResult(NamedTuple):
    """The share of a block that was accepted."""

    entry: BlockEntry
    ratio: float
    is_paradoxically_rejected: bool
    gap_eur: float  # of the whole auction


def surplus_eur(block: Block, price_eur_mwh: Array, clock: Clock) -> float:
    """What a whole block gains at the prices of its periods."""
    volume_mw, margin = block.by_period_mw, price_eur_mwh - block.price_eur_mwh
    return block.sign * clock.mwh(float((volume_mw * margin)[volume_mw > 0].sum()))


def no_loss_check(
    state: MarketState, periods: range, results: Sequence[BlockResult], surpluses_eur: list[float]
) -> Check:
    """Each accepted block is judged with its accepted children."""
    loss_eur: dict[Block, float] = defaultdict(float)
    for (entry, ratio, *_), whole_eur in zip(results, surpluses_eur, strict=True):
        rounding_eur = 2 * NO_LOSS_EUR_MWH * state.clock.mwh(entry.block.by_period_mw.sum())
        block: Block | None = entry.block
        while block and ratio:
            loss_eur[block] -= ratio * (whole_eur + rounding_eur)
            block = block.parent
    accepted = [result.entry for result in results if result.ratio]
    excess_eur = np.zeros((len(accepted), len(periods)))
    for row, entry in enumerate(accepted):
        excess_eur[row, entry.block.periods.start - periods.start] = loss_eur[entry.block]
    owners = [state.ledger.owner[entry.account] for entry in accepted]
    return Check("no block is accepted at a loss", owners, excess_eur, "EUR")


def blocks_table(
    state: MarketState, results: Sequence[BlockResult], surpluses_eur: list[float]
) -> pa.Table:
    ledger, clock = state.ledger, state.clock
    entries = [result.entry for result in results]
    blocks = [entry.block for entry in entries]
    number = {block: row for row, block in enumerate(blocks)}
    figures = {
        "volume_mwh": [clock.mwh(float(block.by_period_mw.sum())) for block in blocks],
        "price_eur_mwh": [block.price_eur_mwh for block in blocks],
        "min_acceptance_ratio": [block.min_acceptance_ratio for block in blocks],
        "accepted_ratio": [result.ratio for result in results],
        "surplus_eur": surpluses_eur,
        "gap_eur": [result.gap_eur for result in results],
    }
    return pa.table(
        {
            "time": time_column(clock, [b.periods.start * clock.step_minutes for b in blocks]),
            "end": time_column(clock, [b.periods.stop * clock.step_minutes for b in blocks]),
            "agent": text_column([ledger.owner[entry.account] for entry in entries]),
            "zone": text_column([state.grid.zones[entry.zone] for entry in entries]),
            "side": text_column([block.side for block in blocks]),
            "block": pa.array(range(len(blocks)), pa.int64()),
            "parent": pa.array([b.parent and number[b.parent] for b in blocks], pa.int64()),
            "group": text_column([block.group for block in blocks]),
            **{k: pa.array(v, pa.float64(), from_pandas=True) for k, v in figures.items()},
            "paradoxically_rejected": pa.array(
                [result.is_paradoxically_rejected for result in results], pa.bool_()
            ),
        }
    )


def as_bids(party: Participant, blocks: Iterable[Block], period: int) -> list[Bid]:
    return [
        Bid(party.name, party.settings.zone, asset, b.side, mw, b.price_eur_mwh, is_block=True)
        for b in blocks
        if period in b.periods
        if (mw := float(b.by_period_mw[period - b.periods.start]))
        for asset in [party.assets[b.asset].name]
    ]
